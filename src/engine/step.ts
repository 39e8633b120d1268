import type { Config } from '../model/config.ts';
import type { JobState } from '../model/run.ts';
import type { Queries } from '../store/store.ts';
import type { Measure } from './tally.ts';

/** Enough to read the state of things, inside a write or outside. */
export interface View {
  tx: Queries;
  config: Config;
}

/** What one change of state may look at. It lasts for one store write, which may be run again, so it has no effects. */
export interface Step extends View {
  now: number;
  /** A number from 0 up to 1. */
  chance(): number;
  /** Lines for the log and counts for the metrics, given out once the step is committed. */
  news: News[];
}

export interface News {
  level: 'info' | 'warn';
  message: string;
  fields: Record<string, unknown>;
  measure?: Measure | undefined;
}

/** Runs `work` as one step and resolves once it is committed. */
export type Transact = <T>(work: (step: Step) => Promise<T>) => Promise<T>;

/** Reads and writes in one go, since one step may change a job's state from several places. */
export async function changeState(
  { tx }: Step,
  job: string,
  change: (state: JobState) => Partial<JobState> | Promise<Partial<JobState>>,
): Promise<JobState> {
  const before = await tx.jobs.get(job);
  const after = { ...before, ...(await change(before)) };
  await tx.jobs.save([after]);
  return after;
}
