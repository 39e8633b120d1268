// Statements that several tables share.
import type { InsertQueryBuilder } from 'kysely';
import type { Db, Tables } from './schema.ts';
import { slices } from './slices.ts';

export async function nextDueIn(
  db: Db,
  table: 'runs' | 'hostRuns',
  column: 'dueAt' | 'warnAt' = 'dueAt',
): Promise<number | null> {
  const query = db.selectFrom(table).select(column).where(column, 'is not', null).orderBy(column).limit(1);
  return (await query.executeTakeFirst())?.[column] ?? null;
}

/** Inserts whole rows, replacing those with the same key. */
export async function upsert<Name extends keyof Tables>(
  db: Db,
  table: Name,
  key: (keyof Tables[Name] & string)[],
  rows: Tables[Name][],
): Promise<void> {
  const columns = Object.keys(rows[0] ?? {}).filter((column) => !(key as string[]).includes(column));
  for (const slice of slices(rows)) {
    // Kysely cannot follow a table name that is a type parameter; the signature does the checking.
    const insert = db.insertInto(table) as unknown as InsertQueryBuilder<AnyTable, string, unknown>;
    await insert
      .values(slice as AnyTable[string][])
      .onConflict((conflict) =>
        conflict
          .columns(key)
          .doUpdateSet((row) => Object.fromEntries(columns.map((column) => [column, row.ref(`excluded.${column}`)]))),
      )
      .execute();
  }
}

type AnyTable = Record<string, Record<string, unknown>>;
