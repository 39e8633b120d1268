import type { JobDetail, JobSettings, JobSummary } from '../../http/v2/types.ts';
import { formatDuration } from '../../model/units.ts';
import { count, skipCause } from '../../model/words.ts';
import { safe, shellWord } from '../text/safe.ts';
import type { Paint } from '../text/style.ts';
import { type Fact, factLines } from '../text/table.ts';
import { assignments, moment, relative } from '../text/words.ts';
import { undeliveredLines } from './alerts.ts';

/** A job's settings, but for those that say nothing, and then how it stands. */
export function jobLines(job: JobDetail, paint: Paint, now: number): string[] {
  return factLines([
    ['Job', [paint('bold', safe(job.name))]],
    ['Description', when(job.description, safe)],
    ['Where', [placeOf(job)]],
    ...shareFacts(job.settings),
    ...timeFacts(job),
    ...workFacts(job.settings),
    ...failureFacts(job.settings),
    ['Last success', [job.lastSuccessAt === null ? 'never' : relative(job.lastSuccessAt, now)]],
    ['Failing', when(job.consecutiveFailures, (failures) => paint('red', `${count(failures, 'run')} in a row`))],
    ...standingFacts(job, paint, now),
  ]);
}

/** The answers to "why did it not run?" and "why was no one told?". `shownRun` has shown its own alerts. */
export function standingFacts(job: JobDetail, paint: Paint, now: number, shownRun?: number): Fact[] {
  const name = shellWord(job.name);
  const holds = job.holds.map(({ reason, message }) =>
    reason === 'paused' ? `${paint('yellow', safe(message))} End that with: scyctl resume ${name}` : safe(message),
  );
  const skipped = job.skippedTicks.map(
    (each) =>
      `${count(each.count, 'tick')} (${each.reason}): ${skipCause(each.reason, 'scyd')}, last ${relative(each.lastAt, now)}`,
  );
  return [
    [job.overdue ? 'Overdue' : 'Success due', when(job.successDueAt, (time) => dueWords(job, time, paint, now))],
    ['Undelivered', undeliveredLines(job, paint, now, shownRun)],
    ['Not starting', holds],
    ['Skipped', skipped],
    ['Waiting', when(job.queuedRunCount, (runs) => `${count(runs, 'run')}. See: scyctl runs ${name} --queued`)],
    ['Next tick', when(job.nextTickAt, (time) => moment(time, now) + (job.paused ? ', if it is resumed by then' : ''))],
  ];
}

export function placeOf({ placement }: JobSummary): string {
  return safe(placement.kind === 'host' ? placement.host : `${placement.pool} (${placement.mode})`);
}

function dueWords({ overdue, settings }: JobDetail, time: string, paint: Paint, now: number): string {
  const limit = formatDuration(settings.expectSuccessWithinMs ?? 0);
  return overdue ? paint('red', `no success for ${limit}; one was due ${relative(time, now)}`) : moment(time, now);
}

function shareFacts({ maxParallel, maxFailures, allowFailures }: JobSettings): Fact[] {
  const words = ({ unit, amount }: JobSettings['allowFailures']) =>
    unit === 'percent' ? `${amount}%` : count(amount, 'host');
  return [
    ['Max parallel', when(maxParallel, words)],
    ['Max failures', when(maxFailures, words)],
    ['Allow failures', when(allowFailures.amount, () => words(allowFailures))],
  ];
}

function timeFacts({ schedules, timezone, after, followers, settings, tickRunCount }: JobDetail): Fact[] {
  const lines = schedules.map(({ text, words }) => safe(`${text} (${words}, ${timezone})`));
  const met = (id: number | null) => (id === null ? 'not met yet' : `met by its run ${id}`);
  return [
    ['Schedule', lines.length + after.length === 0 ? ['manual'] : lines],
    ['After', after.map((one) => `${safe(one.job)} ${one.when} (${met(one.metBy)})`)],
    ['Followed by', followers.map((one) => `${safe(one.job)} (once this has ${one.when})`)],
    ['Run on start', when(settings.runOnStart, () => 'yes')],
    ['Jitter', when(settings.jitterMs, formatDuration)],
    ['Not before', when(settings.notBefore, String)],
    ['Not after', when(settings.notAfter, String)],
    ['Max runs', when(settings.maxRuns, (most) => `${most} (${tickRunCount} used)`)],
    [
      'Catch-up',
      when(
        settings.catchUp !== 'none',
        () => `${settings.catchUp}, within ${formatDuration(settings.catchUpWindowMs)}`,
      ),
    ],
    ['Overlap', [settings.overlap]],
    ['Queue', when(settings.queue, safe)],
    ['Priority', when(settings.priority, String)],
  ];
}

function workFacts(settings: JobSettings): Fact[] {
  return [
    ['Parameter', assignments(settings.params)],
    ['Upload', settings.uploads.map(({ local, remote }) => safe(`${local} to ${remote}`))],
    ['Command', settings.commands.map(safe)],
    ['Script', when(settings.script, safe)],
    ['Sudo', when(settings.sudo, () => safe(settings.sudoCommand))],
    ['Timeout', when(settings.timeoutMs, formatDuration)],
    ['Max run age', when(settings.maxRunAgeMs, formatDuration)],
  ];
}

function failureFacts(settings: JobSettings): Fact[] {
  const { retryDelayMs, retryBackoff, retryMaxDelayMs, retryLost } = settings;
  const delay = `first after ${formatDuration(retryDelayMs)}, backoff ${retryBackoff}, at most ${formatDuration(retryMaxDelayMs)}`;
  const codes = settings.successExitCodes.join(', ');
  return [
    ['Retries', when(settings.retries, (retries) => `${retries} (${delay})${retryLost ? ', lost hosts too' : ''}`)],
    ['Success', when(codes !== '0', () => `exit code ${codes}`)],
    [
      'Fails on',
      [
        ...when(settings.failOnStderr, () => 'any stderr'),
        ...when(settings.failOnOutput, (pattern) => `output that matches ${safe(pattern)}`),
      ],
    ],
    ['Pause after', when(settings.pauseAfterFailures, (failures) => `${count(failures, 'failure')} in a row`)],
    ['Warn after', when(settings.warnAfterMs, formatDuration)],
    ['Expect success', when(settings.expectSuccessWithinMs, (ms) => `within ${formatDuration(ms)}`)],
    ['Notifier', settings.notifiers.map(safe)],
  ];
}

/** No line for a value that is unset, off, empty or zero. */
function when<Value>(value: Value | null, words: (value: Value) => string): string[] {
  return value ? [words(value)] : [];
}
