import type { Engine } from '../../engine/api.ts';
import { MOST_WAITING_PER_JOB } from '../../engine/policy/admission.ts';
import type { Pool } from '../../model/config.ts';
import { hostsNamed } from '../../model/host.ts';
import type { Job } from '../../model/job.ts';
import { Refusal } from '../../model/refusal.ts';
import type { Run } from '../../model/run.ts';
import { named, noSuch, shown } from '../../model/suggest.ts';
import type { Store } from '../../store/store.ts';

/** What every view is read from. */
export interface Sources {
  engine: Engine;
  store: Store;
}

/** A job in the config, or else a removed one as its latest run knew it. */
export async function findJob({ engine, store }: Sources, name: string): Promise<Job> {
  const { jobs } = engine.config();
  const current = jobs.get(name);
  if (current) return current;
  const run = await store.read.runs.find(name);
  const removed = run && (await store.read.runs.jobOf(run.key));
  if (removed) return removed;
  throw noSuch('job', name, jobs.keys());
}

export function findPool({ engine }: Sources, name: string): Pool {
  return named('pool', engine.config().pools, name);
}

export async function findRun(sources: Sources, job: string, id: number | 'latest'): Promise<Run> {
  const run = await (id === 'latest' ? latestRun(sources.store, job) : sources.store.read.runs.find(job, id));
  if (run) return run;
  await findJob(sources, job);
  const { lastRunId } = await sources.store.read.jobs.get(job);
  const name = shown(job);
  if (lastRunId === 0) throw new Refusal('not-found', `job ${name} has not run yet`);
  if (id !== 'latest' && (id < 1 || id > lastRunId)) {
    throw new Refusal('not-found', `job ${name} has no run ${id}; its latest is ${lastRunId}`);
  }
  throw new Refusal('not-found', `run ${id} of job ${name} has been pruned; max-run-history says how many are kept`);
}

/** A run that is put off hides no other until its time. */
async function latestRun(store: Store, job: string): Promise<Run | null> {
  const newest = await store.read.runs.find(job);
  if (!newest || newest.dueAt === null) return newest;
  const recent = await store.read.runs.list({ job, limit: MOST_WAITING_PER_JOB + 1 });
  return recent.find(({ dueAt }) => dueAt === null) ?? newest;
}

/** A run's host in full. Its user and port may be left out where the rest tells it from the others. */
export async function findHost(sources: Sources, run: Run, text: string): Promise<string> {
  const hosts = await possibleHosts(sources, run);
  const matches = hostsNamed(text, hosts);
  const [match, other] = matches;
  if (match === undefined) throw noSuch(`host in run ${run.id} named`, text, hosts);
  if (other === undefined) return match;
  throw new Refusal(
    'invalid',
    `${shown(text)} fits ${matches.length} hosts of the run. Give one in full, such as ${match} or ${other}.`,
  );
}

/** Those that a run has tried, or before it starts, those that it may get. */
async function possibleHosts({ engine, store }: Sources, run: Run): Promise<string[]> {
  if (run.startedAt !== null) {
    const tried = [...(await store.read.hostRuns.of(run.key)), ...(await store.read.attempts.of(run.key))];
    return [...new Set(tried.map(({ host }) => host))];
  }
  if (run.hosts) return run.hosts;
  const placement = (await store.read.runs.jobOf(run.key))?.placement;
  if (placement?.kind === 'host') return [placement.host];
  return placement && engine.config().pools.has(placement.pool) ? engine.poolHosts(placement.pool) : [];
}
