// How jobs stand. No ended run is read, so ten thousand jobs can be counted or ranked cheaply.

import { setImmediate } from 'node:timers/promises';
import type { Job } from '../../model/job.ts';
import { type JobState, newJobState, type Run } from '../../model/run.ts';
import { slices } from '../../store/slices.ts';
import type { Store } from '../../store/store.ts';

export interface JobWithState {
  job: Job;
  state: JobState;
}

export interface Standing extends JobWithState {
  /** Oldest first. */
  active: Run[];
}

export async function standingsOf(store: Store, jobs: Job[]): Promise<Standing[]> {
  const stated = await withStates(store, jobs);
  const standings = new Map<string, Standing>(stated.map((each) => [each.job.name, { ...each, active: [] }]));
  for (const run of await store.read.runs.active()) standings.get(run.job)?.active.push(run);
  return [...standings.values()];
}

export async function withStates(store: Store, jobs: Job[]): Promise<JobWithState[]> {
  const found: JobWithState[] = [];
  for (const some of slices(jobs)) {
    // SQLite answers without leaving the event loop, and ticks must get their turn.
    if (found.length > 0) await setImmediate();
    const states = await store.read.jobs.many(some.map(({ name }) => name));
    for (const job of some) found.push({ job, state: states.get(job.name) ?? newJobState(job.name) });
  }
  return found;
}
