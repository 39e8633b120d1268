#!/bin/sh
# The host's half of a run. The controller writes this to the stdin of a long-lived sh, and then one call of a
# function per request, so nothing is installed and no command line carries a secret. Lines that are only a comment
# are not sent. docs/architecture.md describes the exchange.
#
# A process costs more than all the rest, so the path of a short command uses built-ins wherever it can.
# Variables start with _, since to set one that the login exported would change it for the command.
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

# Where sh is bash it takes options and functions from the login's environment, and TMOUT as a time limit on `read`.
set +aefuvxC
unset TMOUT
unset -f awk cat cd dd kill mkdir mkfifo perl rm sleep wc
# shellcheck disable=SC3040,SC3045
[ -z "$BASH_VERSION" ] || { set +o pipefail && export -n SHELLOPTS; }

# ---- Talking to the controller

# A frame is one small write, so it stays whole even amid another process's output.
say() { printf '\036%s %s\n' "$_token" "$*"; }
tell() { say "! $_name $*"; }
note() { if [ -n "$_record" ]; then printf '%s\n' "$*" >>"$_record"; else tell "$*"; fi; }

hello() {
  _token=$1 _login_dir=$PWD _shell=${SHELL:-/bin/sh} _boot=- _record='' _spool='' _perl='' _field=''
  if [ -r /proc/self/status ]; then { read -r _field; read -r _field _login_umask; } </proc/self/status; fi
  [ "$_field" = Umask: ] || _login_umask=$(umask)
  umask 077
  # Handlers, unlike ignored signals, are not passed on to the command.
  trap : HUP PIPE
  # The login has read the start-up files already. Reading them again would put their greeting in the output.
  export SHLVL=1
  case ${_shell##*/} in
    zsh | csh | tcsh) _skip_rc=-f ;;
    fish) if "$_shell" -N -c true </dev/null 2>/dev/null; then _skip_rc=-N; else _skip_rc=''; fi ;;
    *) _skip_rc='' ;;
  esac
  # By its full path, since a job may set PATH.
  _setsid='' IFS=:
  for _place in $PATH; do [ -z "$_setsid" ] && [ -x "$_place/setsid" ] && _setsid=$_place/setsid; done
  unset IFS
  if [ -r /proc/sys/kernel/random/boot_id ]; then read -r _boot </proc/sys/kernel/random/boot_id; fi
  identify $$
  say "= $$ ${_born:--} $_boot"
}

