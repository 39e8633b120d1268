import type { Session } from '../model/access.ts';
import type { Db } from './schema.ts';
import type { Touch } from './topics.ts';

/** Of each kind. Counted by token, so that no one's sign-ins can push out another's. */
export const MOST_SESSIONS_PER_TOKEN = 100;

export function sessionQueries(db: Db, touch: Touch) {
  return {
    async find(kind: Session['kind'], hash: string, now: number): Promise<Session | null> {
      const query = db.selectFrom('sessions').selectAll().where('hash', '=', hash).where('kind', '=', kind);
      return (await query.where('expiresAt', '>', now).executeTakeFirst()) ?? null;
    },

    /** Also drops all that have expired, and the token's oldest beyond the limit. */
    async add(session: Session, now: number): Promise<void> {
      await db.deleteFrom('sessions').where('expiresAt', '<=', now).execute();
      const { tokenHash, kind } = session;
      const others = db
        .selectFrom('sessions')
        .select('hash')
        .where((row) => row.and({ tokenHash, kind }));
      const oldest = others.orderBy('expiresAt', 'desc').limit(MOST_SESSIONS_PER_TOKEN);
      for (const { hash } of await oldest.offset(MOST_SESSIONS_PER_TOKEN - 1).execute()) await remove(hash);
      await db.insertInto('sessions').values(session).execute();
    },

    remove,
  };

  /** False if it was gone, so of two that race to use a link only one hears true. */
  async function remove(hash: string): Promise<boolean> {
    touch('tokens');
    return (await db.deleteFrom('sessions').where('hash', '=', hash).returning('hash').execute()).length > 0;
  }
}
