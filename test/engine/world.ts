// The real engine, config reader and store, on a clock and a fleet that the test controls.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { loadConfig } from '../../src/config/load.ts';
import { startEngine } from '../../src/engine/engine.ts';
import { openSqliteStore } from '../../src/store/sqlite.ts';
import { Detached, stoppedEarly } from '../../src/transport/transport.ts';
import { removeScratch, scratchDir } from '../support/scratch.ts';

/** Timers follow `elapsed`, as real ones follow the monotonic clock; a step moves only the wall time. */
function fakeClock(start: number) {
  const timers = new Set<{ at: number; callback(): void }>();
  const clock = {
    elapsed: 0,
    offset: start,
    /** How much too soon each timer fires. */
    early: 0,
    now: () => clock.offset + clock.elapsed,
    after(ms, callback) {
      const timer = { at: clock.elapsed + (ms > clock.early ? ms - clock.early : ms), callback };
      timers.add(timer);
      return () => void timers.delete(timer);
    },
    /** Fires the next timer, unless it is past `until`. */
    fire(until: number) {
      const [next] = [...timers].sort((a, b) => a.at - b.at);
      if (!next || next.at > until) return false;
      timers.delete(next);
      clock.elapsed = Math.max(clock.elapsed, next.at);
      next.callback();
      return true;
    },
  };
  return clock;
}

/** A command reads `SECONDS CODE`: it takes that long and exits so. All are durable. The host `down` misses first attempts. */
function fakeFleet(clock) {
  const launches = [];
  const prepared = [];
  const transport = {
    async run(task, observer) {
      let launch = launches[Number(task.bookmark ?? -1)];
      if (!launch) {
        const early = stoppedEarly(task);
        if (early) return early;
        const [seconds, code] = task.text.split(' ').map(Number);
        const env = Object.fromEntries(task.standardEnv.map(({ name, value }) => [name, value]));
        if (env.SCYLLA_HOST === 'down' && env.SCYLLA_ATTEMPT === '1')
          return { kind: 'not-started', reason: 'no route', unreachable: true };
        launch = { job: task.job, env, code, from: clock.elapsed, until: clock.elapsed + seconds * 1000 };
        await observer.starting(String(launches.push(launch) - 1));
      }
      return new Promise((resolve, reject) => {
        const exit = () => resolve({ kind: 'exited', exit: { code: launch.code, signal: null } });
        const cancel = clock.after(Math.max(0, launch.until - clock.elapsed), exit);
        const on = (signal, act) => (signal.aborted ? act() : signal.addEventListener('abort', act));
        on(task.detach, () => reject(new Detached(cancel())));
        on(task.stop, () => {
          launch.until = Math.min(launch.until, clock.elapsed);
          resolve({ kind: 'stopped', reason: 'request', confirmed: true, exit: null });
        });
      });
    },
    sweep: async () => {},
    prepare: ({ target }, count, inMs) => prepared.push({ host: target.host, count, inMs }),
    refresh() {},
  };
  return { launches, prepared, transport };
}

export async function startWorld(start: string, ini: string, afterWrite = async (_tx, _config) => {}) {
  const dir = scratchDir('world');
  const file = join(dir, 'jobs.ini');
  const write = (text) =>
    writeFileSync(file, `[general]\ntimezone = UTC\n[defaults]\nhost = h\nmax-run-history = 100000\n${text}`);
  const clock = fakeClock(Date.parse(start));
  const { launches, prepared, transport } = fakeFleet(clock);
  const real = await openSqliteStore(dir);
  const errors: string[] = [];
  const log = pino({ level: 'error' }, { write: (line) => errors.push(line) });
  let writing = 0;
  let config;
  const store = {
    ...real,
    write(work) {
      writing++;
      const checked = async (tx) => {
        const result = await work(tx);
        await afterWrite(tx, config);
        return result;
      };
      return real.write(checked).finally(() => writing--);
    },
  };

  async function settle() {
    do await new Promise(setImmediate);
    while (writing > 0);
  }

  const world = {
    clock,
    store,
    launches,
    prepared,
    errors,
    engine: null,

    /** Lets time pass, firing each timer on the way. */
    async pass(ms: number) {
      const until = clock.elapsed + ms;
      for (await settle(); clock.fire(until); ) await settle();
      clock.elapsed = until;
    },
    passUntil: (time: string) => world.pass(Date.parse(time) - clock.now()),

    /** Moves the wall clock alone. */
    step(ms: number) {
      clock.offset += ms;
    },

    async reload(text: string) {
      write(text);
      await world.engine.reload();
    },

    async restart(downMs = 0) {
      await world.engine?.shutDown();
      await world.pass(downMs);
      config = await loadConfig(file);
      const onReload = (next) => {
        config = next;
      };
      world.engine = await startEngine({
        config,
        load: () => loadConfig(file),
        onReload,
        seat: 'seat',
        endpoint: '',
        store,
        transport,
        clock,
        log,
      });
    },

    /** Oldest first. */
    runs: async (job: string) => (await store.read.runs.list({ job, limit: 1e6 })).reverse(),
    ticks: async (job: string) =>
      (await world.runs(job)).map((run) => new Date(run.scheduledAt).toISOString().replace('.000', '')),
    skipped: async (job: string) =>
      Object.fromEntries((await store.read.jobs.get(job)).skipped.map((one) => [one.reason, one.count])),

    async stop() {
      await world.engine.shutDown();
      await settle();
      await real.close();
      removeScratch(dir);
    },
  };
  write(ini);
  await world.restart();
  return world;
}
