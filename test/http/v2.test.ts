import { describe, expect, test } from 'vitest';
import { DaemonStatus } from '../../src/http/v2/schemas/daemon.ts';
import { JobDetail } from '../../src/http/v2/schemas/jobs.ts';
import { RunDetail } from '../../src/http/v2/schemas/runs.ts';
import { Refusal } from '../../src/model/refusal.ts';
import { newJobState } from '../../src/model/run.ts';
import { HOURLY, job, setUp, T0 } from './fixture.ts';

const V2 = '/api/v2';

async function walk(get, path) {
  const pages = [await get(path)];
  while (pages.at(-1).nextCursor !== null) {
    pages.push(await get(`${path}&cursor=${encodeURIComponent(pages.at(-1).nextCursor)}`));
  }
  return pages.map((page) => page.items);
}

describe('jobs', () => {
  test.each(['a/b <i>', '__proto__', '100%', '%2F', 'a+b?c#d', 'latest', 'größe\\x'])(
    '%s is an ordinary name',
    async (name) => {
      const { call, get } = await setUp({ jobs: [job(name), job('other')] });
      const part = encodeURIComponent(name);
      expect(await call('POST', `${V2}/jobs/${part}/runs`)).toMatchObject({ status: 201, body: { job: name, id: 1 } });
      expect(await get(`${V2}/jobs/${part}`)).toMatchObject({ name, lastRun: { id: 1 } });
      expect((await get(`${V2}/runs?job=${part}`)).items).toMatchObject([{ job: name }]);
      const { DetailURI } = await get(`/api/v1/jobs/${part}`);
      expect(await get(`${DetailURI}/1`)).toMatchObject({ JobName: name });
    },
  );

  test('come in pages by name, each with its latest run', async () => {
    const { get, addRun } = await setUp({ jobs: ['d', 'b', 'a', 'c'].map((name) => job(name)) });
    await addRun('c', [], { status: 'failed' });
    await addRun('c');
    const pages = await walk(get, `${V2}/jobs?limit=2`);
    expect(pages.map((items) => items.map(({ name }) => name).join(''))).toEqual(['ab', 'cd']);
    expect(pages[1].map(({ lastRun }) => lastRun?.id)).toEqual([2, undefined]);
  });

  test('show their settings and skipped ticks', async () => {
    const { get, store } = await setUp({ jobs: [job('backup', { schedules: [HOURLY], timeoutMs: 5000 })] });
    const skipped = [{ reason: 'overlap', count: 3, lastAt: T0 }];
    await store.write((tx) => tx.jobs.save([{ ...newJobState('backup'), skipped }]));
    expect(JobDetail.parse(await get(`${V2}/jobs/backup`))).toMatchObject({
      inConfig: true,
      nextTickAt: '2027-03-01T09:00:00.000Z',
      schedules: [{ text: 'cron 0 * * * *', words: expect.stringMatching(/hour/) }],
      settings: { commands: ['uptime'], timeoutMs: 5000 },
      skippedTicks: [{ reason: 'overlap', count: 3, lastAt: '2027-03-01T09:00:00.000Z' }],
    });
  });

  test('give their next ticks', async () => {
    const { get } = await setUp({ jobs: [job('backup', { schedules: [HOURLY] }), job('manual')] });
    const ticks = async (path) => (await get(`${V2}/jobs/${path}&from=2027-03-01T09:00:00Z`)).ticks;
    expect(await ticks('backup/ticks?count=2')).toEqual(['2027-03-01T10:00:00.000Z', '2027-03-01T11:00:00.000Z']);
    expect(await ticks('backup/ticks?count=1&timezone=Asia/Kolkata')).toEqual(['2027-03-01T09:30:00.000Z']);
    expect(await ticks('manual/ticks?count=2')).toEqual([]);
  });

  test('stay readable and stoppable once removed from the config', async () => {
    const { call, get, addRun, config } = await setUp();
    await addRun('backup');
    config.jobs.clear();
    expect(await get(`${V2}/jobs/backup`)).toMatchObject({ inConfig: false, settings: { commands: ['uptime'] } });
    expect(await get(`${V2}/jobs/backup/runs/latest`)).toMatchObject({ id: 1, commands: ['uptime'] });
    expect((await call('POST', `${V2}/jobs/backup/cancel`)).body.runs).toMatchObject([
      { id: 1, stopRequest: 'cancel' },
    ]);
  });
});

