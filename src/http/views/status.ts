import type { Engine } from '../../engine/api.ts';
import { successDueAt } from '../../engine/warnings.ts';
import { isFailure } from '../../model/run.ts';
import { VERSION } from '../../model/version.ts';
import type { Store } from '../../store/store.ts';
import type { DaemonStatus } from '../v2/types.ts';
import { queuedCount, recordsOf } from './jobs.ts';
import type { Sources } from './lookup.ts';
import { runView } from './runs.ts';
import { type JobWithState, withStates } from './standings.ts';
import { timeOf } from './time.ts';

const SHOWN = 100;

export async function daemonStatus(sources: Sources): Promise<DaemonStatus> {
  const { engine, store } = sources;
  const config = engine.config();
  const active = await store.read.runs.active();
  const troubled = await troubledJobs(sources);
  const failing = troubled.filter(({ state }) => state.consecutiveFailures > 0);
  const overdue = troubled.filter(({ state }) => state.overdue);
  const paused = troubled.flatMap(({ state: { name, paused } }) =>
    paused ? { name, since: timeOf(paused.since), reason: paused.reason } : [],
  );
  const runningFirst = active.toSorted((a, b) => Number(a.status === 'queued') - Number(b.status === 'queued'));
  return {
    version: VERSION,
    pid: process.pid,
    startedAt: timeOf(performance.timeOrigin),
    now: timeOf(Date.now()),
    configFiles: config.files,
    warnings: config.warnings,
    faults: await engine.faults(),
    jobCount: config.jobs.size,
    poolCount: config.pools.size,
    activeRunCount: active.length,
    queuedRunCount: queuedCount(active),
    activeRuns: runningFirst.slice(0, SHOWN).map(runView),
    failingJobCount: failing.length,
    failingJobs: await failingView(store, failing.slice(0, SHOWN)),
    overdueJobCount: overdue.length,
    overdueJobs: overdue.slice(0, SHOWN).map(({ job, state }) => ({
      name: job.name,
      successDueAt: timeOf(successDueAt(job, state)),
      lastSuccessAt: timeOf(state.lastSuccessAt),
    })),
    pausedJobCount: paused.length,
    pausedJobs: paused.slice(0, SHOWN),
    nextTick: soonestTick(engine, new Set(paused.map(({ name }) => name))),
  };
}

async function failingView(store: Store, failing: JobWithState[]): Promise<DaemonStatus['failingJobs']> {
  const jobs = failing.map(({ job }) => job);
  const views: DaemonStatus['failingJobs'] = [];
  for (const { job, state, lastRun } of await recordsOf(store, jobs)) {
    const [failure] =
      lastRun && isFailure(lastRun.status)
        ? [lastRun]
        : await store.read.runs.list({ job: job.name, failed: true, limit: 1 });
    views.push({
      name: job.name,
      consecutiveFailures: state.consecutiveFailures,
      lastRun: lastRun && runView(lastRun),
      lastFailure: failure ? runView(failure) : null,
    });
  }
  return views;
}

/** By name. */
async function troubledJobs({ engine, store }: Sources): Promise<JobWithState[]> {
  const all = await withStates(store, [...engine.config().jobs.values()]);
  const troubled = all.filter(({ state }) => state.consecutiveFailures > 0 || state.overdue || state.paused);
  return troubled.sort((a, b) => (a.job.name < b.job.name ? -1 : 1));
}

function soonestTick(engine: Engine, paused: Set<string>): DaemonStatus['nextTick'] {
  let soonest: { job: string; at: number } | null = null;
  for (const job of engine.config().jobs.keys()) {
    const at = paused.has(job) ? null : engine.nextTickOf(job);
    if (at !== null && (soonest === null || at < soonest.at)) soonest = { job, at };
  }
  return soonest && { job: soonest.job, at: timeOf(soonest.at) };
}
