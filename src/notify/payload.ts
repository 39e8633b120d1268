import type { AlertHost, AlertPayload } from '../model/alert.ts';
import { type CommandRun, FAILURES, type HostRun, isFailure, type Run, STATUSES } from '../model/run.ts';
import type { Queries } from '../store/store.ts';

const MAX_HOSTS = 50;
const OUTPUT_BYTES = 2000;
const ERROR_LENGTH = 1000;

const OTHER_STATUSES = STATUSES.filter((status) => !isFailure(status));

export type RunFacts = Omit<AlertPayload, 'event' | 'note' | 'consecutiveFailures'>;

/** What an alert says of a run. Its size does not grow with the pool or the output. */
export async function describeRun(queries: Queries, run: Run): Promise<RunFacts> {
  const counts = await queries.hostRuns.counts(run.key);
  const shown = await tellingHosts(queries, run.key);
  const positions = shown.map(({ position }) => position);
  const commands = positions.length === 0 ? [] : await queries.commands.of(run.key, positions);
  const hosts: AlertHost[] = [];
  for (const hostRun of shown) {
    hosts.push({
      host: hostRun.host,
      status: hostRun.status,
      exitCode: exitCodeOf(hostRun, commands),
      error: hostRun.error?.slice(0, ERROR_LENGTH) ?? null,
      output: await endOfOutput(queries, run.key, hostRun),
    });
  }
  return {
    job: run.job,
    runId: run.id,
    status: run.status,
    error: run.error?.slice(0, ERROR_LENGTH) ?? null,
    hostCount: STATUSES.reduce((sum, status) => sum + (counts[status] ?? 0), 0),
    failedHostCount: FAILURES.reduce((sum, status) => sum + (counts[status] ?? 0), 0),
    hosts,
  };
}

/** The page to look at: the run's, but the job's where the trouble is not that of one run. */
export function urlOf({ event, job, runId }: AlertPayload, publicUrl: string | null): string | null {
  if (publicUrl === null) return null;
  const page = `${publicUrl}/jobs/${encodeURIComponent(job)}`;
  return event === 'overdue' || event === 'paused' ? page : `${page}/${runId}`;
}

/** The failed hosts, then those that printed something, then the rest. */
async function tellingHosts({ hostRuns }: Queries, run: number): Promise<HostRun[]> {
  const ranked = [
    ...(await hostRuns.of(run, FAILURES, MAX_HOSTS)),
    ...(await hostRuns.withOutput(run, MAX_HOSTS)),
    ...(await hostRuns.of(run, OTHER_STATUSES, MAX_HOSTS)),
  ];
  return [...new Map(ranked.map((hostRun) => [hostRun.position, hostRun])).values()].slice(0, MAX_HOSTS);
}

/** With `keep-going` the last command may have worked, so the first failure speaks for the host. */
function exitCodeOf({ position, attempt, status }: HostRun, commands: CommandRun[]): number | null {
  const own = commands.filter((command) => command.position === position && command.attempt === attempt);
  const telling = status === 'succeeded' ? own.at(-1) : own.find((command) => isFailure(command.status));
  return telling?.exitCode ?? null;
}

async function endOfOutput(queries: Queries, run: number, { position, attempt }: HostRun): Promise<string> {
  const { bytes, cut } = await queries.output.end(run, { position, attempt }, OUTPUT_BYTES);
  return (cut ? fromWholeCharacter(bytes) : bytes).toString();
}

/** Drops the UTF-8 continuation bytes that a cut left at the start. */
function fromWholeCharacter(bytes: Buffer): Buffer {
  const start = bytes.subarray(0, 4).findIndex((byte) => (byte & 0xc0) !== 0x80);
  return bytes.subarray(Math.max(start, 0));
}
