import { afterAll, beforeAll, expect, inject, test } from 'vitest';
import { RULES } from '../../src/http/access/rules.ts';
import { newDatabase } from '../support/postgres.ts';
import { startSshd } from '../support/sshd.ts';
import { until } from '../support/wait.ts';
import { HELD, sharedDaemon } from './policy-rig.ts';

const READS = [...RULES.keys()].filter((rule) => rule.startsWith('GET ')).map((rule) => rule.slice(4));
const PARTS = { job: 'fan', run: '1', host: '0', command: '0', stream: 'stdout', pool: 'web' };
const HUGE = ['2147483648', '999999999999999', '9'.repeat(30)];
const NUL = 'a%00b';

let server;
let daemon;

const fill = (route, parts = {}) => route.replace(/:(\w+)/g, (_, name) => parts[name] ?? PARTS[name]);

async function ask(path, init = {}) {
  const response = await daemon.fetch(path, init);
  return { status: response.status, text: await response.text() };
}

beforeAll(async () => {
  server = await startSshd();
  daemon = await sharedDaemon(`[general]
database = ${await newDatabase(inject('postgres'))}
[defaults]
keyfile = ${server.keyfile}
[pool "web"]
host = ${server.host}
host = local
[notifier "deaf"]
path = /bin/false
[job "fan"]
pool = web parallel
command = echo "said $SCYLLA_RUN_ID"; [ "$HOME" != ${server.home} ]
retries = 1
retry-delay = 1
notifier = deaf
[job "held"]
host = local
overlap = queue
schedule = cron 0 0 1 1 *
command = ${HELD}
`);
  for (const job of ['fan', 'fan']) await daemon.run(job);
  for (const job of ['held', 'held']) await daemon.trigger(job);
  await until(async () => (await daemon.show('fan', 1)).alerts[0]?.error);
});

afterAll(() => Promise.all([daemon?.stop('SIGKILL'), server?.stop()]));

test('every read route and page answers from PostgreSQL, and none shows its password', async () => {
  const asset = /\/static\/([^"?]+)/.exec((await ask('/jobs')).text)[1];
  const shown = {
    '/metrics': 'notifier="deaf"',
    '/timeline': '/jobs/fan/',
    '/hosts': `127.0.0.1:${server.port}`,
    '/feed.atom': 'fan',
    '/audit': 'held',
    '/jobs/fan': server.host,
    '/jobs/fan/1/0': 'said 1',
    '/jobs/fan?runs=failed&before=2': '/jobs/fan/1',
    '/jobs/fan/1?view=hosts': server.host,
    '/jobs/held': '/jobs/held/2',
    '/api/v1/jobs/fan/1/0/0/stdout': 'said 1',
    '/api/v2/runs?failed=true&since=2020-01-01T00:00:00Z&limit=1': '"id":2',
    '/api/v2/runs?status=queued': '"job":"held"',
    '/api/v2/jobs/fan/runs/1/hosts?failed=true': '"attempt":2',
    '/api/v2/jobs/fan/runs/latest/output?host=local&attempt=1&command=0&stream=stdout': 'said 2',
    '/api/v2/jobs/fan/runs/1/events': 'event: end',
    '/api/v2/audit?job=fan': '"action":"run"',
  };
  for (const path of new Set([...READS.map((route) => fill(route, { name: asset })), ...Object.keys(shown)])) {
    const { status, text } = await ask(path);
    expect([path, status, text]).toEqual([path, 200, expect.stringContaining(shown[path] ?? '')]);
    expect(text).not.toContain('s3cret');
  }
  const { path } = await daemon.api('/sign-in-links', 'POST');
  const signIn = await fetch(daemon.url + path, { redirect: 'manual' });
  const cookie = signIn.headers.getSetCookie()[0].split(';')[0];
  expect((await fetch(`${daemon.url}/audit`, { headers: { cookie }, redirect: 'manual' })).status).toBe(200);
  for (const args of [
    ['test', '--json'],
    ['test', '--json', '--config', daemon.configFile],
  ]) {
    expect(await daemon.ctl(args)).toMatchObject({ code: 0, stdout: expect.not.stringContaining('s3cret') });
  }
  expect(daemon.log()).not.toMatch(/s3cret|failed inside|request failed/);
});

test('ids out of range and NUL in names are refused, not failed on', async () => {
  const wrong = [];
  for (const rule of RULES.keys()) {
    const [method, route] = rule.split(' ');
    for (const [, name] of route.matchAll(/:(\w+)/g)) {
      for (const value of ['run', 'host', 'command'].includes(name) ? [NUL, ...HUGE] : [NUL]) {
        const path = fill(route, { [name]: value });
        const { status } = await ask(path, { method });
        if (status < 400 || status > 499) wrong.push(`${method} ${path}: ${status}`);
      }
    }
  }
  // A filter or a cursor that matches nothing may give an empty page.
  for (const path of [
    ...['runs', 'audit', 'jobs/fan/runs/1/hosts'].map((list) => `/api/v2/${list}?cursor=${HUGE[1]}`),
    ...['runs?job', 'audit?job', 'hosts?cursor', 'tokens?cursor'].map((list) => `/api/v2/${list}=${NUL}`),
    ...['cursor', 'attempt', 'host'].map((key) => `/api/v2/jobs/fan/runs/1/events?${key}=${HUGE[1]}`),
    ...['before', 'hosts'].map((key) => `/jobs/fan?${key}=${HUGE[1]}`),
    ...['before', 'after'].map((key) => `/jobs/fan/1/0?${key}=${HUGE[1]}.999999999`),
    `/jobs/fan/1?view=hosts&page=${HUGE[1]}`,
    `/audit?job=${NUL}&before=${HUGE[1]}`,
    `/sign-in?code=${NUL}`,
  ]) {
    const { status } = await ask(path);
    if (status > 499) wrong.push(`${path}: ${status}`);
  }
  expect(wrong).toEqual([]);
  await expect(daemon.cancel('held', 999_999_999_999_999)).rejects.toThrow(/: 4\d\d /);
  await expect(daemon.trigger('fan', { key: 'a\0b' })).rejects.toThrow(/: 400 /);
  expect(daemon.log()).not.toContain('request failed');
});
