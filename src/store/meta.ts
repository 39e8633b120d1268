// The store's facts about itself, such as its schema version and its installation id.
import { randomBytes } from 'node:crypto';
import type { Db } from './schema.ts';
import { upsert } from './statements.ts';

export async function readMeta(db: Db, name: string): Promise<string | null> {
  return (await db.selectFrom('meta').select('value').where('name', '=', name).executeTakeFirst())?.value ?? null;
}

export function writeMeta(db: Db, name: string, value: string): Promise<void> {
  return upsert(db, 'meta', ['name'], [{ name, value }]);
}

export function renewInstallationId(db: Db): Promise<void> {
  return writeMeta(db, 'installation', randomBytes(6).toString('hex'));
}
