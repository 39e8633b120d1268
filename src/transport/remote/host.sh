#!/bin/sh
# The host's half of a run. The controller writes this to the stdin of a long-lived sh, and then one call of a
# function per request, so nothing is installed and no command line carries a secret. Lines that are only a comment
# are not sent. docs/architecture.md describes the exchange.
#
# A process costs more than all the rest, so the path of a short command uses built-ins wherever it can.
#
# Descriptors: 3 and 4 tell the pumps of a new command; 5 and 6 are the read ends of its stdout and stderr,
# 7 and 8 the write ends.
#
# Files of the command NAME in the spool:
#   NAME.job         the claim, then a line per fact: pid, stop, signal, exit, gone, survived, broken
#   NAME.stdout.N    output from byte N on; only the first segment and the last two are kept
#   NAME.stdout-dd   the pump's scratch file
#
# shellcheck disable=SC2030,SC2031

# ---- Talking to the controller

# A frame is one small write, so it stays whole even amid another process's output.
say() { printf '\036%s %s\n' "$token" "$*"; }
tell() { say "! $name $*"; }
note() { if [ -n "$record" ]; then printf '%s\n' "$*" >>"$record"; else tell "$*"; fi; }

hello() {
  token=$1 login_dir=$PWD shell=${SHELL:-/bin/sh} boot=- record='' spool='' perl='' field=''
  if [ -r /proc/self/status ]; then { read -r field; read -r field login_umask; } </proc/self/status; fi
  [ "$field" = Umask: ] || login_umask=$(umask)
  umask 077
  # Handlers, unlike ignored signals, are not passed on to the command.
  trap : HUP PIPE
  # The login has read the start-up files already. Reading them again would put their greeting in the output.
  export SHLVL=1
  case ${shell##*/} in
    zsh | csh | tcsh) skip_rc=-f ;;
    fish) if "$shell" -N -c true </dev/null 2>/dev/null; then skip_rc=-N; else skip_rc=''; fi ;;
    *) skip_rc='' ;;
  esac
  # By its full path, since a job may set PATH.
  setsid='' IFS=:
  for place in $PATH; do [ -z "$setsid" ] && [ -x "$place/setsid" ] && setsid=$place/setsid; done
  unset IFS
  if [ -r /proc/sys/kernel/random/boot_id ]; then read -r boot </proc/sys/kernel/random/boot_id; fi
  identify $$
  say "= $$ ${born:--} $boot"
}

