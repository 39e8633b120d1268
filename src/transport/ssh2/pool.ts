import { systemClock } from '../../model/clock.ts';
import { type Channel, type ExecOptions, LinkDropped } from '../link.ts';
import { linkClosed, stoppedWaiting } from '../ssh/not-sent.ts';
import { IDLE_MS, MAX_AGE_MS, MAX_CHANNELS, MAX_CONNECTIONS } from '../ssh/pooling.ts';
import type { Route } from './route.ts';
import { Crowded, Sessions, Stale } from './sessions.ts';
import type { Wire } from './wire.ts';

export interface PoolOwner {
  logIn(signal: AbortSignal): Promise<Wire>;
  /** The pool has no connection and no work left. */
  onEmpty(): void;
}

interface Waiter {
  needsChannel: boolean;
  resolve(connection: Sessions): void;
  reject(error: unknown): void;
}

/** The connections of one route, and the work that waits for them. */
export class Pool {
  readonly #route: Route;
  readonly #owner: PoolOwner;
  /** Each with the timer that closes it, while it is idle. */
  readonly #connections = new Map<Sessions, NodeJS.Timeout | null>();
  readonly #waiters = new Set<Waiter>();
  #channelLimit = MAX_CHANNELS;
  #login: AbortController | null = null;
  /** Set while further logins pause after a failed one. */
  #cancelPause: (() => void) | null = null;
  /** A login has failed, and no waiter has been served since. */
  #stuck = false;
  /** Calls of `exec` in progress, which may come back for another connection. */
  #callers = 0;
  #closed = false;

  constructor(route: Route, owner: PoolOwner) {
    this.#route = route;
    this.#owner = owner;
  }

  get size(): number {
    return this.#connections.size;
  }

  async connect(signal?: AbortSignal): Promise<void> {
    if (signal?.aborted || !this.#usable().length) await this.#wait(false, signal);
  }

  async exec(command: string, options: ExecOptions): Promise<Channel> {
    // Any pooled connection is replaced if it proves stale, but a new one only once.
    const old = new Set(this.#connections.keys());
    let spareLogins = 1;
    this.#callers++;
    try {
      for (;;) {
        const connection = await this.#wait(true, options.signal);
        try {
          return await connection.start(command, options);
        } catch (error) {
          if (error instanceof Crowded && error.held > 0) this.#channelLimit = Math.min(this.#channelLimit, error.held);
          else if (!(error instanceof Stale)) throw error;
          else if (!old.has(connection) && spareLogins-- === 0) {
            throw connection.retired ? error : new LinkDropped(error.message);
          }
        }
      }
    } finally {
      this.#callers--;
      this.#update();
    }
  }

  closeIdle(): void {
    for (const { inUse, wire } of this.#connections.keys()) if (inUse === 0) wire.close();
  }

  /** The present connections take no new command, and each closes once it has none. */
  retire(): void {
    for (const connection of this.#connections.keys()) connection.retired = true;
    this.#stopLogin();
    this.#update();
  }

  close(): void {
    this.#closed = true;
    this.#stopLogin();
    this.#update();
    for (const { wire } of this.#connections.keys()) wire.close();
  }

  #wait(needsChannel: boolean, signal?: AbortSignal): Promise<Sessions> {
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.#waiters.delete(waiter);
        signal?.removeEventListener('abort', abort);
      };
      const waiter: Waiter = {
        needsChannel,
        resolve(connection) {
          leave();
          resolve(connection);
        },
        reject(error) {
          leave();
          reject(error);
        },
      };
      const abort = (): void => {
        waiter.reject(stoppedWaiting(this.#route.address));
        if (this.#waiters.size === 0) this.#stopLogin();
        this.#update();
      };
      if (signal?.aborted) return abort();
      signal?.addEventListener('abort', abort);
      this.#waiters.add(waiter);
      this.#update();
    });
  }

  /** Called after every change: serves whom it can, then opens and closes connections to fit. */
  #update(): void {
    if (this.#closed) this.#rejectAll(linkClosed());
    const usable = this.#usable();
    for (const waiter of this.#waiters) {
      const connection = waiter.needsChannel ? usable.find((one) => this.#hasRoom(one)) : usable[0];
      if (!connection) break;
      if (waiter.needsChannel) connection.inUse++;
      this.#stuck = false;
      waiter.resolve(connection);
    }
    for (const connection of this.#connections.keys()) this.#review(connection);
    if (this.#usable().length === 0) this.#endPause();
    if (this.#login || this.#cancelPause) return;
    if (this.#waiters.size > 0 && this.#connections.size < MAX_CONNECTIONS) this.#startLogin();
    else if (this.#connections.size === 0 && this.#callers === 0) this.#owner.onEmpty();
  }

  #review(connection: Sessions): void {
    const { wire, inUse, retired } = connection;
    const timer = this.#connections.get(connection);
    const gone = wire.dropReason !== null;
    if (timer && (gone || inUse > 0)) {
      clearTimeout(timer);
      this.#connections.set(connection, null);
    }
    if (gone) this.#connections.delete(connection);
    if (gone || inUse > 0) return;
    // Without room and unused, it holds only channels that were given up.
    if (retired || (this.#waiters.size > 0 && !this.#hasRoom(connection))) wire.close();
    else if (!timer)
      this.#connections.set(
        connection,
        setTimeout(() => wire.close(), IDLE_MS),
      );
  }

  #startLogin(): void {
    const login = new AbortController();
    this.#login = login;
    this.#owner.logIn(login.signal).then(
      (wire) => (login.signal.aborted ? wire.close() : this.#adopt(wire)),
      (error) => login.signal.aborted || this.#loginFailed(error),
    );
  }

  #adopt(wire: Wire): void {
    if (wire.dropReason !== null) {
      this.#loginFailed(new LinkDropped(`${wire.dropReason}, right after the login; see the SSH server's log`));
      return;
    }
    this.#login = null;
    const connection = new Sessions(wire, this.#route, () => this.#update());
    const aging = setTimeout(() => {
      connection.retired = true;
      this.#update();
    }, MAX_AGE_MS);
    wire.onDrop(() => {
      clearTimeout(aging);
      this.#update();
    });
    this.#connections.set(connection, null);
    this.#update();
  }

  /** A server may allow no further login. Work then queues for the open connections, as long as they get on with it. */
  #loginFailed(error: unknown): void {
    this.#login = null;
    if (this.#stuck || this.#usable().length === 0) this.#rejectAll(error);
    this.#stuck = this.#waiters.size > 0;
    if (this.#stuck) {
      this.#cancelPause = systemClock.after(this.#route.connectTimeoutMs, () => {
        this.#endPause();
        this.#update();
      });
    }
    this.#update();
  }

  #stopLogin(): void {
    this.#login?.abort();
    this.#login = null;
  }

  #endPause(): void {
    this.#cancelPause?.();
    this.#cancelPause = null;
  }

  #rejectAll(error: unknown): void {
    for (const waiter of this.#waiters) waiter.reject(error);
  }

  #usable(): Sessions[] {
    return [...this.#connections.keys()].filter(({ retired, wire }) => !retired && wire.dropReason === null);
  }

  #hasRoom({ inUse, givenUp }: Sessions): boolean {
    return inUse + givenUp < this.#channelLimit;
  }
}
