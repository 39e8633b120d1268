import type { DaemonStatus } from '../../http/v2/types.ts';
import { formatProblem } from '../../model/config.ts';
import { count, roughly } from '../../model/words.ts';
import { connect } from '../daemon/client.ts';
import type { GlobalOptions } from '../options.ts';
import { paint, print, printJson } from '../output.ts';
import { safe } from '../text/safe.ts';
import { alignColumns } from '../text/table.ts';
import { relative, someOf, took } from '../text/words.ts';
import { statusCell } from '../views/run-table.ts';
import { waitWords } from '../views/waits.ts';

export async function status(options: GlobalOptions): Promise<void> {
  const daemon = await (await connect(options)).get<DaemonStatus>('/status');
  if (options.json) return printJson(daemon);
  const now = Date.parse(daemon.now);
  const faults = daemon.faults.map((fault) => [safe(fault)]);
  const warnings = daemon.warnings.map((warning) => [safe(formatProblem(warning))]);
  const running = daemon.activeRuns
    .filter((run) => run.status !== 'queued')
    .map((run) => [safe(run.job), `run ${run.id}`, statusCell(run, paint), took(run, now)]);
  const waiting = daemon.activeRuns
    .filter((run) => run.status === 'queued')
    .map((run) => [safe(run.job), `run ${run.id}`, `for ${waitWords(run, now)}`]);
  const overdue = daemon.overdueJobs.map(({ name, successDueAt, lastSuccessAt }) => [
    safe(name),
    `due ${relative(successDueAt, now)}`,
    lastSuccessAt === null ? 'it has never succeeded' : `last success ${relative(lastSuccessAt, now)}`,
  ]);
  const paused = daemon.pausedJobs.map(({ name, since, reason }) => [
    safe(name),
    `since ${relative(since, now)}`,
    safe(reason ?? 'on request'),
  ]);
  print([
    ...section(paint('red', 'Faults in the daemon'), faults),
    ...section(paint('red', 'Failing'), failingRows(daemon, now), daemon.failingJobCount),
    ...section(paint('red', 'Overdue'), overdue, daemon.overdueJobCount),
    ...section(paint('yellow', 'Paused'), paused, daemon.pausedJobCount),
    ...section(paint('yellow', 'Config warnings'), warnings),
    ...section(paint('bold', 'Running'), running, daemon.activeRunCount - daemon.queuedRunCount),
    ...section(paint('bold', 'Waiting'), waiting, daemon.queuedRunCount),
    ...closingLines(daemon, now),
  ]);
}

function failingRows({ failingJobs }: DaemonStatus, now: number): string[][] {
  return failingJobs.map(({ name, consecutiveFailures, lastFailure }) => [
    safe(name),
    `${count(consecutiveFailures, 'failure')} in a row`,
    ...(lastFailure === null
      ? []
      : [
          `run ${lastFailure.id} ${statusCell(lastFailure, paint)}`,
          relative(lastFailure.endedAt, now),
          safe(lastFailure.error ?? ''),
        ]),
  ]);
}

function closingLines(daemon: DaemonStatus, now: number): string[] {
  const { jobCount, poolCount, failingJobCount, activeRunCount, nextTick } = daemon;
  const uptime = roughly(now - Date.parse(daemon.startedAt));
  return alignColumns([
    [
      'Jobs',
      `${jobCount} (${failingJobCount} failing), ${count(activeRunCount, 'active run')}, ${count(poolCount, 'pool')}`,
    ],
    ['Next', nextTick === null ? 'nothing is scheduled' : `${safe(nextTick.job)} ${relative(nextTick.at, now)}`],
    ['Daemon', `scyd ${safe(daemon.version)}, pid ${daemon.pid}, up ${uptime}`],
    ['Config', someOf(daemon.configFiles, 1)],
  ]);
}

function section(title: string, rows: string[][], total = rows.length): string[] {
  if (total === 0) return [];
  const more = total > rows.length ? [`... and ${total - rows.length} more`] : [];
  return [title, ...[...alignColumns(rows), ...more].map((line) => `  ${line}`), ''];
}
