# The pump of a runner on a host that has perl. It does what `pump` in host.sh does, for both streams, and starts no
# process. It also reports a command's first output, sends a short output along with its end, and removes files.
# It uses no module, since loading one takes longer than all the rest. Lines that are only a comment are not sent.
#
# Orders come on descriptor 3: "NAME LIMIT" copies a command's output from 5 and 6, and "- NAME" removes its files.

my ($token, $spool) = @ARGV;
my ($orders, $ready, %pipes, $data);
# In hexadecimal, this much fits in a write that a pipe keeps whole.
my $short = $^O eq "linux" ? 1950 : 200;

# A command whose pump dies blocks on its output. So the pump ends only with its runner, and `killall perl` misses it.
$SIG{$_} = "IGNORE" for qw(HUP PIPE TERM XFSZ);
$0 = "job-output-pump";
open($orders, "<&=3") && open($pipes{stdout}, "<&=5") && open($pipes{stderr}, "<&=6") && open($ready, ">&=9") or exit;
binmode $_ for STDOUT, $orders, $ready, values %pipes;
syswrite $ready, "perl\n";
close $ready;

while (<$orders>) {
  my ($first, $second) = /(\S+) (.*)/;
  if ($first eq "-") { remove($second) } else { copy($first, $second) }
}

sub copy {
  my ($name, $limit) = @_;
  my $record = "$spool/$name.job";
  my %open = map { $_ => { base => "$spool/$name.$_", total => 0, start => 0 } } keys %pipes;
  my $wrote;
  while (%open) {
    for my $stream (readable(keys %open)) {
      my $copy = $open{$stream};
      if (!sysread($pipes{$stream}, $data, 65536)) {
        notify("$name eof $stream " . ($copy->{broken} ? "-" : "$copy->{total} " . unpack("H*", $copy->{text})));
        delete $open{$stream};
        next;
      }
      notify("$name wrote") if $data ne "\036$name\n" && !$wrote++;
      # The run is over and a background process still prints, or the disk is full. Neither may block it.
      next if $copy->{broken} ||= !-e $record;
      next if append($copy, $limit);
      $copy->{broken} = 1;
      if (open(my $facts, ">>", $record)) { print $facts "broken $stream\n" }
    }
  }
}

sub readable {
  my $set = "";
  vec($set, fileno $pipes{$_}, 1) = 1 for @_;
  return if select($set, undef, undef, undef) < 1;
  grep { vec($set, fileno $pipes{$_}, 1) } @_;
}

sub append {
  my ($copy, $limit) = @_;
  if ($copy->{total} - $copy->{start} >= $limit) {
    unlink "$copy->{base}.$copy->{previous}" if $copy->{previous};
    @$copy{"previous", "start", "file"} = ($copy->{start}, $copy->{total}, undef);
  }
  $copy->{total} += length $data;
  $copy->{text} = $copy->{total} > $short ? "" : $copy->{text} . $data;
  return unless $copy->{file} || open($copy->{file}, ">>:raw", "$copy->{base}.$copy->{start}");
  syswrite($copy->{file}, $data) == length $data;
}

sub remove {
  opendir(my $folder, $spool) or return;
  unlink map { "$spool/$_" } grep { index($_, "$_[0].") == 0 } readdir $folder;
}

sub notify { syswrite STDOUT, "\036$token ! $_[0]\n" }
