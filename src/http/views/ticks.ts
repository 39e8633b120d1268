import { restsBetweenRuns } from '../../engine/policy/timetable.ts';
import type { Job } from '../../model/job.ts';
import { ticksOf } from '../../schedule/next.ts';
import { describeSchedule } from '../../schedule/words.ts';
import type { Ticks } from '../v2/types.ts';
import { holdsOf } from './holds.ts';
import type { Sources } from './lookup.ts';
import { timeOf } from './time.ts';

/** How many ticks are counted against `max-runs` on the way to a `from` that lies ahead. */
const MOST_COUNTED = 10_000;

export async function ticksView({ engine, store }: Sources, job: Job, from: number, count: number): Promise<Ticks> {
  const now = Date.now();
  const state = await store.read.jobs.get(job.name);
  const ticks = new Set(ticksOf(job, from, count));
  // Of an `after finish`, only the next tick can be known, and only the engine knows it.
  const rested = restsBetweenRuns(job) ? engine.nextTickOf(job.name) : null;
  if (rested !== null && rested > from) ticks.add(rested);

  let most = count;
  if (job.maxRuns !== null) {
    const left = Math.max(0, job.maxRuns - state.tickRuns);
    most = Math.min(count, left - ticksOf(job, now, Math.min(left, MOST_COUNTED), from).length);
  }
  return {
    schedules: schedulesView(job),
    timezone: job.timezone,
    ticks: [...ticks]
      .sort((a, b) => a - b)
      .slice(0, most)
      .map((tick) => timeOf(tick)),
    holds: holdsOf(job, state, now),
  };
}

export function schedulesView(job: Job): Ticks['schedules'] {
  return job.schedules.map((schedule) => ({ text: schedule.text, words: describeSchedule(schedule) }));
}
