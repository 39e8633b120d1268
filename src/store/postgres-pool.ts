import {
  HandleEmptyInListsPlugin,
  Kysely,
  PostgresDialect,
  type PostgresPool,
  replaceWithNoncontingentExpression,
} from 'kysely';
import pg from 'pg';
import { messageOf } from '../model/refusal.ts';
import { Unreachable } from './database.ts';
import type { Db, Tables } from './schema.ts';

const CONNECT_TIMEOUT_MS = 4000;
const QUERY_TIMEOUT_MS = 12_000;

/** A node that is frozen or cut off in mid-transaction holds up all the others, until the server ends its session. */
export const LONGEST_PAUSE_MS = 3000;
const SESSION_SETTINGS = `set idle_in_transaction_session_timeout = ${LONGEST_PAUSE_MS}; set tcp_user_timeout = 5000`;

/** After a failover the name may lead to a standby for a while, and a session that stayed there would read old rows. */
const IS_STANDBY = 'select pg_is_in_recovery() as standby';
const READ_ONLY = '25006';

/** Times and counts fit a JavaScript number, and SQLite gives them as such. */
const TYPES = new pg.TypeOverrides();
for (const type of [pg.types.builtins.INT8, pg.types.builtins.NUMERIC]) TYPES.setTypeParser(type, Number);

export function clientOptions(url: string, timeoutMs = QUERY_TIMEOUT_MS): pg.ClientConfig {
  return {
    connectionString: url,
    application_name: 'scyd',
    connectionTimeoutMillis: CONNECT_TIMEOUT_MS,
    query_timeout: timeoutMs,
    keepAlive: true,
    // The system's default is two hours, and a start has no other way to notice a dead link.
    keepAliveInitialDelayMillis: 10_000,
    types: TYPES,
  };
}

/** Queries over up to `max` connections. One that has failed is never used again. A timeout of 0 means none. */
export function connect(url: string, max: number, timeoutMs?: number): Db {
  const pool = new pg.Pool({ ...clientOptions(url, timeoutMs), max, idleTimeoutMillis: 60_000 });
  const ready = new WeakSet<pg.PoolClient>();
  // The next query reports it.
  pool.on('error', () => {}).on('connect', (client) => client.on('error', () => {}));

  async function lend(): Promise<Awaited<ReturnType<PostgresPool['connect']>>> {
    const client = await pool.connect().catch((error) => Promise.reject(unreachable(error)));
    let broken: Error | undefined;
    let readOnly = false;
    async function query(text: string, values: readonly unknown[]): Promise<pg.QueryResult> {
      if (broken) throw broken;
      try {
        if (!ready.has(client)) await prepareSession(client);
        ready.add(client);
        const result: pg.QueryResult | pg.QueryResult[] = await client.query(text, values.map(storable));
        return Array.isArray(result) ? result.at(-1) : result;
      } catch (error) {
        // A session keeps the read-only default that it began with, even once the server takes writes again.
        if (error instanceof pg.DatabaseError && error.code === READ_ONLY) readOnly = true;
        // Classes 08, 25P03 and 57 end the session; the server's other errors leave it usable.
        if (error instanceof pg.DatabaseError && !/^(08|25P03|57)/.test(error.code ?? '')) throw error;
        broken = unreachable(error);
        throw broken;
      }
    }
    const release = (): void => client.release(broken ?? readOnly);
    // Kysely's type also covers cursors, which are not used.
    return { query, release } as unknown as Awaited<ReturnType<PostgresPool['connect']>>;
  }

  return new Kysely<Tables>({
    dialect: new PostgresDialect({ pool: { connect: lend, end: () => pool.end() } }),
    plugins: [new HandleEmptyInListsPlugin({ strategy: replaceWithNoncontingentExpression })],
  });
}

async function prepareSession(client: pg.PoolClient): Promise<void> {
  await client.query(SESSION_SETTINGS);
  const { rows } = await client.query<{ standby: boolean }>(IS_STANDBY);
  if (rows[0]?.standby) throw new Error('the server is a standby, not the primary');
}

/** PostgreSQL's text cannot hold NUL, and a host's error message may. */
function storable(value: unknown): unknown {
  return typeof value === 'string' ? value.replaceAll('\0', '\uFFFD') : value;
}

function unreachable(error: unknown): Unreachable {
  const cause = error instanceof AggregateError ? error.errors[0] : error;
  return new Unreachable(`the database does not answer (${messageOf(cause)})`, { cause });
}
