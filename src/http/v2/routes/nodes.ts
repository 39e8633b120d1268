import { createRoute, type OpenAPIHono, z } from '@hono/zod-openapi';
import type { Services } from '../../services.ts';
import { timeOf } from '../../views/time.ts';
import { answers, NoQuery } from '../describe.ts';
import { Node } from '../schemas/nodes.ts';

const list = createRoute({
  method: 'get',
  path: '/nodes',
  operationId: 'listNodes',
  summary: 'The daemon that answers, then the others that share its store',
  request: { query: NoQuery },
  responses: answers('The nodes', z.object({ items: z.array(Node) })),
});

export function addNodeRoutes(api: OpenAPIHono, { engine }: Services): void {
  api.openapi(list, async (c) => {
    const items = (await engine.nodes()).map(({ lease: _lease, seat: _seat, upSince: _upSince, ...node }) => ({
      ...node,
      startedAt: timeOf(node.startedAt),
      silentMs: Math.max(0, node.silentMs),
    }));
    return c.json({ items }, 200);
  });
}