describe('runs', () => {
  test('that are put off are the latest only if there is no other', async () => {
    const { get, addRun } = await setUp();
    const putOff = { status: 'queued', startedAt: null, dueAt: T0 + 3_600_000 };
    await addRun('backup', [], putOff);
    expect(await get(`${V2}/jobs/backup/runs/latest`)).toMatchObject({ id: 1 });
    await addRun('backup', [], { status: 'failed' });
    await addRun('backup', [], putOff);
    expect(await get(`${V2}/jobs/backup/runs/latest`)).toMatchObject({ id: 2, status: 'failed' });
  });

  test('are listed newest first, by job, failure and time', async () => {
    const { get, addRun } = await setUp({ jobs: [job('a'), job('b')] });
    await addRun('a', [], { status: 'lost' });
    await addRun('b', [], { status: 'succeeded' });
    await addRun('a', [], { status: 'timed-out', scheduledAt: T0 + 60_000 });
    const names = async (query) =>
      (await walk(get, `${V2}/runs?limit=1&${query}`)).flat().map((run) => run.job + run.id);
    expect(await names('failed=false')).toEqual(['a2', 'b1', 'a1']);
    expect(await names('failed=true')).toEqual(['a2', 'a1']);
    expect(await names('job=b')).toEqual(['b1']);
    expect(await names('since=2027-03-01T10:00:30%2B01:00')).toEqual(['a2']);
  });

  test('do not overlap, and only a running one can be stopped', async () => {
    const { call } = await setUp();
    expect((await call('POST', `${V2}/jobs/backup/fail`)).status).toBe(409);
    expect((await call('POST', `${V2}/jobs/backup/runs`)).status).toBe(201);
    expect((await call('POST', `${V2}/jobs/backup/runs`)).status).toBe(409);
    expect((await call('POST', `${V2}/jobs/backup/fail`, { runId: 2 })).status).toBe(404);
    expect((await call('POST', `${V2}/jobs/backup/fail`, { runId: 1 })).body.runs).toMatchObject([
      { stopRequest: 'fail' },
    ]);
  });

  test('group their hosts by result and output, with the odd ones first', async () => {
    const { get, addRun, addCommand, print } = await setUp({ jobs: [job('backup', { commands: ['dump', 'sync'] })] });
    const hosts = Array.from({ length: 1200 }, (_, n) => ({ host: `web${n}`, status: 'succeeded' }));
    Object.assign(hosts[700], { status: 'failed', error: 'exit 3' });
    Object.assign(hosts[800], { status: 'running', outOfContactSince: T0 });
    const run = await addRun('backup', hosts);
    const odd = new Map([
      [600, { stdoutCrc: 8 }],
      [650, { durable: false }],
      [700, { status: 'failed', exitCode: 3 }],
      [800, { status: 'running', exitCode: null, endedAt: null }],
    ]);
    await Promise.all(hosts.map((_, position) => addCommand(run, { position, stdoutCrc: 7, ...odd.get(position) })));
    await print(run, 'dumping\n', { position: 700 });
    await print(run, 'no space\n', { position: 700, stream: 'stderr' });

    const detail = RunDetail.parse(await get(`${V2}/jobs/backup/runs/1`));
    expect(detail).toMatchObject({ hostCount: 1200, outOfContactCount: 1, hostCounts: { failed: 1, lost: 0 } });
    expect(detail.groups).toMatchObject([
      {
        hosts: ['web700'],
        error: 'exit 3',
        output: 'dumping\nno space\n',
        commands: [{ exitCode: 3 }, { status: 'skipped' }],
      },
      { hosts: ['web800'], outOfContactSince: '2027-03-01T09:00:00.000Z', commands: [{}, { status: 'queued' }] },
      { hosts: ['web600'] },
      { hosts: ['web650'], commands: [{ durable: false }, { durable: null }] },
      { hostCount: 1196 },
    ]);
    expect((await walk(get, `${V2}/jobs/backup/runs/1/hosts?limit=500`)).flat()).toHaveLength(1200);
    expect((await get(`${V2}/jobs/backup/runs/1/hosts?failed=true`)).items).toMatchObject([{ host: 'web700' }]);
  });

  test.each([
    ['many small pieces', Array(300).fill('123456789\n'), '123456789\n'.repeat(199)],
    ['one long line', ['€'.repeat(5000)], '€'.repeat(666)],
  ])('show a clean end of %s', async (_, pieces, output) => {
    const { get, addRun, print } = await setUp();
    const run = await addRun('backup');
    await Promise.all(pieces.map((piece) => print(run, piece)));
    expect((await get(`${V2}/jobs/backup/runs/1`)).groups).toMatchObject([{ output, outputTruncated: true }]);
  });

  test('show their alerts and why they are late', async () => {
    const { get, addRun, store } = await setUp();
    await addRun('backup', [], { status: 'failed' });
    await store.write(async (tx) => {
      await tx.alerts.add('slack', { event: 'failed', job: 'backup', runId: 1 }, T0);
      await tx.alerts.update(1, { attempts: 2, error: 'exit 1' });
    });
    const { alerts } = await get(`${V2}/jobs/backup/runs/1`);
    expect(alerts).toMatchObject([
      { notifier: 'slack', event: 'failed', state: 'pending', attempts: 2, error: 'exit 1' },
    ]);
  });

  test('say when they have been pruned', async () => {
    const { get, addRun, store } = await setUp();
    for (const status of ['failed', 'failed']) await addRun('backup', [], { status });
    await store.write((tx) => tx.history.prune('backup', 1));
    expect((await get(`${V2}/jobs/backup/runs/1`)).error.message).toMatch(/pruned/);
    expect((await get(`${V2}/jobs/backup/runs/3`)).error.message).toMatch(/no run 3; its latest is 2/);
  });
});

