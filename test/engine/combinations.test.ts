// Policies that meet each other, or a restart or a reload.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratchDir } from '../support/scratch.ts';
import { until } from '../support/wait.ts';
import { startWorld } from './world.ts';

const [SECOND, MINUTE, HOUR] = [1000, 60_000, 3_600_000];

async function worldWith(ini: string) {
  const world = await startWorld('2027-03-01T09:00:00Z', ini);
  onTestFinished(async () => {
    await world.stop();
    expect(world.errors).toEqual([]);
  });
  /** Each run's trigger and status, oldest first. */
  const story = async (job: string) => (await world.runs(job)).map((run) => `${run.trigger.kind} ${run.status}`);
  return Object.assign(world, { story });
}

test('run-on-start is not held back by a run that ended while no daemon ran', async () => {
  const world = await worldWith('[job "j"]\nschedule = @reboot\ncommand = 600 0');
  await world.pass(SECOND);
  await world.restart(HOUR);
  await world.pass(SECOND);
  expect(await world.story('j')).toEqual(['start succeeded', 'start running']);
  expect(await world.skipped('j')).toEqual({});

  await world.restart();
  await world.pass(11 * MINUTE);
  expect(await world.story('j')).toEqual(['start succeeded', 'start succeeded']);
  expect(await world.skipped('j')).toEqual({ overlap: 1 });
});

test('runs that were put off to a time when no daemon ran take their turns', async () => {
  const world = await worldWith('[job "j"]\ncommand = 10 0');
  await world.engine.trigger('j');
  for (const inMs of [10 * MINUTE, 20 * MINUTE]) await world.engine.trigger('j', { inMs });
  await world.pass(SECOND);
  await world.restart(HOUR);
  await world.pass(MINUTE);
  expect(await world.story('j')).toEqual(Array(3).fill('manual succeeded'));
  expect(world.launches[2].from).toBeGreaterThanOrEqual(world.launches[1].until);
});

test.each([{}, { inMs: SECOND }])('a tick that a pause holds does not keep a person from running %j', async (when) => {
  const world = await worldWith(`[queue "q"]\n[job "long"]\nqueue = q\ncommand = 90 0
    [job "j"]\nqueue = q\nschedule = at 2027-03-01 09:01\ncommand = 10 0`);
  await world.engine.trigger('long');
  await world.pass(70 * SECOND);
  await world.engine.setPaused('j', true);
  await world.pass(MINUTE);
  await world.engine.trigger('j', when);
  await world.pass(2 * SECOND);
  await expect(world.engine.trigger('j')).rejects.toThrow('still running (run 2)');
  await world.engine.setPaused('j', false);
  expect(await world.story('j')).toEqual(['tick queued', 'manual running']);
  await world.pass(MINUTE);
  expect(await world.story('j')).toEqual(['tick succeeded', 'manual succeeded']);
});

test('a half-met after is held against the outcome that a reload asks for', async () => {
  const ini = (outcome) => `[job "a"]\ncommand = 1 1\n[job "b"]\ncommand = 1 0
    [job "j"]\ncommand = 1 0\nafter = a ${outcome}\nafter = b`;
  const world = await worldWith(ini('finished'));
  const run = (job) => world.engine.trigger(job).then(() => world.pass(5 * SECOND));
  await run('a');
  await world.reload(ini('failed'));
  await run('b');
  expect(await world.story('j')).toEqual(['after succeeded']);
  await run('a');
  await world.reload(ini('succeeded'));
  await run('b');
  expect(await world.story('j')).toEqual(['after succeeded']);
});

test.each([
  ['10 9 * * *\nschedule = @weekly', ['2027-03-01T09:10:00Z']],
  ['10 9 * * *\nnot-after = 2028-01-01', ['2027-03-01T09:10:00Z']],
  ['10 9 * * *\nenabled = off', []],
  ['15 9 * * *', []],
])('a tick that waits out its jitter when the schedule becomes %j', async (schedule, ticks) => {
  const ini = (text) => `[job "j"]\ncommand = 0 0\njitter = 2h\nschedule = ${text}`;
  const world = await worldWith(ini('10 9 * * *'));
  await world.pass(15 * MINUTE + SECOND);
  expect(await world.ticks('j')).toEqual([]);
  await world.reload(ini(schedule));
  await world.pass(2 * HOUR);
  expect(await world.ticks('j')).toEqual(ticks);
  expect(await world.skipped('j')).toEqual({});
});

test('a dry run with a used key gives that run, as the real request does', async () => {
  const world = await worldWith('[job "j"]\ncommand = 0 0');
  const request = { key: 'k', at: world.clock.now() + SECOND };
  await world.engine.trigger('j', request);
  await world.pass(2 * MINUTE);
  for (const again of [request, { key: 'k', failedHosts: true }]) {
    expect(await world.engine.trigger('j', again)).toMatchObject({ id: 1, repeated: true });
    expect(await world.engine.plan('j', again)).toMatchObject({ repeats: 1, scheduledAt: request.at });
  }
});

test('a later command is not sent if the timeout passed while its start was being recorded', async () => {
  let waited = false;
  const ini = '[job "j"]\ntimeout = 1m\ncommand = 1 0\ncommand = 1 0';
  const world = await startWorld('2027-03-01T09:00:00Z', ini, async (tx) => {
    const [run] = await tx.runs.active();
    if (waited || !run || (await tx.commands.of(run.key)).length < 2) return;
    waited = true;
    world.step(2 * MINUTE);
  });
  onTestFinished(world.stop);
  await world.engine.trigger('j');
  await world.pass(10 * SECOND);
  expect(await world.runs('j')).toMatchObject([{ status: 'timed-out' }]);
});

test('a script that is edited in mid-run reaches a retry, but not the later hosts of a rolling run', async () => {
  const script = join(scratchDir(), 'script');
  writeFileSync(script, '10 1');
  const world = await worldWith(
    `[pool "p"]\nhost = a\nhost = b\n[job "j"]\npool = p parallel\nmax-parallel = 1\nretries = 1\nscript = ${script}`,
  );
  await world.engine.trigger('j');
  await until(() => world.launches.length > 0);
  writeFileSync(script, '10 0');
  await until(() => world.pass(10 * SECOND).then(async () => (await world.runs('j'))[0].endedAt));
  expect(world.launches.map(({ env, code }) => `${env.SCYLLA_HOST} ${code}`)).toEqual(['a 1', 'a 0', 'b 1', 'b 0']);
});

test.each([
  ['down', ['new'], ['new']],
  ['down', [], []],
  ['old', ['new'], ['old', 'old']],
])('a retry after %s gave way to %j in the pool', async (host, hosts, ranOn) => {
  const world = await worldWith(
    `[pool "p"]\ndynamic\nhost = ${host}\n[job "j"]\npool = p\nretries = 1\nretry-delay = 1m\ncommand = 1 3`,
  );
  await world.engine.trigger('j');
  await world.pass(10 * SECOND);
  await world.engine.updatePool('p', hosts, { allowEmpty: true });
  await world.pass(2 * MINUTE);
  expect(world.launches.map(({ env }) => env.SCYLLA_HOST)).toEqual(ranOn);
  const error = expect.stringContaining(ranOn.length > 0 ? 'exit code 3' : 'pool "p" has no hosts');
  expect(await world.runs('j')).toMatchObject([{ status: 'failed', error }]);
});
