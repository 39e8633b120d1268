import { UNDELIVERED } from './alerts.ts';
import type { Db } from './schema.ts';

/** Counts for monitoring, which read no row whole. */
export function totalQueries(db: Db) {
  return {
    activeRuns: () =>
      db
        .selectFrom('runs')
        .select(({ fn }) => ['status', 'waitingFor', fn.countAll<number>().as('count')])
        .where('endedAt', 'is', null)
        // With `status` first, SQLite would walk that column's index, and so the whole history.
        .groupBy(['waitingFor', 'status'])
        .execute(),

    /** `failed` is how many of them have an error. */
    undeliveredAlerts: () =>
      db
        .selectFrom('alerts')
        .select(({ fn }) => [
          'notifier',
          'state',
          fn.countAll<number>().as('count'),
          fn.count<number>('error').as('failed'),
        ])
        .where('state', 'in', UNDELIVERED)
        .groupBy(['notifier', 'state'])
        .execute(),
  };
}