test('pools are read and replaced', async () => {
  const { call, get } = await setUp({
    jobs: [job('backup', { placement: { kind: 'pool', pool: 'web', mode: 'parallel' } }), job('other')],
    pools: [{ name: 'web', hosts: ['old'], dynamic: true }],
  });
  const entries = Array.from(
    { length: 100_000 },
    (_, n) => `deploy@ip-${n}.eu-central-1.compute.internal.example.com:2222`,
  );
  expect((await call('PUT', `${V2}/pools/web/hosts`, { entries })).status).toBe(200);
  expect((await get(`${V2}/pools`)).items).toMatchObject([{ hostCount: 100_000, firstHosts: entries.slice(0, 10) }]);
  expect((await call('PUT', `${V2}/pools/web/hosts`, { entries: [] })).status).toBe(400);
  expect((await call('PUT', `${V2}/pools/web/hosts`, { entries: [], allowEmpty: true })).status).toBe(200);
  expect(await get(`${V2}/pools/web`)).toEqual({ name: 'web', dynamic: true, hosts: [], jobs: ['backup'] });
});

test('hosts show a fingerprint, and can be forgotten', async () => {
  const { call, get, store } = await setUp();
  await store.write((tx) => tx.hosts.remember('[::1]:22', { type: 'ssh-ed25519', key: 'YWJj' }));
  const hostKey = { type: 'ssh-ed25519', fingerprint: 'SHA256:ungWv48Bz+pBQUDeXa4iI7ADYaOWF3qctBD/YfIAFa0' };
  expect((await get(`${V2}/hosts`)).items).toMatchObject([{ address: '[::1]:22', hostKey }]);
  expect((await call('DELETE', `${V2}/hosts/${encodeURIComponent('me@[::1]:22')}`)).body).toEqual({
    address: '[::1]:22',
  });
  expect((await get(`${V2}/hosts`)).items).toEqual([]);
});

