import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { createToken } from '../../src/http/access/named-tokens.ts';
import { RULES } from '../../src/http/access/rules.ts';
import { hashOf } from '../../src/http/access/secrets.ts';
import { createLink, LIFETIME_MS } from '../../src/http/access/sessions.ts';
import { createApp } from '../../src/http/app.ts';
import { listen } from '../../src/http/server.ts';
import { MOST_SESSIONS_PER_TOKEN } from '../../src/store/sessions.ts';
import { addPages } from '../../src/web/site.ts';
import { collect, eventsOf } from '../http/fixture.ts';
import { AUTH, read, setUp, TOKEN } from './fixture.ts';

/** Keeps one cookie, and follows no redirect. */
function browser(app, always = {}) {
  const self = {
    cookie: '',
    async get(path, init = {}) {
      const headers = { cookie: self.cookie, ...always, ...init.headers };
      const page = await read(path, await app.request(path, { ...init, headers }));
      self.cookie = page.headers.get('set-cookie')?.split(';')[0] ?? self.cookie;
      return page;
    },
    post: (path, fields = {}, headers = {}) =>
      self.get(path, { method: 'POST', headers, body: new URLSearchParams(fields) }),
    form: async () => ({ 'form-token': /name="form-token" value="(\w*)"/.exec((await self.get('/none')).html)[1] }),
    isIn: async () => (await self.get('/api/v2/jobs')).status === 200,
  };
  return self;
}

async function signedIn(app, token = TOKEN) {
  const visitor = browser(app);
  await visitor.post('/sign-in', { token });
  return visitor;
}

function letPass(ms) {
  const now = vi.spyOn(Date, 'now').mockReturnValue(Date.now() + ms);
  onTestFinished(() => now.mockRestore());
}

describe('signing in by token', () => {
  test('leads back to the page that was asked for, with a cookie that holds no token', async () => {
    const { app, logged } = await setUp();
    const visitor = browser(app);
    const next = '/jobs/a%2Fb?q=x+y';
    const { location } = await visitor.get(next);
    expect((await visitor.get(location)).html).toContain(`name="next" value="${next}"`);
    const reply = await visitor.post('/sign-in', { token: ` ${TOKEN}\n`, next });
    expect([reply.status, reply.location]).toEqual([303, next]);
    expect(reply.headers.get('set-cookie')).toMatch(/^scyd-\w+=[0-9a-f]{64}; Max-Age=604800; HttpOnly; SameSite=Lax$/);
    expect(visitor.cookie).not.toContain(hashOf(TOKEN));
    expect(await visitor.isIn()).toBe(true);
    expect(logged.join()).toContain('signed in');
    for (const secret of [TOKEN, visitor.cookie.split('=')[1]]) expect(logged.join()).not.toContain(secret);
  });

  test.each(['//a.example', 'https://a.example', '/\\a.example', '/\t/a.example', '/.//a.example', 'javascript:1', ''])(
    'leads to the jobs in place of %j',
    async (next) => {
      const { app } = await setUp();
      expect((await browser(app).post('/sign-in', { token: TOKEN, next })).headers.get('location')).toBe('./jobs');
    },
  );

  test('shares its limit on failures with the API, which a valid token passes', async () => {
    const { app, request } = await setUp();
    const visitor = browser(app);
    for (let count = 0; count < 10; count++) {
      const { status, html } = await visitor.post('/sign-in', { token: 'a-slip' });
      expect([status, html.includes('a-slip'), visitor.cookie]).toEqual([401, false, '']);
    }
    const { status, headers } = await visitor.post('/sign-in', { token: 'a-slip' });
    expect([status, Number(headers.get('retry-after')) > 0]).toEqual([429, true]);
    expect((await visitor.get('/sign-in?code=a-slip')).status).toBe(429);
    expect((await request('/api/v2/jobs', { headers: { authorization: 'Bearer a-slip' } })).status).toBe(429);
    expect((await visitor.post('/sign-in', { token: TOKEN })).status).toBe(303);
  });

  test('refuses a broken form, a huge one, and one from another site', async () => {
    const { app } = await setUp();
    const visitor = browser(app);
    const broken = { method: 'POST', body: 'x', headers: { 'content-type': 'multipart/form-data' } };
    expect((await visitor.get('/sign-in', broken)).status).toBe(401);
    expect((await visitor.post('/sign-in', { token: 'x'.repeat(2 ** 20) })).status).toBe(413);
    expect((await visitor.post('/sign-in', { token: TOKEN }, { origin: 'http://a.example' })).status).toBe(403);
    expect(visitor.cookie).toBe('');
  });

  test.each([
    ['https://localhost', null, {}, true],
    ['http://localhost', null, { 'x-forwarded-proto': 'https' }, true],
    ['http://localhost', 'https://cron.example', { origin: 'https://cron.example' }, true],
    ['http://localhost', 'https://cron.example', { via: '1.1 front' }, true],
    ['http://cron.example', 'https://cron.example', {}, true],
    ['http://cron.example:8080', 'https://cron.example', {}, false],
  ])('at %s with public-url %s and %j, Secure is %s', async (origin, publicUrl, headers, secure) => {
    const visitor = browser((await setUp({ web: { publicUrl } })).app, headers);
    const reply = await visitor.post(`${origin}/sign-in`, { token: TOKEN });
    expect([reply.headers.get('set-cookie').includes('; Secure'), await visitor.isIn()]).toEqual([secure, true]);
  });
});

