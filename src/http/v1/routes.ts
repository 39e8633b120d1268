import { type Context, Hono } from 'hono';
import { z } from 'zod';
import { Refusal, type RefusalCode } from '../../model/refusal.ts';
import { STREAMS } from '../../model/run.ts';
import { shown } from '../../model/suggest.ts';
import { publicOrigin } from '../access/origin.ts';
import { listsDetail, reloadDetail } from '../audit.ts';
import type { Services } from '../services.ts';
import { TEXT_TYPE } from '../streams.ts';
import { findJob, findPool, findRun } from '../views/lookup.ts';
import { outputBytes } from '../views/output.ts';
import { stepsOfRun } from '../views/runs.ts';
import { type Json, jobJson, jobsJson, runJson } from './documents.ts';

const JSON_TYPE = 'application/json; charset=utf-8';

/** Scylla's API, for the scripts that were written against it. */
export function apiV1(services: Services): Hono {
  const { engine, store, stream } = services;
  const api = new Hono();

  api.put('/reload', async (c) => {
    c.set('auditNote', { detail: reloadDetail(await engine.reload()) });
    return c.json('ok');
  });

  api.on(['GET', 'PUT'], '/test', async (c) => {
    await engine.test();
    return c.json('ok');
  });

  api.put('/run/:job', async (c) => {
    const { name, overlap } = await findJob(services, c.req.param('job'));
    // In the other modes a conflict is a full waiting line, which the caller must hear of.
    const run = await engine
      .trigger(name, { by: c.get('identity').name })
      .catch(overlap === 'skip' ? ignore('conflict') : undefined);
    c.set('auditNote', { detail: listsDetail({ run: run ? [run.id] : [] }) });
    return c.json('ok');
  });

  api.put('/fail/:job', async (c) => {
    const { name } = await findJob(services, c.req.param('job'));
    const runs = await engine.stop(name, null, 'fail').catch(ignore('conflict', 'not-found'));
    c.set('auditNote', { detail: listsDetail({ run: runs?.map(({ id }) => id) ?? [] }) });
    return c.json('ok');
  });

  api.put('/pool/:pool', async (c) => {
    const hosts = z.array(z.string()).safeParse(await c.req.json().catch(() => undefined));
    if (!hosts.success) throw new Refusal('invalid', 'the body must be a JSON array of hosts, such as ["web1","web2"]');
    try {
      const { name } = findPool(services, c.req.param('pool'));
      const { added, removed } = await engine.updatePool(name, hosts.data, { allowEmpty: true });
      c.set('auditNote', { detail: listsDetail({ added, removed }) });
    } catch (error) {
      // Whatever the caller got wrong here is a 400.
      if (!(error instanceof Refusal) || error.code === 'unavailable') throw error;
      throw new Refusal('invalid', error.message, error.problems);
    }
    return c.json('ok');
  });

  const baseOf = (request: Request): string => engine.config().web.publicUrl ?? publicOrigin(request);

  /** The first piece is read before the reply begins, so that a store that is away gives 503 and not a cut 200. */
  async function streamJson(c: Context, document: Json): Promise<Response> {
    const first = await document.next();
    return stream(c, JSON_TYPE, async function* () {
      if (!first.done) yield first.value;
      yield* document;
    });
  }

  api.get('/jobs', (c) => streamJson(c, jobsJson(services, baseOf(c.req.raw))));

  api.get('/jobs/:job', async (c) => {
    const job = await findJob(services, c.req.param('job'));
    return streamJson(c, jobJson(services, baseOf(c.req.raw), job));
  });

  api.get('/jobs/:job/:run', async (c) => {
    const run = await findRun(services, c.req.param('job'), numberIn(c.req.param('run')));
    return streamJson(c, runJson(services, baseOf(c.req.raw), run));
  });

  api.get('/jobs/:job/:run/:host/:command/:stream', async (c) => {
    const run = await findRun(services, c.req.param('job'), numberIn(c.req.param('run')));
    const [position, index] = [numberIn(c.req.param('host')), numberIn(c.req.param('command'))];
    const [host] = await store.read.hostRuns.list(run.key, { positions: [position], limit: 1 });
    const which = STREAMS.find((name) => name === c.req.param('stream'));
    if (!host || !which || index >= (await stepsOfRun(store, run)).length) {
      throw new Refusal(
        'not-found',
        'the run has no such output. Hosts and commands count from 0; then stdout or stderr.',
      );
    }
    const match = { position, attempt: host.attempt, index, stream: which };
    return stream(c, TEXT_TYPE, () => outputBytes(store, run.key, match));
  });

  return api;
}

/** Scylla answers 200 when asked to run a running job or to fail an idle one, and does nothing. */
function ignore(...codes: RefusalCode[]): (error: unknown) => undefined {
  return (error) => {
    if (!(error instanceof Refusal && codes.includes(error.code))) throw error;
  };
}

function numberIn(text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new Refusal('not-found', `${shown(text)} is not the number of a run, a host or a command`);
}
