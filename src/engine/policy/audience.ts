import type { Config } from '../../model/config.ts';
import type { Job } from '../../model/job.ts';

/**
 * A run's copy of its job, with the notifiers that are to hear of it. If one that it names has left the config, as by
 * a rename, those that the job has now are added, or the run could fail with nobody told.
 */
export function withAudience(copy: Job, config: Pick<Config, 'jobs' | 'notifiers'>): Job {
  if (copy.notifiers.every((name) => config.notifiers.has(name))) return copy;
  const present = config.jobs.get(copy.name)?.notifiers ?? [];
  return { ...copy, notifiers: [...new Set([...copy.notifiers, ...present])] };
}
