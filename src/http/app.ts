import { type Context, Hono, type MiddlewareHandler } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { secureHeaders } from 'hono/secure-headers';
import type { Logger } from 'pino';
import type { Token } from '../model/access.ts';
import { shown } from '../model/suggest.ts';
import { createAuth } from './access/auth.ts';
import { guard } from './access/guard.ts';
import { refuseOtherOrigins } from './access/origin.ts';
import { watchRevocations } from './access/revocation.ts';
import { createAudit } from './audit.ts';
import { type Refused, refuse, replyToError } from './errors.ts';
import { createScraper } from './metrics/scraper.ts';
import { isPagePath, subPathOf, withoutSubPath } from './paths.ts';
import type { Services } from './services.ts';
import { createStreamer } from './streams.ts';
import { apiV1 } from './v1/routes.ts';
import { apiV2 } from './v2/api.ts';
import type { Sources } from './views/lookup.ts';

/** Room for a pool of 100,000 hosts with long names. */
const MAX_BODY_MIB = 16;
const MAX_FORM_MIB = 1;

export type ShowRefusal = (c: Context, refused: Refused) => Promise<Response>;

export interface AppOptions extends Sources {
  log: Logger;
  /** The admin token of this daemon's state directory. */
  ownToken: Token;
  /** Gives the way to answer a request for a page that was refused. */
  addPages(app: Hono, services: Services): ShowRefusal;
}

export function createApp({ engine, store, log, ownToken, addPages }: AppOptions): Hono {
  const auth = createAuth({ engine, store }, ownToken, log);
  const audit = createAudit(store, log);
  const services = { engine, store, ownToken, auth, audit, stream: createStreamer(log, watchRevocations(store)) };
  const app = new Hono({ strict: false });
  const [limitForm, limitOthers] = [limitBody(MAX_FORM_MIB), limitBody(MAX_BODY_MIB)];

  app.use(
    secureHeaders({
      referrerPolicy: 'same-origin',
      // That is for whoever ends TLS to decide.
      strictTransportSecurity: false,
    }),
    (c, next) => {
      // Pages and their assets set their own.
      c.header('Cache-Control', 'no-store');
      c.header('Content-Security-Policy', "default-src 'none'; frame-ancestors 'none'");
      return next();
    },
    async (c, next) => {
      await next();
      const refused = c.get('refused');
      if (refused && isPagePath(c.req.path)) c.res = await showRefusal(c, refused);
    },
    refuseOtherOrigins(engine),
    // The guard reads forms, and anyone may send one to sign in.
    (c, next) => (isPagePath(c.req.path) ? limitForm(c, next) : next()),
    guard(auth, audit),
    (c, next) => (isPagePath(c.req.path) ? next() : limitOthers(c, next)),
  );

  app.get('/healthz', async (c) => {
    const faults = await engine.faults();
    return faults.length === 0 ? c.json({ status: 'ok', faults }) : c.json({ status: 'failing', faults }, 503);
  });
  app.get('/metrics', createScraper(services));
  app.route('/api/v1', apiV1(services));
  app.route('/api/v2', apiV2(services));
  const showRefusal = addPages(app, services);

  app.notFound((c) => {
    if (isPagePath(c.req.path)) return refuse(c, 'not-found', `there is no page ${shown(c.req.path)}`);
    return refuse(c, 'not-found', `there is no route ${c.req.method} ${c.req.path}; /api/v2/openapi.json lists them`);
  });
  app.onError((error, c) => replyToError(error, c, log));

  const { fetch } = app;
  app.fetch = (request, ...rest) => {
    const subPath = subPathOf(engine.config().web.publicUrl);
    return fetch(withoutSubPath(request, subPath, app.routes), ...rest);
  };
  return app;
}

function limitBody(mib: number): MiddlewareHandler {
  return bodyLimit({
    maxSize: mib * 1024 * 1024,
    onError: (c) => refuse(c, 'too-large', `a request's body may be at most ${mib} MiB`),
  });
}
