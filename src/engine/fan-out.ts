// The states of a run's hosts: which are chosen, when each starts, and what follows a failure.
import type { Job } from '../model/job.ts';
import { FAILURES, type HostRun, type Run } from '../model/run.ts';
import { passOver, pickHosts, rotationAt } from './policy/placement.ts';
import { type Result, sumOf } from './policy/results.ts';
import { delayBeforeRetry } from './policy/retry.ts';
import { openings } from './policy/rolling.ts';
import { membersOf } from './pools.ts';
import { changeState, type Step, type View } from './step.ts';

/** How an attempt on a host ended. */
export interface Ending {
  hostRun: HostRun;
  /** `untouched`: the host was not reached, and no command started. `unsettled`: a command may still be running. */
  left?: 'untouched' | 'unsettled' | undefined;
}

/** The hosts that a run would get now. */
export async function chooseHosts(
  step: View & Pick<Step, 'chance'>,
  job: Job,
  asked: string[] | null,
): Promise<string[]> {
  const { placement } = job;
  if (asked) return asked;
  if (placement.kind === 'host') return [placement.host];
  const rotation = placement.mode === 'roundrobin' ? (await step.tx.jobs.get(job.name)).rotation : null;
  return pickHosts(await membersOf(step, job), placement.mode, rotation, step.chance());
}

/** Gives a starting run its hosts, and says how many. */
export async function openHosts(step: Step, run: Run, job: Job): Promise<number> {
  const hosts = await chooseHosts(step, job, run.hosts);
  if (run.hosts === null && hosts[0] !== undefined) await noteTurn(step, job, hosts[0]);
  const room = openings(job, { total: hosts.length, underWay: 0, failed: 0 });
  const hostRuns = hosts.map((host, position) => {
    const waiting = { position, host, attempt: 1, ...UNSTARTED };
    return room !== 'halt' && position < room ? begun(waiting, step.now) : waiting;
  });
  await step.tx.hostRuns.save(run.key, hostRuns);
  return hosts.length;
}

/** Records endings. One that gets another host or another attempt is kept among the run's earlier attempts. */
export async function settle(step: Step, run: Run, job: Job, endings: Ending[]): Promise<void> {
  const hostRuns: HostRun[] = [];
  for (const reported of endings) {
    const ending = await overAllAttempts(step, run, reported);
    const next = run.stopRequest
      ? null
      : ((await otherHost(step, run, job, ending)) ?? (await retry(step, run, job, ending)));
    if (next) {
      const status = next.attempt === ending.hostRun.attempt ? 'skipped' : ending.hostRun.status;
      await step.tx.attempts.add(run.key, { ...ending.hostRun, status });
    }
    hostRuns.push(next ?? ending.hostRun);
  }
  await step.tx.hostRuns.save(run.key, hostRuns);
}

/** Starts the hosts whose retry is due. One that has left the pool gives way, if nothing has run there. */
export async function startRetries(step: Step, run: Run, job: Job, due: HostRun[]): Promise<void> {
  const hostRuns = due.map((hostRun) => begun(hostRun, step.now));
  const [only] = hostRuns;
  const placement = poolToPickFrom(run, job);
  const gone = only && placement !== null && !(await membersOf(step, job)).includes(only.host);
  if (!gone || (await hasRunCommand(step, run, only))) return step.tx.hostRuns.save(run.key, hostRuns);
  const [host] = await chooseHosts(step, job, null);
  if (host === undefined) {
    const error = `pool "${placement.pool}" has no hosts`;
    return settle(step, run, job, [{ hostRun: { ...only, status: 'failed', error, endedAt: step.now } }]);
  }
  await noteTurn(step, job, host);
  await step.tx.hostRuns.save(run.key, [{ ...only, host }]);
}

/** A sliding window: each host that ends lets the next one start. */
export async function widenWindow(step: Step, run: Run, job: Job): Promise<void> {
  const { tx, now } = step;
  const counts = await tx.hostRuns.counts(run.key);
  if (!counts.queued) return;
  const underWay = (counts.running ?? 0) + (job.retries > 0 ? await tx.hostRuns.retryingCount(run.key) : 0);
  const room = openings(job, { total: sumOf(counts), underWay, failed: sumOf(counts, FAILURES) });
  const next = await tx.hostRuns.unstarted(run.key, room === 'halt' ? counts.queued : room);
  await tx.hostRuns.save(
    run.key,
    next.map((hostRun) =>
      room === 'halt' ? skipped(hostRun, 'too many hosts failed (max-failures)', now) : begun(hostRun, now),
    ),
  );
}

