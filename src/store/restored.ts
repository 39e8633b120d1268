// What must be done on opening a store that may be a restored backup.
import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { Refusal } from '../model/refusal.ts';
import { readMeta, renewInstallationId } from './meta.ts';
import type { Db } from './schema.ts';

/** In `meta`: when this copy was taken. Absent or empty in a store that is in use. */
export const BACKUP_MARK = 'backupTakenAt';

/** In SQLite's header: 1 for a file that keeps no write-ahead log. */
const JOURNAL_KIND_AT = 18;

/** SQLite would apply another store's log to a restored copy, and so damage it. */
export function refuseStaleLog(path: string): void {
  if (!existsSync(`${path}-wal`)) return;
  const kind = Buffer.alloc(1);
  const fd = openSync(path, 'r');
  try {
    readSync(fd, kind, 0, 1, JOURNAL_KIND_AT);
  } finally {
    closeSync(fd);
  }
  if (kind[0] !== 1) return;
  throw new Refusal(
    'unavailable',
    `${path} is a restored backup, but ${path}-wal belongs to the store that it replaced, and would damage it. ` +
      `Both were left untouched: move ${path}-wal and ${path}-shm away, and start again.`,
  );
}

/** Under the original's id, a copy would take the original's files on the hosts for leftovers, and remove them. */
export async function renameIfCopy(tx: Db): Promise<void> {
  if (await readMeta(tx, BACKUP_MARK)) await renewInstallationId(tx);
}