# Sets pid and born (the start time, which tells a process from a later one with its number). Fails if it is dead.
identify() {
  if [ -r /proc/self/stat ]; then
    _born=''
    read -r _stat 2>/dev/null <"/proc/$1/stat" || return
    _pid=${_stat%% *}
    # shellcheck disable=SC2086
    set -- ${_stat##*) }
    _born=${20}
    [ "$1" != Z ]
  else
    if [ "$1" = self ]; then _pid=$(exec sh -c 'echo $PPID'); else _pid=$1; fi
    _born=$(ps -o lstart= -p "$_pid" 2>/dev/null | tr -d ' ')
    kill -0 "$_pid" 2>/dev/null || [ -n "$_born" ]
  fi
}

alive() { identify "$1" && [ "${_born:--}" = "$2" ]; }

# ---- The spool

# open_spool ROOT INSTALLATION FRESH PERL_PUMP: finds this installation's folder, and starts the pumps.
# The folder's name ends in a random word, so one that was wiped and made again is not taken for the old one.
open_spool() {
  case $1 in /*) ;; *) set -- "$_login_dir/$1" "$2" "$3" "$4" ;; esac
  for _place in "$1/$2".*; do
    if ours "$_place"; then _spool=${_spool:-$_place}; fi
  done
  if [ -z "$_spool" ]; then
    _spool=$1/$2.$3
    [ ! -e "$_spool" ] && mkdir -p "$_spool" 2>&1 || return
  fi
  [ -w "$_spool" ] || return
  if ! borrow_pipes; then make_pipes "$_spool/pipe-$$-$3" 2>&1 || return; fi
  if start_perl "$4"; then
    exec 8>/dev/null
  else
    # With exec, since dash keeps a copy of what a function call's redirections close, and a pump would never see the end.
    { exec <&3 3<&- 4<&- 6<&- 7>&- 8>&-; pump stdout; } &
    { exec <&4 5<&6 3<&- 4<&- 6<&- 7>&- 8>&-; pump stderr; } &
  fi
  exec 3>&7 4>&8 7>&- 8>&-
  say "= ${_perl:-dd} $_spool"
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
  _pipe=/proc/self/fd/
  [ -p "${_pipe}5" ] && exec 7>"${_pipe}3" 8>"${_pipe}4"
}

make_pipes() {
  mkfifo "$1.3" "$1.4" "$1.5" "$1.6" || return
  # Opening a FIFO to read waits for a writer, so be one first.
  # shellcheck disable=SC2094
  exec 7<>"$1.5" 8<>"$1.6" 5<"$1.5" 6<"$1.6" 7<>"$1.3" 8<>"$1.4" 3<"$1.3" 4<"$1.4" 7>"$1.3" 8>"$1.4"
  if [ -p /proc/self/fd/5 ]; then
    rm -f "$1".?
    _pipe=/proc/self/fd/
  else
    _pipe=$1.
    trap 'rm -f "$_pipe"?' EXIT
  fi
}

# shellcheck disable=SC3067
ours() { [ -d "$1" ] && [ ! -h "$1" ] && [ -O "$1" ]; }

# Copies one stream of each command to the spool. dd writes each read at once and stops after a bounded amount,
# and a pipe, unlike a file, is not emptied by a command that writes to /dev/stderr.
pump() {
  trap '' HUP
  while read -r _name _limit; do
    _record=$_spool/$_name.job _base=$_spool/$_name.$1 _start=0 _previous=0 _size=0 _total=''
    while :; do
      if ! LC_ALL=C dd bs=32768 count=64 <&5 >>"$_base.$_start" 2>"$_base-dd" || [ ! -e "$_record" ]; then
        # The disk is full, or the run is over and a background process still prints. Neither may block it.
        if [ -e "$_record" ]; then note "broken $1"; else rm -f "$_base".* "$_base-dd"; fi
        cat <&5 >/dev/null
        _total=-
        break
      fi
      _reads=0 _bytes=''
      while read -r _count _unit _rest; do
        case "$_unit $_rest" in 'records in') _reads=$((${_count%+*} + ${_count#*+})) ;; byte*) _bytes=$_count ;; esac
      done <"$_base-dd"
      [ "$_reads" -eq 64 ] || break
      _total=- _size=$((${_bytes:+_size + }${_bytes:-$(wc -c <"$_base.$_start")}))
      if [ "$_size" -ge "$_limit" ]; then
        [ "$_previous" -eq 0 ] || rm -f "$_base.$_previous"
        _previous=$_start _start=$((_start + _size)) _size=0
      fi
    done
    tell "eof $1 ${_total:-$_bytes}"
  done 2>/dev/null
}

# start_perl PROGRAM: where perl works, its one process takes the place of both pumps, and says so on the third pipe.
start_perl() {
  command -v perl >/dev/null || return
  exec 9>"${_pipe}5"
  LC_ALL=C PERL5OPT='' perl -e "$1" "$_token" "$_spool" 2>/dev/null 4<&- 7>&- 8>&- &
  exec 9>&-
  read -r _perl <&5
}

# Creates the record, unless someone has. Whoever does has the only say on whether the command starts.
claim() {
  set -C
  printf '%s\n' "$1" >"$_record"
  set -- $?
  set +C
  return "$1"
}

recorded() {
  while read -r _fact _; do [ "$_fact" != "$1" ] || return 0; done <"$_record"
  return 1
}

# ---- Running

# launch NAME LIMIT TIMEOUT GRACE SUDO TEMPORARY PAYLOAD: runs a durable command. This shell is its supervisor, and
# outlives the connection since it reads no further request until the command has ended.
launch() {
  _name=$1 _timeout=$3 _grace=$4 _sudo=$5 _temporary=$6 _payload=$7 _record=$_spool/$1.job
  [ ! -e "$_record" ] || exit
  if [ ! -p "${_pipe}5" ] || [ ! -d "$_spool" ]; then
    tell stale
    exit
  fi
  if ! claim claimed 2>/dev/null; then
    [ -s "$_record" ] || { rm -f "$_record"; tell unwritable; }
    exit
  fi
  exec 7>"${_pipe}5" 8>"${_pipe}6"
  if ! { echo "$_name $2" >&3 && echo "$_name $2" >&4; }; then
    note void
    exit
  fi
  watch_time
  # What the shell says of a child that was killed is all that tells signal 9 from exit status 137.
  execute 2>>"$_record"
  conclude $?
  # Background processes may keep the pipes open, so the end of the command's own output is marked.
  printf '\036%s\n' "$_name" >&7
  printf '\036%s\n' "$_name" >&8
  exec 7>&- 8>&-
  if recorded stop; then tell "ended $_status stopped"; else tell "ended $_status"; fi
  unwatch_time
}

# direct NAME TIMEOUT GRACE SUDO TEMPORARY PAYLOAD: runs a command with no spool; its output goes straight to the channel.
direct() {
  _name=$1 _timeout=$2 _grace=$3 _sudo=$4 _temporary=$5 _payload=$6 _watchdog=''
  exec 7>&1 8>&2
  say begin
  say begin >&2
  {
    note() { printf '%s\n' "$*" >&9; }
    execute 9>&1
    conclude $? 9>&1
  } 2>&1 | {
    trap : PIPE
    while read -r _line; do
      tell "$_line"
      case $_line in pid\ *) _leader=${_line#pid } && watch_time ;; esac
    done
    say end
    say end >&2
    unwatch_time
  }
}

execute() {
  if [ -z "$_setsid" ]; then
    # Job control gives the command a process group where there is no setsid, as on the BSDs.
    set -m 2>/dev/null
    (become) <<PAYLOAD
set -- '$_shell' $_skip_rc
$_payload
PAYLOAD
    set -- $?
    set +m
    return "$1"
  elif [ -n "$_sudo" ]; then
    printf "set -- '%s' %s\n%s\n" "$_shell" "$_skip_rc" "$_payload" | (become)
  else
    (become)
  fi
}

become() {
  identify self
  note "pid $_pid ${_born:--}"
  trap : PIPE
  [ -z "$_record" ] || tell "pid $_pid ${_born:--}" 2>/dev/null
  exec >&7 2>&8 3>&- 4>&- 5<&- 6<&- 7>&- 8>&- 9>&-
  umask "$_login_umask"
  cd "$_login_dir" 2>/dev/null || :
  [ -z "$_sudo" ] || eval "exec \${_setsid:+\"\$_setsid\"} $_sudo"
  exec </dev/null
  # shellcheck disable=SC2086
  set -- "$_shell" $_skip_rc
  eval "$_payload"
}

conclude() {
  _status=$1
  [ -z "$_temporary" ] || as_job "rm -f $_temporary"
  [ "$_status" -le 128 ] || note "signal $(kill -l "$_status" 2>/dev/null)"
  note "exit $_status"
}

# Runs shell text with the job's own privileges.
as_job() {
  if [ -z "$_sudo" ]; then eval "$1"; else printf '%s; exit\n' "$1" | eval "$_sudo"; fi >/dev/null 2>&1
}

# ---- Stopping

# Enforces the timeout on the host, so it holds while the controller is away.
watch_time() {
  _watchdog=''
  [ "$_timeout" -gt 0 ] || return 0
  {
    _over='' _sleeper=''
    trap '_over=1; kill -KILL $_sleeper' USR1
    trap '' HUP PIPE
    sleep_out "$_timeout"
    trap '' USR1
    [ -z "$_over" ] || { wait; exit; }
    # The record has been open since the start, in case the spool is wiped.
    while read -r _fact _rest; do
      case $_fact in pid) _leader=$_rest ;; stop) exit ;; esac
    done
    halt timeout "${_leader% *}" "${_leader#* }"
  } <"${_record:-/dev/null}" 2>/dev/null 3>&- 4>&- 5<&- 6<&- 7>&- 8>&- &
  _watchdog=$!
}

# sleep_out SECONDS: returns early only when over is set, and not for somebody's `killall sleep`.
sleep_out() {
  read_clock
  _left=$1 _due=$((_now + $1 + 1))
  while [ -z "$_over" ] && [ "$_left" -gt 0 ]; do
    sleep "$_left" >/dev/null &
    _sleeper=$!
    [ -z "$_over" ] || kill -KILL "$_sleeper"
    wait "$_sleeper"
    [ $? -gt 128 ] || return
    read_clock
    _left=$((_due - _now))
  done
}

# Sets now, in whole seconds. Without /proc it stands still, so a sleep that was killed starts again in full.
read_clock() {
  _now=0
  if [ -r /proc/uptime ]; then read -r _now _ </proc/uptime; fi
  _now=${_now%.*}
}

unwatch_time() {
  [ -z "$_watchdog" ] || { kill -USR1 "$_watchdog" && wait "$_watchdog"; } 2>/dev/null
}

# stop NAME RECORD GRACE SUDO REASON PID BORN: in the background, so that KILL follows TERM even if the link drops.
stop() {
  jobs >/dev/null
  {
    trap '' HUP PIPE
    _name=$1 _record=$2 _grace=$3 _sudo=$4
    halt "$5" "$6" "$7"
  } </dev/null 2>/dev/null 3>&- 4>&- 5<&- 6<&- &
}

# halt REASON PID BORN
halt() {
  # What a command leaves behind when it ends by itself is meant to live on.
  if [ -n "$_record" ] && recorded exit && ! recorded stop; then return; fi
  [ -e "$_record" ] || _record=''
  note "stop $1"
  _leader=$2 _leader_born=$3 _sessions=$2 _tries=0 _outcome=gone
  if survey; then
    signal TERM CONT
    sleep "$_grace" >/dev/null &
    _timer=$!
    while survey && kill -0 "$_timer"; do pause; done
    kill -0 "$_timer" && kill -KILL "$_timer"
  fi
  while survey; do
    [ $((_tries += 1)) -le 50 ] || { _outcome=survived && break; }
    signal KILL
    pause
  done
  if [ -e "$_record" ]; then note "$_outcome"; fi
  tell "$_outcome"
}

pause() { sleep 0.1 || sleep 1; }

signal() {
  _kills=:
  for _kind; do _kills="$_kills; for _target in $_targets; do kill -$_kind \$_target; done"; done
  [ -z "$_sudo" ] || as_job "$_kills"
  if [ -z "$_sudo" ] || [ "$1" = KILL ]; then eval "$_kills"; fi
}

# Sets targets to what still lives of the command, and fails when nothing does. With /proc that takes in the groups
# and sessions that its children made, as timeout(1) and su do, and leaves out zombies.
survey() {
  _targets=''
  if identify "$_leader" && [ "${_born:--}" != "$_leader_born" ]; then return 1; fi
  _found=$(cat /proc/[0-9]*/stat | awk -v leader="$_leader" -v known="$_sessions" '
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
  [ -z "$_found" ] || _sessions=${_found%:*} _targets=${_found#*:}
  case $(LC_ALL=C kill -0 "-$_leader" 2>&1) in
    *ermitted*) case "$_targets " in *" -$_leader "*) ;; *) _targets="$_targets -$_leader" ;; esac ;;
    '') [ -n "$_found" ] || _targets=-$_leader ;;
  esac
  [ -n "$_targets" ]
}

