import type { Db } from './schema.ts';
import type { Touch } from './topics.ts';

const RUNS_AT_ONCE = 200;
const CHUNKS_AT_ONCE = 200;

/** Pruning goes in two steps, because deleting gigabytes of output in one would hold up every other write. */
export function historyQueries(db: Db, touch: Touch) {
  async function endedCount(job: string): Promise<number> {
    const active = db.selectFrom('runs').where('job', '=', job).where('endedAt', 'is', null);
    const row = await db
      .selectFrom('runCounts')
      .select(['kept', active.select(({ fn }) => fn.countAll<number>().as('count')).as('active')])
      .where('job', '=', job)
      .executeTakeFirst();
    return row ? row.kept - (row.active ?? 0) : 0;
  }

  return {
    /**
     * Removes a job's ended runs but for the newest `keep`, and those but the very newest that ended before
     * `endedBefore`. A long backlog goes over several calls.
     */
    async prune(job: string, keep: number, endedBefore: number | null = null): Promise<number> {
      const count = await endedCount(job);
      const oldest = (most: number) =>
        db
          .selectFrom('runs')
          .select(['key', 'id', 'jobCopy'])
          .where('job', '=', job)
          .orderBy('endedAt')
          .orderBy('id')
          .limit(Math.min(most, RUNS_AT_ONCE));
      let old =
        count > keep
          ? await oldest(count - keep)
              .where('endedAt', 'is not', null)
              .execute()
          : [];
      if (endedBefore !== null && count > 1) {
        // Both lists begin with the same run, so the longer holds the other.
        const aged = await oldest(count - 1)
          .where('endedAt', '<', endedBefore)
          .execute();
        if (aged.length > old.length) old = aged;
      }
      if (old.length === 0) return 0;
      const keys = old.map((run) => run.key);
      await db.deleteFrom('runs').where('key', 'in', keys).execute();
      await db
        .updateTable('runCounts')
        .set((eb) => ({ kept: eb('kept', '-', old.length) }))
        .where('job', '=', job)
        .execute();
      await db
        .insertInto('prunedRuns')
        .values(keys.map((run) => ({ run })))
        .execute();
      await db
        .deleteFrom('alerts')
        .where('job', '=', job)
        .where('runId', '<=', Math.max(...old.map((run) => run.id)))
        .where(({ not, exists, selectFrom }) =>
          not(exists(selectFrom('runs').select('key').where('runs.job', '=', job).whereRef('runs.id', '=', 'runId'))),
        )
        .where('state', '!=', 'pending')
        .execute();
      await db
        .deleteFrom('jobCopies')
        .where('hash', 'in', [...new Set(old.map((run) => run.jobCopy))])
        .where(({ not, exists, selectFrom }) =>
          not(exists(selectFrom('runs').select('key').whereRef('jobCopy', '=', 'hash'))),
        )
        .execute();
      touch('pruned');
      return old.length;
    },

    /** Deletes some output of pruned runs, and says whether more may be left. */
    async sweep(): Promise<boolean> {
      const pruned = await db.selectFrom('prunedRuns').select('run').limit(RUNS_AT_ONCE).execute();
      if (pruned.length === 0) return false;
      const runs = pruned.map((row) => row.run);
      const { numDeletedRows } = await db
        .deleteFrom('output')
        .where('seq', 'in', db.selectFrom('output').select('seq').where('run', 'in', runs).limit(CHUNKS_AT_ONCE))
        .executeTakeFirstOrThrow();
      if (numDeletedRows < CHUNKS_AT_ONCE) await db.deleteFrom('prunedRuns').where('run', 'in', runs).execute();
      return true;
    },
  };
}
