import { copyFileSync, existsSync, linkSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type BetterSqlite3 from 'better-sqlite3';
import { refuseStaleLog } from './restored.ts';
import { loadSqlite } from './sqlite-module.ts';

/**
 * Opens a store that no daemon is using, and changes no byte of its files. Even a reader writes an index beside the
 * file, so it is opened under a second name in a folder of its own, which is gone again when this returns.
 */
export function openSnapshot(path: string): BetterSqlite3.Database {
  const real = realpathSync(path);
  refuseStaleLog(real);
  const folder = mkdtempSync(join(dirname(real), 'reading-'));
  const alias = join(folder, 'store');
  let file: BetterSqlite3.Database | undefined;
  try {
    for (const ending of ['', '-wal']) if (existsSync(real + ending)) linkOrCopy(real + ending, alias + ending);
    file = new (loadSqlite())(alias, { readonly: true });
    file.exec('begin');
    file.prepare('select 1 from sqlite_master').get();
    return file;
  } catch (error) {
    file?.close();
    throw error;
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Not every file system has hard links. */
function linkOrCopy(from: string, to: string): void {
  try {
    linkSync(from, to);
  } catch {
    copyFileSync(from, to);
  }
}
