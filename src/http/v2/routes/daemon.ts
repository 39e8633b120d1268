import { createRoute, type OpenAPIHono, z } from '@hono/zod-openapi';
import { summarize } from '../../../config/summary.ts';
import { reloadDetail } from '../../audit.ts';
import type { Services } from '../../services.ts';
import { daemonStatus } from '../../views/status.ts';
import { answers, NO_BODY, NoQuery } from '../describe.ts';
import { DaemonStatus, Reloaded } from '../schemas/daemon.ts';

const ByName = z.record(z.string(), z.unknown());

const status = createRoute({
  method: 'get',
  path: '/status',
  operationId: 'getStatus',
  summary: 'How the daemon and its jobs are doing',
  request: { query: NoQuery },
  responses: answers('The status', DaemonStatus),
});

const reload = createRoute({
  method: 'post',
  path: '/config/reload',
  operationId: 'reloadConfig',
  summary: 'Apply the config file, whole or not at all',
  request: { query: NoQuery, body: NO_BODY },
  responses: answers('What changed', Reloaded),
});

const test = createRoute({
  method: 'post',
  path: '/config/test',
  operationId: 'testConfig',
  summary: 'Check the config file, and apply nothing',
  request: { query: NoQuery, body: NO_BODY },
  responses: answers(
    'What the file holds, as `scyctl test --json` prints it',
    z.object({ jobs: ByName, pools: ByName, queues: ByName, notifiers: ByName, warnings: z.array(z.string()) }),
  ),
});

export function addDaemonRoutes(api: OpenAPIHono, services: Services): void {
  const { engine } = services;

  api.openapi(status, async (c) => c.json(await daemonStatus(services), 200));

  api.openapi(reload, async (c) => {
    const changes = await engine.reload();
    c.set('auditNote', { detail: reloadDetail(changes) });
    return c.json({ ...changes, warnings: engine.config().warnings }, 200);
  });

  api.openapi(test, async (c) => c.json(summarize(await engine.test()), 200));
}
