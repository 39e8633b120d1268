import type { JobDetail, JobSummary } from '../../http/v2/types.ts';
import { connect, route } from '../daemon/client.ts';
import type { GlobalOptions } from '../options.ts';
import { paint, print, printJson, printTable, remark } from '../output.ts';
import { safe } from '../text/safe.ts';
import { NONE, relative } from '../text/words.ts';
import { jobLines, placeOf } from '../views/job.ts';
import { RUN_HEADS, runRow, statusCell } from '../views/run-table.ts';

export async function jobs(options: GlobalOptions, name?: string): Promise<void> {
  const client = await connect(options);
  if (name !== undefined) {
    const job = await client.get<JobDetail>(route`/jobs/${name}`);
    return options.json ? printJson(job) : printJob(job, Date.now());
  }
  const all = await client.list<JobSummary>('/jobs');
  if (options.json) return printJson(all);
  if (all.length === 0) return remark('The config has no jobs.');
  const now = Date.now();
  const troubleFirst = all.toSorted((a, b) => Number(isInTrouble(b)) - Number(isInTrouble(a)));
  printTable(
    ['JOB', 'STATUS', 'LAST RUN', 'NEXT', 'SCHEDULE', 'WHERE', 'DESCRIPTION'],
    troubleFirst.map((job) => [
      safe(job.name),
      stateOf(job),
      relative(job.lastRun?.startedAt ?? null, now),
      nextOf(job, now),
      triggersOf(job),
      placeOf(job),
      safe(job.description),
    ]),
  );
}

function printJob(job: JobDetail, now: number): void {
  print(jobLines(job, paint, now));
  if (job.recentRuns.length === 0) return;
  print('');
  printTable(
    RUN_HEADS,
    job.recentRuns.map((run) => runRow(run, paint, now)),
  );
}

function isInTrouble({ consecutiveFailures, overdue }: JobSummary): boolean {
  return consecutiveFailures > 0 || overdue;
}

function stateOf({ lastRun, queuedRunCount, overdue }: JobSummary): string {
  const late = overdue ? [paint('red', 'overdue')] : [];
  const queued = queuedRunCount === 0 ? [] : [paint('cyan', `${queuedRunCount} waiting`)];
  return [...(lastRun === null ? [] : [statusCell(lastRun, paint)]), ...late, ...queued].join(', ') || NONE;
}

function nextOf({ paused, enabled, nextTickAt }: JobSummary, now: number): string {
  if (paused) return paint('yellow', 'paused');
  return enabled ? relative(nextTickAt, now) : 'disabled';
}

function triggersOf({ schedules, after }: JobSummary): string {
  const follows = after.map(({ job, when }) => (when === 'succeeded' ? `after ${job}` : `after ${job} ${when}`));
  return safe([...schedules.map(({ text }) => text), ...follows].join('; ')) || 'manual';
}
