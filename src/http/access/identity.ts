import type { HttpBindings } from '@hono/node-server';
import type { Context } from 'hono';
import type { Role, Session } from '../../model/access.ts';

export interface Identity {
  name: string;
  role: Role;
  /** The hash of the token that it lasts as long as; null where there is none to revoke. */
  hash: string | null;
  /** For one who came with the sign-in cookie. */
  session?: Session & { formToken: string };
}

declare module 'hono' {
  interface ContextVariableMap {
    /** Who is asking. It is set for every route but those that anyone may call. */
    identity: Identity;
  }
}

/** Everyone, with `auth = none`. */
export const ANONYMOUS: Identity = { name: '(anonymous)', role: 'admin', hash: null };

/** The other end of the connection. X-Forwarded-For is left alone, since any client can write it. */
export function peerOf(c: Context): string | null {
  const bindings: HttpBindings | undefined = c.env;
  return bindings?.incoming.socket.remoteAddress?.replace(/^::ffff:(?=\d+\.)/, '') ?? null;
}