test('the status counts over thousands of jobs', async () => {
  const jobs = Array.from({ length: 2500 }, (_, n) => job(`job${n}`, { schedules: n === 7 ? [HOURLY] : [] }));
  const { get, addRun, store } = await setUp({ jobs });
  await addRun('job1');
  await store.write((tx) =>
    tx.jobs.save(['job999', 'gone'].map((name) => ({ ...newJobState(name), consecutiveFailures: 2 }))),
  );
  expect(DaemonStatus.parse(await get(`${V2}/status`))).toMatchObject({
    jobCount: 2500,
    activeRuns: [{ job: 'job1' }],
    failingJobs: [{ name: 'job999', consecutiveFailures: 2 }],
    nextTick: { job: 'job7' },
  });
  expect(await get('/api/v1/jobs')).toHaveLength(2500);
});

test("the status gives a failing job's failure, also while a later run is under way", async () => {
  const { get, addRun, store } = await setUp();
  await addRun('backup', [], { status: 'failed' });
  await addRun('backup');
  await store.write((tx) => tx.jobs.save([{ ...newJobState('backup'), consecutiveFailures: 1 }]));
  expect((await get(`${V2}/status`)).failingJobs).toMatchObject([{ lastRun: { id: 2 }, lastFailure: { id: 1 } }]);
});

test('no reply holds a value of env, an argument of a notifier or a bookmark', async () => {
  const env = [{ name: 'PASSWORD', value: 'hidden' }];
  const { call, get, addRun, addCommand } = await setUp({
    jobs: [job('backup', { env, notifiers: ['slack'] })],
    notifiers: [{ name: 'slack', path: '/bin/true', args: ['hidden'], mode: 'default', env, timeoutMs: 1 }],
  });
  await addCommand(await addRun('backup'), { bookmark: '"hidden"' });
  const v2 = ['status', 'jobs', 'jobs/backup', 'runs', 'jobs/backup/runs/1', 'jobs/backup/runs/1/hosts'];
  const replies = [await call('POST', `${V2}/config/test`), await call('GET', '/api/v1/jobs/backup')];
  for (const path of v2) replies.push(await call('GET', `${V2}/${path}`));
  expect(replies.filter(({ status }) => status !== 200)).toEqual([]);
  expect(JSON.stringify(replies)).not.toContain('hidden');
  expect((await get(`${V2}/jobs/backup`)).settings.envNames).toEqual(['PASSWORD']);
});

