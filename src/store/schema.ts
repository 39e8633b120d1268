import type { Generated, Kysely } from 'kysely';
import type { AuditEntry, Session, Token } from '../model/access.ts';
import type { Alert } from '../model/alert.ts';
import type { CommandPlace, CommandRun, EarlierAttempt, HostRun, Run, Stream } from '../model/run.ts';

/** The tables as `migrations.ts` leaves them. Columns typed `Json` hold JSON text. */
export interface Tables {
  meta: { name: string; value: string };
  jobs: { name: string; state: Json };
  jobCopies: { hash: string; job: Json };
  runs: Omit<Run, 'key' | 'trigger' | keyof Terms> & {
    key: Generated<number>;
    trigger: Json;
    terms: Json;
    jobCopy: string;
  };
  /** How many rows each job has in `runs`. Counting them at the end of each run would read the whole history. */
  runCounts: { job: string; kept: number };
  runKeys: { job: string; key: string; runId: number; at: number };
  attempts: EarlierAttempt & { run: number };
  /** `owner` is the lease under which a running host run is being carried out, and `seat` where it last was. */
  hostRuns: HostRun & { run: number; owner: string | null; seat: string | null };
  nodes: { lease: string; seat: string; report: Json; seenAt: number };
  /** Each PostgreSQL writer's latest commit. */
  receipts: { writer: string; serial: number; at: number };
  commands: Omit<CommandRun, 'durable'> & { run: number; durable: number; bookmark: Json | null };
  output: CommandPlace & {
    seq: Generated<number>;
    run: number;
    stream: Stream;
    offset: number;
    /** How many bytes were dropped just before this chunk. */
    cut: number;
    at: number;
    data: Buffer;
  };
  tokens: Token;
  sessions: Session;
  audit: Omit<AuditEntry, 'id'> & { id: Generated<number> };
  prunedRuns: { run: number };
  pools: { name: string; hosts: Json };
  hosts: {
    address: string;
    keyType: string | null;
    key: string | null;
    lastContactAt: number | null;
    lastError: string | null;
  };
  alerts: Omit<Alert, 'id' | 'payload'> & {
    id: Generated<number>;
    job: string;
    runId: number;
    payload: Json;
    owner: string | null;
  };
}

type Json = string;

/** The parts of a run that never change and that no query looks at. */
export type Terms = Pick<Run, 'queue' | 'priority' | 'alone' | 'hosts' | 'params'>;

export type Db = Kysely<Tables>;
