import { createHash, randomBytes } from 'node:crypto';
import {
  closeSync,
  existsSync,
  fsyncSync,
  linkSync,
  lstatSync,
  openSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { reasonOf } from '../../config/read-text.ts';
import type { BackupEnd, BackupEvent } from '../../http/v2/types.ts';
import { formatSize } from '../../model/units.ts';
import { type Client, connect } from '../daemon/client.ts';
import { parseEvents, SILENCE_MS } from '../daemon/events.ts';
import { Failure } from '../exit.ts';
import type { GlobalOptions } from '../options.ts';
import { print, printJson } from '../output.ts';
import { safe } from '../text/safe.ts';

interface Options extends GlobalOptions {
  force?: boolean;
}

export async function backup(options: Options, name: string): Promise<void> {
  if (name === '' || name === '-' || name.endsWith('/')) {
    throw new Failure('usage', `"${name}" does not name a file; give one, as in "scyctl backup scylla-backup.db"`);
  }
  const file = resolve(name);
  const client = await connect(options);
  const end = await writeWhole(file, options.force === true, (fd) => download(client, fd)).catch((error) => {
    throw error instanceof Failure ? error : new Failure('conflict', `cannot write ${file}: ${reasonOf(error)}`);
  });
  if (options.json) printJson({ file, ...end });
  else print(`Wrote ${safe(file)} (${formatSize(end.bytes)}), the store as of ${safe(end.takenAt)}.`);
}

async function download(client: Client, fd: number): Promise<BackupEnd> {
  const hash = createHash('sha256');
  for await (const { event, data } of parseEvents<BackupEvent>(client.stream('/backup', {}, SILENCE_MS, {}))) {
    if (event === 'failed') throw new Failure(data.code, data.message);
    if (event === 'end') {
      if (hash.digest('hex') === data.sha256) return data;
      throw new Failure('unreachable', 'the copy was damaged on its way here, so nothing was written. Try again.');
    }
    if (event !== 'data') continue;
    const bytes = Buffer.from(data.data, 'base64');
    hash.update(bytes);
    writeFileSync(fd, bytes);
  }
  throw new Failure('unreachable', 'the daemon stopped before the copy was whole, so nothing was written.');
}

/** `file` gets its name only once `fill` has succeeded and the bytes are on the disk. */
async function writeWhole<T>(file: string, force: boolean, fill: (fd: number) => Promise<T>): Promise<T> {
  refuseTaken(file, force);
  const partial = join(dirname(file), `.scyctl-backup-${randomBytes(6).toString('hex')}`);
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
    process.once(signal, () => {
      rmSync(partial, { force: true });
      process.kill(process.pid, signal);
    });
  }
  const fd = openSync(partial, 'wx', 0o600);
  try {
    const result = await fill(fd);
    fsyncSync(fd);
    // A link cannot replace a file that appeared meanwhile, but some file systems have none.
    if (force || !linked(partial, file)) {
      refuseTaken(file, force);
      renameSync(partial, file);
    }
    syncFolder(dirname(file));
    return result;
  } finally {
    closeSync(fd);
    rmSync(partial, { force: true });
  }
}

function refuseTaken(file: string, force: boolean): void {
  const found = lstatSync(file, { throwIfNoEntry: false });
  if (existsSync(`${file}-wal`)) {
    throw new Failure('conflict', `${file} has a -wal file beside it, so it may be a store in use; name another file`);
  }
  if (found && !found.isFile()) throw new Failure('conflict', `${file} is not a regular file; name another`);
  if (found && !force) throw new Failure('conflict', `${file} exists; name another file, or replace it with --force`);
}

function linked(from: string, to: string): boolean {
  try {
    linkSync(from, to);
    return true;
  } catch {
    return false;
  }
}

function syncFolder(folder: string): void {
  try {
    const fd = openSync(folder, 'r');
    fsyncSync(fd);
    closeSync(fd);
  } catch {
    // A folder that may be written but not read cannot be synced. The file is whole all the same.
  }
}