# Sets pid and born (the start time, which tells a process from a later one with its number). Fails if it is dead.
identify() {
  if [ -r /proc/self/stat ]; then
    born=''
    read -r stat 2>/dev/null <"/proc/$1/stat" || return
    pid=${stat%% *}
    # shellcheck disable=SC2086
    set -- ${stat##*) }
    born=${20}
    [ "$1" != Z ]
  else
    if [ "$1" = self ]; then pid=$(exec sh -c 'echo $PPID'); else pid=$1; fi
    born=$(ps -o lstart= -p "$pid" 2>/dev/null | tr -d ' ')
    kill -0 "$pid" 2>/dev/null || [ -n "$born" ]
  fi
}

alive() { identify "$1" && [ "${born:--}" = "$2" ]; }

# ---- The spool

# open_spool ROOT INSTALLATION FRESH PERL_PUMP: finds this installation's folder, and starts the pumps.
# The folder's name ends in a random word, so one that was wiped and made again is not taken for the old one.
open_spool() {
  case $1 in /*) ;; *) set -- "$login_dir/$1" "$2" "$3" "$4" ;; esac
  for place in "$1/$2".*; do
    if ours "$place"; then spool=${spool:-$place}; fi
  done
  if [ -z "$spool" ]; then
    spool=$1/$2.$3
    [ ! -e "$spool" ] && mkdir -p "$spool" 2>&1 || return
  fi
  [ -w "$spool" ] || return
  if ! borrow_pipes; then make_pipes "$spool/pipe-$$-$3" 2>&1 || return; fi
  if start_perl "$4"; then
    exec 8>/dev/null
  else
    # With exec, since dash keeps a copy of what a function call's redirections close, and a pump would never see the end.
    { exec <&3 3<&- 4<&- 6<&- 7>&- 8>&-; pump stdout; } &
    { exec <&4 5<&6 3<&- 4<&- 6<&- 7>&- 8>&-; pump stderr; } &
  fi
  exec 3>&7 4>&8 7>&- 8>&-
  say "= ${perl:-dd} $spool"
}

# Both leave read ends on 3 to 6 and the write ends of the first two on 7 and 8. "${pipe}5" opens the third for writing.

# In dash and ash a here-document is a pipe, and Linux can open its other end. That takes no process.
borrow_pipes() {
  [ -z "$BASH_VERSION$KSH_VERSION" ] && [ -d /proc/self/fd ] || return
  exec 3<<END 4<<END 5<<END 6<<END
END
END
END
END
  pipe=/proc/self/fd/
  [ -p "${pipe}5" ] && exec 7>"${pipe}3" 8>"${pipe}4"
}

make_pipes() {
  mkfifo "$1.3" "$1.4" "$1.5" "$1.6" || return
  # Opening a FIFO to read waits for a writer, so be one first.
  # shellcheck disable=SC2094
  exec 7<>"$1.5" 8<>"$1.6" 5<"$1.5" 6<"$1.6" 7<>"$1.3" 8<>"$1.4" 3<"$1.3" 4<"$1.4" 7>"$1.3" 8>"$1.4"
  if [ -p /proc/self/fd/5 ]; then
    rm -f "$1".?
    pipe=/proc/self/fd/
  else
    pipe=$1.
    trap 'rm -f "$pipe"?' EXIT
  fi
}

# shellcheck disable=SC3067
ours() { [ -d "$1" ] && [ ! -h "$1" ] && [ -O "$1" ]; }

# Copies one stream of each command to the spool. dd writes each read at once and stops after a bounded amount,
# and a pipe, unlike a file, is not emptied by a command that writes to /dev/stderr.
pump() {
  trap '' HUP
  while read -r name limit; do
    record=$spool/$name.job base=$spool/$name.$1 start=0 previous=0 size=0 total=''
    while :; do
      if ! LC_ALL=C dd bs=32768 count=64 <&5 >>"$base.$start" 2>"$base-dd" || [ ! -e "$record" ]; then
        # The disk is full, or the run is over and a background process still prints. Neither may block it.
        if [ -e "$record" ]; then note "broken $1"; else rm -f "$base".* "$base-dd"; fi
        cat <&5 >/dev/null
        total=-
        break
      fi
      reads=0 bytes=''
      while read -r count unit rest; do
        case "$unit $rest" in 'records in') reads=$((${count%+*} + ${count#*+})) ;; byte*) bytes=$count ;; esac
      done <"$base-dd"
      [ "$reads" -eq 64 ] || break
      total=- size=$((${bytes:+size + }${bytes:-$(wc -c <"$base.$start")}))
      if [ "$size" -ge "$limit" ]; then
        [ "$previous" -eq 0 ] || rm -f "$base.$previous"
        previous=$start start=$((start + size)) size=0
      fi
    done
    tell "eof $1 ${total:-$bytes}"
  done 2>/dev/null
}

# start_perl PROGRAM: where perl works, its one process takes the place of both pumps, and says so on the third pipe.
start_perl() {
  command -v perl >/dev/null || return
  exec 9>"${pipe}5"
  LC_ALL=C PERL5OPT='' perl -e "$1" "$token" "$spool" 2>/dev/null 4<&- 7>&- 8>&- &
  exec 9>&-
  read -r perl <&5
}

# Creates the record, unless someone has. Whoever does has the only say on whether the command starts.
claim() {
  set -C
  printf '%s\n' "$1" >"$record"
  set -- $?
  set +C
  return "$1"
}

recorded() {
  while read -r fact _; do [ "$fact" != "$1" ] || return 0; done <"$record"
  return 1
}

# ---- Running

# launch NAME LIMIT TIMEOUT GRACE SUDO TEMPORARY PAYLOAD: runs a durable command. This shell is its supervisor, and
# outlives the connection since it reads no further request until the command has ended.
launch() {
  name=$1 timeout=$3 grace=$4 sudo=$5 temporary=$6 payload=$7 record=$spool/$1.job
  [ ! -e "$record" ] || exit
  if [ ! -p "${pipe}5" ] || [ ! -d "$spool" ]; then
    tell stale
    exit
  fi
  if ! claim claimed 2>/dev/null; then
    [ -s "$record" ] || { rm -f "$record"; tell unwritable; }
    exit
  fi
  exec 7>"${pipe}5" 8>"${pipe}6"
  if ! { echo "$name $2" >&3 && echo "$name $2" >&4; }; then
    note void
    exit
  fi
  watch_time
  # What the shell says of a child that was killed is all that tells signal 9 from exit status 137.
  execute 2>>"$record"
  conclude $?
  # Background processes may keep the pipes open, so the end of the command's own output is marked.
  printf '\036%s\n' "$name" >&7
  printf '\036%s\n' "$name" >&8
  exec 7>&- 8>&-
  if recorded stop; then tell "ended $status stopped"; else tell "ended $status"; fi
  unwatch_time
}

# direct NAME TIMEOUT GRACE SUDO TEMPORARY PAYLOAD: runs a command with no spool; its output goes straight to the channel.
direct() {
  name=$1 timeout=$2 grace=$3 sudo=$4 temporary=$5 payload=$6 watchdog=''
  exec 7>&1 8>&2
  say begin
  say begin >&2
  {
    note() { printf '%s\n' "$*" >&9; }
    execute 9>&1
    conclude $? 9>&1
  } 2>&1 | {
    trap : PIPE
    while read -r line; do
      tell "$line"
      case $line in pid\ *) leader=${line#pid } && watch_time ;; esac
    done
    say end
    say end >&2
    unwatch_time
  }
}

execute() {
  if [ -z "$setsid" ]; then
    # Job control gives the command a process group where there is no setsid, as on the BSDs.
    set -m 2>/dev/null
    (become) <<PAYLOAD
set -- '$shell' $skip_rc
$payload
PAYLOAD
    set -- $?
    set +m
    return "$1"
  elif [ -n "$sudo" ]; then
    printf "set -- '%s' %s\n%s\n" "$shell" "$skip_rc" "$payload" | (become)
  else
    (become)
  fi
}

become() {
  identify self
  note "pid $pid ${born:--}"
  trap : PIPE
  [ -z "$record" ] || tell "pid $pid ${born:--}" 2>/dev/null
  exec >&7 2>&8 3>&- 4>&- 5<&- 6<&- 7>&- 8>&- 9>&-
  umask "$login_umask"
  cd "$login_dir" 2>/dev/null || :
  [ -z "$sudo" ] || eval "exec \${setsid:+\"\$setsid\"} $sudo"
  exec </dev/null
  # shellcheck disable=SC2086
  set -- "$shell" $skip_rc
  eval "$payload"
}

conclude() {
  status=$1
  [ -z "$temporary" ] || as_job "rm -f $temporary"
  [ "$status" -le 128 ] || note "signal $(kill -l "$status" 2>/dev/null)"
  note "exit $status"
}

# Runs shell text with the job's own privileges.
as_job() {
  if [ -z "$sudo" ]; then eval "$1"; else printf '%s; exit\n' "$1" | eval "$sudo"; fi >/dev/null 2>&1
}

# ---- Stopping

# Enforces the timeout on the host, so it holds while the controller is away.
watch_time() {
  watchdog=''
  [ "$timeout" -gt 0 ] || return 0
  {
    over='' sleeper=''
    trap 'over=1; kill -KILL $sleeper' USR1
    trap '' HUP PIPE
    sleep "$timeout" >/dev/null &
    sleeper=$!
    [ -z "$over" ] || kill -KILL "$sleeper"
    wait "$sleeper"
    trap '' USR1
    [ -z "$over" ] || { wait; exit; }
    # The record has been open since the start, in case the spool is wiped.
    while read -r fact rest; do
      case $fact in pid) leader=$rest ;; stop) exit ;; esac
    done
    halt timeout "${leader% *}" "${leader#* }"
  } <"${record:-/dev/null}" 2>/dev/null 3>&- 4>&- 5<&- 6<&- 7>&- 8>&- &
  watchdog=$!
}

unwatch_time() {
  [ -z "$watchdog" ] || { kill -USR1 "$watchdog" && wait "$watchdog"; } 2>/dev/null
}

# stop NAME RECORD GRACE SUDO REASON PID BORN: in the background, so that KILL follows TERM even if the link drops.
stop() {
  jobs >/dev/null
  {
    trap '' HUP PIPE
    name=$1 record=$2 grace=$3 sudo=$4
    halt "$5" "$6" "$7"
  } </dev/null 2>/dev/null 3>&- 4>&- 5<&- 6<&- &
}

# halt REASON PID BORN
halt() {
  # What a command leaves behind when it ends by itself is meant to live on.
  if [ -n "$record" ] && recorded exit && ! recorded stop; then return; fi
  [ -e "$record" ] || record=''
  note "stop $1"
  leader=$2 leader_born=$3 sessions=$2 tries=0 outcome=gone
  if survey; then
    signal TERM CONT
    sleep "$grace" >/dev/null &
    timer=$!
    while survey && kill -0 "$timer"; do pause; done
    kill -0 "$timer" && kill -KILL "$timer"
  fi
  while survey; do
    [ $((tries += 1)) -le 50 ] || { outcome=survived && break; }
    signal KILL
    pause
  done
  if [ -e "$record" ]; then note "$outcome"; fi
  tell "$outcome"
}

pause() { sleep 0.1 || sleep 1; }

signal() {
  kills=:
  for kind; do kills="$kills; for target in $targets; do kill -$kind \$target; done"; done
  [ -z "$sudo" ] || as_job "$kills"
  if [ -z "$sudo" ] || [ "$1" = KILL ]; then eval "$kills"; fi
}

# Sets targets to what still lives of the command, and fails when nothing does. With /proc that takes in the groups
# and sessions that its children made, as timeout(1) and su do, and leaves out zombies.
survey() {
  targets=''
  if identify "$leader" && [ "${born:--}" != "$leader_born" ]; then return 1; fi
  found=$(cat /proc/[0-9]*/stat | awk -v leader="$leader" -v known="$sessions" '
    { id = $1; sub(/.*\) /, ""); if ($1 != "Z") { parent[id] = $2; group[id] = $3; session[id] = $4 } }
    END {
      if (NR == 0) exit
      split(known, list, " "); for (i in list) ours[list[i]] = 1
      do {
        grew = 0
        for (id in parent) if (!(id in member)) {
          if (id == leader || group[id] == leader || session[id] in ours || parent[id] in member) {
            member[id] = grew = 1
            if (session[id] == id) ours[id] = 1
          }
        }
      } while (grew)
      for (id in member) target[(session[id] in ours || group[id] == leader) ? "-" group[id] : id] = 1
      for (id in ours) printf "%s ", id
      printf ":"
      for (id in target) printf " %s", id
    }')
  [ -z "$found" ] || sessions=${found%:*} targets=${found#*:}
  case $(LC_ALL=C kill -0 "-$leader" 2>&1) in
    *ermitted*) case "$targets " in *" -$leader "*) ;; *) targets="$targets -$leader" ;; esac ;;
    '') [ -n "$found" ] || targets=-$leader ;;
  esac
  [ -n "$targets" ]
}

