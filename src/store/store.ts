import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf, Refusal } from '../model/refusal.ts';
import { alertQueries } from './alerts.ts';
import { attemptQueries } from './attempts.ts';
import { auditQueries } from './audit.ts';
import type { Backup } from './backup.ts';
import { commandQueries } from './commands.ts';
import { type Database, Unreachable } from './database.ts';
import { historyQueries } from './history.ts';
import { hostGridQueries } from './host-grid.ts';
import { hostRunQueries } from './host-runs.ts';
import { hostQueries } from './hosts.ts';
import { jobQueries } from './jobs.ts';
import { readMeta, writeMeta } from './meta.ts';
import { nodeQueries } from './nodes.ts';
import { outputQueries } from './output.ts';
import { poolQueries } from './pools.ts';
import { runKeyQueries } from './run-keys.ts';
import { runQueries } from './runs.ts';
import type { Db } from './schema.ts';
import { sessionQueries } from './sessions.ts';
import { timelineQueries } from './timeline.ts';
import { tokenQueries } from './tokens.ts';
import { GENERAL_TOPICS, type Topic, type Touch } from './topics.ts';
import { totalQueries } from './totals.ts';

/** A nearly full disk takes a probe but not the real writes, which are tried again well within this time. */
const FAULT_STANDS_MS = 3000;

const CLOSE_PATIENCE_MS = 3000;

export interface Store {
  /** Other daemons may be using it too. */
  shared: boolean;
  /** Tells this installation's files on the hosts from another's. */
  installation: string;
  /** For reading only, and never from inside `write`. */
  read: Queries;
  /**
   * Runs `work` alone against the store and resolves once it is committed. All the writes of one turn of the
   * event loop share a commit. `work` may be run again after another's failure, so it must change nothing but
   * the store, and wait for nothing else.
   */
  write<T>(work: (tx: Queries) => Promise<T>): Promise<T>;
  /** Calls `listener` after each commit, of this daemon or another, once per topic that it touched. Returns the way to stop. */
  watch(listener: (topic: Topic) => void): () => void;
  /** Says why the store cannot be written, going by a write that has just failed or else by a small one of its own. */
  probe(): Promise<string | null>;
  /** A consistent copy, taken while writes go on. Absent where the database has tools of its own for that. */
  backup?: Backup;
  close(): Promise<void>;
}

export type Queries = ReturnType<typeof queries>;

function queries(db: Db, touch: Touch, now: string) {
  return {
    jobs: jobQueries(db, touch),
    runs: runQueries(db, touch),
    hostRuns: hostRunQueries(db, touch),
    hostGrid: hostGridQueries(db),
    attempts: attemptQueries(db),
    runKeys: runKeyQueries(db),
    commands: commandQueries(db, touch),
    output: outputQueries(db, touch),
    history: historyQueries(db, touch),
    pools: poolQueries(db),
    hosts: hostQueries(db),
    alerts: alertQueries(db, touch),
    tokens: tokenQueries(db, touch),
    sessions: sessionQueries(db, touch),
    audit: auditQueries(db),
    totals: totalQueries(db),
    timeline: timelineQueries(db),
    nodes: nodeQueries(db, touch, now),
    meta: {
      announce: touch,
      get: (name: string) => readMeta(db, name),
      set: (name: string, value: string) => writeMeta(db, name, value),
    },
  };
}

interface Write {
  work(tx: Queries): Promise<unknown>;
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

export async function createStore(database: Database): Promise<Store> {
  const { db, now } = database;
  const listeners = new Set<(topic: Topic) => void>();
  let waiting: Write[] = [];
  let draining: Promise<void> | null = null;
  let lastFault: { at: number; message: string } | null = null;

  async function commit(writes: Write[]): Promise<void> {
    const topics = new Set<Topic>();
    const results: unknown[] = [];
    try {
      await database.transact(async (transaction) => {
        const tx = queries(transaction, (topic) => topics.add(topic), now);
        for (const write of writes) results.push(await write.work(tx));
      }, topics);
    } catch (error) {
      if (error instanceof Unreachable) {
        for (const write of [...writes, ...waiting.splice(0)]) write.reject(noteFault(error));
      } else if (writes.length > 1) {
        // One at a time, so that only the write at fault fails.
        for (const write of writes) await commit([write]);
      } else writes[0]?.reject(error instanceof Refusal ? error : noteFault(error));
      return;
    }
    for (const [index, write] of writes.entries()) write.resolve(results[index]);
    for (const topic of topics) tell(topic);
  }

  function tell(topic: Topic): void {
    for (const one of topic === 'anything' ? GENERAL_TOPICS : [topic]) for (const listener of listeners) listener(one);
  }

  function noteFault(cause: unknown): StoreFault {
    const fault = new StoreFault(cause);
    lastFault = { at: performance.now(), message: fault.message };
    return fault;
  }

  async function drain(): Promise<void> {
    do {
      await new Promise(setImmediate);
      const writes = waiting;
      waiting = [];
      await commit(writes);
    } while (waiting.length > 0);
    draining = null;
  }

  function write<T>(work: (tx: Queries) => Promise<T>): Promise<T> {
    return new Promise<T>((resolve, reject) => {
      const blocked = database.blocked();
      if (blocked !== null) return reject(noteFault(blocked));
      waiting.push({ work, resolve, reject });
      draining ??= drain();
    });
  }

  database.listen(tell);
  return {
    shared: database.shared,
    installation: (await readMeta(db, 'installation')) ?? '',
    read: queries(db, () => {}, now),
    write,
    watch(listener) {
      listeners.add(listener);
      return () => listeners.delete(listener);
    },
    async probe() {
      if (lastFault && performance.now() - lastFault.at < FAULT_STANDS_MS) return lastFault.message;
      return write((tx) => tx.meta.set('probe', randomUUID())).then(() => null, messageOf);
    },
    async close() {
      database.interrupt();
      // A database that has gone silent must not hold up the daemon's exit.
      await Promise.race([draining, sleep(CLOSE_PATIENCE_MS, null, { ref: false })]);
      await database.close();
    },
  };
}

/** A write failed for a reason that is not the caller's, such as a full disk. Trying again later may work. */
export class StoreFault extends Refusal {
  constructor(cause: unknown) {
    super('unavailable', `the store cannot be written: ${messageOf(cause)}`);
    this.cause = cause;
  }
}