# ---- Following

# inspect BASE SUPERVISOR BORN BLOCKS STDOUT_OFFSET STDERR_OFFSET [PID BORN]: all that is known of a command.
inspect() {
  # First, so that a dead supervisor with no exit line after it can never write one. Another account's does not count.
  if alive "$2" "$3" && kill -0 "$2" 2>/dev/null; then say '= supervised'; fi
  if [ $# -gt 6 ] && alive "$7" "$8"; then say '= alive'; fi
  [ -r "$1.job" ] || return
  while read -r _fact _rest; do
    say "= fact $_fact $_rest"
    if [ $# -eq 6 ] && [ "$_fact" = pid ] && alive "${_rest% *}" "${_rest#* }"; then say '= alive'; fi
  done <"$1.job"
  send "$1" stdout "$5" "$4"
  send "$1" stderr "$6" "$4"
}

# send BASE STREAM OFFSET BLOCKS: output from the start of the 1 KiB block that holds OFFSET.
send() {
  _start=0 _next=-
  for _file in "$1.$2".*; do
    [ -e "$_file" ] || continue
    _at=${_file##*.}
    if [ "$_at" -le "$3" ]; then
      [ "$_at" -lt "$_start" ] || _start=$_at
    elif [ "$_next" = - ] || [ "$_at" -lt "$_next" ]; then
      _next=$_at
    fi
  done
  say "= part $2 $_start $_next"
  [ ! -s "$1.$2.$_start" ] || dd bs=1024 skip=$((($3 - _start) / 1024)) count="$4" 2>/dev/null <"$1.$2.$_start"
}

# revoke BASE SUPERVISOR BORN: makes sure that a launch which has not arrived never will.
revoke() {
  _record=$1.job
  if claim void 2>/dev/null || recorded void 2>/dev/null; then
    if alive "$2" "$3"; then kill -KILL "$2"; fi
    say '= revoked'
  elif [ ! -e "$_record" ]; then
    say '= no-spool'
  fi
}

# list ROOT INSTALLATION: the commands that have files here, for the sweep.
list() {
  case $1 in /*) ;; *) set -- "$_login_dir/$1" "$2" ;; esac
  for _place in "$1/$2".*; do
    ours "$_place" || continue
    _last=''
    for _file in "$_place"/*; do
      _file=${_file##*/}
      _file=${_file%%.*}
      case $_file in
        "$_last") ;;
        pipe-*) _pid=${_file#pipe-} && { kill -0 "${_pid%-*}" 2>/dev/null || discard "$_place/$_file"; } ;;
        [0-9]*) say "= command $_place/$_file" ;;
      esac
      _last=$_file
    done
  done
}

# discard BASE...: removes the files of commands whose results are committed.
discard() {
  for _base; do
    shift
    if [ -n "$_perl" ] && [ "${_base%/*}" = "$_spool" ] && printf '%s\n' "- ${_base##*/}" >&3; then continue; fi
    set -- "$@" "$_base".*
  done
  [ $# -eq 0 ] || rm -f -- "$@"
}
