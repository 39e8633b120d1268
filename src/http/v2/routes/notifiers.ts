import { createRoute, type OpenAPIHono, z } from '@hono/zod-openapi';
import type { Services } from '../../services.ts';
import { answers, NO_BODY, NoQuery } from '../describe.ts';
import { NotifierTrial } from '../schemas/notifiers.ts';

const test = createRoute({
  method: 'post',
  path: '/notifiers/{notifier}/test',
  operationId: 'testNotifier',
  summary: 'Run a notifier once with a sample alert, and store no alert',
  request: { params: z.object({ notifier: z.string() }), query: NoQuery, body: NO_BODY },
  responses: answers('How it went, also when the notifier failed', NotifierTrial),
});

export function addNotifierRoutes(api: OpenAPIHono, { engine }: Services): void {
  api.openapi(test, async (c) => {
    const { notifier } = c.req.valid('param');
    const trial = await engine.testNotifier(notifier, c.req.raw.signal);
    c.set('auditNote', { target: notifier, detail: trial.delivered ? 'delivered' : 'not delivered' });
    return c.json(trial, 200);
  });
}
