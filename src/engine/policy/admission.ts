import type { Job } from '../../model/job.ts';
import type { Run, Trigger, Wait } from '../../model/run.ts';

export const MOST_WAITING_PER_JOB = 100;

export type Admission =
  /** `replaces` are to be cancelled; the new run starts once they have ended. */
  { kind: 'admit'; replaces: Run[] } | { kind: 'overlap'; blocker: Run } | { kind: 'line-full' };

/**
 * What a new run may do, given its job's `active` runs. Those put off to a later time are in nobody's way yet, and
 * neither are those that wait for the job to be resumed.
 */
export function admission(overlap: Job['overlap'], active: Run[], paused: boolean): Admission {
  const present = active.filter((run) => run.dueAt === null);
  const blocker = present.find((run) => !(paused && run.status === 'queued' && isAutomatic(run.trigger)));
  if (overlap === 'replace') return { kind: 'admit', replaces: present };
  if (overlap === 'skip' && blocker) return { kind: 'overlap', blocker };
  return isLineFull(present) ? { kind: 'line-full' } : { kind: 'admit', replaces: [] };
}

export function isLineFull(runs: Run[]): boolean {
  return runs.filter((run) => run.status === 'queued').length >= MOST_WAITING_PER_JOB;
}

export interface Capacity {
  /** `max-concurrent-runs` */
  total: number | null;
  concurrencyOf(queue: string): number;
  isPaused(job: string): boolean;
}

type Contender = Pick<Run, 'key' | 'job' | 'status' | 'trigger' | 'dueAt' | 'queue' | 'priority' | 'alone'>;

/**
 * For each waiting run, in the order of starting, what it waits for; null for one that starts now.
 * A run that must wait holds up none behind it.
 */
export function lineUp<T extends Contender>(active: T[], capacity: Capacity): [T, Wait | null][] {
  const busyJobs = new Set<string>();
  const inQueue = new Map<string | null, number>();
  let total = 0;
  const occupy = (run: T): void => {
    busyJobs.add(run.job);
    inQueue.set(run.queue, (inQueue.get(run.queue) ?? 0) + 1);
    total++;
  };
  const waitOf = (run: T): Wait | null => {
    if (run.dueAt !== null) return 'time';
    if (capacity.isPaused(run.job) && isAutomatic(run.trigger)) return 'paused';
    if (run.alone && busyJobs.has(run.job)) return 'overlap';
    if (run.queue !== null && (inQueue.get(run.queue) ?? 0) >= capacity.concurrencyOf(run.queue)) return 'queue';
    return capacity.total !== null && total >= capacity.total ? 'limit' : null;
  };

  for (const run of active) if (run.status === 'running') occupy(run);
  return active
    .filter((run) => run.status === 'queued')
    .sort((a, b) => b.priority - a.priority || a.key - b.key)
    .map((run) => {
      const wait = waitOf(run);
      if (wait === null) occupy(run);
      return [run, wait];
    });
}

/** A pause holds these back; a person may still run a paused job. */
export function isAutomatic(trigger: Trigger): boolean {
  return trigger.kind !== 'manual';
}
