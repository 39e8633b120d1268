import type { Context } from 'hono';
import { isPagePath } from '../paths.ts';
import type { Identity } from './identity.ts';
import { hashOf } from './secrets.ts';

/** Empty if it is missing, or the body is no form. */
export async function formField(c: Context, name: string): Promise<string> {
  const value = (await c.req.parseBody().catch(() => null))?.[name];
  return typeof value === 'string' ? value : '';
}

/** A browser sends its cookie whoever made the request, so a change must also show that it comes from our page. */
export async function whyUnproven(c: Context, { session }: Identity): Promise<string | null> {
  if (!session || c.req.method === 'GET' || c.req.method === 'HEAD') return null;
  if (!isPagePath(c.req.path)) return 'the sign-in cookie only reads the API. Send "Authorization: Bearer TOKEN".';
  // Hashed, so that the time taken tells nothing.
  if (hashOf(await formField(c, 'form-token')) === hashOf(session.formToken)) return null;
  return 'the form is from before this sign-in, or not from these pages. Load the page again, and try once more.';
}
