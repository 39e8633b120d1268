import { join } from 'node:path';
import { Refusal } from '../model/refusal.ts';
import { createPrivately } from './private-file.ts';
import { loadSqlite } from './sqlite-module.ts';

/**
 * Keeps other daemons out of a state directory until the returned function is called.
 * Node has no flock, but SQLite holds a kernel lock, and that ends with the process however it dies.
 */
export function lockStateDir(dir: string, remedy = 'Stop it, or give this one its own --state-dir.'): () => void {
  const path = join(dir, 'lock');
  createPrivately(path);
  const lock = new (loadSqlite())(path, { timeout: 1000 });
  try {
    lock.pragma('journal_mode = memory');
    lock.exec('begin exclusive');
  } catch (error) {
    lock.close();
    if ((error as { code?: string }).code !== 'SQLITE_BUSY') throw error;
    throw new Refusal('conflict', `another scyd is using ${dir}. ${remedy}`);
  }
  return () => lock.close();
}