# ---- Following

# inspect BASE SUPERVISOR BORN BLOCKS STDOUT_OFFSET STDERR_OFFSET [PID BORN]: all that is known of a command.
inspect() {
  # First, so that a dead supervisor with no exit line after it can never write one.
  if alive "$2" "$3"; then say '= supervised'; fi
  if [ $# -gt 6 ] && alive "$7" "$8"; then say '= alive'; fi
  [ -r "$1.job" ] || return
  while read -r fact rest; do
    say "= fact $fact $rest"
    if [ $# -eq 6 ] && [ "$fact" = pid ] && alive "${rest% *}" "${rest#* }"; then say '= alive'; fi
  done <"$1.job"
  send "$1" stdout "$5" "$4"
  send "$1" stderr "$6" "$4"
}

# send BASE STREAM OFFSET BLOCKS: output from the start of the 1 KiB block that holds OFFSET.
send() {
  start=0 next=-
  for file in "$1.$2".*; do
    [ -e "$file" ] || continue
    at=${file##*.}
    if [ "$at" -le "$3" ]; then
      [ "$at" -lt "$start" ] || start=$at
    elif [ "$next" = - ] || [ "$at" -lt "$next" ]; then
      next=$at
    fi
  done
  say "= part $2 $start $next"
  [ ! -s "$1.$2.$start" ] || dd bs=1024 skip=$((($3 - start) / 1024)) count="$4" 2>/dev/null <"$1.$2.$start"
}

# revoke BASE SUPERVISOR BORN: makes sure that a launch which has not arrived never will.
revoke() {
  record=$1.job
  if claim void 2>/dev/null || recorded void 2>/dev/null; then
    if alive "$2" "$3"; then kill -KILL "$2"; fi
    say '= revoked'
  elif [ ! -e "$record" ]; then
    say '= no-spool'
  fi
}

# list ROOT INSTALLATION: the commands that have files here, for the sweep.
list() {
  case $1 in /*) ;; *) set -- "$login_dir/$1" "$2" ;; esac
  for place in "$1/$2".*; do
    ours "$place" || continue
    last=''
    for file in "$place"/*; do
      file=${file##*/}
      file=${file%%.*}
      case $file in
        "$last") ;;
        pipe-*) pid=${file#pipe-} && { kill -0 "${pid%-*}" 2>/dev/null || discard "$place/$file"; } ;;
        [0-9]*) say "= command $place/$file" ;;
      esac
      last=$file
    done
  done
}

# discard BASE...: removes the files of commands whose results are committed.
discard() {
  for base; do
    shift
    if [ -n "$perl" ] && [ "${base%/*}" = "$spool" ] && printf '%s\n' "- ${base##*/}" >&3; then continue; fi
    set -- "$@" "$base".*
  done
  [ $# -eq 0 ] || rm -f -- "$@"
}
