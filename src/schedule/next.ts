import type { Job } from '../model/job.ts';
import type { CronSchedule, Schedule } from '../model/schedule.ts';
import { instantOf } from './date-time.ts';
import { nextWallTime } from './wall-time.ts';
import { changeBetween, firstReached, offsetAt } from './zone.ts';

const SECOND = 1000;
const DAY = 86_400_000;

/** The rarest schedule, a fifth weekday in February, can wait 40 years. */
const HORIZON = 50 * 366 * DAY;

type Timing = Pick<Job, 'schedules' | 'timezone' | 'enabled' | 'notBefore' | 'notAfter'>;

/** At most `count` ticks, after `from` and up to `until`. */
export function ticksOf(job: Timing, from: number, count: number, until = Number.POSITIVE_INFINITY): number[] {
  const ticks: number[] = [];
  while (ticks.length < count) {
    const tick = nextTickOf(job, ticks.at(-1) ?? from);
    if (tick === null || tick > until) break;
    ticks.push(tick);
  }
  return ticks;
}

/** A job's first tick strictly after an instant and within its dates, or null. */
export function nextTickOf(job: Timing, after: number): number | null {
  if (!job.enabled) return null;
  const tick = nextTick(
    job.schedules,
    job.timezone,
    job.notBefore === null ? after : Math.max(after, job.notBefore - 1),
  );
  return tick !== null && job.notAfter !== null && tick > job.notAfter ? null : tick;
}

/** The first tick of any of the schedules strictly after an instant, or null when there is none. */
export function nextTick(schedules: Schedule[], timezone: string, after: number): number | null {
  const second = Math.floor(after / SECOND) * SECOND;
  let first: number | null = null;
  for (const schedule of schedules) {
    const tick = nextOf(schedule, timezone, second);
    if (tick !== null && (first === null || tick < first)) first = tick;
  }
  return first;
}

function nextOf(schedule: Schedule, zone: string, after: number): number | null {
  switch (schedule.kind) {
    case 'cron':
      return (schedule.fixedTime ? nextFixedTime : nextWildcard)(schedule, zone, after);
    case 'every':
      return (Math.floor(after / schedule.intervalMs) + 1) * schedule.intervalMs;
    case 'at': {
      const tick = instantOf(schedule, zone);
      return tick > after ? tick : null;
    }
    // These follow events, not the clock.
    case 'after-finish':
    case 'reboot':
      return null;
  }
}

/** Fires when the clocks first reach or pass the time: at the end of a gap, and once in a repeated hour. */
function nextFixedTime(schedule: CronSchedule, zone: string, after: number): number | null {
  const lastChange = changeBetween(zone, after - DAY, after);
  const wallAt = (instant: number): number => instant + offsetAt(zone, instant);
  const reached = Math.max(wallAt(after), wallAt(lastChange === null ? after : lastChange - SECOND));
  const wall = nextWallTime(schedule, reached);
  return wall === null ? null : firstReached(zone, wall);
}

/** Fires whenever the clocks show a matching time, so it keeps its pace through a change. */
function nextWildcard(schedule: CronSchedule, zone: string, after: number): number | null {
  for (let from = after + SECOND; from < after + HORIZON; ) {
    const offset = offsetAt(zone, from);
    const wall = nextWallTime(schedule, from + offset - SECOND);
    if (wall === null) return null;
    const tick = wall - offset;
    const change = changeBetween(zone, from, Math.min(tick, from + DAY));
    if (change === null && tick <= from + DAY) return tick;
    // A change moves the clocks a day at most, so only one near either end of the wait can matter.
    from = change ?? Math.max(from + DAY, tick - DAY);
  }
  return null;
}
