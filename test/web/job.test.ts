import { expect, test } from 'vitest';
import { CONNECTION_DEFAULTS } from '../../src/model/job.ts';
import { HOURLY, job, setUp, T0 } from './fixture.ts';

const PARALLEL = { kind: 'pool', pool: 'web', mode: 'parallel' };
const pool = (hosts) => ({ name: 'web', hosts, dynamic: false });
const failing = (hosts, ...bad) => hosts.map((host) => ({ host, status: bad.includes(host) ? 'failed' : 'succeeded' }));
const FAILED = { status: 'failed', error: 'exit code 1' };

test('settings go by their keys, with the defaults apart and no value of env', async () => {
  const settings = {
    env: [{ name: 'TOKEN', value: 'hunter2' }],
    timeoutMs: 90_000,
    maxParallel: { unit: 'percent', amount: 10 },
  };
  const { text } = await (await setUp({ jobs: [job('backup', settings)] })).page('/jobs/backup');
  expect(text).toContain('host web1 max-parallel 10% command uptime env TOKEN=(hidden) timeout 1m30s Left at');
  expect(text).toMatch(/Left at their defaults.*max-output 10MiB/);
  expect(text).not.toContain('hunter2');
});

test('settings are spelled as the config reads them', async () => {
  const connection = { ...CONNECTION_DEFAULTS, agent: false, sshConfig: false, jump: [] };
  const { text } = await (await setUp({ jobs: [job('backup', { connection, durable: false })] })).page('/jobs/backup');
  expect(text).toContain('durable off jump none agent none ssh-config none Left at');
});

test('a name with a percent sign may be typed into the address as it is', async () => {
  const { page, addRun } = await setUp({ jobs: [job('disk-90%')] });
  await addRun('disk-90%');
  const { status, links } = await page('/jobs/disk-90%');
  expect(status).toBe(200);
  expect(links).toContain('/jobs/disk-90%25?runs=failed#history');
  expect((await page('/jobs/disk-90%/1')).status).toBe(200);
});

test('it says why the job does not start, which ticks did not run, and how it is chained', async () => {
  const { page, setState } = await setUp({
    jobs: [
      job('dump'),
      job('ship', { schedules: [HOURLY], after: [{ job: 'dump', when: 'succeeded' }] }),
      job('undo', { after: [{ job: 'ship', when: 'failed' }] }),
    ],
  });
  const skipped = [{ reason: 'overlap', count: 3, lastAt: T0 }];
  await setState('ship', { paused: { since: T0, reason: '5 runs failed' }, skipped });
  const { text } = await page('/jobs/ship');
  expect(text).toMatch(/Not starting\. It was paused .*because 5 runs failed/);
  expect(text).toContain('3 ticks, as an earlier run had not ended');
  expect(text).toContain('Follows dump once it has succeeded (not met yet) Followed by undo once this has failed');
  expect(text.match(/\d\d:00:00/g)).toHaveLength(5);
});

test('the grid puts the worst host first, and links to its part in each run', async () => {
  const hosts = Array.from({ length: 25 }, (_, n) => `web${n + 10}`);
  const { page, addRun } = await setUp({ jobs: [job('roll', { placement: PARALLEL })], pools: [pool(hosts)] });
  await addRun('roll', failing(hosts, 'web33'), FAILED);
  await addRun('roll', failing(hosts.slice(1), 'web33', 'web20'), FAILED);
  const { text, links } = await page('/jobs/roll');
  expect(text).toContain('2 of 25 failed in the last 2 runs');
  expect(text.match(/web\d+ \d of \d/g).slice(0, 3)).toEqual(['web33 2 of 2', 'web20 1 of 2', 'web10 0 of 1']);
  expect(links).toEqual(expect.arrayContaining(['/jobs/roll/1/23', '/jobs/roll/2/22', '/jobs/roll?hosts=2']));
  expect((await page('/jobs/roll?hosts=3')).text).toContain('21–25 of 25');
});

