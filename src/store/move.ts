// Copies a state directory's SQLite store into an empty PostgreSQL database.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type BetterSqlite3 from 'better-sqlite3';
import { sql } from 'kysely';
import { messageOf, Refusal } from '../model/refusal.ts';
import { Unreachable } from './database.ts';
import { lockStateDir } from './lock.ts';
import { readMeta } from './meta.ts';
import { migrate, refuseNewer } from './migrations.ts';
import { POSTGRES_TYPES, withPostgres } from './postgres.ts';
import { placeOf } from './postgres-url.ts';
import { BACKUP_MARK, renameIfCopy } from './restored.ts';
import type { Db } from './schema.ts';
import { SQLITE_FILE } from './sqlite.ts';
import { openSnapshot } from './sqlite-snapshot.ts';

/** These describe running daemons, and none of those moves. */
const LEFT_BEHIND = ['nodes', 'receipts'];
const BATCH_VALUES = 10_000;
const BATCH_BYTES = 2 * 1024 * 1024;

export interface Moved {
  from: string;
  /** With no password. */
  to: string;
  /** By table, as counted on both sides. */
  rows: Record<string, number>;
  /** The source was a backup that no daemon had started on. */
  fromBackup: boolean;
}

interface Source {
  path: string;
  file: BetterSqlite3.Database;
  version: number;
  counts: Map<string, number>;
}

/** Whole or not at all, and the source stays as it was. */
export async function moveToPostgres(stateDir: string, url: string): Promise<Moved> {
  const path = join(stateDir, SQLITE_FILE);
  if (!existsSync(path)) {
    throw new Refusal('not-found', `there is no store at ${path}. Run this as the daemon's user, or give --state-dir.`);
  }
  const unlock = lockStateDir(stateDir, 'Stop it first: what it wrote from now on would be left behind.');
  try {
    const source = openSource(path);
    return await withPostgres(url, (tx) => fill(tx, source, placeOf(url))).finally(() => source.file.close());
  } finally {
    unlock();
  }
}

/** Counting a large store is slow, so it is done before the server waits on a transaction. */
function openSource(path: string): Source {
  let file: BetterSqlite3.Database | undefined;
  try {
    file = openSnapshot(path);
    const version = Number(file.prepare("select value from meta where name = 'schema'").pluck().get());
    refuseNewer(version, path);
    const counts = new Map<string, number>();
    const tables = file.prepare<[], string>("select name from sqlite_master where type = 'table'").pluck().all();
    for (const table of tables) {
      const counting = file.prepare(`select count(*) from ${quoted(table)}`);
      counts.set(table, Number(counting.pluck().get()));
    }
    return { path, file, version, counts };
  } catch (error) {
    file?.close();
    if (error instanceof Refusal) throw error;
    throw new Refusal('unavailable', `cannot read the store ${path}: ${messageOf(error)}`);
  }
}

async function fill(tx: Db, source: Source, place: string): Promise<Moved> {
  const [present] = await tablesOf(tx);
  if (present !== undefined) {
    throw new Refusal(
      'conflict',
      `${place} is not empty: it has the table ${present}. Nothing was changed. ` +
        'Name a new database, and start no scyd on it until the store has moved.',
    );
  }
  // An older store is brought up to date once it is here, since the source must not change.
  await migrate(tx, POSTGRES_TYPES, place, source.version);
  await tx.deleteFrom('meta').execute();
  const rows: Moved['rows'] = {};
  for (const table of await tablesOf(tx)) {
    if (LEFT_BEHIND.includes(table)) continue;
    try {
      rows[table] = await copyTable(tx, source, table);
    } catch (error) {
      if (error instanceof Unreachable) throw error;
      const what = `cannot copy the table ${table} of ${source.path} to ${place}`;
      throw new Refusal('unavailable', `${what}: ${messageOf(error)}. Nothing was changed.`);
    }
  }
  await continueKeys(tx, source);
  await migrate(tx, POSTGRES_TYPES, place);
  await renameIfCopy(tx);
  return { from: source.path, to: place, rows, fromBackup: Boolean(await readMeta(tx, BACKUP_MARK)) };
}

/** In order of creation, so each comes after those that it refers to. */
async function tablesOf(tx: Db): Promise<string[]> {
  const { rows } = await sql<{ relname: string }>`
    select relname from pg_class join pg_namespace on pg_namespace.oid = relnamespace
    where nspname = current_schema() and relkind in ('r', 'p') order by pg_class.oid`.execute(tx);
  return rows.map(({ relname }) => relname);
}

async function copyTable(tx: Db, { file, counts }: Source, table: string): Promise<number> {
  const reading = file.prepare<[], unknown[]>(`select * from ${quoted(table)}`).raw();
  const columns = sql.join(reading.columns().map(({ name }) => sql.id(name)));
  for (const batch of batches(reading.iterate())) {
    const values = sql.join(batch.map((row) => sql`(${sql.join(row)})`));
    await sql`insert into ${sql.id(table)} (${columns}) values ${values}`.execute(tx);
  }
  // Without statistics, the first queries of a large store would be planned as for an empty one.
  await sql`analyze ${sql.id(table)}`.execute(tx);
  const { rows } = await sql<{ count: number }>`select count(*) from ${sql.id(table)}`.execute(tx);
  const arrived = rows[0]?.count ?? 0;
  if (arrived !== counts.get(table)) throw new Error(`${arrived} of its ${counts.get(table)} rows arrived`);
  return arrived;
}

function* batches(rows: Iterable<unknown[]>): Generator<unknown[][]> {
  let batch: unknown[][] = [];
  let bytes = 0;
  for (const row of rows) {
    batch.push(row);
    for (const value of row) if (typeof value === 'string' || Buffer.isBuffer(value)) bytes += value.length;
    if (bytes < BATCH_BYTES && batch.length * row.length < BATCH_VALUES) continue;
    yield batch;
    [batch, bytes] = [[], 0];
  }
  if (batch.length > 0) yield batch;
}

/** After the highest key ever used, not the highest kept: cursors and spool folders may still name a pruned one. */
async function continueKeys(tx: Db, { file }: Source): Promise<void> {
  const used = file.prepare<[], { name: string; seq: number }>('select name, seq from sqlite_sequence where seq > 0');
  for (const { name, seq } of used.all()) {
    await sql`
      select setval(pg_get_serial_sequence(${quoted(name)}, attname), ${seq}) from pg_attribute
      where attrelid = to_regclass(${quoted(name)}) and attidentity <> ''`.execute(tx);
  }
}

function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}
