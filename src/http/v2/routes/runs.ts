import { createRoute, type OpenAPIHono, z } from '@hono/zod-openapi';
import { Refusal } from '../../../model/refusal.ts';
import { STATUSES } from '../../../model/run.ts';
import { shown } from '../../../model/suggest.ts';
import { listsDetail, startDetail } from '../../audit.ts';
import type { Services } from '../../services.ts';
import { hostRecords, hostRunView } from '../../views/host-runs.ts';
import { findJob, findRun } from '../../views/lookup.ts';
import { planView, runDetail, runPage, runView, stepsOfRun } from '../../views/runs.ts';
import { answers, flag, Instant, JobParams, json, NoQuery, PageByNumber, REFUSED, RunParams } from '../describe.ts';
import { pageOf } from '../schemas/common.ts';
import { HostRun, Run, RunDetail, StopBody, StoppedRuns } from '../schemas/runs.ts';
import { RunPlan, StartBody, StartedRun } from '../schemas/start.ts';

const start = createRoute({
  method: 'post',
  path: '/jobs/{job}/runs',
  operationId: 'startRun',
  summary: 'Run a job, now or later',
  // Options that this daemon does not know are refused, because a run without them may not be the one wanted.
  request: { params: JobParams, query: NoQuery, body: { content: json(StartBody) } },
  responses: {
    200: {
      description: 'The run that the key had started, or the plan of a dry run',
      content: json(z.union([StartedRun, RunPlan])),
    },
    201: { description: 'The run, once it is stored', content: json(StartedRun) },
    ...REFUSED,
  },
});

const stop = (request: 'cancel' | 'fail') =>
  createRoute({
    method: 'post',
    path: `/jobs/{job}/${request}`,
    operationId: `${request}Runs`,
    summary: `Stop a run, and record it as ${request === 'cancel' ? 'cancelled' : 'failed'}`,
    request: { params: JobParams, query: NoQuery, body: { content: json(StopBody) } },
    responses: answers('The runs that were told to stop. Each ends once its hosts have.', StoppedRuns),
  });

const list = createRoute({
  method: 'get',
  path: '/runs',
  operationId: 'listRuns',
  summary: 'Runs, newest first',
  request: {
    query: PageByNumber.extend({
      job: z.string().optional(),
      status: z.enum(STATUSES).optional(),
      failed: flag(false),
      since: Instant.optional(),
    }),
  },
  responses: answers('A page of runs', pageOf(Run)),
});

const detail = createRoute({
  method: 'get',
  path: '/jobs/{job}/runs/{run}',
  operationId: 'getRun',
  summary: 'A run with its hosts in groups, and its alerts',
  request: { params: RunParams, query: NoQuery },
  responses: answers('The run', RunDetail),
});

const hosts = createRoute({
  method: 'get',
  path: '/jobs/{job}/runs/{run}/hosts',
  operationId: 'listHostRuns',
  summary: "A run's hosts, one by one",
  request: { params: RunParams, query: PageByNumber.extend({ failed: flag(false) }) },
  responses: answers('A page of host runs', pageOf(HostRun)),
});

export function addRunRoutes(api: OpenAPIHono, services: Services): void {
  const { engine, store } = services;

  api.openapi(start, async (c) => {
    const { name } = await findJob(services, c.req.valid('param').job);
    const { dryRun, params = {}, ...rest } = c.req.valid('json');
    const request = { ...rest, params: Object.entries(params).map(([name, value]) => ({ name, value })) };
    if (dryRun) c.set('auditNote', 'nothing');
    if (dryRun) return c.json(planView(await engine.plan(name, request)), 200);
    const run = await engine.trigger(name, { ...request, by: c.get('identity').name });

    c.set('auditNote', { detail: startDetail(run) });
    const started = { ...runView(run), repeated: run.repeated };
    return run.repeated ? c.json(started, 200) : c.json(started, 201);
  });

  for (const request of ['cancel', 'fail'] as const) {
    api.openapi(stop(request), async (c) => {
      const { name } = await findJob(services, c.req.valid('param').job);
      const { runId = null } = c.req.valid('json');
      if (runId !== null) await findRun(services, name, runId);
      const runs = await engine.stop(name, runId, request);
      c.set('auditNote', { detail: listsDetail({ run: runs.map(({ id }) => id) }) });
      if (runs.length > 0) return c.json({ runs: runs.map(runView) }, 200);
      throw new Refusal('conflict', `${runId === null ? '' : `run ${runId} of `}job ${shown(name)} is not running`);
    });
  }

  api.openapi(list, async (c) => {
    const { status, ...query } = c.req.valid('query');
    if (query.job !== undefined) await findJob(services, query.job);
    const page = await runPage(store, { ...query, statuses: status && [status] });
    return c.json({ ...page, items: page.items.map(runView) }, 200);
  });

  api.openapi(detail, async (c) => {
    const { job, run } = c.req.valid('param');
    return c.json(await runDetail(store, await findRun(services, job, run)), 200);
  });

  api.openapi(hosts, async (c) => {
    const params = c.req.valid('param');
    const run = await findRun(services, params.job, params.run);
    const steps = await stepsOfRun(store, run);
    const page = await hostRecords(store, run.key, c.req.valid('query'));
    return c.json({ ...page, items: page.items.map((record) => hostRunView(record, steps)) }, 200);
  });
}
