import type { Engine } from '../../engine/api.ts';
import { followersOf } from '../../engine/policy/chains.ts';
import { successDueAt } from '../../engine/warnings.ts';
import type { Job } from '../../model/job.ts';
import { ENDED, type Run } from '../../model/run.ts';
import type { Store } from '../../store/store.ts';
import { JobSettings as ShownSettings } from '../v2/schemas/jobs.ts';
import type { Hold, JobDetail, JobSettings, JobSummary, Page } from '../v2/types.ts';
import { holdsOf } from './holds.ts';
import { findJob, type Sources } from './lookup.ts';
import { type Paging, pageByName } from './paging.ts';
import { alertView, paramsView, runView } from './runs.ts';
import { type Standing, standingsOf } from './standings.ts';
import { schedulesView } from './ticks.ts';
import { timeOf } from './time.ts';

const RECENT_RUNS = 10;
const RECENT_ALERTS = 10;

const REMOVED: Hold = { reason: 'removed', message: 'It is no longer in the config.' };

/** A job with what the store knows of it. */
export interface JobRecord extends Standing {
  /** Never a queued one: a run that is put off until tomorrow must not hide today's failure. */
  lastRun: Run | null;
}

export async function jobRecords({ engine, store }: Sources, paging: Paging): Promise<Page<JobRecord>> {
  const page = pageByName(engine.config().jobs, paging);
  return { ...page, items: await recordsOf(store, page.items) };
}

export async function recordsOf(store: Store, jobs: Job[]): Promise<JobRecord[]> {
  const standings = await standingsOf(store, jobs);
  const newest = await store.read.runs.latest(jobs.map(({ name }) => name));
  const records: JobRecord[] = [];
  for (const standing of standings) {
    const lastRun = await lastRunOf(store, newest.get(standing.job.name)?.[0] ?? null, standing.active);
    records.push({ ...standing, lastRun });
  }
  return records;
}

export async function jobRecord(store: Store, job: Job): Promise<JobRecord> {
  const active = await store.read.runs.active(job.name);
  const lastRun = await lastRunOf(store, await store.read.runs.find(job.name), active);
  return { job, state: await store.read.jobs.get(job.name), lastRun, active };
}

export function jobSummary(engine: Engine, { job, state, lastRun, active }: JobRecord): JobSummary {
  return {
    name: job.name,
    description: job.description,
    placement: job.placement,
    schedules: schedulesView(job),
    timezone: job.timezone,
    after: job.after,
    enabled: job.enabled,
    paused: state.paused && { since: timeOf(state.paused.since), reason: state.paused.reason },
    nextTickAt: timeOf(engine.nextTickOf(job.name)),
    lastRun: lastRun && runView(lastRun),
    queuedRunCount: queuedCount(active),
    consecutiveFailures: state.consecutiveFailures,
    lastSuccessAt: timeOf(state.lastSuccessAt),
    successDueAt: timeOf(successDueAt(job, state)),
    overdue: state.overdue,
  };
}

export async function jobDetail(sources: Sources, name: string): Promise<JobDetail> {
  const { engine, store } = sources;
  const record = await jobRecord(store, await findJob(sources, name));
  const { job, state } = record;
  const { jobs } = engine.config();
  return {
    ...jobSummary(engine, record),
    inConfig: jobs.has(name),
    settings: settingsView(job),
    after: job.after.map((one) => ({ ...one, metBy: state.seen.find((run) => run.job === one.job)?.id ?? null })),
    followers: followersOf(jobs, name).flatMap((follower) =>
      follower.after.filter((one) => one.job === name).map(({ when }) => ({ job: follower.name, when })),
    ),
    holds: jobs.has(name) ? holdsOf(job, state, Date.now()) : [REMOVED],
    tickRunCount: state.tickRuns,
    skippedTicks: state.skipped.map(({ reason, count, lastAt }) => ({ reason, count, lastAt: timeOf(lastAt) })),
    undeliveredAlerts: (await store.read.alerts.undelivered(name, RECENT_ALERTS)).map(alertView),
    recentRuns: (await store.read.runs.list({ job: name, limit: RECENT_RUNS })).map(runView),
  };
}

export function queuedCount(runs: Run[]): number {
  return runs.filter(({ status }) => status === 'queued').length;
}

async function lastRunOf(store: Store, newest: Run | null, active: Run[]): Promise<Run | null> {
  const running = active.findLast(({ status }) => status === 'running');
  if (running || newest?.status !== 'queued') return running ?? newest;
  return (await store.read.runs.list({ job: newest.job, statuses: ENDED, limit: 1 }))[0] ?? null;
}

/** Parsing keeps only the keys that the schema names, so a new setting stays hidden until it is listed there. */
function settingsView(job: Job): JobSettings {
  const times = { notBefore: timeOf(job.notBefore), notAfter: timeOf(job.notAfter) };
  const shown = ShownSettings.parse({ ...job, ...times, envNames: job.env.map(({ name }) => name), params: {} });
  // Parsing would drop a parameter named `__proto__`.
  return { ...shown, params: paramsView(job.params) };
}
