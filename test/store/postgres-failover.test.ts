import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, inject, onTestFinished, test } from 'vitest';
import { openPostgresStore } from '../../src/store/postgres.ts';
import { newDatabase, query, startPostgres } from '../support/postgres.ts';

async function storeAt(url: string) {
  const store = await openPostgresStore(url);
  onTestFinished(() => store.close());
  return { store, write: () => store.write((tx) => tx.meta.set('note', 'written')) };
}

test('writes go on once a database is no longer read-only', async () => {
  const url = await newDatabase(inject('postgres'));
  const { store, write } = await storeAt(url);
  const alter = (how) => query(inject('postgres'), `alter database ${new URL(url).pathname.slice(1)} ${how}`);
  await alter('set default_transaction_read_only = on');
  await expect(write()).rejects.toThrow('read-only');
  await alter('reset default_transaction_read_only');
  await write();
  expect(await store.read.meta.get('note')).toBe('written');
});

test('a standby is not read from until it is promoted', async () => {
  const postgres = await startPostgres();
  onTestFinished(() => postgres.stop());
  const { store, write } = await storeAt(postgres.url);
  const [{ data_directory: data }] = await query(postgres.url, 'show data_directory');
  await postgres.halt('fast');
  writeFileSync(join(data, 'standby.signal'), '');
  await postgres.start();
  await expect(store.read.meta.get('note')).rejects.toThrow('is a standby');
  await expect(openPostgresStore(postgres.url)).rejects.toThrow('is a standby');
  await query(postgres.url, 'select pg_promote()');
  await write();
  expect(await store.read.meta.get('note')).toBe('written');
});

test('a store that is open writes nothing once a newer version has migrated the database', async () => {
  const url = await newDatabase(inject('postgres'));
  const { store, write } = await storeAt(url);
  await query(url, "update meta set value = '999' where name = 'schema'");
  await expect(write()).rejects.toThrow(/schema version 999.*Upgrade this node/);
  expect(await store.probe()).toContain('schema version 999');
  expect(await store.read.meta.get('note')).toBeNull();
});
