import { sql } from 'kysely';
import type { Node, NodeReport } from '../model/node.ts';
import type { Db } from './schema.ts';
import type { Touch } from './topics.ts';

/** The daemons that share the store. A node's row is its lease, and its age is read from the database's clock. */
export function nodeQueries(db: Db, touch: Touch, nowSql: string) {
  const now = sql.raw<number>(nowSql);
  return {
    async join(lease: string, seat: string, report: NodeReport): Promise<void> {
      await db
        .insertInto('nodes')
        .values({ lease, seat, report: JSON.stringify(report), seenAt: now })
        .execute();
    },

    /** False if the lease has been ended. */
    async renew(lease: string, report: NodeReport): Promise<boolean> {
      const update = db.updateTable('nodes').set({ report: JSON.stringify(report), seenAt: now });
      return (await update.where('lease', '=', lease).executeTakeFirstOrThrow()).numUpdatedRows > 0;
    },

    async holds(lease: string): Promise<boolean> {
      return (await db.selectFrom('nodes').select('lease').where('lease', '=', lease).executeTakeFirst()) !== undefined;
    },

    async all(): Promise<Node[]> {
      const age = sql<number>`${now} - "seenAt"`.as('silentMs');
      const rows = await db.selectFrom('nodes').select(['lease', 'seat', 'report', age]).orderBy('seat').execute();
      return rows.map(({ report, ...row }) => ({ ...JSON.parse(report), ...row }));
    },

    async remove(lease: string): Promise<void> {
      await db.deleteFrom('nodes').where('lease', '=', lease).execute();
      // Those that it was delivering are free again.
      touch('alerts');
    },
  };
}
