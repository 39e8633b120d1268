import { expect, inject, test } from 'vitest';
import { openPostgresStore } from '../../src/store/postgres.ts';
import { prepareDaemon } from '../support/daemon.ts';
import { newDatabase, query, viaPort } from '../support/postgres.ts';
import { startRelay } from '../support/relay.ts';

const server = () => inject('postgres');

async function closedPort() {
  const relay = await startRelay(Number(new URL(server()).port));
  await relay.stop();
  return relay.port;
}

async function newerSchema() {
  const url = await newDatabase(server());
  await (await openPostgresStore(url)).close();
  await query(url, "update meta set value = '999' where name = 'schema'");
  return url;
}

async function latin1() {
  await query(server(), "create database latin1 encoding 'LATIN1' locale 'C' template template0");
  return server().replace(/\w+$/, 'latin1');
}

test.each([
  ['another scheme', () => server().replace('postgres:', 'mysql:'), /scylla\.ini:2:.*not a PostgreSQL URL/],
  ['a bare slash in the password', () => 'postgres://127.0.0.1:1/s3cret@127.0.0.1/db', /percent-encoded/],
  ['an unset variable', () => 'env:UNSET', /UNSET, which is not set/],
  ['a variable that holds no URL', () => 'env:DB', /DB is not a PostgreSQL URL/],
  ['a refused login', () => server().replace('s3cret', 's3cret2'), /password authentication failed/],
  ['a missing database', () => `${server()}_none`, /postgres_none.* does not exist/],
  ['no server', async () => viaPort(server(), await closedPort()), /ECONNREFUSED.*server is up/],
  ['a newer schema', newerSchema, /schema version 999/],
  ['an encoding that lacks characters', latin1, /encoding LATIN1.*ENCODING 'UTF8'/],
])('%s stops the start, with no password in the message', async (_, setting, message) => {
  const daemon = prepareDaemon(`[general]\ndatabase = ${await setting()}\n`, { env: { DB: 'password=s3cret' } });
  await expect(daemon.start().finally(() => daemon.stop())).rejects.toThrow(/scyd exited with [12]/);
  expect(daemon.log()).toMatch(message);
  expect(daemon.log()).not.toMatch(/s3cret|\n +at /);
});

test.each([
  'database = mysql://u:s3cret@127.0.0.1/db',
  'databse = postgres://u:s3cret@127.0.0.1/db',
  'database postgres://u:s3cret@127.0.0.1/db',
  'database: postgres://u:s3cret@127.0.0.1/db?sslmode=require',
  'database = "postgres://u:s3cret@127.0.0.1/db',
])('the config error for %j holds no password', async (line) => {
  const daemon = prepareDaemon(`[general]\n${line}\n`, { store: 'sqlite' });
  const { code, stdout, stderr } = await daemon.ctl(['test', '--json', '--config', daemon.configFile]);
  expect([code, stdout + stderr]).toEqual([2, expect.not.stringContaining('s3cret')]);
});

test('nodes that open an empty database together agree on one installation', async () => {
  const url = await newDatabase(server());
  const stores = await Promise.all(Array.from({ length: 5 }, () => openPostgresStore(url)));
  await Promise.all(stores.map((store) => store.close()));
  expect(new Set(stores.map(({ installation }) => installation)).size).toBe(1);
});
