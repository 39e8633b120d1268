import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pino } from 'pino';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { newJobState } from '../../src/model/run.ts';
import { startDelivery } from '../../src/notify/delivery.ts';
import { environmentFor } from '../../src/notify/environment.ts';
import { alertsFor } from '../../src/notify/policy.ts';
import { openSqliteStore } from '../../src/store/sqlite.ts';
import { scratchDir } from '../support/scratch.ts';
import { until } from '../support/wait.ts';

const TIMEOUT_MS = 30_000;

let dir, store, clock, notifiers, web, logged, delivery;

beforeEach(async () => {
  dir = scratchDir('notify');
  store = await openSqliteStore(dir);
  clock = steppedClock();
  notifiers = new Map();
  web = { publicUrl: null };
  logged = [];
});

afterEach(async () => {
  await stop();
  await store.close();
});

function steppedClock() {
  let now = 1_000_000;
  const timers = new Set();
  return {
    now: () => now,
    waits: () => [...timers].map(({ at }) => at - now),
    after(ms, callback) {
      const timer = { at: now + ms, callback };
      timers.add(timer);
      return () => timers.delete(timer);
    },
    /** Waits until a timer is set for that far ahead, and goes there. */
    async step(ms) {
      await until(() => this.waits().includes(ms), `a timer of ${ms} ms`);
      now += ms;
      for (const timer of [...timers]) if (timer.at <= now && timers.delete(timer)) timer.callback();
    },
    jump(ms) {
      now += ms;
    },
  };
}

function start(withStore = store) {
  const log = pino({}, { write: (line) => logged.push(JSON.parse(line)) });
  delivery = startDelivery({ store: withStore, clock, log, config: () => ({ notifiers, web }) });
}

/** Stops with no grace for running notifiers. */
async function stop() {
  let stopped = false;
  const stopping = delivery.stop().then(() => (stopped = true));
  await until(() => stopped || clock.waits().includes(5000));
  if (!stopped) await clock.step(5000);
  await stopping;
}

function notifier(name, script, more = {}) {
  const path = join(dir, name);
  writeFileSync(path, `#!/bin/sh\ncd '${dir}'\n${script}\n`, { mode: 0o755 });
  notifiers.set(name, { name, path, args: [], env: [], secretFile: null, timeoutMs: TIMEOUT_MS, ...more });
}

const payload = (runId, more) => ({ event: 'failed', job: 'a', runId, status: 'failed', hosts: [], ...more });
const add = (name, runId, more) => store.write((tx) => tx.alerts.add(name, payload(runId, more), clock.now()));
const lines = (file) =>
  existsSync(join(dir, file)) ? readFileSync(join(dir, file), 'utf8').split('\n').slice(0, -1) : [];
const touch = (file) => writeFileSync(join(dir, file), '');
const logs = (message) => logged.filter(({ msg }) => msg === message);

function alertWhen(runId, condition) {
  return until(async () => (await store.read.alerts.of('a', runId)).find(condition), `alert ${runId}: ${condition}`);
}
const delivered = (runId) => alertWhen(runId, ({ state }) => state === 'delivered');
const tried = (runId, times) => alertWhen(runId, ({ attempts }) => attempts === times);

test('a notifier gets its arguments as they are, its variables and the alert on stdin', async () => {
  const more = { args: ['$(touch x); "y"', ''], env: [{ name: 'PATH', value: '/usr/bin:/bin' }] };
  notifier('n', 'printf "%s\\n" "$@" "$PATH" > args; cat > stdin', more);
  start();
  await add('n', 7, { status: 'timed-out' });
  await delivered(7);
  expect(lines('args')).toEqual(['failed', 'a', '7', ...more.args, `/usr/bin:/bin:${dirname(process.execPath)}`]);
  expect(JSON.parse(lines('stdin')[0])).toEqual(payload(7, { status: 'timed-out', note: null, url: null }));
  await until(() => clock.waits().length === 0, 'no timer while idle');
});

test('a notifier may ignore a large stdin and leave a child to finish the work', async () => {
  notifier('n', '(until [ -e go ]; do sleep 0.05; done; echo progress >&2; echo done > sent) &');
  start();
  await add('n', 1, { error: 'x'.repeat(1_000_000) });
  await delivered(1);
  touch('go');
  await until(() => lines('sent').length === 1);
});

