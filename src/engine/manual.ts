// A run that a person or a script asks for: checked, then admitted like any other.
import { hostsNamed } from '../model/host.ts';
import { type Job, stepsOf, type Variable } from '../model/job.ts';
import { Refusal } from '../model/refusal.ts';
import { FAILURES, type Run, type Wait } from '../model/run.ts';
import { closest, shown } from '../model/suggest.ts';
import type { RunPlan, RunRequest, Triggered } from './api.ts';
import { chooseHosts } from './fan-out.ts';
import { admit, capacityOf, judge, type Order, type Refused } from './lifecycle.ts';
import { lineUp, MOST_WAITING_PER_JOB } from './policy/admission.ts';
import { membersOf } from './pools.ts';
import type { Step } from './step.ts';

const LONGEST_VALUE_BYTES = 32 * 1024;
const KEYS_KEPT_MS = 30 * 86_400_000;

export async function trigger(step: Step, job: Job, request: RunRequest): Promise<Triggered> {
  const earlier = await runWithKey(step, job, request);
  if (earlier) return { ...earlier, repeated: true };
  const run = await admit(step, job, await orderFor(step, job, request));
  if ('kind' in run) throw refusalOf(job, run);
  if (request.key !== undefined)
    await step.tx.runKeys.add(job.name, request.key, run.id, step.now, step.now - KEYS_KEPT_MS);
  return { ...run, repeated: false };
}

/** What `trigger` would do, and the same refusals. It writes nothing. */
export async function plan(step: Step, job: Job, request: RunRequest): Promise<RunPlan> {
  const earlier = await runWithKey(step, job, request);
  const order = earlier ?? (await orderFor(step, job, request));
  const verdict = earlier ? { kind: 'admit' as const, replaces: [] } : await judge(step, job, order);
  if (verdict.kind !== 'admit') throw refusalOf(job, verdict);
  const given = new Map(order.params?.map((param) => [param.name, param]));
  return {
    job: job.name,
    hosts: await chooseHosts(step, job, order.hosts ?? null),
    commands: stepsOf(job),
    params: job.params.map((param) => given.get(param.name) ?? param),
    scheduledAt: order.scheduledAt,
    dueAt: order.dueAt ?? null,
    waitingFor: earlier ? null : await waitOf(step, job, order),
    replaces: verdict.replaces.map(({ id }) => id),
    repeats: earlier?.id ?? null,
  };
}

async function waitOf(step: Step, job: Job, { trigger, dueAt = null }: Order): Promise<Wait | null> {
  const active = await step.tx.runs.active();
  const { name, queue, priority, overlap } = job;
  const key = Number.MAX_SAFE_INTEGER;
  const newcomer = {
    key,
    job: name,
    status: 'queued',
    trigger,
    dueAt,
    queue,
    priority,
    alone: overlap !== 'allow',
  } as const;
  return lineUp([...active, newcomer], await capacityOf(step, active)).find(([run]) => run === newcomer)?.[1] ?? null;
}

async function runWithKey({ tx }: Step, job: Job, { key }: RunRequest): Promise<Run | null> {
  const id = key === undefined ? null : await tx.runKeys.find(job.name, key);
  if (id === null) return null;
  const run = await tx.runs.find(job.name, id);
  if (run) return run;
  throw new Refusal('conflict', `the key ${shown(key ?? '')} already started run ${id}, which has left the history`);
}

async function orderFor(step: Step, job: Job, request: RunRequest): Promise<Order> {
  const { now } = step;
  const at = request.inMs === undefined ? request.at : now + request.inMs;
  if (at !== undefined && at < now - 60_000) {
    const remedy = 'leave it out to run now, or use --for to run as that tick';
    throw new Refusal('invalid', `the time ${new Date(at).toISOString()} has passed; ${remedy}`);
  }
  const redone = request.failedHosts ? await lastEndedRun(step, job) : null;
  const kept = redone?.params.filter(({ name }) => job.params.some((declared) => declared.name === name)) ?? [];
  return {
    trigger: { kind: 'manual', by: request.by },
    scheduledAt: request.scheduledFor ?? at ?? now,
    dueAt: at !== undefined && at > now ? at : null,
    hosts: await hostsAskedFor(step, job, request.hosts ?? [], redone),
    params: checkedParams(job, [...kept, ...(request.params ?? [])]),
  };
}

async function lastEndedRun({ tx }: Step, job: Job): Promise<Run> {
  const recent = await tx.runs.list({ job: job.name, limit: 3 * MOST_WAITING_PER_JOB });
  const last = recent.find((run) => run.startedAt !== null && run.endedAt !== null);
  if (!last) throw new Refusal('conflict', `job ${shown(job.name)} has no ended run, and so no failed hosts`);
  return last;
}

/** Those named, and those that failed in the run that is `redone`. */
async function hostsAskedFor(step: Step, job: Job, names: string[], redone: Run | null): Promise<string[] | null> {
  if (names.length === 0 && !redone) return null;
  const members = await membersOf(step, job);
  const wanted = new Set(names.map((name) => memberNamed(name, members, job)));
  if (redone) {
    const failed = await step.tx.hostRuns.of(redone.key, FAILURES);
    for (const { host } of failed) wanted.add(host);
    if (!members.some((host) => wanted.has(host))) {
      const why = failed.length === 0 ? 'has no failed hosts' : 'failed only on hosts that the job no longer has';
      throw new Refusal('conflict', `run ${redone.id} of ${shown(job.name)} ${why}`);
    }
  }
  const hosts = members.filter((host) => wanted.has(host));
  if (hosts.length > 1 && job.placement.kind === 'pool' && job.placement.mode !== 'parallel') {
    throw new Refusal(
      'invalid',
      `job ${shown(job.name)} runs on one host at a time (${job.placement.mode}); name only one`,
    );
  }
  return hosts;
}

function memberNamed(name: string, members: string[], job: Job): string {
  const [match, other] = hostsNamed(name, members);
  if (match !== undefined && other === undefined) return match;
  if (other !== undefined) {
    throw new Refusal('invalid', `${shown(name)} fits several hosts; give one in full, such as ${match} or ${other}`);
  }
  const near = closest(name, members);
  const hint = near ? `; did you mean ${shown(near)}?` : '';
  throw new Refusal('invalid', `${shown(name)} is not among the hosts of job ${shown(job.name)}${hint}`);
}

function checkedParams(job: Job, given: Variable[]): Variable[] {
  const declared = job.params.map(({ name }) => name);
  for (const { name, value } of given) {
    if (!declared.includes(name)) {
      const remedy = declared.length > 0 ? `it has ${declared.join(', ')}` : 'declare one with "param = NAME=default"';
      throw new Refusal('invalid', `job ${shown(job.name)} has no parameter ${shown(name)}; ${remedy}`);
    }
    if (value.includes('\0') || Buffer.byteLength(value) > LONGEST_VALUE_BYTES) {
      throw new Refusal('invalid', `the value of ${name} must be text of at most 32KiB with no NUL byte`);
    }
  }
  return [...new Map(given.map((param) => [param.name, param])).values()];
}

function refusalOf(job: Job, refused: Refused): Refusal {
  const name = shown(job.name);
  if (refused.kind !== 'overlap') {
    const remedy = 'cancel some, or try again later';
    return new Refusal(
      'conflict',
      `job ${name} has ${MOST_WAITING_PER_JOB} runs waiting, which is the limit; ${remedy}`,
    );
  }
  const { id, status } = refused.blocker;
  return new Refusal('conflict', `job ${name} is still ${status} (run ${id}); wait for it, or cancel it`);
}
