// The cookie that carries a browser's session.
import type { Context } from 'hono';
import { getCookie } from 'hono/cookie';
import { serialize } from 'hono/utils/cookie';
import type { Sources } from '../views/lookup.ts';
import { isOverHttps } from './origin.ts';

/** Usually one, but a host may be reached over both http and https. */
export function readCookies(c: Context, sources: Sources): string[] {
  return [true, false].flatMap((secure) => getCookie(c, nameOf(sources, secure)) || []);
}

/**
 * With no Path, the browser keeps it to the folder of the sign-in page, which is whatever sub-path a proxy gives us.
 * Lax, so that the link in an alert opens signed in.
 */
export function writeCookie(c: Context, sources: Sources, secret: string, lifetimeMs: number): void {
  const secure = isOverHttps(c.req.raw, sources.engine.config().web.publicUrl);
  const terms = { httpOnly: true, sameSite: 'Lax', secure, maxAge: lifetimeMs / 1000 } as const;
  c.header('Set-Cookie', serialize(nameOf(sources, secure), secret, terms));
}

/** Browsers do not keep cookies apart by port, so each store has a name; nor may http replace a cookie of https. */
function nameOf({ store }: Sources, secure: boolean): string {
  return `${secure ? '__Secure-' : ''}scyd-${store.installation}`;
}