test('retries back off, survive a restart and keep the order', async () => {
  notifier('n', 'echo "$3" >> calls; [ -e up ]');
  await add('n', 1);
  await add('n', 2);
  start();
  await clock.step(2000);
  await tried(1, 2);
  await stop();
  await store.close();
  store = await openSqliteStore(dir);
  touch('up');
  start();
  await clock.step(4000);
  await delivered(2);
  expect(lines('calls')).toEqual(['1', '1', '1', '2']);
});

test('an alert is given up after a day, with an error that shows no secret', async () => {
  const secrets = { args: ['hook-s3cret'], env: [{ name: 'KEY', value: 'key-s3cret' }] };
  notifier('n', 'echo "bad $4 and $KEY" >&2; exit 3', secrets);
  await add('n', 1);
  clock.jump(86_400_000);
  start();
  const { error } = await alertWhen(1, ({ state }) => state === 'abandoned');
  expect(error).toBe('exited with code 3: bad *** and ***');
  expect(await until(() => logs('alert given up')[0])).toMatchObject({ level: 50, job: 'a', notifier: 'n', error });
  expect(JSON.stringify(logged)).not.toContain('s3cret');
});

test.each([
  ['is missing', () => rmSync(join(dir, 'n')), /cannot start .*does not exist/],
  ['has left the config', () => notifiers.delete('n'), /no longer in the config/],
  ['has an impossible argument', () => notifiers.get('n').args.push('s3cret\0'), /^cannot start \S+ [A-Z_]+$/],
])('a notifier that %s is tried again once it is mended', async (_, spoil, message) => {
  notifier('n', 'true');
  spoil();
  start();
  await add('n', 1);
  expect((await tried(1, 1)).error).toMatch(message);
  notifier('n', 'true');
  await clock.step(2000);
  await delivered(1);
});

test('the secret-file is read at each attempt, beats env, and is masked', async () => {
  const secretFile = join(dir, 'secrets');
  notifier('n', 'echo "$KEY" | head -n 1 >&2; [ "$KEY" = right ]', { secretFile, env: [{ name: 'KEY', value: 'x' }] });
  start();
  await add('n', 1);
  expect((await tried(1, 1)).error).toBe(`cannot use the secret-file: ${secretFile}: no such file or directory`);
  writeFileSync(secretFile, 'KEY="first-line\nsecond-line"');
  await clock.step(2000);
  expect((await tried(1, 2)).error).toBe('exited with code 1: ***');
  writeFileSync(secretFile, 'KEY=right');
  await clock.step(4000);
  await delivered(1);
});

test("the daemon's token and database URLs are held back, but a notifier may have its own", () => {
  const daemon = { SCYLLA_TOKEN: 't', PGPASSWORD: 'p', DATABASE_URL: 'u', A: 'postgresql://u:p@h/d', B: 'https://h' };
  const { PATH: _, ...passed } = environmentFor([{ name: 'OWN', value: 'postgres://h/d' }], daemon);
  expect(passed).toEqual({ B: 'https://h', OWN: 'postgres://h/d' });
});

test('the link follows public-url as it is at delivery, and a name stays one part of it', async () => {
  notifier('n', 'cat > stdin');
  await add('n', 7, { job: 'a/b <i>?' });
  web.publicUrl = 'https://example.com/cron';
  start();
  expect(JSON.parse(await until(() => lines('stdin')[0])).url).toBe(
    'https://example.com/cron/jobs/a%2Fb%20%3Ci%3E%3F/7',
  );
});

test('exit code 65 gives an alert up at once, and the next goes on', async () => {
  notifier('n', '[ "$3" = 2 ] || exit 65');
  await add('n', 1);
  await add('n', 2);
  start();
  await delivered(2);
  expect(await store.read.alerts.of('a', 1)).toMatchObject([{ state: 'abandoned', attempts: 1 }]);
});

test('many hung notifiers stay within 32 processes, and still delay no other', async () => {
  const hung = Array.from({ length: 11 }, (_, index) => `hung${index}`);
  for (const name of hung) notifier(name, 'echo >> calls; exec sleep 600');
  notifier('n', 'true');
  await Promise.all(hung.flatMap((name) => ['w', 'x', 'y', 'z'].map((job) => add(name, 1, { job }))));
  start();
  await until(() => lines('calls').length >= 22);
  await add('n', 1);
  await delivered(1);
  expect(clock.waits().filter((ms) => ms === TIMEOUT_MS)).toHaveLength(22);
});

