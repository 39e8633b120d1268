import type { HostKey, KnownHost } from '../model/host.ts';
import type { Db, Tables } from './schema.ts';
import { slices } from './slices.ts';
import { upsert } from './statements.ts';

export function hostQueries(db: Db) {
  async function get(address: string): Promise<KnownHost | null> {
    const row = await db.selectFrom('hosts').selectAll().where('address', '=', address).executeTakeFirst();
    return row ? toHost(row) : null;
  }

  async function set(address: string, change: Partial<Omit<Tables['hosts'], 'address'>>): Promise<void> {
    await upsert(db, 'hosts', ['address'], [{ address, ...change } as Tables['hosts']]);
  }

  return {
    get,

    /** By address; `after` is the cursor. */
    async list(limit: number, after = ''): Promise<KnownHost[]> {
      const query = db.selectFrom('hosts').selectAll().where('address', '>', after).orderBy('address').limit(limit);
      return (await query.execute()).map(toHost);
    },

    /** Those of the addresses that have been tried. */
    async many(addresses: string[]): Promise<Map<string, KnownHost>> {
      const found = new Map<string, KnownHost>();
      for (const some of slices(addresses)) {
        const rows = await db.selectFrom('hosts').selectAll().where('address', 'in', some).execute();
        for (const row of rows) found.set(row.address, toHost(row));
      }
      return found;
    },

    /** Every address, or only those whose latest login failed. */
    async addresses(only?: 'failing'): Promise<string[]> {
      const all = db.selectFrom('hosts').select('address').orderBy('address');
      return (await (only ? all.where('lastError', 'is not', null) : all).execute()).map(({ address }) => address);
    },

    /** Keeps `key` unless another is kept already, and returns the one that holds. */
    async remember(address: string, key: HostKey): Promise<HostKey> {
      const kept = (await get(address))?.hostKey;
      if (kept) return kept;
      await set(address, { keyType: key.type, key: key.key });
      return key;
    },

    noteContact(address: string, at: number, error: string | null): Promise<void> {
      return set(address, error === null ? { lastContactAt: at, lastError: null } : { lastError: error });
    },

    /** Says whether there was anything to forget. */
    async forget(address: string): Promise<boolean> {
      const { numDeletedRows } = await db.deleteFrom('hosts').where('address', '=', address).executeTakeFirstOrThrow();
      return numDeletedRows > 0;
    },
  };
}

function toHost({ keyType, key, ...host }: Tables['hosts']): KnownHost {
  return { ...host, hostKey: keyType === null || key === null ? null : { type: keyType, key } };
}
