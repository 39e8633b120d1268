import { createRoute, type OpenAPIHono, z } from '@hono/zod-openapi';
import type { Ping } from '../../../engine/api.ts';
import type { Services } from '../../services.ts';
import { json, NoQuery, REFUSED } from '../describe.ts';
import { formatEvent, HEARTBEAT } from '../events.ts';
import { PingBody, PingEnd, type PingEvent, PingedHost, PingStart } from '../schemas/ping.ts';

const HEARTBEAT_MS = 10_000;

const ping = createRoute({
  method: 'post',
  path: '/ping',
  operationId: 'ping',
  summary: 'Try login, host key, sudo and spool on each host of a pool or job',
  request: { query: NoQuery, body: { required: true, content: json(PingBody) } },
  responses: {
    200: {
      description: 'The events `start` (PingStart), `host` (PingedHost) as each is done, and last `end` (PingEnd)',
      content: { 'text/event-stream': { schema: z.union([PingStart, PingedHost, PingEnd]) } },
    },
    ...REFUSED,
  },
});

export function addPingRoute(api: OpenAPIHono, { engine, stream }: Services): void {
  api.openapi(ping, async (c) => {
    const unheard = new AbortController();
    const started = await engine.ping(c.req.valid('json'), unheard.signal);
    c.set('auditNote', started.kind === 'job' ? { job: started.name } : { target: started.name });
    try {
      return stream(c, 'text/event-stream', (signal) => {
        signal.addEventListener('abort', () => unheard.abort());
        return eventsOf(started);
      });
    } catch (error) {
      unheard.abort();
      throw error;
    }
  });
}

async function* eventsOf({ results, ...start }: Ping): AsyncGenerator<string> {
  yield formatEvent<PingEvent>({ event: 'start', data: start });
  const hosts = results[Symbol.asyncIterator]();
  let failedHostCount = 0;
  for (let next = hosts.next(); ; ) {
    const result = await orHeartbeat(next);
    if (result === null) yield HEARTBEAT;
    else if (result.done) break;
    else {
      if (!result.value.ok) failedHostCount++;
      yield formatEvent<PingEvent>({ event: 'host', data: result.value });
      next = hosts.next();
    }
  }
  yield formatEvent<PingEvent>({ event: 'end', data: { failedHostCount } });
}

/** Null when it is time to show the client that the daemon lives. */
function orHeartbeat<T>(promise: Promise<T>): Promise<T | null> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(resolve, HEARTBEAT_MS, null).unref();
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
