import type { Dependency, Job } from '../../model/job.ts';
import { isFailure, type Run, type RunName } from '../../model/run.ts';

/** What `job` has seen of those it follows once `ended` is added, and whether that is all it waits for. */
export function follow(
  job: Pick<Job, 'after'>,
  seen: RunName[],
  ended: Run,
): { seen: RunName[]; ready: boolean } | null {
  if (!job.after.some((dependency) => meets(ended, dependency))) return null;
  const stillWanted = seen.filter((run) => run.job !== ended.job && job.after.some((one) => one.job === run.job));
  const all = [...stillWanted, { job: ended.job, id: ended.id }];
  return { seen: all, ready: job.after.every((one) => all.some((run) => run.job === one.job)) };
}

export function meets(run: Run, { job, when }: Dependency): boolean {
  if (run.job !== job || run.startedAt === null) return false;
  return when === 'finished' || (when === 'failed' ? isFailure(run.status) : run.status === 'succeeded');
}

const indexes = new WeakMap<Map<string, Job>, Map<string, Job[]>>();

/** The jobs that name `name` in `after`. The index is built once for each config. */
export function followersOf(jobs: Map<string, Job>, name: string): Job[] {
  let index = indexes.get(jobs);
  if (!index) {
    index = new Map();
    for (const job of jobs.values()) {
      for (const before of new Set(job.after.map((one) => one.job))) {
        if (!index.has(before)) index.set(before, []);
        index.get(before)?.push(job);
      }
    }
    indexes.set(jobs, index);
  }
  return index.get(name) ?? [];
}
