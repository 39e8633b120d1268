import type { Store } from '../../store/store.ts';
import type { Identity } from './identity.ts';

/** Calls `cut` if the identity's token is revoked, or its session ends, before `over` aborts. */
export type OnRevoked = (identity: Identity, over: AbortSignal, cut: () => void) => void;

export function watchRevocations(store: Store): OnRevoked {
  const checks = new Set<() => Promise<void>>();
  store.watch((topic) => {
    if (topic === 'tokens') for (const check of checks) void check();
  });

  return ({ hash, session }, over, cut) => {
    if (hash === null && !session) return;
    const stands = async (): Promise<boolean> =>
      (hash === null || (await store.read.tokens.find('hash', hash)) !== null) &&
      (!session || (await store.read.sessions.find('browser', session.hash, Date.now())) !== null);
    const check = async (): Promise<void> => {
      // A token that cannot be looked up counts as revoked. Its client can connect again.
      if (!(await stands().catch(() => false)) && !over.aborted) cut();
    };
    checks.add(check);
    const expiry = session && setTimeout(cut, session.expiresAt - Date.now()).unref();
    over.addEventListener('abort', () => {
      checks.delete(check);
      clearTimeout(expiry);
    });
    // It may have gone since the request was let in.
    void check();
  };
}
