import { Validator } from '@seriousme/openapi-schema-validator';
import { expect, test } from 'vitest';
import { createToken } from '../../src/http/access/named-tokens.ts';
import { RULES } from '../../src/http/access/rules.ts';
import { ROLES } from '../../src/model/access.ts';
import { setUp } from './fixture.ts';

const routesOf = (app) => app.routes.filter(({ method }) => method !== 'ALL');
const nameOf = ({ method, path }) => `${method} ${path}`;

/** The promise in words, apart from the table, so that a slip in a row shows. */
function leastRole({ method, path }) {
  if (['/healthz', '/sign-in', '/static/:name'].includes(path)) return 'anyone';
  if (['/sign-out', '/api/v2/sign-in-links'].includes(path)) return 'viewer';
  if (path === '/audit') return 'admin';
  if (/^\/api\/v\d\/(tokens|audit|backup|config|reload|test)\b/.test(path)) return 'admin';
  if (method === 'GET') return 'viewer';
  return /^\/api\/v\d\/(pools?|hosts)\b/.test(path) ? 'admin' : 'operator';
}

function answerOf({ status, headers }) {
  if (/sign-in(?!\?notice=signed-out)/.test(headers.get('location'))) return 'sent to sign in';
  return status === 403 || (status === 401 && headers.has('www-authenticate')) ? status : 'let in';
}

test('every route has a rule, and answers no token and each role by it', async () => {
  const { app, store } = await setUp();
  expect(new Set(routesOf(app).map(nameOf))).toEqual(new Set(RULES.keys()));
  const callers = [{ role: 'anyone', headers: {} }];
  for (const role of ROLES) {
    const { secret } = await createToken(store, `a-${role}`, role);
    callers.push({ role, headers: { authorization: `Bearer ${secret}` } });
  }

  for (const route of routesOf(app)) {
    const least = callers.findIndex(({ role }) => role === leastRole(route));
    for (const [rank, { role, headers }] of callers.entries()) {
      for (const method of route.method === 'GET' ? ['GET', 'HEAD'] : [route.method]) {
        const response = await app.request(route.path.replace(/:\w+/g, '1'), { method, headers });
        await response.body?.cancel();
        const forPrograms = /^\/(api\/|metrics|feed)/.test(route.path);
        const unknown = forPrograms ? 401 : 'sent to sign in';
        const wanted = rank >= least ? 'let in' : rank === 0 ? unknown : 403;
        expect(answerOf(response), `${method} ${route.path} as ${role}`).toBe(wanted);
      }
    }
  }
});

test('every route that is not for reading or signing in is audited', () => {
  const unaudited = [...RULES].filter(
    ([name, { action }]) => !/^GET |sign-(in|out)/.test(name) && action === undefined,
  );
  expect(unaudited.map(([name]) => name)).toEqual(['PUT /api/v1/test', 'POST /api/v2/config/test']);
});

test.each(['token', 'none'])('with auth = %s, a route with no rule is closed even to an admin', async (auth) => {
  const { app, request } = await setUp({ web: { auth } });
  app.get('/new', (c) => c.text('reached'));
  app.all('/any', (c) => c.text('reached'));
  expect([(await request('/new')).status, (await request('/any')).status]).toEqual([403, 404]);
});

test.each(['/api/v2/tokens/', '/api/v2/%74okens', '/api/v2/jobs/../tokens'])('%s has the rule too', async (path) => {
  const { request, store } = await setUp();
  const { secret } = await createToken(store, 'vera', 'viewer');
  expect((await request(path, { headers: { authorization: `Bearer ${secret}` } })).status).toBe(403);
});

test('the OpenAPI description is valid, and has every route of v2', async () => {
  const { app, get } = await setUp();
  const description = await get('/api/v2/openapi.json');
  expect(await new Validator().validate(description)).toEqual({ valid: true });
  const described = Object.entries(description.paths).flatMap(([path, methods]) =>
    Object.keys(methods).map((method) => `${method.toUpperCase()} /api/v2${path.replace(/\{(\w+)\}/g, ':$1')}`),
  );
  const served = routesOf(app).filter(({ path }) => path.startsWith('/api/v2/'));
  expect(new Set([...described, 'GET /api/v2/openapi.json'])).toEqual(new Set(served.map(nameOf)));
});
