import type { Job } from '../../model/job.ts';
import { isFailure, type Status } from '../../model/run.ts';

type RetrySettings = Pick<Job, 'retries' | 'retryDelayMs' | 'retryBackoff' | 'retryMaxDelayMs' | 'retryLost'>;

/** How long after an attempt that ended with `status` the next one starts; null when there is none. */
export function delayBeforeRetry(job: RetrySettings, attempt: number, status: Status): number | null {
  if (attempt > job.retries || !isFailure(status) || (status === 'lost' && !job.retryLost)) return null;
  const longest = Math.max(job.retryMaxDelayMs, job.retryDelayMs);
  return job.retryDelayMs === 0
    ? 0
    : Math.round(Math.min(job.retryDelayMs * job.retryBackoff ** (attempt - 1), longest));
}
