import { LOCAL } from '../../model/host.ts';
import type { Job } from '../../model/job.ts';
import type { HostRun, Run } from '../../model/run.ts';
import type { StoredCommand } from '../../store/commands.ts';
import type { Queries } from '../../store/store.ts';
import { seatOf, seatsFor } from '../policy/sharing.ts';
import type { Step } from '../step.ts';
import type { Lease } from './lease.ts';

export interface Claim {
  run: Run;
  job: Job;
  hostRuns: HostRun[];
  commands: StoredCommand[];
  /** The positions that run on `local`, and began on a node that has not come back. */
  stranded: Set<number>;
}

/** Takes this node's share of the host runs that are running and have no owner. */
export async function claimShare({ tx, now }: Step, lease: Lease, shared: boolean): Promise<Claim[]> {
  const unowned = await tx.hostRuns.unowned();
  if (unowned.size === 0) return [];
  await lease.check(tx);
  const nodes = shared ? await tx.nodes.all() : null;
  const claims: Claim[] = [];
  for (const [key, work] of unowned) {
    const job = await tx.runs.jobOf(key);
    if (!job) continue;
    const seats = nodes ? seatsFor(job, nodes, lease.seat) : [lease.seat];
    const hostRuns: HostRun[] = [];
    const stranded = new Set<number>();
    for (const { seat, ...hostRun } of work) {
      // Only the machine that began it can find a command on `local`.
      const pinned = shared && hostRun.host === LOCAL && seat !== null && (await needsItsNode(tx, key, hostRun));
      if (!pinned || seat !== lease.seat) {
        if (pinned && now - (hostRun.outOfContactSince ?? now) < job.lostAfterMs) continue;
        if (seatOf(job, hostRun.host, seats) !== lease.seat) continue;
        if (pinned) stranded.add(hostRun.position);
      }
      hostRuns.push(hostRun);
    }
    const run = hostRuns.length > 0 ? await tx.runs.byKey(key) : null;
    if (!run) continue;
    const positions = hostRuns.map(({ position }) => position);
    await tx.hostRuns.claim(key, positions, lease.id, lease.seat);
    const commands = await tx.commands.of(key, positions.length > 500 ? undefined : positions);
    claims.push({ run, job, hostRuns, commands, stranded });
  }
  return claims;
}

/** Once it has begun, unless it is in a command that is not durable: that is lost whichever node comes for it. */
async function needsItsNode(tx: Queries, run: number, { position, attempt }: HostRun): Promise<boolean> {
  const commands = await tx.commands.of(run, [position]);
  const begun = commands.filter((command) => command.attempt === attempt && command.status !== 'skipped');
  return begun.length > 0 && !begun.some(({ endedAt, bookmark }) => endedAt === null && bookmark === null);
}
