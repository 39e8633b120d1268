import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { Clock } from '../model/clock.ts';
import { messageOf } from '../model/refusal.ts';
import type { StoredCommand } from '../store/commands.ts';
import type { Queries, Store } from '../store/store.ts';
import { Detached, type Transport } from '../transport/transport.ts';
import { type Assignment, Attempt } from './attempt.ts';
import { type Claim, claimShare } from './cluster/claims.ts';
import { type Lease, LeaseLost } from './cluster/lease.ts';
import { HeldInputs } from './held-inputs.ts';
import { Journal } from './journal.ts';
import type { Transact } from './step.ts';

const RETRY_MS = 1000;
const REST_AFTER_FAULT_MS = 5000;
const LEASE_POLL_MS = 100;

export interface WorkerParts {
  store: Store;
  lease: Lease;
  transact: Transact;
  transport: Transport;
  clock: Clock;
  log: Logger;
}

/** Each host has signals of its own, since one signal with thousands of listeners is slow to leave. */
interface Handle {
  stop: AbortController;
  detach: AbortController;
  abandon: AbortController;
}

/** Claims the host runs that the store says are running and carries them out. A new run and a recovered one look alike. */
export class Worker {
  readonly #parts: WorkerParts;
  readonly #busy = new Map<number, { assignment: Assignment; hosts: Map<Handle, Promise<void>> }>();
  readonly #inputs = new HeldInputs();
  readonly #stopWatching: () => void;
  #claimQueued = false;
  #phase: 'working' | 'draining' | 'gone' = 'working';

  constructor(parts: WorkerParts) {
    this.#parts = parts;
    this.#stopWatching = parts.store.watch((topic) => {
      if (topic === 'work') this.claim();
      if (topic === 'stops') this.#passOnStops().catch(this.#report);
    });
    this.claim();
  }

  /** Starts nothing more, lets go of durable commands at once, and of the others after `timeoutMs`. */
  async stop(timeoutMs: number): Promise<void> {
    this.#phase = 'draining';
    const hosts = [...this.#busy.values()].flatMap((busy) => [...busy.hosts]);
    for (const [handle] of hosts) handle.detach.abort();
    const cancel = this.#parts.clock.after(timeoutMs, () => {
      this.#phase = 'gone';
      for (const [handle] of hosts) handle.abandon.abort();
    });
    await Promise.all(hosts.map(([, done]) => done));
    cancel();
    this.#phase = 'gone';
    this.#stopWatching();
  }

  /** How many host runs it is carrying out. */
  get load(): number {
    return [...this.#busy.values()].reduce((sum, { hosts }) => sum + hosts.size, 0);
  }

  /** Looks for work, which in a cluster can become this node's as others fall silent. */
  claim(): void {
    if (this.#claimQueued || this.#phase !== 'working') return;
    this.#claimQueued = true;
    const { lease, store } = this.#parts;
    this.#insist(async (step) => {
      this.#claimQueued = false;
      await this.#inputs.forgetEnded(step.tx);
      return claimShare(step, lease, store.shared);
    }).then((claims) => {
      for (const claim of claims) {
        if (this.#phase === 'working') this.#begin(claim);
        else if (this.#phase === 'draining') this.#handBack(claim);
      }
    }, this.#report);
  }

  /** Or a claim that crossed with the stop would wait until this daemon has left. */
  #handBack({ run, job, hostRuns }: Claim): void {
    const journal = new Journal(run.key, job, this.#parts.lease, this.#insist);
    for (const { position } of hostRuns) journal.write({ released: position }).catch(() => {});
  }

  readonly #report = (error: unknown): void => {
    if (!(error instanceof Detached))
      this.#parts.log.error({ err: error }, 'a host run is taken up anew after a fault');
  };

  readonly #insist: Transact = (work) => this.#persist(() => this.#parts.transact(work));

  /** Keeps trying for as long as the work is this daemon's. */
  async #persist<T>(attempt: () => Promise<T>): Promise<T> {
    for (let tries = 0; ; tries++) {
      try {
        return await attempt();
      } catch (error) {
        if (this.#phase === 'gone' || error instanceof LeaseLost) throw new Detached();
        if (tries % 60 === 0) this.#parts.log.error({ error: messageOf(error) }, 'cannot record progress, so it waits');
        await sleep(RETRY_MS);
      }
    }
  }

  /** A node that was frozen between recording a command and sending it must not send it now. */
  readonly #confirmLease = async (): Promise<void> => {
    while (!this.#parts.lease.isSure()) {
      if (this.#phase !== 'working') throw new Detached();
      await sleep(LEASE_POLL_MS);
    }
  };

  #begin({ run, job, hostRuns, commands, stranded }: Claim): void {
    const { store, lease, transport, clock, log } = this.#parts;
    const busy = this.#busy.get(run.key) ?? {
      hosts: new Map(),
      assignment: {
        ...{ run, job, transport, clock, log },
        read: <T>(reading: (queries: Queries) => Promise<T>) => this.#persist(() => reading(store.read)),
        confirmLease: this.#confirmLease,
        journal: new Journal(run.key, job, lease, this.#insist),
      },
    };
    busy.assignment.run = run;
    this.#busy.set(run.key, busy);
    const recorded = new Map<string, StoredCommand[]>();
    // One that was skipped never started: its host was passed over, and another now has its place.
    for (const command of commands.filter(({ status }) => status !== 'skipped')) {
      const place = `${command.position}.${command.attempt}`;
      recorded.set(place, [...(recorded.get(place) ?? []), command]);
    }
    const inputsFor = this.#inputs.forClaim(run, job);
    for (const hostRun of hostRuns) {
      const handle = { stop: new AbortController(), detach: new AbortController(), abandon: new AbortController() };
      if (run.stopRequest) handle.stop.abort();
      const signals = { stop: handle.stop.signal, detach: handle.detach.signal, abandon: handle.abandon.signal };
      const own = recorded.get(`${hostRun.position}.${hostRun.attempt}`) ?? [];
      const attempt = new Attempt(busy.assignment, hostRun, own, inputsFor(hostRun.attempt), signals);
      const done = (stranded.has(hostRun.position) ? attempt.writeOff() : attempt.carryOut())
        .catch(async (error) => {
          this.#report(error);
          if (!(error instanceof Detached)) await sleep(REST_AFTER_FAULT_MS);
          // Not awaited: with the store away, the end of the lease does the same.
          busy.assignment.journal.write({ released: hostRun.position }).catch(() => {});
        })
        .then(() => {
          busy.hosts.delete(handle);
          if (busy.hosts.size === 0 && this.#busy.get(run.key) === busy) this.#busy.delete(run.key);
        });
      busy.hosts.set(handle, done);
    }
  }

  async #passOnStops(): Promise<void> {
    // As a write, so that it comes after any claim that is under way.
    for (const run of await this.#insist(({ tx }) => tx.runs.active())) {
      const busy = this.#busy.get(run.key);
      if (!busy || run.stopRequest === null) continue;
      busy.assignment.run = run;
      for (const handle of busy.hosts.keys()) handle.stop.abort();
    }
  }
}
