import { createRoute, type OpenAPIHono, z } from '@hono/zod-openapi';
import { ANONYMOUS } from '../../access/identity.ts';
import { createToken, revokeToken } from '../../access/named-tokens.ts';
import { createLink } from '../../access/sessions.ts';
import type { Services } from '../../services.ts';
import { auditPage, tokenPage, tokenView } from '../../views/access.ts';
import { timeOf } from '../../views/time.ts';
import { answers, json, NO_BODY, NoQuery, PageByName, PageByNumber, REFUSED } from '../describe.ts';
import { AuditEntry, CreatedToken, SignInLink, Token, TokenBody, TokenName } from '../schemas/access.ts';
import { pageOf } from '../schemas/common.ts';

const list = createRoute({
  method: 'get',
  path: '/tokens',
  operationId: 'listTokens',
  summary: 'The tokens, by name and without their secrets',
  request: { query: PageByName },
  responses: answers('A page of tokens', pageOf(Token)),
});

const create = createRoute({
  method: 'post',
  path: '/tokens',
  operationId: 'createToken',
  summary: 'Make a named token',
  request: { query: NoQuery, body: { required: true, content: json(TokenBody) } },
  responses: { 201: { description: 'The token, with its secret', content: json(CreatedToken) }, ...REFUSED },
});

const revoke = createRoute({
  method: 'delete',
  path: '/tokens/{name}',
  operationId: 'revokeToken',
  summary: 'Revoke a token, and end its open streams',
  request: { params: z.object({ name: TokenName }), query: NoQuery },
  responses: answers('The token that was revoked', Token),
});

const link = createRoute({
  method: 'post',
  path: '/sign-in-links',
  operationId: 'createSignInLink',
  summary: "Make a one-time link that signs a browser in with the caller's token",
  request: { query: NoQuery, body: NO_BODY },
  responses: { 201: { description: 'The link', content: json(SignInLink) }, ...REFUSED },
});

const audit = createRoute({
  method: 'get',
  path: '/audit',
  operationId: 'listAuditEntries',
  summary: 'Who did what, newest first',
  request: { query: PageByNumber.extend({ job: z.string().optional() }) },
  responses: answers('A page of entries', pageOf(AuditEntry)),
});

export function addAccessRoutes(api: OpenAPIHono, { engine, store, ownToken }: Services): void {
  api.openapi(list, async (c) => c.json(await tokenPage(store, c.req.valid('query')), 200));

  api.openapi(create, async (c) => {
    const { name, role } = c.req.valid('json');
    c.set('auditNote', { target: name, detail: `role: ${role}` });
    const { token, secret } = await createToken(store, name, role);
    return c.json({ ...tokenView(token), token: secret }, 201);
  });

  api.openapi(revoke, async (c) => {
    const token = await revokeToken(store, c.req.valid('param').name, ownToken);
    return c.json(tokenView(token), 200);
  });

  api.openapi(link, async (c) => {
    const { publicUrl } = engine.config().web;
    const identity = c.get('identity');
    const { role } = identity;
    if (identity === ANONYMOUS) return c.json({ path: '/jobs', publicUrl, role, expiresAt: null }, 201);
    const { path, expiresAt } = await createLink(store, identity.hash ?? ownToken.hash);
    return c.json({ path, publicUrl, role, expiresAt: timeOf(expiresAt) }, 201);
  });

  api.openapi(audit, async (c) => c.json(await auditPage(store, c.req.valid('query')), 200));
}
