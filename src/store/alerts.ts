import type { Selectable } from 'kysely';
import type { Alert, AlertPayload } from '../model/alert.ts';
import type { Db, Tables } from './schema.ts';
import type { Touch } from './topics.ts';

export const UNDELIVERED = ['pending', 'abandoned'] as const;

/** The alerts of one job to one notifier, which are delivered in order. */
export interface Lane {
  job: string;
  notifier: string;
}

export function alertQueries(db: Db, touch: Touch) {
  const pending = () => db.selectFrom('alerts').where('state', '=', 'pending');
  return {
    async add(notifier: string, payload: AlertPayload, now: number): Promise<void> {
      const { job, runId } = payload;
      const fresh = { state: 'pending', attempts: 0, createdAt: now, dueAt: now, error: null } as const;
      await db
        .insertInto('alerts')
        .values({ job, runId, notifier, payload: JSON.stringify(payload), ...fresh })
        .execute();
      touch('alerts');
    },

    /**
     * The oldest pending alert of each job and notifier; the rest wait behind these. Soonest due first, and at most
     * `limit` for each notifier, so that one with a long backlog hides no other.
     */
    async next(limit: number): Promise<Alert[]> {
      const heads = pending()
        .select(({ fn }) => fn.min('id').as('id'))
        .groupBy(['job', 'notifier']);
      const ranked = db
        .selectFrom('alerts')
        .where('id', 'in', heads)
        .select(({ fn }) => [
          'id',
          fn
            .agg<number>('row_number')
            .over((over) => over.partitionBy('notifier').orderBy('dueAt').orderBy('id'))
            .as('place'),
        ]);
      const first = db.selectFrom(ranked.as('ranked')).select('id').where('place', '<=', limit);
      const query = db.selectFrom('alerts').selectAll().where('id', 'in', first).orderBy('dueAt').orderBy('id');
      return (await query.execute()).map(toAlert);
    },

    /** The ids of a lane's pending alerts, oldest first. */
    async waiting({ job, notifier }: Lane): Promise<number[]> {
      const query = pending().select('id').where('job', '=', job).where('notifier', '=', notifier).orderBy('id');
      return (await query.execute()).map(({ id }) => id);
    },

    async byId(id: number): Promise<Alert> {
      return toAlert(await db.selectFrom('alerts').selectAll().where('id', '=', id).executeTakeFirstOrThrow());
    },

    /** The lanes with more than `limit` pending alerts. */
    crowded(limit: number): Promise<Lane[]> {
      const lanes = pending().select(['job', 'notifier']).groupBy(['job', 'notifier']);
      return lanes.having(({ fn }) => fn.countAll(), '>', limit).execute();
    },

    async update(id: number, change: Partial<Pick<Alert, 'state' | 'attempts' | 'dueAt' | 'error'>>): Promise<void> {
      await db
        .updateTable('alerts')
        .set({ ...change, owner: null })
        .where('id', '=', id)
        .execute();
      touch('alerts');
    },

    /** In a cluster: takes the right to make an alert's next attempt, unless another node has it or has made it. */
    async claim({ id, attempts }: Alert, lease: string): Promise<boolean> {
      const others = db.selectFrom('nodes').select('lease').where('lease', '!=', lease);
      const { numUpdatedRows } = await db
        .updateTable('alerts')
        .set({ owner: lease })
        .where((eb) => eb.and({ id, attempts, state: 'pending' }))
        .where((eb) => eb.or([eb('owner', 'is', null), eb('owner', 'not in', others)]))
        .executeTakeFirstOrThrow();
      return numUpdatedRows > 0;
    },

    /** The job's latest that are pending or given up, newest first. */
    async undelivered(job: string, limit: number): Promise<Alert[]> {
      const query = db.selectFrom('alerts').selectAll().where('job', '=', job).where('state', 'in', UNDELIVERED);
      return (await query.orderBy('id', 'desc').limit(limit).execute()).map(toAlert);
    },

    async of(job: string, runId: number): Promise<Alert[]> {
      const query = db.selectFrom('alerts').selectAll().where('job', '=', job).where('runId', '=', runId);
      return (await query.orderBy('id').execute()).map(toAlert);
    },
  };
}

function toAlert({ job: _job, runId: _runId, owner: _owner, payload, ...row }: Selectable<Tables['alerts']>): Alert {
  return { ...row, payload: { note: null, ...JSON.parse(payload) } };
}
