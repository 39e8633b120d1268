import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { Scheduler } from '../../src/engine/scheduler.ts';
import { startWorld } from './world.ts';

test('a run that waited for a limit starts, though the store was away when a reload lifted it', async () => {
  const jobs = '[job "long"]\ncommand = 3600 0\n[job "next"]\ncommand = 1 0\n';
  let away = false;
  const limited = `${jobs}[general]\nmax-concurrent-runs = 1\n`;
  const world = await startWorld('2027-03-01T09:00:00Z', limited, async (_tx, config) => {
    if (away && config.general.maxConcurrentRuns === null) throw new Error('disk full');
  });
  onTestFinished(world.stop);
  await world.engine.trigger('long');
  expect(await world.engine.trigger('next')).toMatchObject({ waitingFor: 'limit' });
  await world.pass(1000);
  away = true;
  await world.reload(jobs);
  await world.pass(3000);
  away = false;
  await world.pass(3000);
  expect(await world.runs('next')).toMatchObject([{ status: 'succeeded' }]);
});

test('a job ticks again that left the config and came back between two that this node followed', async () => {
  const world = await startWorld('2027-03-01T09:00:00Z', '[job "j"]\nschedule = * * * * *\ncommand = 0 0\n');
  onTestFinished(world.stop);
  await world.engine.shutDown();
  const { store, clock } = world;
  const whole = world.engine.config();
  // In a cluster, each step takes in the latest config, and the scheduler is told later.
  let config = whole;
  const scheduler = new Scheduler({
    store,
    clock,
    transact: (work) => store.write((tx) => work({ tx, config, now: clock.now(), chance: Math.random, news: [] })),
    log: pino({ level: 'silent' }),
    upSince: clock.now(),
    ahead: { leadFor: () => 0, connect: async () => {} },
  });
  onTestFinished(() => scheduler.stop());
  await scheduler.follow(whole.jobs, []);
  config = { ...whole, jobs: new Map() };
  await world.pass(61_000);
  config = whole;
  await scheduler.follow(whole.jobs, []);
  await world.pass(1000);
  expect(await world.ticks('j')).toEqual(['2027-03-01T09:01:00Z']);
});
