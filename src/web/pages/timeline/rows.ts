import { setImmediate } from 'node:timers/promises';
import { scheduleKeyOf } from '../../../engine/policy/timetable.ts';
import type { Sources } from '../../../http/views/lookup.ts';
import { type Standing, standingsOf } from '../../../http/views/standings.ts';
import type { Job } from '../../../model/job.ts';
import { isFailure, type JobState, type Status } from '../../../model/run.ts';
import { nextTickOf, ticksOf } from '../../../schedule/next.ts';
import type { Bunch } from '../../../store/timeline.ts';
import { byTrouble } from '../../conditions.ts';

export const DAY_MS = 86_400_000;
/** The timeline's grain. A row costs no more for a job that ticks every second than for one that ticks once a slot. */
export const SLOT_MS = 900_000;
/** With more runs than this left of `max-runs`, the ticks are drawn without counting them. */
const MOST_COUNTED = 2000;

export interface Span {
  from: number;
  to: number;
}

export interface TimelineRow extends Standing {
  runs: Bunch[];
  /** Runs before this time are missing. */
  horizon: number | null;
  /** Stretches with a tick in each slot, from the first tick to the first one of the last slot. */
  ticks: Span[];
  nextTickAt: number | null;
}

/** Trouble first, then those that failed within the day and have recovered, then the rest. */
export async function inTimelineOrder({ store }: Sources, jobs: Job[], now: number): Promise<Standing[]> {
  const failedToday = new Set(await store.read.timeline.failedJobs(now - DAY_MS));
  return byTrouble(await standingsOf(store, jobs), failedToday);
}

export async function timelineRows({ engine, store }: Sources, shown: Standing[], now: number): Promise<TimelineRow[]> {
  const ticksBySchedule = new Map<string, number[]>();
  const rows: TimelineRow[] = [];
  for (const standing of shown) {
    const { job, state } = standing;
    const key = scheduleKeyOf(job);
    const fixed = ticksBySchedule.get(key) ?? firstTickOfEachSlot(job, now);
    ticksBySchedule.set(key, fixed);
    // Of an `after finish`, only the next tick can be known, and only the engine knows it.
    const nextTickAt = engine.nextTickOf(job.name);
    const last = state.paused ? now : lastAllowedTick(job, state, now);
    const ticks = [nextTickAt ?? now, ...fixed].filter((at) => at > now && at <= last).sort((a, b) => a - b);
    rows.push({
      ...standing,
      runs: joinRuns(await store.read.timeline.bunches(job.name, now - DAY_MS, SLOT_MS)),
      horizon: await store.read.timeline.horizon(job.name),
      ticks: joinTicks(ticks),
      nextTickAt,
    });
    // SQLite answers without leaving the event loop, and ticks must get their turn.
    await setImmediate();
  }
  return rows;
}

function firstTickOfEachSlot(job: Job, now: number): number[] {
  const ticks: number[] = [];
  for (let at = nextTickOf(job, now); at !== null && at <= now + DAY_MS; ) {
    ticks.push(at);
    at = nextTickOf(job, (slotOf(at) + 1) * SLOT_MS - 1);
  }
  return ticks;
}

function lastAllowedTick(job: Job, { tickRuns }: JobState, now: number): number {
  const left = (job.maxRuns ?? Number.POSITIVE_INFINITY) - tickRuns;
  if (left <= 0) return now;
  return (left <= MOST_COUNTED && ticksOf(job, now, left, now + DAY_MS)[left - 1]) || now + DAY_MS;
}

function joinTicks(ticks: number[]): Span[] {
  const spans: Span[] = [];
  for (const at of ticks) {
    const last = spans.at(-1);
    if (last && touches(last, at)) last.to = at;
    else spans.push({ from: at, to: at });
  }
  return spans;
}

/** Neighbours with one status become one. Failures come last, so that they are drawn on top. */
function joinRuns(bunches: Bunch[]): Bunch[] {
  const joined: Bunch[] = [];
  const latest = new Map<Status, Bunch>();
  for (const bunch of bunches) {
    const last = latest.get(bunch.status);
    if (last && touches(last, bunch.from)) {
      last.count += bunch.count;
      last.to = Math.max(last.to, bunch.to);
      last.lastId = Math.max(last.lastId, bunch.lastId);
    } else {
      latest.set(bunch.status, bunch);
      joined.push(bunch);
    }
  }
  return joined.sort((a, b) => Number(isFailure(a.status)) - Number(isFailure(b.status)));
}

function touches({ to }: Span, at: number): boolean {
  return slotOf(at) - slotOf(to) <= 1;
}

function slotOf(at: number): number {
  return Math.floor(at / SLOT_MS);
}
