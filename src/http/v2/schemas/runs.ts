import { z } from '@hono/zod-openapi';
import { STATUSES, STREAMS } from '../../../model/run.ts';
import { Count, Status, Time } from './common.ts';

const RunName = z.object({ job: z.string(), id: Count });

export const Wait = z
  .enum(['time', 'paused', 'overlap', 'queue', 'limit'])
  .describe("Its `dueAt`, a resume, its job's other run, a place in its queue, or `max-concurrent-runs`");

export const Params = z.record(z.string(), z.string());

const Trigger = z.union([
  z.object({ kind: z.enum(['tick', 'catch-up', 'start']) }),
  z.object({ kind: z.literal('manual'), by: z.string().optional().describe('Who started it') }),
  z.object({ kind: z.literal('after'), runs: z.array(RunName) }),
]);

export const Run = z
  .object({
    job: z.string(),
    id: Count,
    status: Status,
    trigger: Trigger,
    scheduledAt: Time,
    dueAt: Time.nullable().describe('Set while it is put off to a later time'),
    waitingFor: Wait.nullable(),
    queue: z.string().nullable(),
    priority: z.int(),
    chosenHosts: z.array(z.string()).nullable().describe('Null when the choice was left to the job'),
    params: Params.describe('Those that were set for this run'),
    startedAt: Time.nullable(),
    endedAt: Time.nullable(),
    stopRequest: z.enum(['cancel', 'fail', 'replace']).nullable(),
    error: z.string().nullable(),
  })
  .openapi('Run');
export type Run = z.infer<typeof Run>;

/** `Run.nullable()` would be described as an `allOf` that null cannot meet. */
export const RunOrNone = z.union([Run, z.null()]);

export const RunProgress = Run.extend({
  hostCount: Count,
  hostCounts: z.record(z.enum(STATUSES), Count),
  outOfContactCount: Count,
  nextRetryAt: Time.nullable().describe('The soonest among its hosts'),
}).openapi('RunProgress');
export type RunProgress = z.infer<typeof RunProgress>;

export const Command = z
  .object({
    index: Count,
    command: z.string(),
    status: Status.describe('`queued` until it starts, and `skipped` once it never will'),
    exitCode: z.int().nullable(),
    signal: z.string().nullable(),
    error: z.string().nullable(),
    durable: z.boolean().nullable().describe('Null for a command that has not started'),
    startedAt: Time.nullable(),
    endedAt: Time.nullable(),
    stdoutBytes: Count,
    stderrBytes: Count,
  })
  .openapi('Command');
export type Command = z.infer<typeof Command>;

export const EarlierAttempt = z
  .object({
    attempt: Count,
    host: z.string(),
    status: Status.describe('`skipped` for a host that could not be reached and was passed over'),
    startedAt: Time.nullable(),
    endedAt: Time.nullable(),
    error: z.string().nullable(),
    commands: z.array(Command),
  })
  .openapi('EarlierAttempt');
export type EarlierAttempt = z.infer<typeof EarlierAttempt>;

export const HostRun = z
  .object({
    position: Count,
    host: z.string(),
    status: Status,
    attempt: Count,
    startedAt: Time.nullable(),
    endedAt: Time.nullable(),
    error: z.string().nullable(),
    outOfContactSince: Time.nullable(),
    commands: z.array(Command).describe("One for each of the job's commands"),
    nextRetryAt: Time.nullable(),
    earlierAttempts: z.array(EarlierAttempt).describe('Oldest first'),
  })
  .openapi('HostRun');
export type HostRun = z.infer<typeof HostRun>;

export const HostGroup = z
  .object({
    hostCount: Count,
    hosts: z.array(z.string()).describe('The first 1,000'),
    status: Status,
    error: z.string().nullable(),
    outOfContactSince: Time.nullable().describe('The earliest in the group'),
    commands: z.array(Command).describe("Those of the group's first host"),
    attempt: Count,
    nextRetryAt: Time.nullable().describe('The soonest in the group'),
    earlierAttempts: z.array(EarlierAttempt).describe("Those of the group's first host"),
    output: z.string().describe('The end of both streams, as text'),
    outputTruncated: z.boolean(),
  })
  .openapi('HostGroup', { description: 'Hosts with the same result and the same output.' });
export type HostGroup = z.infer<typeof HostGroup>;

export const Alert = z
  .object({
    notifier: z.string(),
    runId: Count.describe('0 for an overdue job that has no run'),
    event: z.string(),
    note: z.string().nullable().describe('For `slow`, `overdue` and `paused`: what is the matter'),
    state: z.enum(['pending', 'delivered', 'abandoned']),
    attempts: Count,
    createdAt: Time,
    nextAttemptAt: Time.nullable(),
    error: z.string().nullable(),
  })
  .openapi('Alert');
export type Alert = z.infer<typeof Alert>;

export const RunDetail = RunProgress.extend({
  commands: z.array(z.string()).describe('As they were when the run was made'),
  groupCount: Count,
  groups: z.array(HostGroup).describe('The first 200: trouble first, and then the smaller groups first'),
  alerts: z.array(Alert),
}).openapi('RunDetail');
export type RunDetail = z.infer<typeof RunDetail>;

export const StopBody = z.strictObject({
  runId: z.int().positive().optional().describe('Without it, each active run of the job'),
});
export type StopBody = z.infer<typeof StopBody>;

export const StoppedRuns = z.object({ runs: z.array(Run) });
export type StoppedRuns = z.infer<typeof StoppedRuns>;

export const OutputEvent = z
  .object({
    host: z.string(),
    position: Count,
    attempt: Count,
    command: Count,
    stream: z.enum(STREAMS),
    at: Time,
    data: z.string().describe('The bytes in base64. A piece may end in mid-line or mid-character.'),
  })
  .openapi('OutputEvent');
export type OutputEvent = z.infer<typeof OutputEvent>;

/** A server-sent event, its `data` parsed. */
export type RunEvent =
  | { event: 'progress'; data: RunProgress }
  | { event: 'output'; id: string; data: OutputEvent }
  | { event: 'end'; data: RunDetail };
