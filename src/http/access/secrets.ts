// What every token, sign-in link and session is made of. Only the hash is ever stored.

import { createHash, randomBytes } from 'node:crypto';

export function newSecret(): string {
  return randomBytes(32).toString('hex');
}

/** A fast hash is enough: 256 random bits cannot be found by trying. */
export function hashOf(secret: string): string {
  return createHash('sha256').update(secret).digest('hex');
}
