// A copy of the SQLite store, taken while it is in use.

import { rmSync } from 'node:fs';
import { type FileHandle, open, rm, statfs } from 'node:fs/promises';
import { dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type BetterSqlite3 from 'better-sqlite3';
import { Refusal } from '../model/refusal.ts';
import { formatSize } from '../model/units.ts';
import { BACKUP_MARK } from './restored.ts';
import { loadSqlite } from './sqlite-module.ts';

const PAGES_PER_TURN = 128;
const PIECE_BYTES = 256 * 1024;
const FLUSH_EVERY_MS = 50;
const PROGRESS_EVERY_MS = 1000;
/** What the copy must leave free on the disk, for the store's own writes. */
const SPARE_BYTES = 64 * 1024 * 1024;

/** Signs of life while the copy is made, then its size, then its bytes. */
export type BackupPiece =
  { kind: 'copying' } | { kind: 'taken'; takenAt: number; bytes: number } | { kind: 'data'; data: Buffer };

export type Backup = (signal: AbortSignal) => AsyncGenerator<BackupPiece>;

/** One at a time, since each takes as much disk as the store. The caller holds the state directory's lock. */
export function sqliteBackup(path: string): Backup {
  const scratch = `${path}.copying`;
  let busy = false;
  // A daemon that was killed may have left these.
  for (const file of filesOf(scratch)) rmSync(file, { force: true });

  return async function* (signal) {
    if (busy) throw new Refusal('conflict', 'another backup is under way; try again when it has ended');
    busy = true;
    try {
      yield* copyAndRead(path, scratch, signal);
    } finally {
      await Promise.allSettled(filesOf(scratch).map((file) => rm(file)));
      busy = false;
    }
  };
}

async function* copyAndRead(path: string, scratch: string, signal: AbortSignal): AsyncGenerator<BackupPiece> {
  const file = await open(scratch, 'wx+', 0o600);
  const takenAt = Date.now();
  const copying = copy(path, scratch, signal);
  try {
    yield* flushUntil(copying, file);
    await copying;
    mark(scratch, takenAt);
    const { size } = await file.stat();
    yield { kind: 'taken', takenAt, bytes: size };
    for await (const data of file.createReadStream({ highWaterMark: PIECE_BYTES, autoClose: false })) {
      yield { kind: 'data', data };
    }
  } finally {
    await copying.catch(() => {});
    await file.close();
  }
}

/** Through a connection of its own that holds one snapshot, so that the daemon's writes neither wait nor restart it. */
async function copy(path: string, scratch: string, signal: AbortSignal): Promise<void> {
  const source = new (loadSqlite())(path, { readonly: true });
  try {
    source.exec('begin');
    source.prepare('select 1 from meta').get();
    await refuseWithoutRoom(source, dirname(scratch));
    await source.backup(scratch, {
      progress() {
        signal.throwIfAborted();
        return PAGES_PER_TURN;
      },
    });
  } finally {
    source.close();
  }
}

/** SQLite ends the copy with a sync that holds the event loop. Syncing meanwhile, off that loop, leaves it little. */
async function* flushUntil(copying: Promise<void>, file: FileHandle): AsyncGenerator<BackupPiece> {
  let over = false;
  const end = (): void => {
    over = true;
  };
  copying.then(end, end);
  for (let toldAt = Number.NEGATIVE_INFINITY; !over; await sleep(FLUSH_EVERY_MS)) {
    await file.datasync();
    if (performance.now() - toldAt < PROGRESS_EVERY_MS) continue;
    toldAt = performance.now();
    yield { kind: 'copying' };
  }
}

async function refuseWithoutRoom(source: BetterSqlite3.Database, dir: string): Promise<void> {
  const numberOf = (name: string): number => Number(source.pragma(name, { simple: true }));
  const needed = numberOf('page_count') * numberOf('page_size') + SPARE_BYTES;
  const { bavail, bsize } = await statfs(dir);
  if (bavail * bsize >= needed) return;
  throw new Refusal(
    'unavailable',
    `a backup needs ${formatSize(needed)} free in ${dir} while it is taken, and there is ${formatSize(bavail * bsize)}. ` +
      'Make room there, and try again.',
  );
}

/** Also makes it one file with no log, which is how `refuseStaleLog` knows it. */
function mark(scratch: string, takenAt: number): void {
  const file = new (loadSqlite())(scratch, { fileMustExist: true });
  try {
    file.pragma('synchronous = off');
    file.pragma('journal_mode = delete');
    file.prepare('insert or replace into meta (name, value) values (?, ?)').run(BACKUP_MARK, String(takenAt));
  } finally {
    file.close();
  }
}

function filesOf(database: string): string[] {
  return ['', '-journal', '-wal', '-shm'].map((ending) => database + ending);
}
