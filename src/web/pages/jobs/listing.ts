import { jobRecord } from '../../../http/views/jobs.ts';
import type { Sources } from '../../../http/views/lookup.ts';
import { type Standing, standingsOf } from '../../../http/views/standings.ts';
import type { Job } from '../../../model/job.ts';
import type { Run } from '../../../model/run.ts';
import { byTrouble, CONDITIONS, type Condition } from '../../conditions.ts';
import { searchFor, sliceOf } from '../../lists.ts';

export const JOBS_PER_PAGE = 50;
const RECENT_RUNS = 12;

export interface Wanted {
  search: string;
  condition: Condition | undefined;
  page: number;
}

export interface JobRow extends Standing {
  /** Newest first. */
  recent: Run[];
  lastRun: Run | null;
  nextTickAt: number | null;
}

export interface Listing {
  /** How many jobs fit the search, and how many of those are in each condition. */
  found: number;
  counts: [Condition, number][];
  /** How many fit the condition too. */
  total: number;
  /** The last one, if the one wanted lies beyond it. */
  page: number;
  rows: JobRow[];
}

/** Trouble first and then by name. Runs are read only for the page that is shown. */
export async function listJobs(sources: Sources, wanted: Wanted): Promise<Listing> {
  const fits = searchFor(wanted.search);
  const jobs = [...sources.engine.config().jobs.values()].filter((job) => fits(searchedText(job)));
  const found = await standingsOf(sources.store, jobs);
  const ranked = byTrouble(wanted.condition ? found.filter(wanted.condition.holds) : found);
  const { items, page, total } = sliceOf(ranked, wanted.page, JOBS_PER_PAGE);
  return {
    found: found.length,
    counts: CONDITIONS.map((condition) => [condition, found.filter(condition.holds).length]),
    total,
    page,
    rows: await withRuns(sources, items),
  };
}

function searchedText({ name, description, placement }: Job): string {
  return `${name} ${description} ${placement.kind === 'host' ? placement.host : placement.pool}`;
}

async function withRuns({ engine, store }: Sources, standings: Standing[]): Promise<JobRow[]> {
  const latest = await store.read.runs.latest(
    standings.map(({ job }) => job.name),
    RECENT_RUNS,
  );
  const rows: JobRow[] = [];
  for (const standing of standings) {
    const { job, active } = standing;
    const recent = latest.get(job.name) ?? [];
    const lastRun = active.length === 0 ? (recent[0] ?? null) : (await jobRecord(store, job)).lastRun;
    rows.push({ ...standing, recent, lastRun, nextTickAt: engine.nextTickOf(job.name) });
  }
  return rows;
}
