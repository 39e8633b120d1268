import { OpenAPIHono, type z } from '@hono/zod-openapi';
import { Refusal } from '../../model/refusal.ts';
import { VERSION } from '../../model/version.ts';
import type { Services } from '../services.ts';
import { addAccessRoutes } from './routes/access.ts';
import { addBackupRoute } from './routes/backup.ts';
import { addDaemonRoutes } from './routes/daemon.ts';
import { addFleetRoutes } from './routes/fleet.ts';
import { addJobRoutes } from './routes/jobs.ts';
import { addNodeRoutes } from './routes/nodes.ts';
import { addNotifierRoutes } from './routes/notifiers.ts';
import { addOutputRoutes } from './routes/output.ts';
import { addPingRoute } from './routes/ping.ts';
import { addRunRoutes } from './routes/runs.ts';

const ISSUES_SHOWN = 5;
const PLACES: Record<string, string> = { json: 'body', param: 'path' };

export function apiV2(services: Services): OpenAPIHono {
  const api = new OpenAPIHono({
    defaultHook(result) {
      if (!result.success) throw new Refusal('invalid', explain(PLACES[result.target] ?? result.target, result.error));
    },
  });
  api.use(async (c, next) => {
    // Many clients give every POST a type, and the validator would then insist on a body.
    if (c.req.method === 'POST' && (await c.req.text()) === '') c.req.raw.headers.delete('content-type');
    await next();
  });
  addDaemonRoutes(api, services);
  addJobRoutes(api, services);
  addRunRoutes(api, services);
  addOutputRoutes(api, services);
  addFleetRoutes(api, services);
  addNodeRoutes(api, services);
  addPingRoute(api, services);
  addBackupRoute(api, services);
  addAccessRoutes(api, services);
  addNotifierRoutes(api, services);

  api.openAPIRegistry.registerComponent('securitySchemes', 'token', { type: 'http', scheme: 'bearer' });
  api.doc31('/openapi.json', {
    openapi: '3.1.0',
    info: { title: 'scylla-cron', version: VERSION },
    // Relative to this document, so it holds behind a proxy too.
    servers: [{ url: '.' }],
    security: [{ token: [] }],
  });
  return api;
}

function explain(place: string, { issues }: z.ZodError): string {
  const lines = issues.slice(0, ISSUES_SHOWN).map(({ path, message }) => `${[place, ...path].join('.')}: ${message}`);
  return lines.join('; ').slice(0, 1000);
}
