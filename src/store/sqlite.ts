import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type BetterSqlite3 from 'better-sqlite3';
import { Kysely, type SqliteDatabase, SqliteDialect } from 'kysely';
import { messageOf, Refusal } from '../model/refusal.ts';
import { sqliteBackup } from './backup.ts';
import type { Database } from './database.ts';
import { migrate, refuseNewer } from './migrations.ts';
import { createPrivately } from './private-file.ts';
import { refuseStaleLog, renameIfCopy } from './restored.ts';
import type { Db, Tables } from './schema.ts';
import { loadSqlite } from './sqlite-module.ts';
import { createStore, type Store } from './store.ts';

export const SQLITE_FILE = 'scylla.db';

const TYPES = { serial: 'integer primary key autoincrement', bytes: 'blob' };
const CACHED_STATEMENTS = 300;
/** Waiting for another program's lock holds the event loop, and /healthz with it. A write that fails is tried again. */
const LOCK_PATIENCE_MS = 50;

export async function openSqliteStore(stateDir: string): Promise<Store> {
  const path = join(stateDir, SQLITE_FILE);
  createPrivately(path);
  let file: BetterSqlite3.Database | undefined;
  try {
    refuseStaleLog(path);
    refuseNewer(versionOf(path), path);
    file = new (loadSqlite())(path);
    file.pragma('journal_mode = wal');
    file.pragma('synchronous = full');
    file.pragma('foreign_keys = on');
    file.pragma('journal_size_limit = 67108864');
    const db = new Kysely<Tables>({ dialect: new SqliteDialect({ database: withStatementCache(file) }) });
    await db.transaction().execute((tx) => migrate(tx, TYPES, path));
    await renameIfCopy(db);
    file.pragma(`busy_timeout = ${LOCK_PATIENCE_MS}`);
    return { ...(await createStore(sqlite(db))), backup: sqliteBackup(path) };
  } catch (error) {
    file?.close();
    if (error instanceof Refusal) throw error;
    throw new Refusal('unavailable', `cannot open the store ${path}: ${messageOf(error)}`);
  }
}

function sqlite(db: Db): Database {
  return {
    db,
    shared: false,
    now: "cast(unixepoch('subsec') * 1000 as integer)",
    transact: (work) => db.transaction().execute(work),
    blocked: () => null,
    listen() {},
    interrupt() {},
    close: () => db.destroy(),
  };
}

/** Changes no byte of the store. */
function versionOf(path: string): number {
  // On closing, a writer would fold a killed daemon's log into the file, and a reader would leave a new log behind.
  const file = new (loadSqlite())(path, { readonly: existsSync(`${path}-wal`) });
  try {
    if (file.prepare("select 1 from sqlite_master where name = 'meta'").get() === undefined) return 0;
    return Number(file.prepare("select value from meta where name = 'schema'").pluck().get());
  } finally {
    file.close();
  }
}

/** Kysely prepares a statement anew for each query, which costs more than running it. */
function withStatementCache(file: BetterSqlite3.Database): SqliteDatabase {
  const statements = new Map<string, BetterSqlite3.Statement>();
  return {
    close: () => file.close(),
    prepare(text) {
      // A full disk rolls the transaction back by itself, and a second rollback would hide the real error.
      if (text === 'rollback' && !file.inTransaction) return file.prepare('select 1');
      let statement = statements.get(text);
      if (statement === undefined) {
        if (statements.size >= CACHED_STATEMENTS) statements.clear();
        statement = file.prepare(text);
        statements.set(text, statement);
      }
      return statement;
    },
  };
}
