import type { Job, Share } from '../../model/job.ts';

interface Progress {
  total: number;
  /** Running, or waiting to be tried again: a host that is down for a retry keeps its place in the window. */
  underWay: number;
  failed: number;
}

/** How many more hosts may start now, or `halt` when no more ever will. */
export function openings(job: Pick<Job, 'maxParallel' | 'maxFailures'>, hosts: Progress): number | 'halt' {
  if (job.maxFailures !== null && hosts.failed > hostsIn(job.maxFailures, hosts.total)) return 'halt';
  const window = job.maxParallel === null ? hosts.total : Math.max(1, hostsIn(job.maxParallel, hosts.total));
  return Math.max(0, window - hosts.underWay);
}

/** A percentage rounds down. */
export function hostsIn(share: Share, total: number): number {
  return share.unit === 'percent' ? Math.floor((share.amount * total) / 100) : share.amount;
}