test('the success rate leaves cancelled runs out, and the history is paged', async () => {
  const { page, addRun } = await setUp();
  const statuses = ['failed', 'cancelled', ...Array(19).fill('succeeded')];
  for (const [n, status] of statuses.entries()) await addRun('backup', ['web1'], { status, endedAt: T0 + n * 1000 });
  const ids = ({ text }) => text.match(/#\d+/g);
  const first = await page('/jobs/backup');
  expect(first.text).toContain('Success rate 95% of 20 runs');
  expect(first.text).toContain('Median 10s (dashed), longest 20s');
  expect(ids(first)).toHaveLength(15);
  const older = await page(first.links.find((link) => link.includes('before=')).split('#')[0]);
  expect(ids(older)).toEqual(['#6', '#5', '#4', '#3', '#2', '#1']);
  expect(ids(await page('/jobs/backup?runs=failed'))).toEqual(['#1']);
});

test('a removed job keeps its page but not its buttons, and a slip gets a hint', async () => {
  const { page, addRun, config } = await setUp();
  await addRun('backup', ['web1'], FAILED);
  expect(await page('/jobs/bakcup')).toMatchObject({ status: 404, text: expect.stringContaining('Did you mean') });
  config.jobs.delete('backup');
  const { text, forms } = await page('/jobs/backup');
  expect(text).toContain('no longer in the config');
  expect(forms.filter((form) => form.startsWith('/jobs'))).toEqual([]);
});

test('a run has its changed parameters and its starter, and a form sent twice starts one', async () => {
  const params = Object.entries({ DAY: 'today', NOTE: 'a\nb\x1b' }).map(([name, value]) => ({ name, value }));
  const { as, asked, get } = await setUp({ jobs: [job('backup', { params })] });
  const { post } = await as('operator');
  const form = { once: 'x', 'param.DAY': 'monday', 'param.NOTE': 'a\r\nb\\u001b' };
  expect((await post('/jobs/backup/run', form)).location).toBe('/jobs/backup/1');
  expect((await post('/jobs/backup/run', form)).location).toBe('/jobs/backup/1');
  expect(asked[0]).toMatchObject({ by: 'a-operator', params: [{ name: 'DAY', value: 'monday' }] });
  expect((await post('/jobs/backup/run', { ...form, 'param.DAY': 'friday' })).status).toBe(409);
  const { items } = await get('/api/v2/audit?job=backup');
  expect(items.map(({ detail }) => detail)).toEqual(['conflict', 'repeats: 1', 'run: 1; params: DAY']);
});

test('an operator can pause, resume and cancel, and a viewer cannot', async () => {
  const { as, addRun, store } = await setUp();
  await addRun('backup');
  const [viewer, operator] = [await as('viewer'), await as('operator')];
  const buttons = async ({ page }) => (await page('/jobs/backup')).forms.filter((form) => form.startsWith('/jobs'));
  expect(await buttons(viewer)).toEqual([]);
  expect(await buttons(operator)).toEqual(['/jobs/backup/pause', '/jobs/backup/run', '/jobs/backup/1/cancel']);
  for (const action of ['run', 'pause', 'resume', '1/cancel', '1/rerun-failed']) {
    expect((await viewer.post(`/jobs/backup/${action}`)).status).toBe(403);
  }
  expect((await operator.post('/jobs/backup/pause')).location).toBe('/jobs/backup');
  expect(await buttons(operator)).toContain('/jobs/backup/resume');
  await operator.post('/jobs/backup/resume');
  expect((await store.read.jobs.get('backup')).paused).toBeNull();
  expect((await operator.post('/jobs/backup/x/cancel')).status).toBe(404);
  expect((await operator.post('/jobs/backup/1/cancel')).location).toBe('/jobs/backup/1');
  expect((await store.read.runs.find('backup', 1)).stopRequest).toBe('cancel');
});

test("running again takes that run's failed hosts and parameters, less hosts that have left", async () => {
  const site = await setUp({ jobs: [job('roll', { placement: PARALLEL })], pools: [pool(['a', 'b'])] });
  const params = [{ name: 'DAY', value: 'monday' }];
  await site.addRun('roll', failing(['a', 'b', 'gone'], 'b', 'gone'), { ...FAILED, params });
  await site.addRun('roll', failing(['a', 'b']), { status: 'succeeded' });
  await site.addRun('roll', failing(['a', 'gone'], 'gone'), FAILED);
  const again = (id) => site.post(`/jobs/roll/${id}/rerun-failed`);
  expect((await site.page('/jobs/roll')).forms).toContain('/jobs/roll/3/rerun-failed');
  expect([(await again(1)).location, (await again(1)).location]).toEqual(['/jobs/roll/4', '/jobs/roll/4']);
  expect(site.asked[0]).toMatchObject({ hosts: ['b'], params });
  expect((await again(2)).text).toContain('has no failed hosts');
  expect((await again(3)).text).toContain('only on hosts that the job no longer has');
  expect((await again(4)).text).toContain('has not ended');
});
