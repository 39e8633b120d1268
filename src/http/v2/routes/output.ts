import { createRoute, type OpenAPIHono, z } from '@hono/zod-openapi';
import { Refusal } from '../../../model/refusal.ts';
import { isActive, type Run, STREAMS } from '../../../model/run.ts';
import type { Services } from '../../services.ts';
import { TEXT_TYPE } from '../../streams.ts';
import { runEvents } from '../../views/follow.ts';
import { findHost, findRun } from '../../views/lookup.ts';
import { type OutputMatch, outputBytes } from '../../views/output.ts';
import { stepsOfRun } from '../../views/runs.ts';
import { flag, NumberCursor, REFUSED, RunParams, wholeNumber } from '../describe.ts';
import { formatEvent, HEARTBEAT } from '../events.ts';
import { OutputEvent, RunDetail, RunProgress } from '../schemas/runs.ts';

const Attempt = wholeNumber(1, 1_000_000).optional().describe('Without it, every attempt');

const download = createRoute({
  method: 'get',
  path: '/jobs/{job}/runs/{run}/output',
  operationId: 'getOutput',
  summary: "A run's output so far, in the order of arrival",
  request: {
    params: RunParams,
    query: z.strictObject({
      host: z.string().optional(),
      attempt: Attempt,
      command: wholeNumber(0, 1_000_000).optional(),
      stream: z.enum(STREAMS).optional(),
    }),
  },
  responses: {
    200: { description: 'The bytes', content: { [TEXT_TYPE]: { schema: { type: 'string' } } } },
    ...REFUSED,
  },
});

const events = createRoute({
  method: 'get',
  path: '/jobs/{job}/runs/{run}/events',
  operationId: 'followRun',
  summary: "A run's output and progress as server-sent events",
  request: {
    params: RunParams,
    headers: z.object({ 'last-event-id': NumberCursor.optional() }),
    query: z.strictObject({
      host: z.string().optional(),
      attempt: Attempt,
      output: flag(true),
      follow: flag(true),
      cursor: NumberCursor.optional(),
    }),
  },
  responses: {
    200: {
      description: 'The events `progress` (RunProgress), `output` (OutputEvent) and last `end` (RunDetail)',
      content: { 'text/event-stream': { schema: z.union([RunProgress, OutputEvent, RunDetail]) } },
    },
    ...REFUSED,
  },
});

export function addOutputRoutes(api: OpenAPIHono, services: Services): void {
  const { store, stream } = services;

  api.openapi(download, async (c) => {
    const params = c.req.valid('param');
    const query = c.req.valid('query');
    const run = await findRun(services, params.job, params.run);
    const match = await matchOf(services, run, query);
    if (query.stream !== undefined) match.stream = query.stream;
    if (query.command !== undefined) {
      const last = (await stepsOfRun(store, run)).length - 1;
      if (query.command > last) throw new Refusal('not-found', `the run's commands count from 0 to ${last}`);
      match.index = query.command;
    }
    return stream(c, TEXT_TYPE, () => outputBytes(store, run.key, match));
  });

  api.openapi(events, async (c) => {
    const params = c.req.valid('param');
    const { output, follow, cursor, ...query } = c.req.valid('query');
    const run = await findRun(services, params.job, params.run);
    const match = await matchOf(services, run, query);
    // A browser connects again with the same URL, so the header is the later of the two.
    const after = Number(c.req.valid('header')['last-event-id'] ?? cursor ?? 0);
    return stream(c, 'text/event-stream', async function* (signal) {
      for await (const batch of runEvents(store, run, { match: output ? match : null, after, live: follow }, signal)) {
        yield batch.length === 0 ? HEARTBEAT : batch.map(formatEvent).join('');
      }
    });
  });
}

async function matchOf(
  services: Services,
  run: Run,
  { host, attempt }: { host?: string | undefined; attempt?: number | undefined },
): Promise<OutputMatch> {
  const match: OutputMatch = host === undefined ? {} : { host: await findHost(services, run, host) };
  if (attempt === undefined) return match;
  if (!isActive(run.status)) {
    const last = (await services.store.read.hostRuns.of(run.key)).reduce((most, one) => Math.max(most, one.attempt), 1);
    if (attempt > last) throw new Refusal('not-found', `run ${run.id} has no attempt ${attempt}; its last is ${last}`);
  }
  return { ...match, attempt };
}
