import { sql } from 'kysely';
import type { HostRun, Status } from '../model/run.ts';
import type { Db, Tables } from './schema.ts';
import { slices } from './slices.ts';
import { nextDueIn, upsert } from './statements.ts';
import type { Touch } from './topics.ts';

export type StatusCounts = Partial<Record<Status, number>>;

export interface HostRunFilter {
  positions?: number[] | undefined;
  statuses?: readonly Status[] | undefined;
  /** The cursor: only positions above this one. */
  after?: number | undefined;
  limit: number;
}

/** A literal, because a partial index is not used for a parameter. */
const IS_RUNNING = sql<boolean>`status = 'running'`;

/** PostgreSQL refuses a parameter that does not fit the column's 32 bits, and a request may give one. */
const wide = (position: number) => sql<number>`cast(${position} as bigint)`;

export function hostRunQueries(db: Db, touch: Touch) {
  function releasing(now: number) {
    touch('work');
    const outOfContactSince = sql<number>`coalesce("outOfContactSince", ${now})`;
    return db.updateTable('hostRuns').set({ owner: null, outOfContactSince }).where(IS_RUNNING);
  }

  return {
    /** One that is running and has no `owner` is work for a daemon to claim. */
    save(run: number, hostRuns: HostRun[], owner: { id: string; seat: string } | null = null): Promise<void> {
      touch(run);
      if (owner === null && hostRuns.some(({ status }) => status === 'running')) touch('work');
      if (hostRuns.some(({ dueAt }) => dueAt !== null)) touch('waits');
      const rows = hostRuns.map((hostRun) => ({
        run,
        ...hostRun,
        owner: owner?.id ?? null,
        seat: owner?.seat ?? null,
      }));
      return upsert(db, 'hostRuns', ['run', 'position'], rows);
    },

    /** The work that has no owner, by run. */
    async unowned(): Promise<Map<number, (HostRun & { seat: string | null })[]>> {
      const rows = await db.selectFrom('hostRuns').selectAll().where(IS_RUNNING).where('owner', 'is', null).execute();
      return byRun(rows, (row) => ({ ...toHostRun(row), seat: row.seat }));
    },

    async claim(run: number, positions: number[], owner: string, seat: string): Promise<void> {
      for (const some of slices(positions)) {
        await db
          .updateTable('hostRuns')
          .set({ owner, seat })
          .where('run', '=', run)
          .where('position', 'in', some)
          .execute();
      }
    },

    async release(run: number, positions: number[], now: number): Promise<void> {
      for (const some of slices(positions))
        await releasing(now).where('run', '=', run).where('position', 'in', some).execute();
    },

    /** Frees what is owned under leases that have ended. */
    async releaseOrphans(now: number): Promise<void> {
      await releasing(now)
        .where('owner', 'not in', db.selectFrom('nodes').select('lease'))
        .where('owner', 'is not', null)
        .execute();
    },

    /** In order of position; all of them, or the first `limit` with one of `statuses`. */
    async of(run: number, statuses?: readonly Status[], limit?: number): Promise<HostRun[]> {
      let query = db.selectFrom('hostRuns').selectAll().where('run', '=', run).orderBy('position');
      if (statuses) query = query.where('status', 'in', statuses);
      if (limit !== undefined) query = query.limit(limit);
      return (await query.execute()).map(toHostRun);
    },

    /** The first `limit` whose latest attempt has printed something. */
    async withOutput(run: number, limit: number): Promise<HostRun[]> {
      const query = db
        .selectFrom('hostRuns')
        .selectAll()
        .where('run', '=', run)
        .where(({ exists, selectFrom }) =>
          exists(
            selectFrom('output')
              .select('seq')
              .whereRef('output.run', '=', 'hostRuns.run')
              .whereRef('output.position', '=', 'hostRuns.position')
              .whereRef('output.attempt', '=', 'hostRuns.attempt'),
          ),
        );
      return (await query.orderBy('position').limit(limit).execute()).map(toHostRun);
    },

    /** One page, in order of position. */
    async list(run: number, { positions, statuses, after = -1, limit }: HostRunFilter): Promise<HostRun[]> {
      let query = db.selectFrom('hostRuns').selectAll().where('run', '=', run).where('position', '>', wide(after));
      if (positions) query = query.where('position', 'in', positions.map(wide));
      if (statuses) query = query.where('status', 'in', statuses);
      return (await query.orderBy('position').limit(limit).execute()).map(toHostRun);
    },

    async outOfContactCount(run: number): Promise<number> {
      const { count } = await db
        .selectFrom('hostRuns')
        .select(({ fn }) => fn.count<number>('outOfContactSince').as('count'))
        .where('run', '=', run)
        .where('endedAt', 'is', null)
        .executeTakeFirstOrThrow();
      return count;
    },

    /** Those whose retry is due, by run. */
    async due(now: number): Promise<Map<number, HostRun[]>> {
      return byRun(await db.selectFrom('hostRuns').selectAll().where('dueAt', '<=', now).execute(), toHostRun);
    },

    nextDue: () => nextDueIn(db, 'hostRuns'),

    /** The first of those that wait for a place in a rolling run. */
    async unstarted(run: number, limit: number): Promise<HostRun[]> {
      const queued = db.selectFrom('hostRuns').selectAll().where('run', '=', run).where('status', '=', 'queued');
      return (await queued.where('dueAt', 'is', null).orderBy('position').limit(limit).execute()).map(toHostRun);
    },

    async retryingCount(run: number): Promise<number> {
      const query = db.selectFrom('hostRuns').select(({ fn }) => fn.countAll<number>().as('count'));
      return (await query.where('run', '=', run).where('dueAt', 'is not', null).executeTakeFirstOrThrow()).count;
    },

    async nextRetryAt(run: number): Promise<number | null> {
      const query = db.selectFrom('hostRuns').select(({ fn }) => fn.min('dueAt').as('at'));
      return (await query.where('run', '=', run).executeTakeFirstOrThrow()).at;
    },

    async counts(run: number): Promise<StatusCounts> {
      const rows = await db
        .selectFrom('hostRuns')
        .select(({ fn }) => ['status', fn.countAll<number>().as('count')])
        .where('run', '=', run)
        .groupBy('status')
        .execute();
      return Object.fromEntries(rows.map(({ status, count }) => [status, count]));
    },
  };
}

function byRun<T>(rows: Tables['hostRuns'][], convert: (row: Tables['hostRuns']) => T): Map<number, T[]> {
  const runs = new Map<number, T[]>();
  for (const row of rows.sort((a, b) => a.run - b.run || a.position - b.position)) {
    if (!runs.has(row.run)) runs.set(row.run, []);
    runs.get(row.run)?.push(convert(row));
  }
  return runs;
}

function toHostRun({ run: _run, owner: _owner, seat: _seat, ...hostRun }: Tables['hostRuns']): HostRun {
  return hostRun;
}
