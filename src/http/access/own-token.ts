// The admin token that the state directory holds.

import { chmodSync, existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Token } from '../../model/access.ts';
import { messageOf, Refusal } from '../../model/refusal.ts';
import type { Store } from '../../store/store.ts';
import { hashOf, newSecret } from './secrets.ts';

/**
 * Makes the state directory's admin token known to every daemon on the store, in place of the one that it held
 * before. The caller holds the state directory's lock.
 */
export async function registerOwnToken(store: Store, stateDir: string): Promise<Token> {
  const hash = hashOf(ensureWord(join(stateDir, 'token'), 'token'));
  // Not the path or the machine's name, which a move or a new container changes.
  const stateDirId = ensureWord(join(stateDir, 'id'), 'id');
  const createdAt = Date.now();
  return store.write(async ({ tokens }) => {
    const former = await tokens.find('stateDirId', stateDirId);
    if (former?.hash === hash) return former;
    const twin = await tokens.find('hash', hash);
    for (const old of [former, twin]) if (old) await tokens.remove(old.name);
    let name = former?.name ?? twin?.name ?? 'admin';
    for (let next = 2; ; next++) {
      const token: Token = { name, role: 'admin', hash, stateDirId, createdAt };
      if (await tokens.add(token)) return token;
      name = `admin-${next}`;
    }
  });
}

/** Reads a private file, which gets a random word if it is not there. */
function ensureWord(path: string, what: string): string {
  let word: string;
  try {
    if (!existsSync(path)) createWord(path);
    chmodSync(path, 0o600);
    word = readFileSync(path, 'utf8').trim();
  } catch (error) {
    throw new Refusal('unavailable', `cannot keep the daemon's ${what} in ${path}: ${messageOf(error)}`);
  }
  if (/^[!-~]{16,}$/.test(word)) return word;
  throw new Refusal(
    'invalid',
    `${path} must hold one ${what} of at least 16 ASCII characters, with no spaces. Delete it to have a new one made.`,
  );
}

/** By way of a rename, so that neither a crash nor an early scyctl finds half a token. */
function createWord(path: string): void {
  writeFileSync(`${path}.new`, `${newSecret()}\n`, { mode: 0o600, flush: true });
  renameSync(`${path}.new`, path);
}
