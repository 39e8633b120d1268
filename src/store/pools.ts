import type { Db } from './schema.ts';
import { upsert } from './statements.ts';

export function poolQueries(db: Db) {
  return {
    /** Null for a pool that was never updated. */
    async hosts(name: string): Promise<string[] | null> {
      const row = await db.selectFrom('pools').select('hosts').where('name', '=', name).executeTakeFirst();
      return row ? JSON.parse(row.hosts) : null;
    },

    save(name: string, hosts: string[]): Promise<void> {
      return upsert(db, 'pools', ['name'], [{ name, hosts: JSON.stringify(hosts) }]);
    },
  };
}
