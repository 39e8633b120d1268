import { createHash } from 'node:crypto';
import type { Selectable } from 'kysely';
import { completed, type Job } from '../model/job.ts';
import type { Run } from '../model/run.ts';
import { pageOfRuns, type RunFilter } from './run-pages.ts';
import type { Db, Tables, Terms } from './schema.ts';
import { slices } from './slices.ts';
import { nextDueIn } from './statements.ts';
import type { Touch } from './topics.ts';

const PLAIN_TERMS: Terms = { queue: null, priority: 0, alone: true, hosts: null, params: [] };

export function runQueries(db: Db, touch: Touch) {
  const runs = () => db.selectFrom('runs').selectAll('runs');
  return {
    /** Runs of an unchanged job share one stored copy of it. */
    async add(run: Omit<Run, 'key'>, job: Job): Promise<Run> {
      const text = JSON.stringify(job);
      const hash = createHash('sha256').update(text).digest('base64url').slice(0, 22);
      await db
        .insertInto('jobCopies')
        .values({ hash, job: text })
        .onConflict((conflict) => conflict.doNothing())
        .execute();
      const { queue, priority, alone, hosts, params, ...columns } = run;
      const terms = JSON.stringify({ queue, priority, alone, hosts, params } satisfies Terms);
      const { key } = await db
        .insertInto('runs')
        .values({ ...columns, trigger: JSON.stringify(run.trigger), terms, jobCopy: hash })
        .returning('key')
        .executeTakeFirstOrThrow();
      await db
        .insertInto('runCounts')
        .values({ job: run.job, kept: 1 })
        .onConflict((conflict) => conflict.column('job').doUpdateSet((eb) => ({ kept: eb('runCounts.kept', '+', 1) })))
        .execute();
      touch(key);
      if (run.dueAt !== null) touch('waits');
      return { ...run, key };
    },

    async update(
      key: number,
      change: Partial<Omit<Run, 'key' | 'job' | 'id' | 'trigger' | keyof Terms>>,
    ): Promise<void> {
      await db.updateTable('runs').set(change).where('key', '=', key).execute();
      touch(key);
      if (change.warnAt) touch('waits');
      if (change.stopRequest) touch('stops');
    },

    async byKey(key: number): Promise<Run | null> {
      const row = await runs().where('key', '=', key).executeTakeFirst();
      return row ? toRun(row) : null;
    },

    /** With no id, the job's latest run. */
    async find(job: string, id?: number): Promise<Run | null> {
      const ofJob = runs().where('job', '=', job);
      const query = id === undefined ? ofJob.orderBy('id', 'desc').limit(1) : ofJob.where('id', '=', id);
      const row = await query.executeTakeFirst();
      return row ? toRun(row) : null;
    },

    /** The latest `count` runs of each job, newest first. */
    async latest(jobs: string[], count = 1): Promise<Map<string, Run[]>> {
      const found = new Map<string, Run[]>();
      for (const names of slices(jobs)) {
        const rows = await db
          .selectFrom('jobs')
          .innerJoin('runs', (join) =>
            join.on('runs.key', 'in', (outer) =>
              outer
                .selectFrom('runs as own')
                .select('own.key')
                .whereRef('own.job', '=', 'jobs.name')
                .orderBy('own.id', 'desc')
                .limit(count),
            ),
          )
          .selectAll('runs')
          .where('jobs.name', 'in', names)
          .orderBy('runs.id', 'desc')
          .execute();
        for (const row of rows) found.set(row.job, [...(found.get(row.job) ?? []), toRun(row)]);
      }
      return found;
    },

    /** Newest first. */
    async list(filter: RunFilter): Promise<Run[]> {
      return (await pageOfRuns(db, filter)).map(toRun);
    },

    /** The queued and running ones, oldest first. */
    async active(job?: string): Promise<Run[]> {
      const query = runs().where('endedAt', 'is', null);
      const rows = await (job === undefined ? query : query.where('job', '=', job)).execute();
      return rows.map(toRun).sort((a, b) => a.key - b.key);
    },

    /** The keys of runs whose time in `column` is `now` or before, soonest first. */
    async due(now: number, column: 'dueAt' | 'warnAt' = 'dueAt'): Promise<number[]> {
      const query = db.selectFrom('runs').select('key').where(column, '<=', now).orderBy(column).orderBy('key');
      return (await query.execute()).map(({ key }) => key);
    },

    nextDue: (column?: 'warnAt') => nextDueIn(db, 'runs', column),

    /** The job as it was when the run was made. */
    async jobOf(key: number): Promise<Job | null> {
      const row = await db
        .selectFrom('runs')
        .innerJoin('jobCopies', 'hash', 'jobCopy')
        .select('jobCopies.job')
        .where('key', '=', key)
        .executeTakeFirst();
      return row ? completed(JSON.parse(row.job)) : null;
    },
  };
}

function toRun({ jobCopy: _, trigger, terms, ...row }: Selectable<Tables['runs']>): Run {
  return { ...row, ...PLAIN_TERMS, ...JSON.parse(terms), trigger: JSON.parse(trigger) };
}
