// Who is asking. What they may do is for guard.ts to say.

import type { Context } from 'hono';
import type { Logger } from 'pino';
import type { Token } from '../../model/access.ts';
import { refuse } from '../errors.ts';
import { FEED_PATH } from '../paths.ts';
import type { Sources } from '../views/lookup.ts';
import { readCookies, writeCookie } from './cookie.ts';
import { ANONYMOUS, type Identity, peerOf } from './identity.ts';
import { hashOf } from './secrets.ts';
import { formTokenOf, LIFETIME_MS, openSession, spendLink } from './sessions.ts';
import { createFailureCounter } from './sign-in-limit.ts';

export interface Auth {
  /** Gives the caller, or the refusal to send. */
  authenticate(c: Context): Promise<Identity | Response>;
  /** Gives the browser a session, in place of any that it had. */
  signIn(c: Context, by: 'token' | 'link', secret: string): Promise<'done' | 'wrong' | 'rate-limited'>;
  signOut(c: Context): Promise<void>;
}

export function createAuth(sources: Sources, ownToken: Token, log: Logger): Auth {
  const { engine, store } = sources;
  const countFailure = createFailureCounter(log);

  async function authenticate(c: Context): Promise<Identity | Response> {
    if (engine.config().web.auth === 'none') return ANONYMOUS;
    const bearer = bearerOf(c);
    // Before Basic, which may be meant for a proxy in front.
    const visitor = bearer === undefined ? await byCookie(c) : null;
    if (visitor) return visitor;
    const secret = bearer ?? (c.req.path === FEED_PATH ? basicPasswordOf(c) : undefined);
    if (secret === undefined) return challenge(c, 'send the header "Authorization: Bearer TOKEN"');
    // The token is tried before the limit, or one bad client behind a proxy would lock out all the others.
    const identity = await byToken(hashOf(secret));
    if (identity) return identity;
    const wait = noteFailure(c);
    if (wait === 0) return challenge(c, 'the token is wrong, or has been revoked');
    return refuse(c, 'rate-limited', `too many wrong tokens from this address. Send a valid one, or wait ${wait}s.`);
  }

  async function signIn(c: Context, by: 'token' | 'link', secret: string): ReturnType<Auth['signIn']> {
    const tokenHash = by === 'token' ? hashOf(secret) : await spendLink(store, secret);
    const identity = tokenHash === null ? null : await byToken(tokenHash);
    if (tokenHash === null || identity === null) return noteFailure(c) === 0 ? 'wrong' : 'rate-limited';
    await endSessions(c);
    writeCookie(c, sources, (await openSession(store, 'browser', tokenHash)).secret, LIFETIME_MS.browser);
    // Not in the audit log, or a viewer could push out what was done by signing in over and over.
    log.info({ actor: identity.name, by, address: peerOf(c) }, 'signed in');
    return 'done';
  }

  async function signOut(c: Context): Promise<void> {
    await endSessions(c);
    writeCookie(c, sources, '', 0);
  }

  /** Only hashes are compared, so the time taken tells nothing about a token. */
  async function byToken(hash: string): Promise<Identity | null> {
    // The daemon's own token must work while the store is in trouble.
    if (hash === ownToken.hash) return { name: ownToken.name, role: ownToken.role, hash: null };
    const token = await store.read.tokens.find('hash', hash);
    return token && { name: token.name, role: token.role, hash };
  }

  async function byCookie(c: Context): Promise<Identity | null> {
    for (const secret of readCookies(c, sources)) {
      const session = await store.read.sessions.find('browser', hashOf(secret), Date.now());
      const identity = session && (await byToken(session.tokenHash));
      if (identity) return { ...identity, session: { ...session, formToken: formTokenOf(secret) } };
    }
    return null;
  }

  async function endSessions(c: Context): Promise<void> {
    for (const secret of readCookies(c, sources)) await store.write((tx) => tx.sessions.remove(hashOf(secret)));
  }

  /** Gives the seconds that the address is told to wait. */
  function noteFailure(c: Context): number {
    const wait = countFailure(peerOf(c) ?? '', performance.now());
    if (wait > 0) c.header('Retry-After', String(wait));
    return wait;
  }

  return { authenticate, signIn, signOut };
}

export function bearerOf(c: Context): string | undefined {
  return /^Bearer +(\S+)$/i.exec(c.req.header('authorization') ?? '')?.[1];
}

/** For the feed alone: a browser sends Basic unasked, so it must open nothing that changes anything. */
function basicPasswordOf(c: Context): string | undefined {
  const encoded = /^Basic +(\S+)$/i.exec(c.req.header('authorization') ?? '')?.[1];
  return (
    encoded &&
    Buffer.from(encoded, 'base64')
      .toString()
      .replace(/^[^:]*:/, '')
  );
}

function challenge(c: Context, fault: string): Response {
  // Many feed readers send their password only when asked for it.
  c.header('WWW-Authenticate', `${c.req.path === FEED_PATH ? 'Basic' : 'Bearer'} realm="scyd"`);
  return refuse(c, 'unauthorized', `${fault}. The admin token is in the file "token" in scyd's state directory.`);
}
