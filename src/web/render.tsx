import type { Context } from 'hono';
import type { Child } from 'hono/jsx';
import type { ContentfulStatusCode } from 'hono/utils/http-status';
import type { Identity } from '../http/access/identity.ts';
import type { Services } from '../http/services.ts';
import { type Page, PageContext } from './page.ts';
import { visible } from './visible.ts';

/** Everything comes from this origin, and nothing inline runs. */
const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'img', 'connect'].map((kind) => `${kind}-src 'self'`),
  "form-action 'self'",
  "base-uri 'none'",
  "frame-ancestors 'none'",
].join('; ');

export function render(c: Context, { engine }: Services, content: Child, status: ContentfulStatusCode = 200) {
  const identity: Identity | undefined = c.get('identity');
  const page: Page = {
    visitor: identity ?? null,
    signedIn: identity?.session !== undefined,
    formToken: identity?.session?.formToken ?? '',
    url: new URL(c.req.url),
    now: Date.now(),
    timezone: engine.config().general.timezone,
  };
  c.header('Content-Security-Policy', POLICY);
  return c.html(visible(String(<PageContext.Provider value={page}>{content}</PageContext.Provider>)), status);
}
