// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are the shell's
import { constants, open } from 'node:fs/promises';
import { posix } from 'node:path';
import type { Upload } from '../model/job.ts';
import { messageOf } from '../model/refusal.ts';
import { unlessAborted } from './alarm.ts';
import type { Link, Target } from './link.ts';

const STALL_MS = 120_000;

// Through `cat`, as many servers have no SFTP. The names come on stdin, and the text has no quote, `!` or newline, so
// every login shell passes it on alike. A file cut short by a dropped link fails the size check and is removed.
const RECEIVE = `exec /bin/sh -c '${[
  'read -r mode size && IFS= read -r name && IFS= read -r to || exit 1',
  'case $to in /*) ;; "~") to=$HOME ;; "~/"*) to=$HOME/${to#??} ;; *) to=./$to ;; esac',
  'if [ -d "$to" ]; then to=$to/$name; fi',
  'part=$to.scylla-$$',
  'trap : PIPE',
  'mkdir -p "${to%/*}/" || exit 1',
  'umask 077',
  'set -C',
  'cat >"$part" && [ $(wc -c <"$part") -eq "$size" ] && chmod "$mode" "$part" && mv -f "$part" "$to" && exit',
  'rm -f "$part"',
  'exit 1',
].join('; ')}'`;

/** Puts a file in place whole or not at all, with its mode. */
export async function upload(
  link: Link,
  target: Target,
  { local, remote }: Upload,
  signal: AbortSignal,
): Promise<void> {
  // Opening a named pipe would otherwise hold one of Node's few I/O threads until it has a writer.
  const file = await open(local, constants.O_RDONLY | constants.O_NONBLOCK).catch((error) => {
    throw new Error(`cannot read the upload ${local}: ${messageOf(error)}`);
  });
  try {
    const stat = await file.stat();
    if (!stat.isFile()) throw new Error(`the upload ${local} is not a file; send a folder as an archive`);
    const channel = await link.exec(target, RECEIVE, { signal });
    let said = '';
    channel.stdout.resume();
    channel.stderr.on('data', (data: Buffer) => {
      said = (said + data.toString()).slice(-500);
    });
    const stalled = new AbortController();
    const timer = setTimeout(() => stalled.abort(), STALL_MS);
    const source = file.createReadStream({ autoClose: false });
    channel.stdin.write(`${(stat.mode & 0o777).toString(8)} ${stat.size}\n${posix.basename(local)}\n${remote}\n`);
    source.on('error', () => channel.stdin.end()).pipe(channel.stdin);
    source.on('data', () => timer.refresh());
    const exit = await unlessAborted(channel.exit, [signal, stalled.signal]);
    // Its last words can follow its exit status.
    const dropped = exit?.code === 0 ? null : await unlessAborted(channel.closed, [signal, AbortSignal.timeout(500)]);
    clearTimeout(timer);
    source.unpipe();
    channel.close();
    if (exit?.code === 0) return;
    if (dropped !== null) throw new UploadCut(`the link dropped while ${local} was sent: ${dropped}`);
    const why = stalled.signal.aborted ? 'the host stopped reading' : said.trim().split('\n').at(-1);
    throw new Error(`cannot upload ${local} to ${remote}: ${why || 'the file changed while it was sent'}`);
  } finally {
    await file.close();
  }
}

/** Sending it again is safe, and may work. */
export class UploadCut extends Error {}
