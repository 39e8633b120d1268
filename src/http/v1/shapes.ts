// Scylla's JSON, made from the same views as API v2.

import { turnOf } from '../../engine/policy/placement.ts';
import { type Job, stepsOf } from '../../model/job.ts';
import type { Run, Status } from '../../model/run.ts';
import { ticksOf } from '../../schedule/next.ts';
import type { HostRun } from '../v2/types.ts';
import { type JobRecord, queuedCount } from '../views/jobs.ts';
import { timeOf } from '../views/time.ts';

const STATUS_NUMBERS: Record<Status, number> = {
  skipped: 0,
  queued: 1,
  running: 1,
  succeeded: 2,
  failed: 3,
  'timed-out': 3,
  cancelled: 4,
  lost: 5,
};

/** Go's zero time. */
const UNSET = '0001-01-01T00:00:00Z';

const MAX_OUTSTANDING = 100;

export function jobShape(base: string, record: JobRecord, poolHosts: string[]) {
  const { job, state, lastRun, active } = record;
  // A script that starts a run and polls `Status` must not take the run before for its own.
  const run = lastRun?.status === 'running' ? lastRun : (active.find(({ dueAt }) => dueAt === null) ?? lastRun);
  const takesTurns = job.placement.kind === 'pool' && job.placement.mode === 'roundrobin';
  return {
    ...settingsShape(job),
    ...(run ? runInfo(run) : { Status: 0, StartTime: UNSET, EndTime: UNSET }),
    RunId: run?.id ?? (active.length > 0 ? 0 : state.lastRunId),
    RunsOutstanding: ticksOverlapped(record),
    RunsQueued: queuedCount(active),
    LastChecked: timeOf(state.tickCursor) ?? UNSET,
    PoolIndex: takesTurns ? turnOf(poolHosts, state.rotation) : 0,
    DetailURI: jobUri(base, job.name),
  };
}

/** All but its `HostRuns`. */
export function runShape(base: string, run: Run) {
  return { ...runInfo(run), RunId: run.id, JobName: run.job, DetailURI: `${jobUri(base, run.job)}/${run.id}` };
}

export function hostRunShape(base: string, run: Run, host: HostRun) {
  const uri = `${jobUri(base, run.job)}/${run.id}/${host.position}`;
  // A host run has no error of its own here, so one that came before any command, such as a failed login, is the first's.
  const failedEarly = host.error !== null && host.commands.every(({ startedAt }) => startedAt === null);
  return {
    ...info(host.status, host.startedAt, host.endedAt),
    JobName: run.job,
    RunId: run.id,
    Host: host.host,
    HostId: host.position,
    CommandRuns: host.commands.map((command) => {
      const { status, error } = failedEarly && command.index === 0 ? host : command;
      return {
        ...info(status === 'queued' ? 'skipped' : status, command.startedAt, command.endedAt),
        CommandSpecified: command.command,
        CommandRun: command.startedAt === null ? '' : command.command,
        Error: error ?? '',
        StatusCode: command.exitCode ?? -1,
        StdOutURI: `${uri}/${command.index}/stdout`,
        StdErrURI: `${uri}/${command.index}/stderr`,
      };
    }),
  };
}

/** Where a key may repeat and Scylla's could not, this gives the first. */
function settingsShape(job: Job) {
  const { placement, connection } = job;
  const [upload] = job.uploads;
  return {
    Name: job.name,
    Command: stepsOf(job),
    Description: job.description,
    Schedule: job.schedules[0]?.text ?? '',
    Keyfile: connection.keyfiles[0] ?? '',
    Host: placement.kind === 'host' ? placement.host : '',
    Pool: placement.kind === 'pool' ? placement.pool : '',
    PoolMode: placement.kind === 'pool' ? placement.mode : '',
    DefaultUser: connection.user ?? '',
    Upload: upload ? `${upload.local},${upload.remote}` : '',
    Sudo: job.sudo,
    SudoCommand: job.sudoCommand,
    ConnectTimeout: Math.ceil(connection.connectTimeoutMs / 1000),
    ReadTimeout: Math.ceil(job.readTimeoutMs / 1000),
    MaxRunHistory: job.maxRunHistory,
    RunOnStart: job.runOnStart,
    FailsToNotify: job.failsToNotify,
    Notifier: job.notifiers[0] ?? '',
  };
}

/** Scylla counts the ticks that found the latest run still going, and starts again from 0 with each run. */
function ticksOverlapped({ job, state, lastRun: run }: JobRecord): number {
  const lastAt = state.skipped.find(({ reason }) => reason === 'overlap')?.lastAt;
  if (run === null || lastAt === undefined || lastAt <= run.scheduledAt) return 0;
  return ticksOf(job, run.scheduledAt, MAX_OUTSTANDING, lastAt).length;
}

function runInfo(run: Run) {
  return info(run.status, timeOf(run.startedAt), timeOf(run.endedAt));
}

function info(status: Status, startedAt: string | null, endedAt: string | null) {
  return { Status: STATUS_NUMBERS[status], StartTime: startedAt ?? UNSET, EndTime: endedAt ?? UNSET };
}

function jobUri(base: string, job: string): string {
  return `${base}/api/v1/jobs/${encodeURIComponent(job)}`;
}
