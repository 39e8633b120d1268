// A run's states, from its row to what follows its end. Each function is part of one store transaction, and leaves
// the decisions to `policy/`. docs/architecture.md draws it.
import type { Job } from '../model/job.ts';
import { FAILURES, type Run, type RunName, type StopRequest, type Trigger } from '../model/run.ts';
import { recordOutcome } from '../notify/record.ts';
import { closeWaitingHosts, openHosts, widenWindow } from './fan-out.ts';
import { type Admission, admission, type Capacity, isAutomatic, isLineFull, lineUp } from './policy/admission.ts';
import { withAudience } from './policy/audience.ts';
import { follow, followersOf, meets } from './policy/chains.ts';
import { type Result, runResult, STOP_RESULTS } from './policy/results.ts';
import { restsBetweenRuns, withJitter } from './policy/timetable.ts';
import { countSkips, pause } from './standing.ts';
import { changeState, type Step } from './step.ts';
import { warn } from './warnings.ts';

export interface Order extends Partial<Pick<Run, 'dueAt' | 'hosts' | 'params'>> {
  trigger: Trigger;
  scheduledAt: number;
}

export type Refused = Exclude<Admission, { kind: 'admit' }> | { kind: 'paused' };

/** What `admit` would decide. */
export async function judge(step: Step, job: Job, order: Order): Promise<Admission | { kind: 'paused' }> {
  const paused = await isPaused(step, job.name);
  if (paused && isAutomatic(order.trigger)) return { kind: 'paused' };
  const active = await step.tx.runs.active(job.name);
  const putOff = active.filter((run) => run.dueAt !== null);
  if (order.dueAt) return isLineFull(putOff) ? { kind: 'line-full' } : { kind: 'admit', replaces: [] };
  return admission(order.trigger.kind === 'catch-up' ? 'queue' : job.overlap, active, paused);
}

async function isPaused({ tx }: Step, job: string): Promise<boolean> {
  return (await tx.jobs.get(job)).paused !== null;
}

/** Every kind of trigger comes in here. The run is queued, and started at once if nothing is in its way. */
export async function admit(step: Step, job: Job, order: Order): Promise<Run | Refused> {
  const { trigger, scheduledAt, dueAt = null, hosts = null, params = [] } = order;
  const verdict = await judge(step, job, order);
  if (verdict.kind !== 'admit') {
    if (isAutomatic(trigger)) await countSkips(step, job.name, verdict.kind, { count: 1, lastAt: scheduledAt });
    return verdict;
  }
  const { lastRunId: id } = await changeState(step, job.name, (state) => ({
    lastRunId: Math.max(state.lastRunId, state.runIdFloor) + 1,
    tickRuns: state.tickRuns + (trigger.kind === 'tick' || trigger.kind === 'catch-up' ? 1 : 0),
    seen: trigger.kind === 'after' ? [] : state.seen,
  }));
  const alone = job.overlap !== 'allow' || trigger.kind === 'catch-up';
  const run = await step.tx.runs.add(
    {
      ...{ job: job.name, id, status: 'queued', trigger, scheduledAt, hosts, params },
      ...{ dueAt, queue: job.queue, priority: job.priority, alone, waitingFor: null },
      ...{ startedAt: null, warnAt: null, endedAt: null, stopRequest: null, error: null },
    },
    job,
  );
  for (const old of verdict.replaces) await requestStop(step, old.key, 'replace');
  await dispatch(step, run);
  return (await step.tx.runs.byKey(run.key)) ?? run;
}

/** A run that was put off has reached its time, and only now meets the overlap rule. */
export async function release(step: Step, key: number, upSince: number): Promise<void> {
  const [run, job] = [await step.tx.runs.byKey(key), await step.tx.runs.jobOf(key)];
  if (!run || !job || run.dueAt === null) return;
  // If no daemon ran at its time, what is in its way now need not have been so then.
  const overlap = job.overlap === 'skip' && run.dueAt < upSince ? 'queue' : job.overlap;
  const verdict = admission(overlap, await step.tx.runs.active(run.job), await isPaused(step, run.job));
  if (verdict.kind !== 'admit') {
    await countSkips(step, run.job, verdict.kind, { count: 1, lastAt: run.dueAt });
    const why =
      verdict.kind === 'overlap' ? `run ${verdict.blocker.id} was in the way (overlap = skip)` : 'too many waited';
    return end(step, run, job, { status: 'cancelled', error: `not started at its time: ${why}` });
  }
  await step.tx.runs.update(key, { dueAt: null });
  for (const old of verdict.replaces) await requestStop(step, old.key, 'replace');
  await dispatch(step, run);
}

/** Starts the waiting runs that have room. With `near`, only those that it could have made way for are looked at. */
export async function dispatch(step: Step, near?: Run): Promise<void> {
  const { tx, config } = step;
  const total = config.general.maxConcurrentRuns;
  for (let again = true; again; ) {
    let active = await tx.runs.active(near?.job);
    if (near && (total !== null || near.queue !== null || active.some((run) => run.queue !== null))) {
      active = await tx.runs.active();
    }
    again = false;
    for (const [run, waitingFor] of lineUp(active, await capacityOf(step, active))) {
      // A run that ends as it starts changes the picture, so the rest are weighed anew.
      if (waitingFor === null) again = !(await start(step, run));
      else if (waitingFor !== run.waitingFor) await tx.runs.update(run.key, { waitingFor });
      if (again) break;
    }
  }
}

export async function capacityOf({ tx, config }: Step, active: Run[]): Promise<Capacity> {
  const automatic = active.filter((run) => run.status === 'queued' && isAutomatic(run.trigger));
  const states = await tx.jobs.many([...new Set(automatic.map((run) => run.job))]);
  return {
    total: config.general.maxConcurrentRuns,
    concurrencyOf: (queue) => config.queues.get(queue)?.concurrency ?? 1,
    isPaused: (job) => Boolean(states.get(job)?.paused),
  };
}

