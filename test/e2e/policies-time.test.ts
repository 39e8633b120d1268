import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { until } from '../support/wait.ts';
import { HELD, sharedDaemon } from './policy-rig.ts';

const DEFAULTS = '[defaults]\nhost = local\n';
const gaps = (runs) => runs.slice(1).map((run, at) => Date.parse(run.scheduledAt) - Date.parse(runs[at].scheduledAt));
const inSeconds = (seconds) => new Date(Math.ceil(Date.now() / 1000 + seconds) * 1000).toISOString();

// Each test loads its own jobs, so that those of the others stop ticking.
let daemon;
beforeAll(async () => {
  daemon = await sharedDaemon(DEFAULTS);
});
afterAll(() => daemon?.stop('SIGKILL'));

const nextTick = async (job) => (await daemon.api(`/jobs/${job}`)).nextTickAt;

test('every, after finish, at, max-runs and enabled', async () => {
  const at = inSeconds(4);
  const jobs = `${DEFAULTS}
[job "rate"]
schedule = every 1s
overlap = queue
max-runs = 2
command = true
[job "rest"]
schedule = every 1s after finish
max-runs = 2
command = sleep 0.3
[job "once"]
schedule = at ${at.slice(0, 19).replace('T', ' ')}
command = printf %s "$SCYLLA_SCHEDULED_AT"
[job "off"]
schedule = every 1s
run-on-start = yes
enabled = off
command = true
[job "busy"]
schedule = * * * * * *
command = ${HELD}
`;
  await daemon.reload(jobs);
  const [first, second] = [await daemon.ended('rest', 1), await daemon.ended('rest', 2)];
  expect(Date.parse(second.scheduledAt) - Date.parse(first.endedAt)).toBe(1000);
  expect(await daemon.ended('once')).toMatchObject({ id: 1, stdout: at.replace('.000', '') });
  await daemon.ended('rate', 2);
  await daemon.skipped('busy', 'overlap', 3);

  expect(await daemon.states('busy')).toEqual(['running']);
  expect(gaps(await daemon.runsOf('rate')).map((gap) => gap % 1000)).toEqual([0]);
  expect(await daemon.runsOf('rest')).toHaveLength(2);
  for (const job of ['rate', 'rest', 'once', 'off']) expect(await nextTick(job)).toBeNull();
  expect(await daemon.run('off')).toMatchObject({ id: 1, status: 'succeeded', trigger: { kind: 'manual' } });

  const raisedAt = Date.now();
  await daemon.reload(jobs.replace('max-runs = 2', 'max-runs = 3\ncatch-up = all'));
  expect(Date.parse((await daemon.ended('rate', 3)).scheduledAt)).toBeGreaterThan(raisedAt);
  await daemon.reload();
  await daemon.finish('busy', 1);
});

test('a pause lasts over a reload and a restart, and its ticks are never made up for', async () => {
  const job = `${DEFAULTS}[job "nap"]\ncommand = true\n`;
  await daemon.reload(job);
  expect(await daemon.ctl(['pause', 'nap'])).toMatchObject({ code: 0 });
  await daemon.reload(`${job}schedule = every 1s\ncatch-up = all\n`);
  await daemon.skipped('nap', 'paused');
  await daemon.restart('SIGKILL');
  await daemon.skipped('nap', 'paused', (await daemon.skips('nap', 'paused')) + 1);
  expect(await daemon.run('nap')).toMatchObject({ id: 1, status: 'succeeded' });

  expect(await daemon.ctl(['resume', '--all'])).toMatchObject({ code: 0 });
  const { scheduledAt } = await daemon.ended('nap', 2);
  const { paused, skippedTicks } = await daemon.api('/jobs/nap');
  expect(paused).toBeNull();
  const lastHeld = skippedTicks.find(({ reason }) => reason === 'paused').lastAt;
  expect(Date.parse(scheduledAt)).toBeGreaterThan(Date.parse(lastHeld));
  await daemon.reload();
});

test('catch-up runs none, the latest or all of the ticks that fell while no daemon ran', async () => {
  const ticks = [4, 5, 6].map(inSeconds);
  const schedules = ticks.map((at) => `schedule = at ${at.slice(0, 19).replace('T', ' ')}\n`).join('');
  const job = (name, mode) =>
    `[job "${name}"]\n${schedules}catch-up = ${mode}\ncommand = echo "$SCYLLA_SCHEDULED_AT" >> ~/${name}\n`;
  const jobs = `${DEFAULTS}${job('none', 'none')}${job('latest', 'latest')}${job('all', 'all')}overlap = allow\n`;
  await daemon.reload(jobs);
  await daemon.stop('SIGKILL');
  await sleep(Date.parse(ticks[2]) - Date.now());
  daemon.write(jobs + job('new', 'all'));
  await daemon.start();
  // On PostgreSQL a start leaves the published config in force.
  await daemon.api('/config/reload', 'POST');

  expect(await daemon.ended('all', 3)).toMatchObject({ trigger: { kind: 'catch-up' } });
  await daemon.ended('latest');
  const stamps = ticks.map((at) => at.replace('.000', ''));
  const names = ['none', 'latest', 'all', 'new'];
  expect(names.map(daemon.lines)).toEqual([[], stamps.slice(2), stamps, []]);
  expect(await Promise.all(names.map((name) => daemon.skips(name, 'downtime')))).toEqual([3, 2, 0, 0]);
  const [first, second] = await daemon.runsOf('all');
  expect(Date.parse(second.startedAt)).toBeGreaterThanOrEqual(Date.parse(first.endedAt));
});

test("a retry's delay, a queued run, a deferred run and a half-met after survive kill -9", async () => {
  await daemon.reload(`${DEFAULTS}
[job "retry"]
retries = 1
retry-delay = 4s
command = echo "$SCYLLA_ATTEMPT" >> ~/attempts; [ "$SCYLLA_ATTEMPT" = 2 ]
[job "line"]
overlap = queue
param = WORD=default
command = echo "$WORD" >> ~/line; ${HELD}
[job "later"]
command = echo ran >> ~/later
[job "left"]
command = true
[job "right"]
command = true
[job "join"]
after = left
after = right
command = true
`);
  await daemon.run('left');
  await daemon.trigger('line');
  await daemon.trigger('line', { params: { WORD: 'given' } });
  await daemon.trigger('retry');
  const { nextRetryAt: dueAt } = await until(async () =>
    (await daemon.hostsOf('retry')).find((host) => host.nextRetryAt),
  );
  const deferred = await daemon.trigger('later', { at: dueAt });
  await daemon.restart('SIGKILL');

  expect(await daemon.states('line')).toEqual(['running', 'overlap']);
  await daemon.finish('line', 1);
  await daemon.finish('line', 2);
  await daemon.run('right');
  expect((await daemon.ended('join')).trigger.runs.map(({ job }) => job)).toEqual(['left', 'right']);
  const [retried, later] = [await daemon.ended('retry', 1), await daemon.ended('later', deferred.id)];
  expect(retried.status).toBe('succeeded');
  for (const { startedAt } of [retried.command, later]) {
    expect(Date.parse(startedAt)).toBeGreaterThanOrEqual(Date.parse(dueAt));
  }
  expect(['attempts', 'line', 'later'].map(daemon.lines)).toEqual([['1', '2'], ['default', 'given'], ['ran']]);
});
