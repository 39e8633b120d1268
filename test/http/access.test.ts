import { describe, expect, test } from 'vitest';
import { setUp, TOKEN } from './fixture.ts';

describe('the token', () => {
  test('guards every route for programs but /healthz, and paths that have none', async () => {
    const { app } = await setUp();
    const routes = app.routes.filter(({ method, path }) => method !== 'ALL' && /^\/(api|metrics)/.test(path));
    const unknown = [
      { method: 'GET', path: '/api/new' },
      { method: 'POST', path: '/healthz' },
    ];
    expect(routes.length).toBeGreaterThan(25);
    for (const { method, path } of [...routes, ...unknown]) {
      const response = await app.request(path, { method });
      expect([method, path, response.status]).toEqual([method, path, 401]);
      expect(response.headers.get('www-authenticate')).toMatch(/^Bearer/);
    }
    const page = await app.request('/new');
    expect([page.status, page.headers.get('location')]).toEqual([303, expect.stringContaining('sign-in')]);
  });

  test.each([
    [`Bearer ${TOKEN}`, 200],
    [`bearer  ${TOKEN}`, 200],
    [`Bearer ${TOKEN}x`, 401],
    [`Bearer ${TOKEN.slice(0, -1)}`, 401],
    [`Basic ${TOKEN}`, 401],
    ['Bearer', 401],
  ])('"%s" gives %i', async (authorization, status) => {
    const { request } = await setUp();
    expect((await request('/api/v2/jobs', { headers: { authorization } })).status).toBe(status);
  });

  test('is needed or not as the config now says', async () => {
    const { app, config } = await setUp({ web: { auth: 'none' } });
    expect((await app.request('/api/v2/jobs')).status).toBe(200);
    config.web.auth = 'token';
    expect((await app.request('/api/v2/jobs')).status).toBe(401);
  });
});

test('/healthz is open, and fails with the faults', async () => {
  const { app, engine } = await setUp();
  expect(await (await app.request('/healthz')).json()).toEqual({ status: 'ok', faults: [] });
  engine.faults = async () => ['the disk is full'];
  const response = await app.request('/healthz');
  expect([response.status, await response.json()]).toEqual([503, { status: 'failing', faults: ['the disk is full'] }]);
});

describe.each(['token', 'none'])('with auth = %s', (auth) => {
  test.each([
    [{ 'sec-fetch-site': 'cross-site' }, 403],
    [{ 'sec-fetch-site': 'same-site', 'sec-fetch-dest': 'document' }, 403],
    [{ origin: 'http://other.example' }, 403],
    [{ origin: 'http://localhost:3000' }, 403],
    [{ origin: 'null' }, 403],
    [{ origin: 'http://localhost' }, 201],
    [{ origin: 'https://cron.example', 'sec-fetch-site': 'same-origin' }, 201],
    [{ origin: 'http://cron.example', 'x-forwarded-host': 'cron.example' }, 201],
  ])('a POST with %j gives %i', async (headers, status) => {
    const { request, store } = await setUp({ web: { auth } });
    const response = await request('/api/v2/jobs/backup/runs', { method: 'POST', headers });
    expect(response.status).toBe(status);
    expect(response.headers.has('access-control-allow-origin')).toBe(false);
    expect(await store.read.runs.active()).toHaveLength(status === 201 ? 1 : 0);
  });

  test('another site may link to a reply, but not load it', async () => {
    const { request } = await setUp({ web: { auth } });
    const as = (dest) =>
      request('/api/v2/jobs', { headers: { 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': dest } });
    expect((await as('document')).status).toBe(200);
    for (const dest of ['script', 'iframe', 'empty']) expect((await as(dest)).status).toBe(403);
  });
});

describe('the Host header', () => {
  const browser = { connection: 'keep-alive', 'accept-encoding': 'gzip', 'accept-language': 'en' };
  const forwarded = { 'x-forwarded-for': '192.0.2.7' };

  test.each([
    ['an address', '127.0.0.1', '127.0.0.1:8080', browser, 200],
    ['an IPv6 address', '::1', '[::1]:8080', browser, 200],
    ['localhost', '127.0.0.1', 'localhost:8080', browser, 200],
    ['a name with no proxy', '127.0.0.1', 'cron.example', {}, 403],
    ['a rebound page', '127.0.0.1', 'cron.example', browser, 403],
    ['a rebound page posing as a proxy', '127.0.0.1', 'cron.example', { ...browser, ...forwarded }, 403],
    ['a proxy', '127.0.0.1', 'cron.example', { ...browser, ...forwarded, connection: 'close' }, 200],
    ['a proxy that adds Via', '127.0.0.1', 'cron.example', { ...browser, via: '1.1 front' }, 200],
    ['a rebound page beyond loopback', '', 'cron.example', browser, 403],
    ['a script beyond loopback', '', 'cron.example', { connection: 'keep-alive', 'accept-encoding': 'gzip' }, 200],
    ['the name in listen', 'cron.example', 'cron.example', browser, 200],
  ])('with auth = none: %s', async (_, host, name, headers, status) => {
    const { app } = await setUp({ web: { auth: 'none', listen: { host, port: 8080 } } });
    expect((await app.request(`http://${name}/api/v2/jobs`, { headers })).status).toBe(status);
  });

  test('may be the name in public-url, as the config now has it', async () => {
    const { app, config } = await setUp({ web: { auth: 'none' } });
    const statusOf = async (name) => (await app.request(`http://${name}/api/v2/jobs`, { headers: browser })).status;
    config.web.publicUrl = 'https://cron.example:8443/ops';
    expect([await statusOf('cron.example'), await statusOf('other.example')]).toEqual([200, 403]);
  });

  test('may be any name with a token', async () => {
    const { request } = await setUp();
    expect((await request('http://cron.example/api/v2/jobs', { headers: browser })).status).toBe(200);
  });
});

test('an unexpected error is logged, and its text is not sent', async () => {
  const { call, engine, logged } = await setUp();
  engine.reload = () => Promise.reject(new Error('inner detail'));
  const { status, body } = await call('POST', '/api/v2/config/reload');
  expect([status, body.error.code]).toEqual([500, 'internal']);
  expect(body.error.message).not.toContain('inner detail');
  expect(logged.join()).toContain('inner detail');
});
