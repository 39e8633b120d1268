import { type JobState, newJobState } from '../model/run.ts';
import type { Db, Tables } from './schema.ts';
import { slices } from './slices.ts';
import { upsert } from './statements.ts';
import type { Touch } from './topics.ts';

export function jobQueries(db: Db, touch: Touch) {
  return {
    /** A job that the store has not seen has a fresh state. */
    async get(name: string): Promise<JobState> {
      const row = await db.selectFrom('jobs').selectAll().where('name', '=', name).executeTakeFirst();
      return row ? toState(row) : newJobState(name);
    },

    async all(): Promise<Map<string, JobState>> {
      const rows = await db.selectFrom('jobs').selectAll().execute();
      return new Map(rows.map((row) => [row.name, toState(row)]));
    },

    /** Those that the store has not seen are left out. */
    async many(names: string[]): Promise<Map<string, JobState>> {
      const states = new Map<string, JobState>();
      for (const some of slices(names)) {
        const rows = await db.selectFrom('jobs').selectAll().where('name', 'in', some).execute();
        for (const row of rows) states.set(row.name, toState(row));
      }
      return states;
    },

    /** Tells the scheduler that the job's next tick has moved. */
    retime: (name: string): void => touch(`job ${name}`),

    save(states: JobState[]): Promise<void> {
      const rows = states.map(({ name, ...state }) => ({ name, state: JSON.stringify(state) }));
      return upsert(db, 'jobs', ['name'], rows);
    },
  };
}

function toState(row: Tables['jobs']): JobState {
  return { ...newJobState(row.name), ...JSON.parse(row.state) };
}
