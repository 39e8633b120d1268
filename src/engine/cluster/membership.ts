import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { Node, NodeReport } from '../../model/node.ts';
import { messageOf } from '../../model/refusal.ts';
import type { Store } from '../../store/store.ts';
import type { Step, Transact } from '../step.ts';
import { type Lease, LeaseLost } from './lease.ts';

const BEAT_MS = 1000;
const LEASE_MS = 8000;
/** Leaves room for clocks that run at different speeds, and for the moment between a check and a send. */
const SURE_MS = LEASE_MS - 2000;
/** A longer gap in our own heartbeats may have been the database's, and then the others were silent for that reason. */
const LONGEST_OWN_GAP_MS = 5000;

export interface MembershipParts {
  store: Store;
  transact: Transact;
  log: Logger;
  seat: string;
  report(): Omit<NodeReport, 'upSince' | 'leaving'>;
  /** Called with each new lease. The one before it, if any, has ended. */
  onLease(lease: Lease): void;
  /** Called when a node is found to have ended without leaving. */
  onCrash(): void;
  /** Called after each heartbeat. */
  onBeat(): void;
}

/** Keeps this daemon's row among the nodes, and frees the work of those that fell silent. On SQLite it is alone. */
export class Membership {
  /** Since when ticks have been watched without a break, by this node or another. */
  upSince = 0;
  /** No other node was up when this one started. */
  first = true;
  readonly #parts: MembershipParts;
  readonly #stop = new AbortController();
  #lease = '';
  #leaving = false;
  #renewedAt = 0;
  #steadySince = 0;

  constructor(parts: MembershipParts) {
    this.#parts = parts;
  }

  get lease(): string {
    return this.#lease;
  }

  async start(): Promise<void> {
    await this.#join(true);
    if (this.#parts.store.shared) void this.#beatForEver();
  }

  /** This node as it is now, then the others as they last reported. */
  async nodes(): Promise<Node[]> {
    const others = (await this.#parts.store.read.nodes.all()).filter(({ lease }) => lease !== this.#lease);
    return [{ ...this.#report(), lease: this.#lease, seat: this.#parts.seat, silentMs: 0 }, ...others];
  }

  /** Has the others stop giving this node work. Its lease stands until `leave`. */
  announceLeaving(): void {
    this.#leaving = true;
    this.#parts.transact(({ tx }) => tx.nodes.renew(this.#lease, this.#report())).catch(() => {});
  }

  /** If the store cannot be told, the lease runs out by itself. */
  async leave(): Promise<void> {
    this.#stop.abort();
    const left = this.#parts.transact((step) => end(step, this.#lease)).catch(() => {});
    await Promise.race([left, sleep(2000, null, { ref: false })]);
  }

  #report(): NodeReport {
    return { ...this.#parts.report(), upSince: this.upSince, leaving: this.#leaving };
  }

  async #join(atStart: boolean): Promise<void> {
    const { store, transact, log, seat, onLease } = this.#parts;
    const id = randomUUID();
    const sentAt = performance.now();
    // The state directory's lock shows that an earlier daemon in this seat is dead.
    const isDead = (node: Node): boolean => node.seat === seat || !store.shared;
    const ousted = await transact(async (step) => {
      const nodes = await step.tx.nodes.all();
      const [dead, others] = [nodes.filter(isDead), nodes.filter((node) => !isDead(node))];
      for (const { lease } of dead) await step.tx.nodes.remove(lease);
      await step.tx.hostRuns.releaseOrphans(step.now);
      const up = others.filter(({ silentMs }) => silentMs < LEASE_MS);
      if (atStart) {
        this.first = up.length === 0;
        this.upSince = Math.min(step.now, ...up.map((node) => node.upSince));
      }
      await step.tx.nodes.join(id, seat, this.#report());
      return dead;
    });
    if (!atStart) explainRejoining(log, ousted[0]);
    this.#lease = id;
    this.#renewedAt = sentAt;
    this.#steadySince = sentAt;
    onLease({
      id,
      seat,
      async check(tx) {
        if (store.shared && !(await tx.nodes.holds(id))) throw new LeaseLost();
      },
      isSure: () => !store.shared || (this.#lease === id && performance.now() - this.#renewedAt < SURE_MS),
    });
    // A node that lost its lease may have left files on the hosts, as one that crashed does.
    if (ousted.length > 0 || !atStart) this.#parts.onCrash();
  }

  async #beatForEver(): Promise<void> {
    const { log } = this.#parts;
    let failing = false;
    while (await sleep(BEAT_MS, true, { signal: this.#stop.signal }).catch(() => false)) {
      try {
        await this.#beat();
        if (failing) log.info('the database is back');
        failing = false;
      } catch (error) {
        if (!failing)
          log.error({ error: messageOf(error) }, 'the database is away: commands run on, and nothing new starts');
        failing = true;
      }
    }
  }

  async #beat(): Promise<void> {
    const { transact, onBeat } = this.#parts;
    const sentAt = performance.now();
    let reaped = false;
    const renewed = await transact(async (step) => {
      if (!(await step.tx.nodes.renew(this.#lease, this.#report()))) return false;
      const now = performance.now();
      if (now - this.#renewedAt > LONGEST_OWN_GAP_MS || now - this.#steadySince < LEASE_MS) return true;
      for (const { lease, name, silentMs } of await step.tx.nodes.all()) {
        if (silentMs < LEASE_MS) continue;
        await end(step, lease);
        reaped = true;
        step.news.push({
          level: 'warn',
          message: 'a node fell silent, so its work is taken over',
          fields: { node: name },
        });
      }
      return true;
    });
    if (renewed) {
      if (performance.now() - this.#renewedAt > LONGEST_OWN_GAP_MS) this.#steadySince = performance.now();
      this.#renewedAt = sentAt;
      onBeat();
      if (reaped) this.#parts.onCrash();
    } else if (!this.#leaving) {
      await this.#join(false);
    }
  }
}

async function end({ tx, now }: Step, lease: string): Promise<void> {
  await tx.nodes.remove(lease);
  await tx.hostRuns.releaseOrphans(now);
}

/** This node's own lease had ended, so one that stood in its seat is a `twin`'s. */
function explainRejoining(log: Logger, twin: Node | undefined): void {
  if (twin === undefined) {
    log.warn('this node was silent for too long and others took its work over, so it joins anew');
    return;
  }
  log.error(
    { node: twin.name, endpoint: twin.endpoint },
    "another node has this one's id, so each keeps ending the other's lease. " +
      'Stop the one whose state directory is a copy, and start it on an empty one',
  );
}
