import type { CommandRun } from '../model/run.ts';
import type { Db } from './schema.ts';
import { slices } from './slices.ts';
import { upsert } from './statements.ts';
import type { Touch } from './topics.ts';

const RECENT_RUNS = 2000;

/** A command with what the transport needs to find it on its host again. The bookmark is JSON, null once it ends. */
export interface StoredCommand extends CommandRun {
  bookmark: string | null;
}

export function commandQueries(db: Db, touch: Touch) {
  return {
    save(run: number, commands: StoredCommand[]): Promise<void> {
      touch(run);
      const rows = commands.map((command) => ({ run, ...command, durable: Number(command.durable) }));
      return upsert(db, 'commands', ['run', 'position', 'attempt', 'index'], rows);
    },

    async bookmarks(runs: number[]): Promise<string[]> {
      const found: string[] = [];
      for (const keys of slices(runs)) {
        const query = db.selectFrom('commands').select('bookmark').where('run', 'in', keys);
        for (const { bookmark } of await query.where('bookmark', 'is not', null).execute()) found.push(bookmark ?? '');
      }
      return found;
    },

    /** The hosts on which a durable command of a recent run ended within `ms` of the last one to end. */
    async lastEnded(ms: number): Promise<{ run: number; host: string }[]> {
      const newest = await db.selectFrom('runs').select('key').orderBy('key', 'desc').limit(1).executeTakeFirst();
      const recent = db.selectFrom('commands').where('commands.run', '>', (newest?.key ?? 0) - RECENT_RUNS);
      const last = await recent.select(({ fn }) => fn.max('endedAt').as('at')).executeTakeFirst();
      return recent
        .innerJoin('hostRuns', (join) =>
          join.onRef('hostRuns.run', '=', 'commands.run').onRef('hostRuns.position', '=', 'commands.position'),
        )
        .select(['commands.run', 'host'])
        .distinct()
        .where('durable', '=', 1)
        .where('commands.endedAt', '>=', (last?.at ?? 0) - ms)
        .execute();
    },

    /** In order of position, attempt and index; of the whole run, or of some hosts. */
    async of(run: number, positions?: number[]): Promise<StoredCommand[]> {
      let query = db.selectFrom('commands').selectAll().where('run', '=', run);
      if (positions) query = query.where('position', 'in', positions);
      const rows = await query.orderBy('position').orderBy('attempt').orderBy('index').execute();
      return rows.map(({ run: _, ...row }) => ({ ...row, durable: row.durable === 1 }));
    },
  };
}
