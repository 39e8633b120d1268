import { expect, onTestFinished, test } from 'vitest';
import { startWorld } from './world.ts';

const SECOND = 1000;
const START = '2027-03-01T00:00Z';

const iniOf = (keys, command) =>
  `[notifier "n"]\npath = /bin/sh\nedge-trigger\n[job "j"]\nnotifier = n\ncommand = ${command}\n${keys}`;

/** A command reads `SECONDS CODE`. Nothing delivers here, so the alerts stay in the store. */
async function worldWith(keys, command = '0 0') {
  const world = await startWorld(START, iniOf(keys, command));
  onTestFinished(async () => {
    await world.stop();
    expect(world.errors).toEqual([]);
  });
  const alerts = async () => (await world.store.read.alerts.undelivered('j', 100)).reverse();
  return Object.assign(world, {
    alerts,
    /** Each as `event@second`. */
    heard: async () =>
      (await alerts()).map(({ payload, createdAt }) => `${payload.event}@${(createdAt - Date.parse(START)) / SECOND}`),
    wait: (seconds) => world.pass(seconds * SECOND),
    run: () => world.engine.trigger('j'),
    change: (otherKeys, otherCommand = command) => world.reload(iniOf(otherKeys, otherCommand)),
    isOverdue: async () => (await world.store.read.jobs.get('j')).overdue,
  });
}

test('each slow run is told once, whether a restart comes before or after', async () => {
  const world = await worldWith('warn-after = 10', '60 0');
  await world.run();
  await world.wait(5);
  await world.restart();
  await world.wait(15);
  await world.restart();
  await world.wait(80);
  await world.run();
  await world.wait(100);
  expect(await world.heard()).toEqual(['slow@10', 'slow@110']);
  expect((await world.alerts())[1].payload).toMatchObject({
    runId: 2,
    status: 'running',
    note: 'still running after 10s (warn-after)',
  });
});

test('time in a queue does not make a run slow', async () => {
  const world = await worldWith('warn-after = 10\noverlap = queue', '8 0');
  for (let run = 0; run < 3; run++) await world.run();
  await world.wait(40);
  expect((await world.runs('j')).map(({ status }) => status)).toEqual(Array(3).fill('succeeded'));
  expect(await world.heard()).toEqual([]);
});

test.each([
  ['ended in good time is not slow', '5 0', []],
  ['still runs is slow', '200 0', ['slow@91']],
])('after downtime, a run that %s', async (_, command, expected) => {
  const world = await worldWith('warn-after = 10', command);
  await world.run();
  await world.wait(1);
  await world.restart(60 * SECOND);
  await world.wait(200);
  expect(await world.heard()).toEqual(expected);
});

test('a job is overdue once per episode, over restarts and reloads, and then recovers', async () => {
  const world = await worldWith('expect-success-within = 30');
  await world.wait(20);
  await world.restart();
  await world.wait(20);
  await world.restart(20 * SECOND);
  await world.change('expect-success-within = 30\nschedule = @yearly');
  await world.wait(40);
  await world.run();
  await world.wait(100);
  expect(await world.heard()).toEqual(['overdue@30', 'recovered@100', 'overdue@130']);
  const [first, , second] = (await world.alerts()).map(({ payload }) => payload);
  expect(first).toMatchObject({ runId: 0, status: null, note: expect.stringContaining('it has never succeeded') });
  expect(second).toMatchObject({ runId: 1, note: expect.stringContaining('the last was at 2027-03-01T00:01:40') });
});

test('a deadline that passed while no daemon ran is told at the start, and a clock step does not repeat it', async () => {
  const world = await worldWith('expect-success-within = 30');
  await world.restart(31 * SECOND);
  await world.wait(1);
  world.step(-20 * SECOND);
  await world.restart();
  await world.wait(60);
  expect(await world.heard()).toEqual(['overdue@31']);
});

test('successes keep the alert away, and a forgotten pause does not', async () => {
  const world = await worldWith('expect-success-within = 30\nschedule = every 20s');
  await world.wait(105);
  await world.engine.setPaused('j', true);
  await world.wait(100);
  expect(await world.heard()).toEqual(['overdue@130']);
  expect((await world.alerts())[0].payload.note).toMatch(/and it is paused$/);
});

test('a raised limit ends the episode only if it is no longer missed', async () => {
  const world = await worldWith('expect-success-within = 10');
  await world.wait(40);
  await world.change('expect-success-within = 20');
  await world.wait(1);
  expect(await world.isOverdue()).toBe(true);
  await world.change('expect-success-within = 60');
  expect(await world.isOverdue()).toBe(false);
  await world.wait(60);
  expect(await world.heard()).toEqual(['overdue@10', 'overdue@60']);
});

test('an overdue job that is removed comes back with a clean slate', async () => {
  const world = await worldWith('expect-success-within = 10');
  await world.wait(20);
  await world.reload('');
  await world.change('');
  expect([await world.heard(), await world.isOverdue()]).toEqual([['overdue@10'], false]);
});

test.each([
  ['enabled = off', []],
  ['not-before = 2027-03-01 00:01', ['overdue@90']],
  ['not-after = 2027-03-01 00:00:20', []],
])('no success is expected while a job may not run: %s', async (key, expected) => {
  const world = await worldWith(`expect-success-within = 30\n${key}`);
  await world.wait(100);
  expect(await world.heard()).toEqual(expected);
});

test.each(['0', '0s', 'none'])('%s turns both limits off', async (value) => {
  const world = await worldWith(`warn-after = ${value}\nexpect-success-within = ${value}`, '5 0');
  await world.run();
  await world.wait(20);
  expect(await world.heard()).toEqual([]);
});

test('a job that pauses itself says so once, and again after a resume', async () => {
  const world = await worldWith('schedule = every 10s\npause-after-failures = 2', '0 1');
  await world.wait(35);
  await world.restart();
  await world.run();
  await world.wait(10);
  await world.engine.setPaused('j', false);
  await world.wait(30);
  await world.change('', '0 0');
  await world.run();
  await world.wait(1);
  expect(await world.heard()).toEqual(['failed@10', 'paused@20', 'paused@60', 'recovered@75']);
});

test('a run whose notifier is renamed under it tells the new one', async () => {
  const world = await worldWith('warn-after = 10', '60 1');
  await world.run();
  await world.wait(5);
  await world.reload(iniOf('', '0 0').replace('"n"', '"m"').replace('notifier = n', 'notifier = m'));
  await world.wait(60);
  expect(await world.heard()).toEqual(['slow@10', 'failed@60']);
  expect((await world.alerts()).map(({ notifier }) => notifier)).toEqual(['m', 'm']);
});
