import { sql } from 'kysely';
import { Refusal } from '../model/refusal.ts';
import { readMeta, renewInstallationId, writeMeta } from './meta.ts';
import type { Db } from './schema.ts';

/** The column types that the engines spell differently. */
export interface ColumnTypes {
  /** A primary key that counts up and is never reused. */
  serial: string;
  bytes: string;
}

/** Schema version N is the first N of these. A released one is never edited. */
const MIGRATIONS: ((types: ColumnTypes) => string)[] = [
  ({ serial, bytes }) => `
    create table jobs (name text primary key, state text not null);
    create table "jobCopies" (hash text primary key, job text not null);
    create table runs (
      key ${serial}, job text not null, id bigint not null, "jobCopy" text not null, status text not null,
      trigger text not null, "scheduledAt" bigint not null, "startedAt" bigint, "endedAt" bigint,
      "stopRequest" text, error text, unique (job, id));
    create index "runsByStatus" on runs (status, key);
    create index "runsActive" on runs (job, "endedAt") where "endedAt" is null;
    create index "runsByCopy" on runs ("jobCopy");
    create table "hostRuns" (
      run bigint not null references runs on delete cascade, position integer not null, host text not null,
      status text not null, attempt integer not null, "startedAt" bigint, "endedAt" bigint, error text,
      "outOfContactSince" bigint, owner text, primary key (run, position));
    create index "hostRunsByStatus" on "hostRuns" (run, status, position);
    create index "hostRunsByOwner" on "hostRuns" (owner, run, position) where status = 'running';
    create table commands (
      run bigint not null references runs on delete cascade, position integer not null, attempt integer not null,
      "index" integer not null, status text not null, "exitCode" bigint, signal text, error text,
      durable integer not null, "startedAt" bigint not null, "endedAt" bigint,
      "stdoutBytes" bigint not null, "stderrBytes" bigint not null, "stdoutCrc" bigint not null,
      "stderrCrc" bigint not null, bookmark text, primary key (run, position, attempt, "index"));
    create table output (
      seq ${serial}, run bigint not null, position integer not null, attempt integer not null,
      "index" integer not null, stream text not null, "offset" bigint not null, cut bigint not null,
      at bigint not null, data ${bytes} not null);
    create index "outputByRun" on output (run, seq);
    create index "outputByHost" on output (run, position, seq);
    create index "outputByStream" on output (run, position, attempt, "index", stream, "offset");
    create table "prunedRuns" (run bigint primary key);
    create table pools (name text primary key, hosts text not null);
    create table hosts (address text primary key, "keyType" text, key text, "lastContactAt" bigint, "lastError" text);
    create table alerts (
      id ${serial}, job text not null, "runId" bigint not null, notifier text not null, payload text not null,
      state text not null, attempts integer not null, "createdAt" bigint not null, "dueAt" bigint not null, error text);
    create index "alertsByState" on alerts (state, job, notifier, id);
    create index "alertsByRun" on alerts (job, "runId")`,
  () => `
    alter table runs add column "dueAt" bigint;
    alter table runs add column "waitingFor" text;
    alter table runs add column terms text not null default '{}';
    create index "runsDue" on runs ("dueAt") where "dueAt" is not null;
    create index "runsByEnd" on runs (job, "endedAt", id);
    alter table "hostRuns" add column "dueAt" bigint;
    create index "hostRunsDue" on "hostRuns" ("dueAt") where "dueAt" is not null;
    create table attempts (
      run bigint not null references runs on delete cascade, position integer not null, attempt integer not null,
      host text not null, status text not null, "startedAt" bigint, "endedAt" bigint, error text,
      primary key (run, position, attempt, host));
    create table "runKeys" (job text not null, key text not null, "runId" bigint not null, at bigint not null,
      primary key (job, key));
    create index "runKeysByAge" on "runKeys" (at)`,
  ({ serial }) => `
    alter table runs add column "warnAt" bigint;
    create index "runsToWarnOf" on runs ("warnAt") where "warnAt" is not null;
    create table tokens (
      name text primary key, role text not null, hash text not null unique, "stateDirId" text unique,
      "createdAt" bigint not null);
    create table sessions (
      hash text primary key, kind text not null, "tokenHash" text not null, "expiresAt" bigint not null);
    create index "sessionsByToken" on sessions ("tokenHash", kind, "expiresAt");
    create index "sessionsByAge" on sessions ("expiresAt");
    create table audit (
      id ${serial}, at bigint not null, actor text not null, role text, address text, action text not null,
      outcome text not null, job text, target text, detail text);
    create index "auditByOutcome" on audit (outcome, id);
    create index "auditByJob" on audit (job, id);
    create index "auditByAction" on audit (action, id)`,
  () => `
    create table nodes (lease text primary key, seat text not null, report text not null, "seenAt" bigint not null);
    create table receipts (writer text primary key, serial bigint not null, at bigint not null);
    alter table "hostRuns" add column seat text;
    alter table alerts add column owner text`,
  () => `
    create index "runsByJobStatus" on runs (job, status, key);
    create index "runsByTime" on runs ("scheduledAt");
    create table "runCounts" (job text primary key, kept bigint not null);
    insert into "runCounts" select job, count(*) from runs group by job`,
];

export const SCHEMA_VERSION = MIGRATIONS.length;

/** Brings the schema up to version `to`. It runs inside one transaction, so a failure leaves the store as it was. */
export async function migrate(tx: Db, types: ColumnTypes, place: string, to = SCHEMA_VERSION): Promise<void> {
  await sql`create table if not exists meta (name text primary key, value text not null)`.execute(tx);
  const version = Number((await readMeta(tx, 'schema')) ?? 0);
  refuseNewer(version, place);
  if (version === to) return;
  for (const migration of MIGRATIONS.slice(version, to)) {
    for (const statement of migration(types).split(';')) await sql.raw(statement).execute(tx);
  }
  if (version === 0) await renewInstallationId(tx);
  await writeMeta(tx, 'schema', String(to));
}

export function refuseNewer(version: number, place: string): void {
  if (version <= SCHEMA_VERSION) return;
  throw new Refusal(
    'unavailable',
    `${place} has schema version ${version}, but this scyd knows versions up to ${SCHEMA_VERSION}. ` +
      'It was left untouched: start the newer scyd that wrote it, or restore a backup.',
  );
}
