import { createHash } from 'node:crypto';
import type { Job } from '../../model/job.ts';
import type { JobState } from '../../model/run.ts';
import { nextTickOf } from '../../schedule/next.ts';
import { MOST_WAITING_PER_JOB } from './admission.ts';

/** A tick that the running daemon reaches later than this, as after a suspend, counts as missed. */
const GRACE_MS = 60_000;
/** One that a later tick has overtaken still runs if it is only this late, as after a busy moment. */
const OVERTAKEN_GRACE_MS = 5000;
/** Counting stops here, so that a long downtime cannot make the start slow. */
const MOST_TICKS_COUNTED = 10_000;

export type Timing = Pick<JobState, 'tickCursor' | 'idleSince' | 'tickRuns'>;

export interface Tick {
  at: number;
  /** Later than `at` by the jitter. */
  due: number;
}

type ScheduleKey = [Job['timezone'], Job['enabled'], Job['notBefore'], Job['notAfter'], Job['maxRuns'], ...string[]];

/** Changes when a job's ticks do, so that a new schedule is never taken to have missed any. */
export function scheduleKeyOf(job: Job): string {
  return JSON.stringify([
    job.timezone,
    job.enabled,
    job.notBefore,
    job.notAfter,
    job.maxRuns,
    ...job.schedules.map(({ text }) => text),
  ] satisfies ScheduleKey);
}

/** Where a changed schedule's ticks start: now, or before a tick of both schedules that is waiting out its jitter. */
export function cursorAfterChange(job: Job, { scheduleKey, tickCursor }: JobState, now: number): number {
  if (tickCursor === null || scheduleKey === null || job.jitterMs === 0) return Math.max(now, tickCursor ?? now);
  const [timezone, enabled, notBefore, notAfter, , ...texts]: ScheduleKey = JSON.parse(scheduleKey);
  const schedules = job.schedules.filter(({ text }) => texts.includes(text));
  const at = lastTicksIn(job, Math.max(tickCursor, now - job.jitterMs), now).at(-1);
  const waits = at !== undefined && withJitter(job, at).due > now;
  const kept = waits && nextTickOf({ timezone, enabled, notBefore, notAfter, schedules }, at - 1) === at;
  return kept ? at - 1 : Math.max(now, tickCursor);
}

/** The job's next tick that has been given neither a run nor a reason. */
export function upcoming(job: Job, timing: Timing): Tick | null {
  if (timing.tickCursor === null || (job.maxRuns !== null && timing.tickRuns >= job.maxRuns)) return null;
  const fixed = nextTickOf(job, timing.tickCursor);
  const rested = afterFinish(job, timing);
  const at = fixed === null || (rested !== null && rested < fixed) ? rested : fixed;
  return at === null ? null : withJitter(job, at);
}

export interface Reckoning {
  /** The ticks to run now, oldest first. */
  onTime: number[];
  /** Missed ticks to make up for, oldest first. */
  catchUp: number[];
  /** The other missed ticks. */
  missed: { count: number; lastAt: number } | null;
  tickCursor: number;
}

/** Sorts the ticks that have fallen due. Those due before `upSince` fell while no daemon ran. */
export function reckon(job: Job, timing: Timing, upSince: number, now: number): Reckoning | null {
  const first = upcoming(job, timing);
  const cursor = timing.tickCursor;
  if (first === null || cursor === null || first.due > now) return null;

  const counted = ticksIn(job, cursor, now, MOST_TICKS_COUNTED);
  const all =
    counted.length < MOST_TICKS_COUNTED ? counted : [...new Set([...counted, ...lastTicksIn(job, cursor, now)])];
  // Jitter never reaches the following tick, so only the last one can still be to come.
  const last = all.at(-1);
  if (last !== undefined && withJitter(job, last).due > now) all.pop();
  const latest = all.at(-1);
  const fresh = latest !== undefined && withJitter(job, latest).due > Math.max(upSince, now - GRACE_MS);
  // A rest that ended while no daemon ran is over all the same.
  const rested = afterFinish(job, timing);
  const restOver = rested !== null && withJitter(job, rested).due <= now ? rested : null;
  const barelyLate = all.filter((at) => at > Math.max(upSince, now - OVERTAKEN_GRACE_MS)).length;
  const onTime = fresh ? all.splice(-Math.max(1, barelyLate)) : restOver === null ? [] : [restOver];

  const inWindow = all.filter((at) => at >= now - job.catchUpWindowMs);
  const wanted = { none: 0, latest: onTime.length === 0 ? 1 : 0, all: MOST_WAITING_PER_JOB - 1 }[job.catchUp];
  const catchUp = wanted === 0 ? [] : inWindow.slice(-wanted);
  const missed = all.slice(0, all.length - catchUp.length);
  const lastAt = missed.at(-1);
  return {
    onTime,
    catchUp,
    missed: lastAt === undefined ? null : { count: missed.length, lastAt },
    tickCursor: latest ?? cursor,
  };
}

export function restsBetweenRuns(job: Job): boolean {
  return job.schedules.some(({ kind }) => kind === 'after-finish');
}

function afterFinish(job: Job, { idleSince }: Timing): number | null {
  const rests = job.schedules.flatMap((schedule) => (schedule.kind === 'after-finish' ? [schedule.intervalMs] : []));
  if (rests.length === 0 || idleSince === null || !job.enabled) return null;
  const at = Math.max(idleSince + Math.min(...rests), job.notBefore ?? 0);
  return job.notAfter !== null && at > job.notAfter ? null : at;
}

/** The delay comes from the job's name and the tick, so it is the same after a restart and on every controller. */
export function withJitter(job: Job, at: number): Tick {
  if (job.jitterMs === 0) return { at, due: at };
  const room = Math.min(job.jitterMs, (nextTickOf(job, at) ?? Number.POSITIVE_INFINITY) - at);
  const chance = createHash('sha256').update(`${at} ${job.name}`).digest().readUInt32BE() / 2 ** 32;
  return { at, due: at + Math.floor(chance * room) };
}

function ticksIn(job: Job, after: number, until: number, most: number): number[] {
  const ticks: number[] = [];
  for (let at = nextTickOf(job, after); at !== null && at <= until && ticks.length < most; at = nextTickOf(job, at)) {
    ticks.push(at);
  }
  return ticks;
}

/** Enough of the latest ticks for any catch-up, found by looking further and further back. */
function lastTicksIn(job: Job, after: number, until: number): number[] {
  for (let span = 60_000; ; span *= 2) {
    const from = Math.max(after, until - span);
    const ticks = ticksIn(job, from, until, Number.POSITIVE_INFINITY);
    if (ticks.length > MOST_WAITING_PER_JOB || from === after) return ticks;
  }
}