/** Says whether the run is now under way. */
async function start(step: Step, queued: Run): Promise<boolean> {
  const { tx, now } = step;
  const job = await tx.runs.jobOf(queued.key);
  if (!job) return true;
  const warnAt = job.warnAfterMs === null ? null : now + job.warnAfterMs;
  const change = { status: 'running', startedAt: now, waitingFor: null, warnAt } as const;
  const run = { ...queued, ...change };
  await tx.runs.update(run.key, change);
  await changeState(step, run.job, () => ({ seen: [], idleSince: null }));
  const hosts = await openHosts(step, run, job);
  const fields = { job: run.job, run: run.id, trigger: run.trigger.kind, hosts };
  const due = run.trigger.kind === 'tick' ? withJitter(job, run.scheduledAt).due : null;
  const measure = due === null ? undefined : ({ kind: 'tick-started', lateMs: now - due } as const);
  step.news.push({ level: 'info', message: 'run started', fields, measure });
  if (hosts > 0 || job.placement.kind === 'host') return true;
  await end(step, run, job, { status: 'failed', error: `pool "${job.placement.pool}" has no hosts` });
  return false;
}

/** Moves a running run on after some of its hosts have ended. */
export async function advance(step: Step, run: Run, job: Job): Promise<void> {
  const { tx } = step;
  if (run.stopRequest) await closeWaitingHosts(step, run, STOP_RESULTS[run.stopRequest]);
  else if (job.maxParallel !== null) await widenWindow(step, run, job);
  if ((await tx.hostRuns.of(run.key, ['running'], 1)).length > 0) return;
  const counts = await tx.hostRuns.counts(run.key);
  if (counts.queued) return;
  const [example] = await tx.hostRuns.of(run.key, FAILURES, 1);
  await end(step, run, job, runResult(job, counts, example, run.stopRequest));
}

/** A queued run ends at once; a running one when its hosts have confirmed the stop. */
export async function requestStop(step: Step, key: number, stopRequest: StopRequest): Promise<void> {
  const [before, job] = [await step.tx.runs.byKey(key), await step.tx.runs.jobOf(key)];
  if (!before || !job || before.endedAt !== null) return;
  if (before.stopRequest !== null && stopRequest === 'replace') return;
  await step.tx.runs.update(key, { stopRequest });
  step.news.push({ level: 'info', message: `${stopRequest} requested`, fields: { job: before.job, run: before.id } });
  const run = { ...before, stopRequest };
  await (run.status === 'queued' ? end(step, run, job, STOP_RESULTS[stopRequest]) : advance(step, run, job));
}

async function end(step: Step, active: Run, copy: Job, result: Result): Promise<void> {
  const { tx, now, config } = step;
  const change = { ...result, endedAt: now, dueAt: null, waitingFor: null, warnAt: null };
  const run = { ...active, ...change };
  await tx.runs.update(run.key, change);
  const { status, error } = result;
  const fields = { job: run.job, run: run.id, status, ms: now - (run.startedAt ?? now), error: error ?? undefined };
  const measure = { kind: 'ended', job: run.job, status, ms: run.startedAt === null ? null : fields.ms } as const;
  step.news.push({ level: status === 'succeeded' ? 'info' : 'warn', message: `run ${status}`, fields, measure });

  const job = config.jobs.get(run.job) ?? copy;
  const alerting = withAudience(copy, config);
  const idle = restsBetweenRuns(job) && !(await tx.runs.active(run.job)).some(({ dueAt }) => dueAt === null);
  const state = await changeState(step, run.job, async (before) => ({
    ...(await recordOutcome(tx, { run, job: alerting, state: before, notifiers: config.notifiers, now })),
    idleSince: idle && (run.startedAt !== null || before.idleSince === null) ? now : before.idleSince,
    failuresForgiven: status === 'succeeded' ? 0 : before.failuresForgiven,
  }));
  if (idle || (status === 'succeeded' && state.expectedSince !== null)) tx.jobs.retime(run.job);
  const failures = state.consecutiveFailures - state.failuresForgiven;
  if (job.pauseAfterFailures !== null && failures >= job.pauseAfterFailures && FAILURES.includes(status)) {
    const reason = `${failures === 1 ? 'a run' : `${failures} runs in a row`} failed (pause-after-failures)`;
    if (await pause(step, run.job, reason)) await warn(step, job, 'paused', run, reason);
  }
  await tx.history.prune(run.job, job.maxRunHistory, job.maxRunAgeMs === null ? null : now - job.maxRunAgeMs);
  await triggerFollowers(step, run);
  await dispatch(step, run);
}

async function triggerFollowers(step: Step, run: Run): Promise<void> {
  for (const job of followersOf(step.config.jobs, run.job)) {
    const progress = job.enabled ? follow(job, await stillMet(step, job), run) : null;
    if (!progress) continue;
    await changeState(step, job.name, () => ({ seen: progress.seen }));
    if (progress.ready)
      await admit(step, job, { trigger: { kind: 'after', runs: progress.seen }, scheduledAt: step.now });
  }
}

/** A reload may have changed the outcome that `after` asks for. A run that has left the history is taken on trust. */
async function stillMet({ tx }: Step, job: Job): Promise<RunName[]> {
  const met: RunName[] = [];
  for (const name of (await tx.jobs.get(job.name)).seen) {
    const run = await tx.runs.find(name.job, name.id);
    if (!run || job.after.some((dependency) => meets(run, dependency))) met.push(name);
  }
  return met;
}
