// Sign-in links and browser sessions. Each is a random secret that stands for a token, and only its hash is stored.

import type { Session } from '../../model/access.ts';
import type { Store } from '../../store/store.ts';
import { hashOf, newSecret } from './secrets.ts';

export const LIFETIME_MS = { link: 10 * 60_000, browser: 7 * 86_400_000 } satisfies Record<Session['kind'], number>;

export async function openSession(store: Store, kind: Session['kind'], tokenHash: string) {
  const secret = newSecret();
  const now = Date.now();
  const expiresAt = now + LIFETIME_MS[kind];
  await store.write((tx) => tx.sessions.add({ hash: hashOf(secret), kind, tokenHash, expiresAt }, now));
  return { secret, expiresAt };
}

/** `path` follows the daemon's address. */
export async function createLink(store: Store, tokenHash: string): Promise<{ path: string; expiresAt: number }> {
  const { secret, expiresAt } = await openSession(store, 'link', tokenHash);
  return { path: `/sign-in?code=${secret}`, expiresAt };
}

/** Uses a link up, and gives the hash of the token that made it. A wrong code costs no write. */
export async function spendLink(store: Store, code: string): Promise<string | null> {
  const link = await store.read.sessions.find('link', hashOf(code), Date.now());
  return link && (await store.write((tx) => tx.sessions.remove(link.hash))) ? link.tokenHash : null;
}

/** Neither the store nor a page holds enough to work back to the cookie, or from the store to this. */
export function formTokenOf(secret: string): string {
  return hashOf(`form ${secret}`);
}
