import { createRoute, type OpenAPIHono, z } from '@hono/zod-openapi';
import type { Context } from 'hono';
import { Refusal } from '../../../model/refusal.ts';
import { shown } from '../../../model/suggest.ts';
import { knownZone } from '../../../schedule/zone.ts';
import { listsDetail } from '../../audit.ts';
import type { Services } from '../../services.ts';
import { jobDetail, jobRecords, jobSummary } from '../../views/jobs.ts';
import { findJob } from '../../views/lookup.ts';
import { ticksView } from '../../views/ticks.ts';
import { answers, Instant, JobParams, NO_BODY, NoQuery, PageByName, wholeNumber } from '../describe.ts';
import { pageOf } from '../schemas/common.ts';
import { ChangedJobs, JobDetail, JobSummary, Ticks } from '../schemas/jobs.ts';

const list = createRoute({
  method: 'get',
  path: '/jobs',
  operationId: 'listJobs',
  summary: 'The jobs in the config, by name',
  request: { query: PageByName },
  responses: answers('A page of jobs', pageOf(JobSummary)),
});

const detail = createRoute({
  method: 'get',
  path: '/jobs/{job}',
  operationId: 'getJob',
  summary: 'A job with its settings, skipped ticks and latest runs',
  request: { params: JobParams, query: NoQuery },
  responses: answers('The job', JobDetail),
});

const ticks = createRoute({
  method: 'get',
  path: '/jobs/{job}/ticks',
  operationId: 'listTicks',
  summary: "A job's next ticks",
  request: {
    params: JobParams,
    query: z.strictObject({
      count: wholeNumber(1, 1000).default(5),
      from: Instant.optional(),
      timezone: z.string().refine(knownZone, 'must be an IANA time zone, such as Europe/London').optional(),
    }),
  },
  responses: answers('The ticks', Ticks),
});

const SWITCHES = {
  pause: 'Start no more runs by a tick or by `after`',
  resume: 'End a pause',
};

const switchOne = (verb: keyof typeof SWITCHES) =>
  createRoute({
    method: 'post',
    path: `/jobs/{job}/${verb}`,
    operationId: `${verb}Job`,
    summary: SWITCHES[verb],
    request: { params: JobParams, query: NoQuery, body: NO_BODY },
    responses: answers('Whether that changed the job', ChangedJobs),
  });

const switchAll = (verb: keyof typeof SWITCHES) =>
  createRoute({
    method: 'post',
    path: `/${verb}`,
    operationId: `${verb}AllJobs`,
    summary: `${SWITCHES[verb]}, for every job in the config`,
    request: { query: NoQuery, body: NO_BODY },
    responses: answers('The jobs that it changed', ChangedJobs),
  });

export function addJobRoutes(api: OpenAPIHono, services: Services): void {
  const { engine } = services;

  api.openapi(list, async (c) => {
    const page = await jobRecords(services, c.req.valid('query'));
    return c.json({ ...page, items: page.items.map((record) => jobSummary(engine, record)) }, 200);
  });

  api.openapi(detail, async (c) => c.json(await jobDetail(services, c.req.valid('param').job), 200));

  api.openapi(ticks, async (c) => {
    const job = await findJob(services, c.req.valid('param').job);
    if (!engine.config().jobs.has(job.name)) {
      throw new Refusal('not-found', `job ${shown(job.name)} is no longer in the config, so it has no ticks`);
    }
    const { count, from = Date.now(), timezone = job.timezone } = c.req.valid('query');
    return c.json(await ticksView(services, { ...job, timezone }, from, count), 200);
  });

  for (const verb of ['pause', 'resume'] as const) {
    const apply = async (c: Context, job: string | null) => {
      const changed = await engine.setPaused(job, verb === 'pause');
      if (job === null || changed.length === 0) c.set('auditNote', { detail: listsDetail({ jobs: changed }) });
      return { changed };
    };
    api.openapi(switchOne(verb), async (c) => c.json(await apply(c, c.req.valid('param').job), 200));
    api.openapi(switchAll(verb), async (c) => c.json(await apply(c, null), 200));
  }
}
