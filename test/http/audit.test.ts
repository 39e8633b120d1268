import { expect, test } from 'vitest';
import { createToken } from '../../src/http/access/named-tokens.ts';
import { Refusal } from '../../src/model/refusal.ts';
import { collect, eventsOf, job, setUp } from './fixture.ts';

const lines = ({ items }) =>
  items.map((entry) => [entry.actor, entry.action, entry.job ?? entry.target, entry.outcome, entry.detail]);

test('it tells who did, failed at and was denied what, in both APIs, and holds no value', async () => {
  const { call, get, request, store, engine, asked } = await setUp({
    jobs: [job('a/b')],
    pools: [{ name: 'web', hosts: [], dynamic: true }],
  });
  const headers = { authorization: `Bearer ${(await createToken(store, 'olga', 'operator')).secret}` };
  engine.reload = () => Promise.reject(new Refusal('invalid-config', 'env = hunter2'));

  await call('POST', '/api/v2/jobs/a%2Fb/runs', { dryRun: true });
  await call('POST', '/api/v2/jobs/a%2Fb/runs', { params: { PASSWORD: 'hunter2' } });
  await request('/api/v1/run/a%2Fb', { method: 'PUT', headers });
  await request('/api/v2/jobs/a%2Fb/cancel', { method: 'POST', headers });
  await request('/api/v2/pause', { method: 'POST', headers });
  await request('/api/v1/pool/web', { method: 'PUT', headers, body: '["web1"]' });
  await request('/api/v2/audit', { headers });
  await call('PUT', '/api/v1/reload');
  await call('DELETE', '/api/v2/hosts/web1');
  await get('/api/v2/jobs');

  expect(lines(await get('/api/v2/audit')).reverse()).toEqual([
    ['admin', 'run', 'a/b', 'done', 'run: 1; params: PASSWORD'],
    ['olga', 'run', 'a/b', 'done', 'no change'],
    ['olga', 'cancel', 'a/b', 'done', 'run: 1'],
    ['olga', 'pause-all', null, 'done', 'jobs: a/b'],
    ['olga', 'update-pool', 'web', 'denied', 'needs admin'],
    ['olga', 'GET /api/v2/audit', null, 'denied', 'needs admin'],
    ['admin', 'reload', null, 'failed', 'invalid-config'],
    ['admin', 'forget-host', 'web1', 'done', null],
  ]);
  expect(asked.map(({ by }) => by)).toEqual(['admin', 'olga']);

  const first = await get('/api/v2/audit?job=a%2Fb&limit=3');
  const second = await get(`/api/v2/audit?job=a%2Fb&limit=3&cursor=${first.nextCursor}`);
  expect([...first.items, ...second.items].map(({ id }) => id)).toEqual([4, 3, 2, 1]);
  expect(second.nextCursor).toBeNull();
});

test('a name is cut short and cleaned, and with auth = none the actor is anonymous', async () => {
  const { call, get } = await setUp({ web: { auth: 'none' } });
  await call('POST', `/api/v2/jobs/%00${'x'.repeat(5000)}/pause`);
  const name = `\ufffd${'x'.repeat(499)}`;
  expect(lines(await get('/api/v2/audit'))).toEqual([['(anonymous)', 'pause', name, 'failed', 'not-found']]);
});

test('what was done is reported as done, and logged, when its entry cannot be stored', async () => {
  const { call, store, logged } = await setUp();
  store.write = () => Promise.reject(new Error('the disk is full'));
  expect((await call('POST', '/api/v2/config/reload')).status).toBe(200);
  expect(logged.at(-1)).toMatch(/"action":"reload".*could not be stored/);
});

test('a backup is done once the copy is made, and failed if it is refused', async () => {
  const { request, get } = await setUp();
  const begin = async () => eventsOf(await request('/api/v2/backup', { method: 'POST' }));
  const first = await begin();
  await first.next();
  expect(await collect(await begin())).toMatchObject([{ event: 'failed' }]);
  expect((await collect(first)).at(-1).event).toBe('end');
  expect(lines(await get('/api/v2/audit')).sort()).toEqual([
    ['admin', 'backup', null, 'done', null],
    ['admin', 'backup', null, 'failed', 'conflict'],
  ]);
});
