import type { Token } from '../model/access.ts';
import type { Db } from './schema.ts';
import type { Touch } from './topics.ts';

export function tokenQueries(db: Db, touch: Touch) {
  return {
    async find(column: 'name' | 'hash' | 'stateDirId', value: string): Promise<Token | null> {
      return (await db.selectFrom('tokens').selectAll().where(column, '=', value).executeTakeFirst()) ?? null;
    },

    /** By name; `after` is the cursor. */
    list(limit: number, after = ''): Promise<Token[]> {
      return db.selectFrom('tokens').selectAll().where('name', '>', after).orderBy('name').limit(limit).execute();
    },

    async count(): Promise<number> {
      const query = db.selectFrom('tokens').select(({ fn }) => fn.countAll().as('count'));
      return Number((await query.executeTakeFirstOrThrow()).count);
    },

    /** False if the name is taken. */
    async add(token: Token): Promise<boolean> {
      const insert = db.insertInto('tokens').values(token);
      const added = insert.onConflict((conflict) => conflict.column('name').doNothing()).returning('name');
      return (await added.execute()).length > 0;
    },

    async remove(name: string): Promise<void> {
      const hash = db.selectFrom('tokens').select('hash').where('name', '=', name);
      await db.deleteFrom('sessions').where('tokenHash', 'in', hash).execute();
      await db.deleteFrom('tokens').where('name', '=', name).execute();
      touch('tokens');
    },
  };
}
