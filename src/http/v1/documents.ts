// API v1 has no paging, and a job's reply holds every host of every run, so its JSON is written as it is read.

import { setImmediate } from 'node:timers/promises';
import type { Job } from '../../model/job.ts';
import type { Run } from '../../model/run.ts';
import { allHostRecords, hostRunView } from '../views/host-runs.ts';
import { jobRecord, jobRecords } from '../views/jobs.ts';
import type { Sources } from '../views/lookup.ts';
import { eachPage } from '../views/paging.ts';
import { runPage, stepsOfRun } from '../views/runs.ts';
import { hostRunShape, jobShape, runShape } from './shapes.ts';

export type Json = AsyncGenerator<string>;

export async function* jobsJson(sources: Sources, base: string): Json {
  const pools = new Map<string, string[]>();
  for (const name of sources.engine.config().pools.keys()) pools.set(name, await sources.engine.poolHosts(name));
  const pages = eachPage((cursor) => jobRecords(sources, { limit: 500, cursor }));
  yield* arrayJson(pages, (record) => {
    const { placement } = record.job;
    return jobShape(base, record, placement.kind === 'pool' ? (pools.get(placement.pool) ?? []) : []);
  });
}

export async function* jobJson({ engine, store }: Sources, base: string, job: Job): Json {
  const pool = job.placement.kind === 'pool' ? engine.config().pools.get(job.placement.pool) : undefined;
  const PoolHosts = pool ? await engine.poolHosts(pool.name) : [];
  yield `${openWith({ ...jobShape(base, await jobRecord(store, job), PoolHosts), PoolHosts }, 'Runs')}[`;
  let first = true;
  for await (const runs of eachPage((cursor) => runPage(store, { job: job.name, limit: 100, cursor }))) {
    for (const run of runs) {
      if (!first) yield ',';
      first = false;
      yield* runJson({ engine, store }, base, run);
      await setImmediate();
    }
  }
  yield ']}';
}

export async function* runJson({ store }: Sources, base: string, run: Run): Json {
  const steps = await stepsOfRun(store, run);
  yield openWith(runShape(base, run), 'HostRuns');
  yield* arrayJson(allHostRecords(store, run.key), (record) => hostRunShape(base, run, hostRunView(record, steps)));
  yield '}';
}

async function* arrayJson<Item>(pages: AsyncIterable<Item[]>, shape: (item: Item) => object): Json {
  let opening = '[';
  for await (const items of pages) {
    yield opening + items.map((item) => JSON.stringify(shape(item))).join(',');
    opening = ',';
  }
  yield opening === '[' ? '[]' : ']';
}

/** An object up to the value of one more key. */
function openWith(fields: object, key: string): string {
  return `${JSON.stringify(fields).slice(0, -1)},"${key}":`;
}
