import type { Variable } from './job.ts';

// Times are milliseconds since the epoch, and null until the thing has happened.

export const STATUSES = [
  'queued',
  'running',
  'succeeded',
  'failed',
  'timed-out',
  'cancelled',
  'lost',
  'skipped',
] as const;

export type Status = (typeof STATUSES)[number];

export const FAILURES: readonly Status[] = ['failed', 'timed-out', 'lost'];

export const ENDED: readonly Status[] = STATUSES.filter((status) => !isActive(status));

export function isActive(status: Status): boolean {
  return status === 'queued' || status === 'running';
}

export function isFailure(status: Status): boolean {
  return FAILURES.includes(status);
}

export interface RunName {
  job: string;
  id: number;
}

export type Trigger =
  | { kind: 'tick' | 'catch-up' | 'start' }
  | { kind: 'manual'; by?: string | undefined }
  | { kind: 'after'; runs: RunName[] };

/** What a queued run waits for: its time, a resume, its job's other run, its queue, or `max-concurrent-runs`. */
export type Wait = 'time' | 'paused' | 'overlap' | 'queue' | 'limit';

/** How a run that was told to stop is recorded. */
export type StopRequest = 'cancel' | 'fail' | 'replace';

export interface Run {
  /** The row's key, across all jobs. Users never see it. */
  key: number;
  job: string;
  /** From 1 within the job, never reused. */
  id: number;
  status: Status;
  trigger: Trigger;
  /** Its tick, or the time of its trigger. */
  scheduledAt: number;
  /** Set while it is put off to a later time. */
  dueAt: number | null;
  waitingFor: Wait | null;
  /** When it counts as slow; null once that has been said, or if it never will. */
  warnAt: number | null;
  queue: string | null;
  priority: number;
  /** It starts only when no other run of its job is running. */
  alone: boolean;
  /** The hosts that a person chose; null leaves it to the job. */
  hosts: string[] | null;
  /** The parameters that a person set. */
  params: Variable[];
  startedAt: number | null;
  endedAt: number | null;
  stopRequest: StopRequest | null;
  /** What went wrong, in one line. With `allow-failures` a run that succeeded can have one. */
  error: string | null;
}

/** One host's part in a run. */
export interface HostRun {
  /** From 0 within the run. */
  position: number;
  host: string;
  status: Status;
  /** The latest attempt, from 1. */
  attempt: number;
  /** When a queued host is tried again; null for one that waits for its place in a rolling run. */
  dueAt: number | null;
  startedAt: number | null;
  endedAt: number | null;
  error: string | null;
  /** Set while a durable command runs on but the host cannot be reached. */
  outOfContactSince: number | null;
}

/** An attempt that another followed. `skipped` means that its host could not be reached and was passed over. */
export type EarlierAttempt = Omit<HostRun, 'dueAt' | 'outOfContactSince'>;

/** Names one command of one attempt within a run. */
export interface CommandPlace {
  position: number;
  attempt: number;
  /** From 0 within the job's commands. */
  index: number;
}

/** A command that was sent to its host. One that never was has no record, and shows as `skipped`. */
export interface CommandRun extends CommandPlace {
  status: Status;
  exitCode: number | null;
  /** Such as `KILL`. */
  signal: string | null;
  error: string | null;
  durable: boolean;
  startedAt: number;
  endedAt: number | null;
  /** All that it printed, whether kept or cut. */
  stdoutBytes: number;
  stderrBytes: number;
  /** CRC-32 of each stream, so that hosts with equal output can be grouped without reading it. */
  stdoutCrc: number;
  stderrCrc: number;
}

export const STREAMS = ['stdout', 'stderr'] as const;

export type Stream = (typeof STREAMS)[number];

/** A piece of output. Where `max-output` cut a stream, the next chunk starts with a line that says so. */
export interface OutputChunk extends CommandPlace {
  /** Grows in the order of arrival within the run, so it serves as a cursor. */
  seq: number;
  stream: Stream;
  at: number;
  data: Buffer;
}

export type SkipReason = 'overlap' | 'downtime' | 'paused' | 'line-full';

/** The ticks and other automatic triggers of one job that started no run for one reason. */
export interface SkippedTicks {
  reason: SkipReason;
  count: number;
  lastAt: number;
}

/** What the store remembers of a job beyond its runs. */
export interface JobState {
  name: string;
  /** 0 before the first run. */
  lastRunId: number;
  /** After a restore, new ids start above this, clear of those that were used after the backup. */
  runIdFloor: number;
  /** The schedules that `tickCursor` belongs to; null for a job that is not in the config. */
  scheduleKey: string | null;
  /** Every tick up to this time has been given a run or a reason. */
  tickCursor: number | null;
  /** Where `every … after finish` counts from; null while a run is under way. */
  idleSince: number | null;
  /** How many runs its ticks have started, for `max-runs`. */
  tickRuns: number;
  /** `reason` is null when a person asked. */
  paused: { since: number; reason: string | null } | null;
  /** The runs that have met an `after` since the job last started. */
  seen: RunName[];
  /** Round-robin's place: the host that had the last turn, and the index of the one after it. */
  rotation: { host: string; next: number } | null;
  consecutiveFailures: number;
  /** How many of those came before the last resume. */
  failuresForgiven: number;
  lastSuccessAt: number | null;
  /** The notifiers that were told of the present failure, and so are owed a recovery. */
  told: string[];
  /** Those told that it is overdue or has paused itself. They are owed a recovery too. */
  warned: string[];
  /** When `expect-success-within` was first seen; null without it. */
  expectedSince: number | null;
  /** Its value as last seen, to tell when it changes. */
  expectedWithinMs: number | null;
  /** It has been found overdue, and has not succeeded since. */
  overdue: boolean;
  skipped: SkippedTicks[];
}

export function newJobState(name: string): JobState {
  return {
    name,
    lastRunId: 0,
    runIdFloor: 0,
    scheduleKey: null,
    tickCursor: null,
    idleSince: null,
    tickRuns: 0,
    paused: null,
    seen: [],
    rotation: null,
    consecutiveFailures: 0,
    failuresForgiven: 0,
    lastSuccessAt: null,
    told: [],
    warned: [],
    expectedSince: null,
    expectedWithinMs: null,
    overdue: false,
    skipped: [],
  };
}