/** After a request to stop, no host starts and none is tried again. */
export async function closeWaitingHosts({ tx, now }: Step, run: Run, result: Result): Promise<void> {
  const closed = (await tx.hostRuns.of(run.key, ['queued'])).map((hostRun) =>
    hostRun.attempt === 1 ? skipped(hostRun, result.error, now) : { ...hostRun, ...result, dueAt: null, endedAt: now },
  );
  await tx.hostRuns.save(run.key, closed);
}

/** A host that one attempt could not reach is not untouched if an earlier attempt started a command there. */
async function overAllAttempts(step: Step, run: Run, ending: Ending): Promise<Ending> {
  const { hostRun, left } = ending;
  if (left !== 'untouched' || hostRun.attempt === 1) return ending;
  return (await hasRunCommand(step, run, hostRun)) ? { hostRun } : ending;
}

async function hasRunCommand({ tx }: Step, run: Run, { position }: HostRun): Promise<boolean> {
  return (await tx.commands.of(run.key, [position])).some(({ status }) => status !== 'skipped');
}

/** The pool of a run that may use any one of its hosts. */
function poolToPickFrom(run: Run, { placement }: Job): Extract<Job['placement'], { kind: 'pool' }> | null {
  return run.hosts || placement.kind === 'host' || placement.mode === 'parallel' ? null : placement;
}

async function otherHost(step: Step, run: Run, job: Job, { hostRun, left }: Ending): Promise<HostRun | null> {
  const placement = poolToPickFrom(run, job);
  if (left !== 'untouched' || placement === null) return null;
  const earlier = await step.tx.attempts.of(run.key, [hostRun.position]);
  const tried = earlier.filter(({ attempt }) => attempt === hostRun.attempt).map(({ host }) => host);
  const host = passOver(await membersOf(step, job), placement.mode, hostRun.host, tried, step.chance());
  if (host === null) return null;
  await noteTurn(step, job, host);
  const fields = { job: run.job, run: run.id, host: hostRun.host, next: host, error: hostRun.error };
  step.news.push({ level: 'warn', message: 'host passed over', fields });
  return begun({ ...hostRun, ...UNSTARTED, host }, step.now);
}

async function retry(step: Step, run: Run, job: Job, { hostRun, left }: Ending): Promise<HostRun | null> {
  const delay = delayBeforeRetry(job, hostRun.attempt, left === 'unsettled' ? 'lost' : hostRun.status);
  if (delay === null) return null;
  const { host, attempt, error } = hostRun;
  step.news.push({
    level: 'warn',
    message: 'attempt failed',
    fields: { job: run.job, run: run.id, host, attempt, error, retryInMs: delay },
  });
  // When no host could be reached, `first` starts from the top again, not from the last one that it tried.
  const anew = left === 'untouched' && job.placement.kind === 'pool' && job.placement.mode === 'first';
  const [next = host] = anew ? await chooseHosts(step, job, run.hosts) : [];
  return { ...hostRun, ...UNSTARTED, host: next, attempt: attempt + 1, dueAt: step.now + delay };
}

async function noteTurn(step: Step, job: Job, host: string): Promise<void> {
  if (job.placement.kind !== 'pool' || job.placement.mode !== 'roundrobin') return;
  const rotation = rotationAt(await membersOf(step, job), host);
  await changeState(step, job.name, () => ({ rotation }));
}

const UNSTARTED = {
  status: 'queued',
  dueAt: null,
  startedAt: null,
  endedAt: null,
  error: null,
  outOfContactSince: null,
} as const;

function begun(hostRun: HostRun, now: number): HostRun {
  return { ...hostRun, status: 'running', dueAt: null, startedAt: now };
}

function skipped(hostRun: HostRun, why: string | null, now: number): HostRun {
  return { ...hostRun, status: 'skipped', error: `not started: ${why}`, endedAt: now };
}
