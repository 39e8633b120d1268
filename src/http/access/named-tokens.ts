import type { Role, Token } from '../../model/access.ts';
import { Refusal } from '../../model/refusal.ts';
import { noSuch, shown } from '../../model/suggest.ts';
import type { Store } from '../../store/store.ts';
import { hashOf, newSecret } from './secrets.ts';

const MOST_TOKENS = 1000;

/** The secret is given here, and can never be had again. */
export async function createToken(store: Store, name: string, role: Role): Promise<{ token: Token; secret: string }> {
  const secret = newSecret();
  const token = { name, role, hash: hashOf(secret), stateDirId: null, createdAt: Date.now() };
  await store.write(async ({ tokens }) => {
    if ((await tokens.count()) >= MOST_TOKENS) {
      throw new Refusal('conflict', `there are ${MOST_TOKENS} tokens, which is the limit; revoke one first`);
    }
    if (await tokens.add(token)) return;
    throw new Refusal('conflict', `there is a token ${shown(name)} already; revoke it, or choose another name`);
  });
  return { token, secret };
}

export function revokeToken(store: Store, name: string, ownToken: Token): Promise<Token> {
  return store.write(async ({ tokens }) => {
    const token = await tokens.find('name', name);
    if (!token) {
      const names = (await tokens.list(MOST_TOKENS)).map((each) => each.name);
      throw noSuch('token', name, names);
    }
    if (token.hash === ownToken.hash) {
      const remedy = 'To replace it, delete the file "token" in the state directory and restart scyd.';
      throw new Refusal('conflict', `${shown(name)} is this daemon's own token. ${remedy}`);
    }
    await tokens.remove(name);
    return token;
  });
}
