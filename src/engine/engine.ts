import type { Logger } from 'pino';
import type { Clock } from '../model/clock.ts';
import type { Config, ConfigChanges } from '../model/config.ts';
import type { Connection } from '../model/job.ts';
import { Refusal } from '../model/refusal.ts';
import { named } from '../model/suggest.ts';
import { createTrials } from '../notify/trial.ts';
import type { Store } from '../store/store.ts';
import type { Transport } from '../transport/transport.ts';
import type { Engine } from './api.ts';
import { Membership } from './cluster/membership.ts';
import { createReporter } from './cluster/report.ts';
import { ConfigKeeper } from './config-keeper.ts';
import { ConnectAhead } from './connect-ahead.ts';
import { sweepAfterCrash } from './crash-sweep.ts';
import { forgetHost } from './forget-host.ts';
import { createHealthCheck } from './health.ts';
import { startJanitor } from './janitor.ts';
import { dispatch } from './lifecycle.ts';
import { plan, trigger } from './manual.ts';
import { createPinger } from './ping.ts';
import { hostsOf, updatePool } from './pools.ts';
import { setPaused, stop } from './requests.ts';
import { settleIfRestored } from './restore.ts';
import { Scheduler } from './scheduler.ts';
import type { News, Step, Transact } from './step.ts';
import { count, newTally } from './tally.ts';
import { putOffSlowWarnings } from './warnings.ts';
import { Worker } from './worker.ts';

export interface EngineParts {
  config: Config;
  /** Reads the config file anew. */
  load(): Promise<Config>;
  /** Called once a reloaded config is in force. */
  onReload(config: Config): void;
  /** Tells this state directory from those of the other daemons on the store. */
  seat: string;
  endpoint: string;
  store: Store;
  transport: Transport;
  clock: Clock;
  log: Logger;
}

export interface RunningEngine extends Engine {
  /** Starts nothing new, leaves durable commands running, and waits up to `shutdown-timeout` for the others. */
  shutDown(): Promise<void>;
  /** The id of this daemon's present lease. */
  lease(): string;
  /** Ends the lease. It comes last, when nothing is done under it any more. */
  leave(): Promise<void>;
}

/** The first config stands apart from `parts`, which lives as long as the engine, so that a reload frees it. */
export async function startEngine({ config: first, ...parts }: EngineParts): Promise<RunningEngine> {
  const { store, transport, clock, log } = parts;
  const keeper = new ConfigKeeper(first, { store, log, load: parts.load, apply });
  const tally = newTally();
  let stopping = false;
  let worker: Worker | undefined;
  let scheduler: Scheduler | undefined;

  const transact: Transact = async (work) => {
    let news: News[] = [];
    const result = await store.write(async (tx) => {
      news = [];
      await keeper.catchUp(tx);
      return work({ tx, config: keeper.config, now: clock.now(), chance: Math.random, news });
    });
    for (const { level, fields, message, measure } of news) {
      log[level](fields, message);
      if (measure) count(tally, measure, keeper.config.jobs);
    }
    return result;
  };

  async function apply(config: Config, changes: ConfigChanges): Promise<void> {
    for (const name of changes.jobs.removed) tally.jobs.delete(name);
    parts.onReload(config);
    transport.refresh(connectionsOf(config));
    await scheduler?.follow(config.jobs, changes.jobs.removed);
    // A limit may have been raised.
    await scheduler?.dispatch();
  }

  await keeper.start();
  await transact(settleIfRestored);
  const self = { endpoint: parts.endpoint, startedAt: clock.now(), load: () => worker?.load ?? 0 };
  const membership = new Membership({
    ...{ store, transact, log, seat: parts.seat },
    report: await createReporter(keeper, self, store.shared),
    onLease(lease) {
      // Whoever took a launch over may revoke it by killing its shell, so none of those may run another command.
      if (worker) transport.refresh(connectionsOf(keeper.config));
      void worker?.stop(0);
      worker = new Worker({ store, lease, transact, transport, clock, log });
    },
    onBeat: () => worker?.claim(),
    onCrash: () => void sweepAfterCrash(store, transport).catch(() => {}),
  });
  await membership.start();
  if (membership.first) await transact(putOffSlowWarnings);
  const look = () => ({ tx: store.read, config: keeper.config, now: clock.now() });
  const ahead = new ConnectAhead(transport, look, store.shared ? parts.seat : null);
  const inherited = (await store.read.runs.active()).filter(({ status }) => status === 'running');
  scheduler = new Scheduler({ store, transact, clock, log, upSince: membership.upSince, ahead });
  await scheduler.follow(keeper.config.jobs, await transact(jobsGone));
  await transact(dispatch);
  if (membership.first) await scheduler.runOnStart(keeper.config.jobs, inherited);
  // Any step takes in a newer config first.
  const stopWatching = store.watch((topic) => topic === 'config' && transact(async () => {}).catch(() => {}));
  const stopJanitor = startJanitor(store);
  const ping = createPinger(store.read, transport);
  const tryNotifier = createTrials(clock);

  return {
    config: () => keeper.config,
    test: parts.load,
    reload: () => keeper.reload(),

    async trigger(name, request = {}) {
      if (stopping) throw new Refusal('unavailable', 'scyd is shutting down, and starts nothing new');
      return transact((step) => trigger(step, named('job', step.config.jobs, name), request));
    },
    plan: (name, request) => transact((step) => plan(step, named('job', step.config.jobs, name), request)),
    setPaused: (name, paused) => transact((step) => setPaused(step, name, paused)),
    stop: (job, id, request) => transact((step) => stop(step, job, id, request)),
    nextTickOf: (job) => scheduler.nextOf(job),

    poolHosts: async (pool) => hostsOf(store.read, named('pool', keeper.config.pools, pool)),
    updatePool: (pool, entries, change) => updatePool(transact, pool, entries, change),
    ping: (request, signal) => ping(keeper.config, request, signal),
    testNotifier: (name, signal) => tryNotifier(keeper.config, name, signal),
    forgetHost: (host) => forgetHost(store, host),

    nodes: () => membership.nodes(),
    faults: createHealthCheck(store, () => scheduler.stall()),
    tally,
    connectionCount: () => transport.connectionCount(),

    async shutDown() {
      stopping = true;
      scheduler.stop();
      stopWatching();
      membership.announceLeaving();
      stopJanitor();
      await worker?.stop(keeper.config.general.shutdownTimeoutMs);
    },
    lease: () => membership.lease,
    leave: () => membership.leave(),
  };
}

/** The jobs that left the config while no daemon ran. */
async function jobsGone({ tx, config }: Step): Promise<string[]> {
  const known = [...(await tx.jobs.all()).values()];
  return known
    .filter(({ name, scheduleKey }) => scheduleKey !== null && !config.jobs.has(name))
    .map(({ name }) => name);
}

/** Each distinct one once. */
function connectionsOf({ jobs }: Config): Connection[] {
  const all = new Set([...jobs.values()].map(({ connection }) => connection));
  return [...new Map([...all].map((connection) => [JSON.stringify(connection), connection])).values()];
}