describe('errors', () => {
  test.each([
    ['GET', 'jobs/bakup', undefined, 404, 'there is no job "bakup"; did you mean "backup"?'],
    ['GET', 'jobs/constructor', undefined, 404, 'there is no job "constructor"'],
    ['GET', 'runs?job=bakup', undefined, 404, 'did you mean'],
    ['GET', 'pools/wbe', undefined, 404, 'did you mean "web"?'],
    ['GET', 'jobs/backup/runs/latest', undefined, 404, 'has not run yet'],
    ['GET', 'nothing', undefined, 404, 'there is no route GET /api/v2/nothing'],
    ['GET', 'jobs/backup/runs/1.5', undefined, 400, 'path.run: must be a run id or "latest"'],
    ['GET', 'jobs?limit=1001', undefined, 400, 'query.limit: must be a whole number from 1 to 1000'],
    ['GET', 'runs?cursor=x', undefined, 400, 'query.cursor'],
    ['GET', 'runs?since=yesterday', undefined, 400, 'RFC 3339'],
    ['GET', 'runs?faild=true', undefined, 400, 'faild'],
    ['GET', 'jobs/backup/ticks?timezone=Mars', undefined, 400, 'query.timezone'],
    ['POST', 'jobs/backup/runs', { dry: true }, 400, '"dry"'],
    ['POST', 'jobs/backup/runs', { at: '2027-03-01T09:00:00Z', inMs: 5 }, 400, 'either at or inMs'],
    ['POST', 'jobs/backup/runs', { hosts: ['web1'], failedHosts: true }, 400, 'either hosts or failedHosts'],
    ['POST', 'jobs/backup/runs', { hosts: [] }, 400, 'body.hosts: must name a host'],
    ['POST', 'jobs/backup/runs', { params: { A: 1 } }, 400, 'body.params: must be an object of texts'],
    ['POST', 'jobs/backup/runs', { params: ['A=1'] }, 400, 'body.params'],
    ['POST', 'jobs/backup/runs', { inMs: 1e15 }, 400, 'body.inMs'],
    ['POST', 'jobs/backup/runs', { at: '2027-03-01 09:00' }, 400, 'RFC 3339'],
    ['POST', 'jobs/backup/runs', { key: '' }, 400, 'body.key: must be 1 to 200'],
    ['POST', 'jobs/backup/runs', { key: 'k'.repeat(201) }, 400, 'body.key'],
    ['POST', 'jobs/bakup/pause', undefined, 404, 'did you mean'],
    ['POST', 'pause', { job: 'backup' }, 400, '"job"'],
    ['POST', 'config/reload', { dryRun: true }, 400, '"dryRun"'],
    ['POST', 'config/test', { file: 'other.ini' }, 400, '"file"'],
    ['POST', 'sign-in-links', { role: 'viewer' }, 400, '"role"'],
    ['POST', 'notifiers/mail/test', { job: 'backup' }, 400, '"job"'],
    ['POST', 'backup', { file: 'copy.db' }, 400, '"file"'],
    ['GET', 'runs?status=waiting', undefined, 400, 'query.status'],
    ['POST', 'jobs/backup/cancel', { run: 1 }, 400, '"run"'],
    ['PUT', 'pools/web/hosts', { entries: ['a', 5] }, 400, 'body.entries.1'],
    ['PUT', 'pools/web/hosts', undefined, 400, 'body.entries'],
  ])('%s %s', async (method, path, sent, status, message) => {
    const { call, store } = await setUp({ pools: [{ name: 'web', hosts: [], dynamic: true }] });
    const error = {
      code: status === 404 ? 'not-found' : 'invalid',
      message: expect.stringContaining(message),
      problems: [],
    };
    expect(await call(method, `${V2}/${path}`, sent)).toEqual({ status, body: { error } });
    expect(await store.read.runs.active()).toEqual([]);
  });

  test.each(['application/json', 'text/plain'])('a broken body sent as %s stops no run', async (type) => {
    const { request, addRun, store } = await setUp();
    await addRun('backup');
    const init = { method: 'POST', body: '{"runId": 7', headers: { 'content-type': type } };
    expect((await (await request(`${V2}/jobs/backup/cancel`, init)).json()).error.code).toBe('invalid');
    expect(await store.read.runs.active()).toMatchObject([{ stopRequest: null }]);
  });

  test('a bad config comes with its problems, in the words of each API', async () => {
    const { call, engine } = await setUp();
    const problems = [{ file: 'jobs.ini', line: 3, column: 1, message: 'unknown key' }];
    engine.reload = () => Promise.reject(new Refusal('invalid-config', '1 problem', problems));
    const error = { code: 'invalid-config', message: '1 problem', problems };
    expect(await call('POST', `${V2}/config/reload`)).toEqual({ status: 400, body: { error } });
    expect(await call('PUT', '/api/v1/reload')).toEqual({ status: 400, body: '1 problem\njobs.ini:3:1: unknown key' });
  });
});

test('the OpenAPI description says what may be null', async () => {
  const { get } = await setUp();
  const { components } = await get(`${V2}/openapi.json`);
  expect(components.schemas.JobSummary.properties.lastRun.anyOf).toContainEqual({ type: 'null' });
});

test('the document describes every part of a tested config', async () => {
  const { get, call } = await setUp();
  const { responses } = (await get(`${V2}/openapi.json`)).paths['/config/test'].post;
  const { body } = await call('POST', `${V2}/config/test`);
  expect(Object.keys(responses[200].content['application/json'].schema.properties)).toEqual(Object.keys(body));
});
