import { LOCAL } from '../model/host.ts';
import type { Job } from '../model/job.ts';
import type { Transport } from '../transport/transport.ts';
import { chooseHosts } from './fan-out.ts';
import { openings } from './policy/rolling.ts';
import { seatOf, seatsFor } from './policy/sharing.ts';
import type { View } from './step.ts';

const SHORTEST_LEAD_MS = 20_000;
const LEAD_PER_HOST_MS = 150;
/** Less than an idle shell stays open. */
const LONGEST_LEAD_MS = 170_000;

/** Opens the connections that a tick will need, so that a rare job starts as fast as a frequent one. It only reads. */
export class ConnectAhead {
  readonly #transport: Transport;
  readonly #look: () => View & { now: number };
  readonly #seat: string | null;
  /** By the second that they are due in, how many commands each host will get. */
  readonly #demand = new Map<number, Map<string, number>>();

  /** `seat` is this node's in a cluster, where it prepares only its own share. */
  constructor(transport: Transport, look: () => View & { now: number }, seat: string | null) {
    this.#transport = transport;
    this.#look = look;
    this.#seat = seat;
  }

  /** How long before a tick to connect. A dynamic pool counts as large. */
  leadFor({ placement }: Job): number {
    const parallel = placement.kind === 'pool' && placement.mode === 'parallel';
    const pool = parallel ? this.#look().config.pools.get(placement.pool) : undefined;
    if (pool?.dynamic) return LONGEST_LEAD_MS;
    return Math.min(SHORTEST_LEAD_MS + (pool?.hosts.length ?? 0) * LEAD_PER_HOST_MS, LONGEST_LEAD_MS);
  }

  async connect(name: string, due: number): Promise<void> {
    const seat = this.#seat;
    const { tx, config, now } = this.#look();
    const job = config.jobs.get(name);
    if (!job || now >= due) return;
    const state = await tx.jobs.get(job.name);
    if (state.paused || (job.placement.kind === 'pool' && job.placement.mode === 'random')) return;
    const all = await chooseHosts({ tx, config, chance: () => 0 }, job, null);
    const room = openings(job, { total: all.length, underWay: 0, failed: 0 });
    const seats = seat === null ? null : seatsFor(job, await tx.nodes.all(), seat);
    const counts = this.#demandAt(due, now);
    // Starting a shell would run a forced command, so that waits until the job has been seen to work.
    const proven = state.lastSuccessAt !== null && state.consecutiveFailures === 0;
    for (const host of all.slice(0, room === 'halt' ? 0 : room)) {
      if (host === LOCAL || (seats && seatOf(job, host, seats) !== seat)) continue;
      if (proven && job.durable) counts.set(host, (counts.get(host) ?? 0) + 1);
      this.#transport.prepare(
        { job, target: { host, connection: job.connection } },
        proven ? (counts.get(host) ?? 0) : 0,
        due - now,
      );
    }
  }

  /** Also forgets the seconds that have passed. */
  #demandAt(due: number, now: number): Map<string, number> {
    for (const past of this.#demand.keys()) if (past * 1000 < now - 1000) this.#demand.delete(past);
    const second = Math.floor(due / 1000);
    const counts = this.#demand.get(second) ?? new Map<string, number>();
    this.#demand.set(second, counts);
    return counts;
  }
}
