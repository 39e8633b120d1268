// What the buttons of the job and run pages do. The guard has checked the role and the form's token.

import { createHash } from 'node:crypto';
import type { Context, Hono } from 'hono';
import type { RunRequest } from '../../engine/api.ts';
import { listsDetail, startDetail } from '../../http/audit.ts';
import type { Services } from '../../http/services.ts';
import { findJob, findRun } from '../../http/views/lookup.ts';
import type { Job } from '../../model/job.ts';
import { Refusal } from '../../model/refusal.ts';
import { ENDED, FAILURES, isActive, type Run } from '../../model/run.ts';
import { named, shown } from '../../model/suggest.ts';
import { redirect } from '../page.ts';
import { paramsIn } from './job/run-form.tsx';

export function addActions(app: Hono, services: Services): void {
  const { engine } = services;

  app.post('/jobs/:job/run', async (c) => {
    const job = named('job', engine.config().jobs, c.req.param('job'));
    const fields = await fieldsOf(c);
    const params = paramsIn(fields, job);
    // A double click sends the same form twice, and must start one run.
    const once = fields.get('once');
    const key =
      once &&
      `page ${createHash('sha256')
        .update(JSON.stringify([once, params]))
        .digest('hex')}`;
    return start(c, services, job, { params, key: key || undefined });
  });

  for (const verb of ['pause', 'resume'] as const) {
    app.post(`/jobs/:job/${verb}`, async (c) => {
      const job = c.req.param('job');
      const changed = await engine.setPaused(job, verb === 'pause');
      if (changed.length === 0) c.set('auditNote', { detail: 'no change' });
      return redirect(c, ['jobs', job]);
    });
  }

  app.post('/jobs/:job/:run/cancel', async (c) => {
    const { job, id } = await runIn(services, c.req.param());
    c.set('auditNote', { target: null, detail: listsDetail({ run: [id] }) });
    await engine.stop(job, id, 'cancel');
    return redirect(c, ['jobs', job, id]);
  });

  app.post('/jobs/:job/:run/rerun-failed', async (c) => {
    c.set('auditNote', { target: null });
    const run = await runIn(services, c.req.param());
    const job = named('job', engine.config().jobs, run.job);
    const hosts = await failedHosts(services, job, run);
    // However often it is clicked, it starts one run until that one has ended.
    const [ended] = await services.store.read.runs.list({ job: job.name, statuses: ENDED, limit: 1 });
    return start(c, services, job, { hosts, params: run.params, key: `page rerun ${run.id} after ${ended?.id}` });
  });
}

async function start(c: Context, { engine }: Services, job: Job, request: RunRequest): Promise<Response> {
  const run = await engine.trigger(job.name, { ...request, by: c.get('identity').name });

  c.set('auditNote', { target: null, detail: startDetail(run) });
  return redirect(c, ['jobs', job.name, run.id]);
}

/** Those of this very run, which need not be the job's latest, less any that the job no longer has. */
async function failedHosts({ engine, store }: Services, { name, placement }: Job, run: Run): Promise<string[]> {
  const refusal = (why: string): Refusal => new Refusal('conflict', `run ${run.id} of ${shown(name)} ${why}`);
  if (isActive(run.status)) throw refusal('has not ended; wait for it, or cancel it');
  const failed = (await store.read.hostRuns.of(run.key, FAILURES)).map(({ host }) => host);
  if (failed.length === 0) throw refusal('has no failed hosts');
  const members = new Set(placement.kind === 'host' ? [placement.host] : await engine.poolHosts(placement.pool));
  const hosts = failed.filter((host) => members.has(host));
  if (hosts.length === 0) throw refusal('failed only on hosts that the job no longer has');
  return hosts;
}

async function runIn(services: Services, { job, run }: { job: string; run: string }): Promise<Run> {
  if (/^\d{1,15}$/.test(run)) return findRun(services, job, Number(run));
  await findJob(services, job);
  throw new Refusal('not-found', `job ${shown(job)} has no run ${shown(run)}; a run's id is a number`);
}

async function fieldsOf(c: Context): Promise<Map<string, string>> {
  const fields = Object.entries(await c.req.parseBody());
  return new Map(fields.flatMap(([name, value]) => (typeof value === 'string' ? [[name, value] as const] : [])));
}
