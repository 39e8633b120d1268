import { isIP } from 'node:net';
import { hostname } from 'node:os';
import type { MiddlewareHandler } from 'hono';
import type { Engine } from '../../engine/api.ts';
import { isLoopback } from '../../model/host.ts';
import { refuse } from '../errors.ts';

const PROXY_HEADERS = ['via', 'forwarded', 'x-forwarded-for', 'x-forwarded-host', 'x-forwarded-proto', 'x-real-ip'];

/** Keeps web pages of other origins from using a browser's reach or credentials against the daemon. */
export function refuseOtherOrigins(engine: Engine): MiddlewareHandler {
  // Read once, because the port stays bound as it was whatever a reload says.
  const bound = engine.config().web.listen.host.toLowerCase();
  const ownNames = new Set([bound, hostname().toLowerCase()]);
  const loopbackOnly = isLoopback(bound);

  return async (c, next) => {
    const { headers } = c.req.raw;
    const { auth, publicUrl } = engine.config().web;
    if (isCrossOrigin(c.req.raw, publicUrl)) {
      const remedy = 'Behind a proxy that changes the Host header, set public-url.';
      return refuse(c, 'forbidden', `a page on another origin may not call scyd. ${remedy}`);
    }
    // A page that has pointed its own name at this machine (DNS rebinding) counts as the same origin.
    // It has no token, so only `auth = none` needs more.
    const name = new URL(c.req.url).hostname;
    if (auth === 'token' || ownNames.has(name) || isBeyondPublicDns(name)) return next();
    // Not among `ownNames`, since a reload may change it.
    if (publicUrl !== null && new URL(publicUrl).hostname === name) return next();
    const plausible = !loopbackOnly || PROXY_HEADERS.some((header) => headers.has(header));
    if (plausible && !isStraightFromBrowser(headers)) return next();
    return refuse(
      c,
      'forbidden',
      `with auth = none, scyd does not answer to the name "${name}". Use its IP address, set public-url, or have the proxy add a Via header.`,
    );
  };
}

/** The origin as the client sees it, in front of any proxy. */
export function publicOrigin({ url, headers }: Request): string {
  const first = (header: string) => headers.get(header)?.split(',')[0]?.trim().toLowerCase() ?? '';
  const own = new URL(url);
  const scheme = /^https?$/.test(first('x-forwarded-proto')) ? `${first('x-forwarded-proto')}:` : own.protocol;
  const host = /^[\w.:[\]-]+$/.test(first('x-forwarded-host')) ? first('x-forwarded-host') : own.host;
  return `${scheme}//${host}`;
}

/** Whether the client speaks https, be it to a proxy that does not say so. */
export function isOverHttps(request: Request, publicUrl: string | null): boolean {
  const { headers } = request;
  const seen = headers.get('origin') ?? publicOrigin(request);
  if (seen.startsWith('https:')) return true;
  if (headers.has('origin') || headers.has('x-forwarded-proto') || !publicUrl?.startsWith('https:')) return false;
  return seen === `http://${new URL(publicUrl).host}` || PROXY_HEADERS.some((header) => headers.has(header));
}

function isCrossOrigin(request: Request, publicUrl: string | null): boolean {
  const { headers, method } = request;
  const site = headers.get('sec-fetch-site');
  if (site === 'same-origin' || site === 'none') return false;
  // Following a link shows the answer to the person, not to the page.
  if (site !== null) return !(method === 'GET' && headers.get('sec-fetch-dest') === 'document');
  // Over plain HTTP browsers send Sec-Fetch-* to loopback only, but Origin still comes with all that is not a GET.
  const origin = headers.get('origin');
  return origin !== null && origin !== publicOrigin(request) && (!publicUrl || origin !== new URL(publicUrl).origin);
}

function isBeyondPublicDns(name: string): boolean {
  return isIP(name) !== 0 || !name.includes('.') || name.endsWith('.localhost');
}

/**
 * A rebound page can set X-Forwarded-*, and its GET has neither Origin nor Sec-Fetch-*. But it cannot add Via, nor
 * take away the headers that its browser always sends, and proxies do not pass `Connection` on.
 */
function isStraightFromBrowser(headers: Headers): boolean {
  if (headers.has('via') || !/keep-alive|upgrade/i.test(headers.get('connection') ?? '')) return false;
  if (headers.has('origin') || headers.has('sec-fetch-site')) return true;
  // Sec-Fetch-Mode alone is the mark of Node's fetch.
  return headers.has('accept-encoding') && headers.has('accept-language') && !headers.has('sec-fetch-mode');
}