describe('a link', () => {
  test("works once, with its maker's role, and is not logged", async () => {
    const { app, store, logged } = await setUp();
    const headers = { authorization: `Bearer ${(await createToken(store, 'vera', 'viewer')).secret}` };
    const { path } = await (await app.request('/api/v2/sign-in-links', { method: 'POST', headers })).json();
    await browser(app).get(path, { method: 'HEAD' });
    const visitors = [browser(app), browser(app)];
    const replies = await Promise.all(visitors.map((visitor) => visitor.get(path)));
    expect(replies.map(({ location }) => location).sort()).toEqual(['/jobs', '/sign-in?notice=old-link']);
    const winner = visitors.find(({ cookie }) => cookie !== '');
    expect((await winner.get('/none')).text).toContain('vera (viewer)');
    expect(logged.join()).not.toContain(path.split('=')[1]);
  });

  test('expires, and its code is no cookie', async () => {
    const { app, call } = await setUp();
    const { path } = (await call('POST', '/api/v2/sign-in-links')).body;
    const visitor = await signedIn(app);
    visitor.cookie = visitor.cookie.replace(/=.*/, `=${path.split('=')[1]}`);
    expect(await visitor.isIn()).toBe(false);
    letPass(LIFETIME_MS.link);
    expect((await visitor.get(path)).location).toBe('/sign-in?notice=old-link');
  });

  test("pushes out the oldest of its own token's alone", async () => {
    const { app, store } = await setUp();
    const other = await createLink(store, (await createToken(store, 'vera', 'viewer')).token.hash);
    const make = () => createLink(store, hashOf(TOKEN));
    const oldest = await make();
    letPass(1000);
    const newer = await Promise.all(Array.from({ length: MOST_SESSIONS_PER_TOKEN }, make));
    const works = async ({ path }) => (await browser(app).get(path)).location === '/jobs';
    expect([await works(other), await works(oldest), await works(newer[0])]).toEqual([true, false, true]);
  });
});

describe('a session', () => {
  test.each([
    ['at sign-out', async (_, visitor) => visitor.post('/sign-out', await visitor.form())],
    ['at the next sign-in', (_, visitor) => visitor.post('/sign-in', { token: TOKEN })],
    ['with its token', ({ call }) => call('DELETE', '/api/v2/tokens/vera')],
  ])('ends %s, and so do its streams', async (_, end) => {
    const site = await setUp();
    const visitor = await signedIn(site.app, (await createToken(site.store, 'vera', 'viewer')).secret);
    const { cookie } = visitor;
    await site.addRun('backup');
    const events = eventsOf(await site.app.request('/api/v2/jobs/backup/runs/1/events', { headers: { cookie } }));
    expect((await events.next()).value.event).toBe('progress');
    const cut = expect(collect(events)).rejects.toThrow();
    expect((await end(site, visitor)).status).toBeLessThan(400);
    await cut;
    expect(await browser(site.app, { cookie }).isIn()).toBe(false);
  });

  test('expires, after which an action is not done and leads back to its page', async () => {
    const visitor = await signedIn((await setUp()).app);
    const form = await visitor.form();
    letPass(LIFETIME_MS.browser);
    const { location } = await visitor.post('/jobs/backup/run', form);
    expect(location).toBe('/sign-in?next=%2Fjobs%2Fbackup&notice=ended');
  });

  test("holds on every daemon of its store, and does not share a name with another store's", async () => {
    const [one, other] = [await setUp(), await setUp()];
    const { cookie } = await signedIn(one.app);
    const twin = createApp({ ...one, log: console, ownToken: { hash: 'another' }, addPages });
    expect(await browser(twin, { cookie }).isIn()).toBe(true);
    expect((await signedIn(other.app)).cookie.split('=')[0]).not.toBe(cookie.split('=')[0]);
  });

  test('changes nothing by any route without its own form token, nor from another origin', async () => {
    const { app, asked } = await setUp();
    const visitor = await signedIn(app);
    const [own, foreign] = [await visitor.form(), await (await signedIn(app)).form()];
    for (const [name, { role }] of RULES) {
      const [method, path] = name.replace(/:\w+/g, 'backup').split(' ');
      if (method === 'GET' || role === 'anyone') continue;
      const tries = [[{}], [foreign], [own, { origin: 'http://localhost:3000' }]];
      for (const [fields, headers] of path.startsWith('/api/') ? [[own]] : tries) {
        const { status } = await visitor.get(path, { method, headers, body: new URLSearchParams(fields) });
        expect(status, name).toBe(403);
      }
    }
    expect(asked).toEqual([]);
    expect((await visitor.post('/jobs/backup/run', own, { origin: 'http://localhost' })).status).toBe(303);
    expect(asked).toHaveLength(1);
  });
});

