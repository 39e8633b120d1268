import type { Release } from '../ssh/pacer.ts';
import { MAX_AGE_MS } from '../ssh/pooling.ts';
import { filesStampOf, type Route } from './route.ts';
import type { Wire } from './wire.ts';

export interface Lease {
  wire: Wire;
  release: Release;
}

interface Shared {
  route: Route;
  stamp: string;
  since: number;
  users: number;
  login: Promise<Wire>;
  abandon: AbortController;
}

/** One connection for each bastion, shared by all behind it and closed when the last has let go. */
export class Bastions {
  /** Those that take new users. One that is taken out lives on for those it has. */
  readonly #current = new Map<string, Shared>();
  readonly #logIn: (route: Route, signal: AbortSignal) => Promise<Wire>;

  constructor(logIn: (route: Route, signal: AbortSignal) => Promise<Wire>) {
    this.#logIn = logIn;
  }

  /** All who wait for one login share its failure, so a bad key costs the bastion one try and not one per target. */
  lease(route: Route, signal: AbortSignal): Promise<Lease> {
    signal.throwIfAborted();
    const key = JSON.stringify(route);
    const found = this.#current.get(key);
    const shared = found && performance.now() - found.since < MAX_AGE_MS ? found : this.#open(key, route);
    shared.users++;
    let held = true;
    const release = (): void => {
      if (!held) return;
      held = false;
      if (--shared.users > 0) return;
      this.#retire(key, shared);
      shared.abandon.abort();
      shared.login.then((wire) => wire.close(), ignore);
    };
    return new Promise((resolve, reject) => {
      const fail = (error: unknown): void => {
        release();
        reject(error);
      };
      const abort = (): void => fail(signal.reason);
      signal.addEventListener('abort', abort);
      shared.login
        .finally(() => signal.removeEventListener('abort', abort))
        .then((wire) => resolve({ wire, release }), fail);
    });
  }

  /** Gives no new user to a connection whose key files have changed. */
  refresh(): void {
    for (const [key, shared] of this.#current) {
      if (filesStampOf(shared.route) !== shared.stamp) this.#retire(key, shared);
    }
  }

  #open(key: string, route: Route): Shared {
    const abandon = new AbortController();
    const stamp = filesStampOf(route);
    const login = this.#logIn(route, abandon.signal);
    const shared = { route, stamp, since: performance.now(), users: 0, login, abandon };
    const retire = (): void => this.#retire(key, shared);
    login.then((wire) => wire.onDrop(retire), retire);
    this.#current.set(key, shared);
    return shared;
  }

  #retire(key: string, shared: Shared): void {
    if (this.#current.get(key) === shared) this.#current.delete(key);
  }
}

function ignore(): void {}
