import { expect, test } from 'vitest';
import { HOURLY, job, setUp, T0 } from './fixture.ts';

const V1 = '/api/v1';
const UNSET = '0001-01-01T00:00:00Z';
const OK = { status: 200, body: 'ok' };

const fleet = () =>
  setUp({
    jobs: [
      job('deploy', {
        placement: { kind: 'pool', pool: 'web', mode: 'parallel' },
        commands: ['fetch', 'restart'],
        schedules: [HOURLY],
        uploads: [{ local: '/srv/app.tgz', remote: 'app.tgz' }],
        notifiers: ['slack'],
      }),
      job('backup'),
    ],
    pools: [
      { name: 'web', hosts: ['web1', 'web2'], dynamic: true },
      { name: 'db', hosts: ['db1'], dynamic: false },
    ],
  });

test('reload and test say ok', async () => {
  const { call } = await fleet();
  expect([await call('PUT', `${V1}/reload`), await call('PUT', `${V1}/test`), await call('GET', `${V1}/test`)]).toEqual(
    [OK, OK, OK],
  );
});

test('run and fail are 200 even with nothing to do, and 404 for an unknown job', async () => {
  const { call, store } = await fleet();
  for (const verb of ['fail', 'run', 'run', 'fail']) expect(await call('PUT', `${V1}/${verb}/backup`)).toEqual(OK);
  expect(await store.read.runs.active()).toMatchObject([{ id: 1, stopRequest: 'fail' }]);
  for (const verb of ['run', 'fail']) {
    expect(await call('PUT', `${V1}/${verb}/bakup`)).toEqual({
      status: 404,
      body: expect.stringContaining('"backup"'),
    });
  }
});

test.each([
  ['web', '["a","b"]', 200, ['a', 'b']],
  ['web', '[]', 200, []],
  ['web', '', 400, ['web1', 'web2']],
  ['web', 'null', 400, ['web1', 'web2']],
  ['web', '["a",1]', 400, ['web1', 'web2']],
  ['db', '["a"]', 400, ['web1', 'web2']],
  ['none', '["a"]', 400, ['web1', 'web2']],
])('pool/%s with the form body %s gives %i', async (pool, body, status, hosts) => {
  const { request, get } = await fleet();
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };
  const response = await request(`${V1}/pool/${pool}`, { method: 'PUT', body, headers });
  expect([response.status, await response.json()]).toEqual([status, expect.any(String)]);
  expect((await get(`${V1}/jobs/deploy`)).PoolHosts).toEqual(hosts);
});

test('URIs start with public-url, sub-path and all', async () => {
  const { get } = await setUp({ jobs: [job('backup')], web: { publicUrl: 'https://ops.example/cron' } });
  expect((await get(`${V1}/jobs/backup`)).DetailURI).toBe('https://ops.example/cron/api/v1/jobs/backup');
});

test("jobs have Scylla's fields, and URIs that follow the proxy", async () => {
  const { request } = await fleet();
  const jobs = await (
    await request(`http://cron.example${V1}/jobs/`, { headers: { 'x-forwarded-proto': 'https' } })
  ).json();
  expect(jobs[0]).toMatchObject({ Name: 'backup', Host: 'web1', Pool: '', Schedule: '' });
  expect(jobs[1]).toEqual({
    ...{ Name: 'deploy', Command: ['fetch', 'restart'], Description: '', Schedule: 'cron 0 * * * *', Keyfile: '' },
    ...{ Host: '', Pool: 'web', PoolMode: 'parallel', DefaultUser: '', Upload: '/srv/app.tgz,app.tgz' },
    ...{ Sudo: false, SudoCommand: 'sudo -i /bin/bash -c', ConnectTimeout: 20, ReadTimeout: 86400, MaxRunHistory: 50 },
    ...{ RunOnStart: false, FailsToNotify: 1, Notifier: 'slack', Status: 0, StartTime: UNSET, EndTime: UNSET },
    ...{ RunId: 0, RunsOutstanding: 0, RunsQueued: 0, LastChecked: UNSET, PoolIndex: 0 },
    DetailURI: 'https://cron.example/api/v1/jobs/deploy',
  });
});

test('no jobs are an empty array', async () => {
  expect(await (await setUp({ jobs: [] })).get(`${V1}/jobs`)).toEqual([]);
});

test('a job lists its runs newest first, with statuses as numbers', async () => {
  const { get, addRun } = await fleet();
  for (const status of ['succeeded', 'failed', 'timed-out', 'cancelled', 'lost', 'running']) {
    await addRun('backup', ['web1'], { status });
  }
  const { Runs, ...job } = await get(`${V1}/jobs/backup`);
  expect(job).toMatchObject({ Status: 1, RunId: 6, StartTime: '2027-03-01T09:00:00.000Z', EndTime: UNSET });
  expect(Runs.map((run) => run.Status)).toEqual([1, 5, 4, 3, 3, 2]);
  expect(Runs[1]).toEqual(await get(Runs[1].DetailURI));
});

test('RunsOutstanding counts only the ticks that the latest run held up', async () => {
  const { get, addRun, store } = await fleet();
  await addRun('deploy');
  const skipped = [{ reason: 'overlap', count: 40, lastAt: T0 + 2 * 3_600_000 }];
  await store.write(async (tx) => tx.jobs.save([{ ...(await tx.jobs.get('deploy')), skipped }]));
  expect((await get(`${V1}/jobs/deploy`)).RunsOutstanding).toBe(2);
  await addRun('deploy', [], { scheduledAt: T0 + 3 * 3_600_000 });
  expect((await get(`${V1}/jobs/deploy`)).RunsOutstanding).toBe(0);
});

test("a run leads to each command's result and bytes", async () => {
  const { get, request, addRun, addCommand, print } = await fleet();
  const run = await addRun('deploy', ['web1', { host: 'web2', error: 'connection refused' }], { status: 'failed' });
  await addCommand(run, { status: 'failed', exitCode: 7, error: 'exit 7' });
  await print(run, [0xff, 0, 13]);
  await print(run, 'err', { stream: 'stderr' });

  const { HostRuns } = await get(`${V1}/jobs/deploy/1`);
  expect(HostRuns).toMatchObject([
    {
      ...{ Host: 'web1', HostId: 0, JobName: 'deploy', RunId: 1, Status: 3 },
      CommandRuns: [
        { Status: 3, StatusCode: 7, Error: 'exit 7', CommandSpecified: 'fetch', CommandRun: 'fetch' },
        { Status: 0, StatusCode: -1, Error: '', CommandSpecified: 'restart', StartTime: UNSET },
      ],
    },
    { HostId: 1, CommandRuns: [{ Status: 3, StatusCode: -1, Error: 'connection refused' }, { Status: 0 }] },
  ]);
  const [first, second] = HostRuns[0].CommandRuns;
  const stdout = await request(first.StdOutURI);
  expect(stdout.headers.get('content-type')).toMatch(/^text\/plain/);
  expect([...new Uint8Array(await stdout.arrayBuffer())]).toEqual([0xff, 0, 13]);
  expect(await (await request(first.StdErrURI)).text()).toBe('err');
  expect(await (await request(second.StdOutURI)).text()).toBe('');
  for (const path of ['2', 'x', '1/2/0/stdout', '1/0/2/stdout', '1/0/0/stdin', '1/-1/0/stdout']) {
    expect((await request(`${V1}/jobs/deploy/${path}`)).status).toBe(404);
  }
});
