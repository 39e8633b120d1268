import type { EarlierAttempt } from '../model/run.ts';
import type { Db } from './schema.ts';
import { upsert } from './statements.ts';

export function attemptQueries(db: Db) {
  return {
    add(run: number, { position, attempt, host, status, startedAt, endedAt, error }: EarlierAttempt): Promise<void> {
      const row = { run, position, attempt, host, status, startedAt, endedAt, error };
      return upsert(db, 'attempts', ['run', 'position', 'attempt', 'host'], [row]);
    },

    /** In order of position and time; of the whole run, or of some hosts. */
    async of(run: number, positions?: number[]): Promise<EarlierAttempt[]> {
      let query = db.selectFrom('attempts').selectAll().where('run', '=', run);
      if (positions) query = query.where('position', 'in', positions);
      const rows = await query.orderBy('position').orderBy('attempt').orderBy('startedAt').execute();
      return rows.map(({ run: _, ...attempt }) => attempt);
    },
  };
}
