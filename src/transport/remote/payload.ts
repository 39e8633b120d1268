import { posix } from 'node:path';
import type { Job } from '../../model/job.ts';
import type { Task } from '../transport.ts';

export function quote(word: string | number): string {
  return `'${String(word).replaceAll("'", `'\\''`)}'`;
}

/** Shell text for a path on the host, where a leading `~` is the home. */
export function hostPath(path: string): string {
  return path === '~' || path.startsWith('~/') ? `"$HOME"${quote(path.slice(1))}` : quote(path);
}

/** The arguments TIMEOUT GRACE SUDO TEMPORARY PAYLOAD of `launch` and `direct`, quoted. */
export function launchArguments(task: Task, name: string): string {
  const { job } = task;
  const temporary = job.script === null ? '' : quote(`/tmp/scylla-${name}-${posix.basename(job.script)}`);
  const leftMs = task.timeLeftMs();
  // To the host, 0 means no timeout.
  const timeout = leftMs === null ? 0 : Math.max(1, Math.ceil(leftMs / 1000));
  return [timeout, graceOf(job), sudoOf(job), temporary, payloadOf(task, temporary)].map(quote).join(' ');
}

/** In whole seconds, which is all that POSIX `sleep` knows. */
export function graceOf(job: Job): number {
  return Math.ceil(job.killTimeoutMs / 1000);
}

// `sudo -i` hands its arguments to a login shell, which expands `$x` and eats newlines, so the payload comes on stdin.
// It always ends in `exit` or `exec`: getting past it means that something else, such as a profile, read it first.
const READ_PAYLOAD = quote('eval "`cat`"; echo "scylla: the command did not reach the shell under sudo" >&2; exit 126');

/** A command line that runs the shell text on its stdin with the job's privileges; empty without sudo. */
export function sudoOf(job: Job): string {
  if (!job.sudo) return '';
  return `${job.sudoCommand}${namesShell(job) ? '' : ' /bin/sh -c'} ${READ_PAYLOAD}`;
}

function namesShell(job: Job): boolean {
  return /\s-[a-zA-Z]*c$/.test(job.sudoCommand.trimEnd());
}

/**
 * Shell text that becomes the command. It starts with the account's shell in `$@`. Variables are set by a built-in,
 * so their values are on no command line.
 */
function payloadOf(task: Task, temporary: string): string {
  const { job, text } = task;
  const lines: string[] = [];
  if (job.script !== null) {
    lines.push(`(umask 077; set -C; printf %s ${quote(text)} >${temporary}) || exit 126`);
    const interpreter = /^#!\s*(\S+)[ \t]*([^\r\n]*)/.exec(text)?.slice(1) ?? ['/bin/sh'];
    // Named outright rather than run by the kernel, so that a /tmp mounted noexec does no harm.
    const words = interpreter.map((word) => word.trim()).filter((word) => word !== '');
    lines.push(`set -- ${words.map(quote).join(' ')} ${temporary}`);
  }
  if (!job.sudo) lines.push('[ -z "$_setsid" ] || set -- "$_setsid" "$@"');
  if (job.dir !== null) {
    const complaint = quote(`scylla: cannot enter dir ${job.dir}`);
    lines.push(`CDPATH= cd -- ${hostPath(job.dir)} 2>/dev/null || { printf '%s\\n' ${complaint} >&2; exit 126; }`);
  }
  const variables = [...task.env, ...task.standardEnv];
  lines.push(`export ${variables.map(({ name, value }) => `${name}=${quote(value)}`).join(' ')}`);
  if (job.sudo) lines.push('exec </dev/null');
  if (job.script !== null) lines.push('exec "$@"');
  else if (job.sudo && namesShell(job)) lines.push('set --', `eval ${quote(text)}`, 'exit');
  else lines.push(`exec "$@" -c ${quote(text)}`);
  return lines.join('\n');
}
