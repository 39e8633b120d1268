// Keys that are each well formed, but do not fit together. A key from [defaults] that does not apply to a job is no
// fault, so most checks look only at what the job itself says.
import type { Pool } from '../../model/config.ts';
import type { JobSettings, Share } from '../../model/job.ts';
import type { Schedule } from '../../model/schedule.ts';
import { shown } from '../../model/suggest.ts';
import { formatDuration } from '../../model/units.ts';
import { instantOf } from '../../schedule/date-time.ts';
import { nextTick, nextTickOf } from '../../schedule/next.ts';
import { isAlwaysSkipped } from '../../schedule/parse.ts';
import { formatShare } from '../forms/policy.ts';
import type { Origins } from './origins.ts';

/** How many of the coming gaps between ticks are held against the jitter. */
const GAPS_SAMPLED = 3;

export function checkConflicts(job: JobSettings, origins: Origins, now: number): void {
  checkRetries(job, origins);
  checkParams(job, origins);
  checkAlerts(job, origins);
  checkTickKeys(job, origins, now);
  if (job.notBefore !== null && job.notAfter !== null && job.notAfter < job.notBefore) {
    origins.error(['not-after', 'not-before'], 'not-after is before not-before, so no tick can fall; swap them');
  } else if (job.notAfter !== null && job.notAfter < now && job.schedules.length > 0) {
    origins.warn(['not-after'], 'this time has passed, so no more ticks fall');
  }
}

/** One of the job's schedules, against its zone and its dates. */
export function checkSchedule(
  job: JobSettings,
  schedule: Schedule,
  index: number,
  origins: Origins,
  now: number,
): void {
  const { timezone, notBefore, notAfter } = job;
  const text = shown(schedule.text);
  if (schedule.kind === 'at' && instantOf(schedule, timezone) <= now) {
    origins.warn(['schedule'], `${text} has passed, so it will not fire again`, index);
  } else if (schedule.kind === 'cron' && isAlwaysSkipped(schedule, timezone, now)) {
    origins.error(['schedule'], `${text} can never fire: the clocks in ${timezone} skip those times`, index);
  } else if (hasTicks(schedule) && (notBefore ?? notAfter) !== null && (notBefore ?? 0) <= (notAfter ?? Infinity)) {
    if (nextTickOf({ ...job, schedules: [schedule], enabled: true }, 0) !== null) return;
    origins.error(['schedule'], `${text} can never fire within not-before and not-after; widen them`, index);
  }
}

/** For a job that runs on all of a pool. */
export function checkRolling(job: JobSettings, origins: Origins, pool: Pool | undefined): void {
  const { maxParallel, maxFailures, allowFailures } = job;
  if (maxFailures === null) return;
  if (maxParallel === null && origins.areSound('max-parallel')) {
    origins.warn(['max-failures'], 'without max-parallel all hosts start at once, so it stops none; add max-parallel');
  }
  if (exceeds(allowFailures, maxFailures, pool)) {
    origins.error(
      ['allow-failures', 'max-failures'],
      `allow-failures (${formatShare(allowFailures)}) is above max-failures (${formatShare(maxFailures)}), ` +
        'so the run would stop at failures that it allows; raise max-failures',
    );
  }
}

/** A count and a percent compare only where the file fixes the pool's size. */
function exceeds(a: Share, b: Share, pool: Pool | undefined): boolean {
  if (a.unit === b.unit || b.amount === 0) return a.amount > b.amount;
  if (pool === undefined || pool.dynamic) return false;
  const hosts = ({ unit, amount }: Share): number =>
    unit === 'hosts' ? amount : Math.floor((amount * pool.hosts.length) / 100);
  return hosts(a) > hosts(b);
}

function checkRetries({ retryDelayMs, retryMaxDelayMs }: JobSettings, origins: Origins): void {
  const delays = ['retry-max-delay', 'retry-delay'];
  if (retryMaxDelayMs < retryDelayMs && delays.every((key) => origins.isWritten(key))) {
    const [longest, first] = [retryMaxDelayMs, retryDelayMs].map(formatDuration);
    origins.error(delays, `retry-max-delay (${longest}) is below retry-delay (${first}); raise it to at least that`);
  }
  if (origins.isWritten('retries') || !origins.areSound('retries')) return;
  const idle = [...delays, 'retry-backoff', 'retry-lost'].find((key) => origins.isOwn(key));
  if (idle !== undefined) origins.warn([idle], 'it has no effect without retries; add retries = 3, for example');
}

function checkParams({ params, env }: JobSettings, origins: Origins): void {
  if (params.length === 0) return;
  const fixed = new Set(env.map(({ name }) => name));
  for (const { name } of params.filter((param) => fixed.has(param.name))) {
    origins.variableError(name, `${name} is both a param and set by env; keep one, as a param has its own default`);
  }
}

function checkAlerts(job: JobSettings, origins: Origins): void {
  if (job.notifiers.length > 0 || !origins.areSound('notifier')) return;
  const limits = { 'warn-after': job.warnAfterMs, 'expect-success-within': job.expectSuccessWithinMs };
  for (const [key, limit] of Object.entries(limits)) {
    // With `notifier = none` a job has opted out of the limits that it only inherits.
    if (limit === null || (origins.isOwn('notifier') && !origins.isOwn(key))) continue;
    origins.warn([key], 'without a notifier this alert reaches only the log; add notifier = NAME');
  }
}

function checkTickKeys(job: JobSettings, origins: Origins, now: number): void {
  if (!origins.areSound('schedule')) return;
  if (job.catchUp !== 'none' && origins.isOwn('catch-up') && !job.schedules.some(hasTicks)) {
    origins.error(['catch-up'], 'this job has no schedule with ticks to miss; add one, or remove the line');
  }
  if (origins.isOwn('catch-up-window') && !origins.isWritten('catch-up') && origins.areSound('catch-up')) {
    origins.warn(['catch-up-window'], 'it has no effect without catch-up; add catch-up = latest or all');
  }
  if (job.schedules.every(({ kind }) => kind === 'reboot')) {
    const limits = {
      jitter: job.jitterMs,
      'not-before': job.notBefore,
      'not-after': job.notAfter,
      'max-runs': job.maxRuns,
    };
    for (const [key, value] of Object.entries(limits)) {
      if (value && origins.isOwn(key)) origins.warn([key], 'it applies only to ticks, and this job has none');
    }
  }
  const gap = job.jitterMs === 0 ? Infinity : shortestGap(job, now);
  if (job.jitterMs > gap) {
    const [jitter, period] = [job.jitterMs, gap].map(formatDuration);
    origins.warn(['jitter'], `${jitter} is longer than the ${period} between ticks; a delay ends before the next tick`);
  }
}

function shortestGap({ schedules, timezone }: JobSettings, now: number): number {
  let shortest = Infinity;
  let tick = nextTick(schedules, timezone, now);
  for (let sampled = 0; sampled < GAPS_SAMPLED && tick !== null; sampled++) {
    const next = nextTick(schedules, timezone, tick);
    shortest = Math.min(shortest, (next ?? Infinity) - tick);
    tick = next;
  }
  return shortest;
}

function hasTicks({ kind }: Schedule): boolean {
  return kind !== 'reboot' && kind !== 'after-finish';
}