test("with auth = none there is no sign-in, and forms work, but not another site's", async () => {
  const { app, call, asked } = await setUp({ web: { auth: 'none' } });
  const visitor = browser(app);
  expect((await visitor.get('/sign-in')).location).toBe('/jobs');
  expect((await call('POST', '/api/v2/sign-in-links')).body).toMatchObject({ path: '/jobs', expiresAt: null });
  expect((await visitor.post('/jobs/backup/run', {}, { origin: 'http://a.example' })).status).toBe(403);
  expect((await visitor.post('/jobs/backup/run', {}, { origin: 'http://localhost' })).status).toBe(303);
  expect(asked).toHaveLength(1);
});

test('the feed alone takes HTTP Basic, and asks for it', async () => {
  const { app } = await setUp();
  const basic = (password) => browser(app, { authorization: `Basic ${btoa(`reader:${password}`)}` });
  expect((await browser(app).get('/feed.atom')).headers.get('www-authenticate')).toMatch(/^Basic/);
  expect((await basic('a-slip').get('/feed.atom')).status).toBe(401);
  for (const reader of [basic(TOKEN), browser(app, AUTH), await signedIn(app)]) {
    expect((await reader.get('/feed.atom')).status).toBe(200);
  }
  expect([await basic(TOKEN).isIn(), (await basic(TOKEN).get('/jobs')).status]).toEqual([false, 303]);
});

describe('under a sub-path', () => {
  test.each([
    ['/cron', 'http://a.example/cron', {}, '/cron/jobs'],
    ['/cron/', 'http://a.example/cron', {}, '/cron/jobs'],
    ['/', 'http://a.example/cron', {}, '/cron/jobs'],
    ['/', null, { 'x-forwarded-prefix': '/ops/cron/' }, '/ops/cron/jobs'],
    ['/', null, { 'x-forwarded-prefix': '//a.example' }, './jobs'],
    ['/', null, {}, './jobs'],
  ])('%s with public-url %s and %j leads to %s', async (path, publicUrl, headers, location) => {
    const { request } = await setUp({ web: { publicUrl } });
    expect((await request(path, { headers })).headers.get('location')).toBe(location);
  });

  test.each([
    ['/cron', '/cron/api/v2/jobs', 200],
    ['/cron', '/api/v2/jobs', 200],
    ['/cron', '//api/v2/jobs', 200],
    ['/cron', '/cronapi/v2/jobs', 404],
    ['/api', '/api/v2/jobs', 200],
  ])('%s, %s gives %i', async (subPath, path, status) => {
    const { request } = await setUp({ web: { publicUrl: `http://a.example${subPath}` } });
    expect((await request(path)).status).toBe(status);
  });

  test('that is passed on, sign-in stays within it, over a real connection', async () => {
    const { app, config } = await setUp({ web: { publicUrl: 'http://a.example/cron' } });
    const server = await listen(config.web.listen);
    onTestFinished(server.close);
    server.serve(app);
    const request = (path, init) => fetch(`http://${server.address}${path}`, { ...init, redirect: 'manual' });
    const visitor = browser({ request });
    const form = await visitor.get((await visitor.get('/cron/jobs/backup')).location);
    expect(form.forms).toEqual(['/cron/sign-in']);
    const fields = { token: TOKEN, next: '/../%2e%2e/pools' };
    expect((await visitor.post('/cron/sign-in', fields, { origin: 'http://a.example' })).location).toBe('/cron/pools');
    expect((await visitor.get('/cron/jobs/bakcup')).links).toContain('/cron/jobs/backup');
    for (const name of ['site.css', 'live.js']) expect((await visitor.get(`/cron/static/${name}`)).status).toBe(200);
  });
});
