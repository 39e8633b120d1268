import type { Db } from './schema.ts';
import type { Topic } from './topics.ts';

/** What differs between SQLite and PostgreSQL. The queries above it are the same. */
export interface Database {
  db: Db;
  /** Other daemons may be using it too. */
  shared: boolean;
  /** SQL for the database's own clock, in milliseconds since the epoch. */
  now: string;
  /**
   * Runs `work` in a transaction that no other writer runs beside, and tells other daemons of `topics`, which `work`
   * fills. It rejects only if nothing was committed.
   */
  transact(work: (tx: Db) => Promise<void>, topics: Set<Topic>): Promise<void>;
  /** Why no write is worth trying just now. */
  blocked(): string | null;
  /** Hears of other daemons' commits. */
  listen(listener: (topic: Topic) => void): void;
  /** Stops waiting to learn the fate of a commit. */
  interrupt(): void;
  close(): Promise<void>;
}

/** The link to the database failed, or this daemon may no longer write to it, so the fault is with no write in particular. */
export class Unreachable extends Error {}
