import type { Context, MiddlewareHandler } from 'hono';
import { matchedRoutes } from 'hono/route';
import { allows } from '../../model/access.ts';
import { type Audit, actorOf, causeOf } from '../audit.ts';
import { refuse } from '../errors.ts';
import type { Auth } from './auth.ts';
import { whyUnproven } from './forms.ts';
import { RULES } from './rules.ts';

/** Holds every request to its row in `RULES`, and writes the audit entry that the row asks for. */
export function guard({ authenticate }: Auth, audit: Audit): MiddlewareHandler {
  return async (c, next) => {
    const route = routeOf(c);
    const rule = route && RULES.get(route.name);
    if (rule?.role === 'anyone') return next();
    const identity = await authenticate(c);
    if (identity instanceof Response) return identity;
    c.set('identity', identity);
    if (!route) return c.notFound();
    if (!rule) return refuse(c, 'forbidden', `${route.name} has no access rule, so no one may call it`);

    const { job = null, ...others } = route.params;
    const deed = { ...actorOf(c), action: rule.action ?? route.name, job, target: Object.values(others)[0] ?? null };
    if (!allows(identity.role, rule.role)) {
      await audit({ ...deed, outcome: 'denied', detail: `needs ${rule.role}` });
      const held = `the token "${identity.name}" has the role ${identity.role}`;
      return refuse(c, 'forbidden', `this needs the role ${rule.role}, and ${held}. Ask an admin for another token.`);
    }

    const doubt = await whyUnproven(c, identity);
    if (doubt !== null) return refuse(c, 'forbidden', doubt);

    await next();
    const note = c.get('auditNote');
    if (rule.action === undefined || note === 'nothing') return;
    if (c.res.status < 400) await audit({ ...deed, ...note, outcome: 'done' });
    else await audit({ ...deed, ...note, outcome: 'failed', detail: causeOf(c.error) ?? `HTTP ${c.res.status}` });
  };
}

/** The route that will answer, as the router itself found it: no spelling of a path can mean another one here. */
function routeOf(c: Context): { name: string; params: Record<string, string> } | undefined {
  const routes = matchedRoutes(c);
  const index = routes.findIndex(({ method }) => method !== 'ALL');
  const route = routes[index];
  if (!route) return undefined;
  // Hono gives the parameters of the handler whose turn it is.
  const own = c.req.routeIndex;
  c.req.routeIndex = index;
  const params = c.req.param();
  c.req.routeIndex = own;
  return { name: `${route.method} ${route.path}`, params };
}
