import { readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { describe, expect, test } from 'vitest';
import { registerOwnToken } from '../../src/http/access/own-token.ts';
import { createFailureCounter, MOST_ADDRESSES } from '../../src/http/access/sign-in-limit.ts';
import { scratchDir } from '../support/scratch.ts';
import { collect, eventsOf, setUp } from './fixture.ts';

const TOKENS = '/api/v2/tokens';
const as = (token) => ({ headers: { authorization: `Bearer ${token}` } });

describe('a named token', () => {
  test('is shown once, kept nowhere, and works until it is revoked', async () => {
    const { call, get, request, store, logged } = await setUp();
    const { status, body } = await call('POST', TOKENS, { name: '__proto__', role: 'viewer' });
    expect(status).toBe(201);
    expect((await request('/api/v2/jobs', as(body.token))).status).toBe(200);
    const list = await get(TOKENS);
    expect(list.items.map(({ name, role }) => `${name} ${role}`)).toEqual(['__proto__ viewer', 'admin admin']);
    expect((await call('DELETE', `${TOKENS}/${body.token}`)).status).toBe(400);
    const kept = [list, await store.read.tokens.list(10), await get('/api/v2/audit'), logged];
    expect(JSON.stringify(kept)).not.toContain(body.token);

    const { hash } = await store.read.tokens.find('name', '__proto__');
    expect((await request('/api/v2/jobs', as(hash))).status).toBe(401);
    expect((await call('DELETE', `${TOKENS}/__proto__`)).status).toBe(200);
    expect((await request('/api/v2/jobs', as(body.token))).status).toBe(401);
  });

  test.each([
    ['POST', '', { name: 'admin', role: 'viewer' }, 409, 'already'],
    ['POST', '', { name: '(SIGHUP)', role: 'viewer' }, 400, 'body.name'],
    ['POST', '', { name: '..', role: 'viewer' }, 400, 'body.name'],
    ['POST', '', { name: 'a', role: 'root' }, 400, 'viewer, operator or admin'],
    ['DELETE', '/admn', undefined, 404, 'did you mean'],
    ['DELETE', '/admin', undefined, 409, 'restart scyd'],
  ])('%s %s %j is refused, and changes nothing', async (method, path, sent, code, words) => {
    const { call, get } = await setUp();
    const before = await get(TOKENS);
    const { status, body } = await call(method, TOKENS + path, sent);
    expect([status, body.error.message]).toEqual([code, expect.stringContaining(words)]);
    expect(await get(TOKENS)).toEqual(before);
  });

  test("takes its open streams with it, and no one else's", async () => {
    const { call, request, addRun, finish } = await setUp();
    const run = await addRun('backup');
    const streams = [];
    for (const name of ['gone', 'kept']) {
      const { token } = (await call('POST', TOKENS, { name, role: 'viewer' })).body;
      streams.push(eventsOf(await request('/api/v2/jobs/backup/runs/1/events', as(token))));
      await streams.at(-1).next();
    }
    const cut = expect(collect(streams[0])).rejects.toThrow('revoked');
    await call('DELETE', `${TOKENS}/gone`);
    await cut;
    await finish(run);
    expect((await collect(streams[1])).at(-1).event).toBe('end');
  });
});

describe("a state directory's token", () => {
  test('is made once, holds for another daemon on the store, and is replaced by deleting it', async () => {
    const { store, request } = await setUp();
    const dir = scratchDir();
    const file = join(dir, 'token');
    const statusWith = async (token) => (await request(TOKENS, as(token.trim()))).status;
    const own = await registerOwnToken(store, dir);
    const first = readFileSync(file, 'utf8');
    expect(first).toMatch(/^[0-9a-f]{64}\n$/);
    expect([own.name, statSync(file).mode & 0o777, await statusWith(first)]).toEqual(['admin-2', 0o600, 200]);
    expect(await registerOwnToken(store, dir)).toEqual(own);

    rmSync(file);
    expect((await registerOwnToken(store, dir)).name).toBe('admin-2');
    expect([await statusWith(first), await statusWith(readFileSync(file, 'utf8'))]).toEqual([401, 200]);
    writeFileSync(file, '\n');
    await expect(registerOwnToken(store, dir)).rejects.toThrow(/Delete it/);
  });
});

describe('failed sign-ins', () => {
  test('get 429 after ten, while a valid token from the same address goes on working', async () => {
    const { request, logged } = await setUp();
    const replies = [];
    for (let count = 0; count < 12; count++) replies.push(await request('/api/v2/jobs', as('wrong')));
    expect(replies.map(({ status }) => status)).toEqual([...Array(10).fill(401), 429, 429]);
    expect(Number(replies[11].headers.get('retry-after'))).toBeGreaterThan(0);
    expect((await request('/api/v2/jobs')).status).toBe(200);
    expect(logged.filter((line) => line.includes('too many failed sign-ins'))).toHaveLength(1);
  });

  test('count by address, for a minute, and for a bounded number of addresses', () => {
    const fail = createFailureCounter(pino({ enabled: false }));
    const exhaust = (now) => Array.from({ length: 11 }, () => fail('a', now)).slice(9);
    expect([exhaust(0), fail('b', 0), fail('a', 59_000)]).toEqual([[0, 60], 0, 1]);
    expect(exhaust(60_000)).toEqual([0, 60]);
    for (let other = 0; other < MOST_ADDRESSES; other++) fail(String(other), 60_000);
    expect(fail('a', 60_000)).toBe(0);
  });
});