test('the timeout kills the whole process group', async () => {
  notifier('n', 'sleep 600 & echo $! > pid; wait');
  start();
  await add('n', 1);
  const pid = await until(() => lines('pid')[0]);
  await clock.step(TIMEOUT_MS);
  expect((await tried(1, 1)).error).toBe('killed at its timeout of 30s');
  await until(() => !/^[^Z]/.test(spawnSync('ps', ['-o', 'stat=', '-p', pid]).stdout.toString()), 'the child to end');
});

test('a hung notifier runs four at a time, delays no other, and keeps its alerts over a stop', async () => {
  notifier('hung', 'echo "$2" >> calls; exec sleep 600');
  notifier('n', 'true');
  for (let job = 0; job < 20; job++) await add('hung', 1, { job: `job${job}` });
  start();
  await until(() => lines('calls').length >= 4);
  await add('n', 1);
  await delivered(1);
  await stop();
  expect(lines('calls')).toHaveLength(4);
  expect(await store.read.alerts.next(100)).toHaveLength(20);
});

test('a stop lets a running notifier finish, so that it is not called again', async () => {
  notifier('n', 'echo >> calls; until [ -e go ]; do sleep 0.05; done');
  start();
  await add('n', 1);
  await until(() => lines('calls').length === 1);
  const stopping = delivery.stop();
  touch('go');
  await stopping;
  expect(await store.read.alerts.of('a', 1)).toMatchObject([{ state: 'delivered' }]);
});

test('a backlog keeps its oldest alert and the newest 99', async () => {
  notifier('n', 'false');
  await Promise.all(Array.from({ length: 105 }, (_, index) => add('n', index + 1)));
  start();
  expect(await until(() => logs('alerts given up')[0])).toMatchObject({ level: 50, count: 5 });
  const waiting = await store.read.alerts.waiting({ job: 'a', notifier: 'n' });
  expect([waiting.length, ...waiting.slice(0, 2), waiting.at(-1)]).toEqual([100, 1, 7, 105]);
});

test('an edge-trigger notifier whose failure is cut from a backlog hears of the next', async () => {
  notifier('n', 'false', { mode: 'edge-trigger' });
  await store.write((tx) => tx.jobs.save([{ ...newJobState('a'), consecutiveFailures: 1, told: ['n'] }]));
  await Promise.all(Array.from({ length: 101 }, (_, n) => add('n', n + 1, { event: n === 1 ? 'failed' : 'output' })));
  start();
  await until(() => logs('alerts given up')[0]);
  const { notices } = alertsFor(
    await store.read.jobs.get('a'),
    'failed',
    { notifiers: ['n'], failsToNotify: 1 },
    notifiers,
  );
  expect(notices).toMatchObject([{ event: 'failed' }]);
});

test('while the store cannot be written, an alert is not sent again', async () => {
  notifier('n', 'echo "$3" >> calls');
  await add('n', 1);
  await add('n', 2);
  let full = true;
  start({ ...store, write: (work) => (full ? Promise.reject(new Error('disk is full')) : store.write(work)) });
  await clock.step(5000);
  await clock.step(5000);
  await until(() => logs('cannot save the result of an alert').length === 3);
  full = false;
  await clock.step(5000);
  await delivered(2);
  expect(lines('calls')).toEqual(['1', '2']);
});

test.each([
  ['a failure that is a day old', 1, {}, null, ['failed']],
  ['a failure that the notifier refuses', 65, {}, null, []],
  ['a failure from before the last success', 1, {}, 2_000_000, []],
  ['another kind of alert', 1, { event: 'slow' }, null, []],
])('what an edge-trigger notifier hears after %s is given up', async (_, code, more, lastSuccessAt, atFailure) => {
  notifier('n', `exit ${code}`, { mode: 'edge-trigger' });
  await store.write((tx) =>
    tx.jobs.save([{ ...newJobState('a'), consecutiveFailures: 1, told: ['n'], lastSuccessAt }]),
  );
  await add('n', 1, more);
  clock.jump(86_400_000);
  start();
  await alertWhen(1, ({ state }) => state === 'abandoned');
  const state = await store.read.jobs.get('a');
  const heard = (status) =>
    alertsFor(state, status, { notifiers: ['n'], failsToNotify: 1 }, notifiers).notices.map(({ event }) => event);
  expect(heard('failed')).toEqual(atFailure);
  expect(heard('succeeded')).toEqual(['recovered']);
});
