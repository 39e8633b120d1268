// The alerts that no run's end causes: a run that is slow, a job that is overdue, a job that has paused itself.
import type { Job } from '../model/job.ts';
import { type JobState, type Run, STATUSES } from '../model/run.ts';
import { formatDuration } from '../model/units.ts';
import { describeRun, type RunFacts } from '../notify/payload.ts';
import { withAudience } from './policy/audience.ts';
import { changeState, type Step } from './step.ts';

/** Time for a daemon that has just started to learn which runs ended while none ran. */
const REATTACH_MS = 30_000;
const NOT_QUEUED = STATUSES.filter((status) => status !== 'queued');

/** When the job's next success is due. A pause does not stop this clock, since a forgotten pause is such a failure. */
export function successDueAt(job: Job, { expectedSince, lastSuccessAt }: JobState): number | null {
  if (job.expectSuccessWithinMs === null || expectedSince === null) return null;
  const due = Math.max(expectedSince, lastSuccessAt ?? 0, job.notBefore ?? 0) + job.expectSuccessWithinMs;
  return job.notAfter !== null && due > job.notAfter ? null : due;
}

/** When to say that the job is overdue; null once that has been said. */
export function overdueAt(job: Job, state: JobState): number | null {
  return state.overdue ? null : successDueAt(job, state);
}

/** Follows the job's `expect-success-within`. A new limit that is no longer missed ends the episode. */
export function withExpectation(job: Job, state: JobState, now: number): JobState {
  const expectedWithinMs = job.enabled ? job.expectSuccessWithinMs : null;
  if (expectedWithinMs === state.expectedWithinMs) return state;
  const next = { ...state, expectedWithinMs, expectedSince: expectedWithinMs && (state.expectedSince ?? now) };
  return { ...next, overdue: state.overdue && now >= (successDueAt(job, next) ?? Number.POSITIVE_INFINITY) };
}

export async function warnIfOverdue(step: Step, job: Job, state: JobState): Promise<JobState> {
  if (step.now < (overdueAt(job, state) ?? Number.POSITIVE_INFINITY)) return state;
  const last =
    state.lastSuccessAt === null
      ? 'it has never succeeded'
      : `the last was at ${new Date(state.lastSuccessAt).toISOString()}`;
  const note = `no success for ${formatDuration(job.expectSuccessWithinMs ?? 0)} (expect-success-within); ${last}`;
  const [run = null] = await step.tx.runs.list({ job: job.name, statuses: NOT_QUEUED, limit: 1 });
  await warn(step, job, 'overdue', run, state.paused ? `${note}, and it is paused` : note);
  return changeState(step, job.name, () => ({ overdue: true }));
}

/** At the start. A run whose `warn-after` passed while no daemon ran may have ended in good time. */
export async function putOffSlowWarnings({ tx, now }: Step): Promise<void> {
  for (const key of await tx.runs.due(now, 'warnAt')) await tx.runs.update(key, { warnAt: now + REATTACH_MS });
}

export async function warnOfSlowRuns(step: Step): Promise<void> {
  const { tx, now } = step;
  for (const key of await tx.runs.due(now, 'warnAt')) {
    await tx.runs.update(key, { warnAt: null });
    const [run, job] = [await tx.runs.byKey(key), await tx.runs.jobOf(key)];
    if (run && job)
      await warn(step, job, 'slow', run, `still running after ${formatDuration(job.warnAfterMs ?? 0)} (warn-after)`);
  }
}

/** Tells all the job's notifiers, whatever their mode. A slow run ends by itself, so no recovery follows that one. */
export async function warn(
  step: Step,
  job: Job,
  event: 'slow' | 'overdue' | 'paused',
  run: Run | null,
  note: string,
): Promise<void> {
  const { tx, now, config } = step;
  step.news.push({ level: 'warn', message: `job ${event}`, fields: { job: job.name, run: run?.id, reason: note } });
  const notifiers = withAudience(job, config).notifiers.filter((name) => config.notifiers.has(name));
  if (notifiers.length === 0) return;
  const none: RunFacts = {
    job: job.name,
    runId: 0,
    status: null,
    error: null,
    hostCount: 0,
    failedHostCount: 0,
    hosts: [],
  };
  const facts = run ? await describeRun(tx, run) : none;
  const { consecutiveFailures } = await changeState(step, job.name, ({ warned }) => ({
    warned: event === 'slow' ? warned : [...new Set([...warned, ...notifiers])],
  }));
  for (const notifier of notifiers) await tx.alerts.add(notifier, { event, note, consecutiveFailures, ...facts }, now);
}
