import type { Job } from '../model/job.ts';
import { type JobState, newJobState } from '../model/run.ts';
import { admit } from './lifecycle.ts';
import { cursorAfterChange, reckon, scheduleKeyOf } from './policy/timetable.ts';
import { countSkips } from './standing.ts';
import { changeState, type Step } from './step.ts';
import { withExpectation } from './warnings.ts';

/** A cursor further ahead than this was set by a clock that was wrong, and waiting for it would silence the job. */
const LONGEST_STEP_BACK_MS = 86_400_000;

/**
 * Gives each tick that is due a run or a reason, and moves the job's cursor in the same transaction.
 * Ticks before `upSince` fell while no daemon ran.
 */
export async function takeTicks(step: Step, job: Job, upSince: number): Promise<JobState> {
  const { tx, now } = step;
  // Enrolled already, unless the store could not be written when the config was loaded.
  const [state = newJobState(job.name)] = await enrol(step, [job]);
  if (Math.max(state.tickCursor ?? 0, state.idleSince ?? 0) > now + LONGEST_STEP_BACK_MS) {
    step.news.push({
      level: 'warn',
      message: 'the clock went back over a day, so ticks start anew',
      fields: { job: job.name },
    });
    return changeState(step, job.name, () => ({ tickCursor: now, idleSince: state.idleSince && now }));
  }
  const reckoning = reckon(job, state, upSince, now);
  if (!reckoning) return state;

  const { onTime, catchUp, missed, tickCursor } = reckoning;
  // If no run comes of it, a rest starts over from here; the run's start or end says otherwise.
  await tx.jobs.save([
    { ...state, tickCursor, idleSince: onTime.length === 0 ? state.idleSince : state.idleSince && now },
  ]);
  if (missed) await countSkips(step, job.name, state.paused ? 'paused' : 'downtime', missed);
  const ticks = [...catchUp, ...onTime];
  const allowed = job.maxRuns === null ? ticks : ticks.slice(0, job.maxRuns - state.tickRuns);
  // A tick that is on time takes its turn behind those being made up for.
  const trigger = { kind: catchUp.length > 0 ? 'catch-up' : 'tick' } as const;
  for (const scheduledAt of allowed) await admit(step, job, { trigger, scheduledAt });
  return tx.jobs.get(job.name);
}

/** Gives the states of `jobs`. The ticks of a new job, or of a changed schedule, start now. */
export async function enrol({ tx, now }: Step, jobs: Job[]): Promise<JobState[]> {
  const stored = await tx.jobs.many(jobs.map(({ name }) => name));
  const states: JobState[] = [];
  const changed: JobState[] = [];
  for (const job of jobs) {
    const before = stored.get(job.name) ?? newJobState(job.name);
    let state = before;
    const scheduleKey = scheduleKeyOf(job);
    if (state.scheduleKey !== scheduleKey) {
      const busy = state.lastRunId > 0 && (await tx.runs.active(job.name)).some(({ dueAt }) => dueAt === null);
      state = {
        ...state,
        scheduleKey,
        tickCursor: cursorAfterChange(job, state, now),
        idleSince: busy ? null : now,
      };
    }
    state = withExpectation(job, state, now);
    if (state !== before) changed.push(state);
    states.push(state);
  }
  await tx.jobs.save(changed);
  return states;
}

/** Jobs that have left the config keep their history, and are new if they come back. */
export async function withdraw({ tx, config }: Step, names: string[]): Promise<void> {
  const states = [...(await tx.jobs.many(names.filter((name) => !config.jobs.has(name)))).values()];
  await tx.jobs.save(
    states.map((state) => ({
      ...state,
      scheduleKey: null,
      tickCursor: null,
      tickRuns: 0,
      seen: [],
      expectedSince: null,
      expectedWithinMs: null,
      overdue: false,
    })),
  );
}
