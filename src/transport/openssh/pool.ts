import { systemClock } from '../../model/clock.ts';
import { unlessAborted } from '../alarm.ts';
import { LinkDropped, NotSent, type Target } from '../link.ts';
import { linkClosed, stoppedWaiting } from '../ssh/not-sent.ts';
import { IDLE_MS, MAX_AGE_MS, MAX_CHANNELS, MAX_CONNECTIONS } from '../ssh/pooling.ts';
import type { MuxChannel } from './channel.ts';
import type { Master } from './login.ts';
import type { Opening } from './mux.ts';
import type { Field } from './packets.ts';

interface Member {
  master: Master;
  /** It takes no new channel, and closes once it has none. */
  retired: boolean;
  idleTimer: NodeJS.Timeout | null;
  ageTimer: NodeJS.Timeout;
}

export interface PoolOwner {
  logIn(signal: AbortSignal): Promise<Master>;
  /** The pool has no master and no work left. */
  onEmpty(): void;
}

/** The masters of one route, and the work that waits for them. */
export class Pool {
  readonly target: Target;
  readonly #owner: PoolOwner;
  readonly #members = new Set<Member>();
  readonly #sleepers = new Set<() => void>();
  #sessionLimit = MAX_CHANNELS;
  #login: { abort: AbortController; failure: Promise<unknown>; outdated: boolean } | null = null;
  #callers = 0;
  #closed = false;

  constructor(target: Target, owner: PoolOwner) {
    this.target = target;
    this.#owner = owner;
  }

  get size(): number {
    return this.#members.size;
  }

  connect(signal?: AbortSignal): Promise<void> {
    return this.#withMaster(false, signal, async () => {});
  }

  async openSession(signal?: AbortSignal): Promise<MuxChannel> {
    for (;;) {
      const opening = await this.#withMaster(true, signal, async (member) => {
        const first = await this.#open(member, signal, 'session');
        // OpenSSH frees a closed session a moment late, so only a second refusal shows its limit.
        return 'refusal' in first ? this.#open(member, signal, 'session') : first;
      });
      if ('channel' in opening) return opening.channel;
      if (opening.held === 0) {
        throw new NotSent(`${this.target.host} refuses to open a session (${opening.refusal}); check its MaxSessions`);
      }
      this.#sessionLimit = Math.min(this.#sessionLimit, opening.held);
    }
  }

  openTunnel(name: string, port: number, signal: AbortSignal): Promise<{ channel: MuxChannel; master: Master }> {
    return this.#withMaster(false, signal, async (member) => {
      const opening = await this.#open(member, signal, 'direct-tcpip', name, port, '127.0.0.1', 0);
      if ('channel' in opening) return { channel: opening.channel, master: member.master };
      throw new NotSent(
        `${this.target.host} cannot connect to ${name} port ${port} (${opening.refusal}); ` +
          "check the name and port from there, and that host's AllowTcpForwarding and PermitOpen",
      );
    });
  }

  /** Retires the masters that are outdated, or all if the route is no longer `wanted`. */
  refresh(wanted: boolean): void {
    for (const member of this.#members) member.retired ||= !wanted || member.master.isOutdated();
    if (this.#login) this.#login.outdated = true;
    this.#review();
  }

  closeIdle(): void {
    if (this.#callers > 0) return;
    for (const { master } of this.#members) if (master.mux.isIdle) master.mux.close();
  }

  close(): void {
    this.#closed = true;
    this.#login?.abort.abort();
    for (const { master } of this.#members) master.mux.close();
    this.#review();
  }

  /** `use` is called in the turn that finds the room, so nobody else can take it. */
  async #withMaster<T>(
    needsRoom: boolean,
    signal: AbortSignal | undefined,
    use: (member: Member) => Promise<T>,
  ): Promise<T> {
    this.#callers++;
    try {
      for (;;) {
        if (this.#closed) throw linkClosed();
        if (signal?.aborted) throw stoppedWaiting(this.target.host);
        const usable = [...this.#members].filter(({ retired }) => !retired);
        const member = usable.find(({ master }) => !needsRoom || master.mux.load < this.#sessionLimit);
        if (member) return await use(member);
        // Without room and unused, a master holds only sessions that were given up.
        for (const { master } of usable) if (master.mux.isIdle) master.mux.close();
        if (!this.#login && this.#members.size < MAX_CONNECTIONS) this.#startLogin();
        await this.#awaitRoom(signal);
      }
    } finally {
      this.#callers--;
      if (this.#callers === 0) this.#dropLogin();
      this.#review();
    }
  }

  async #awaitRoom(signal?: AbortSignal): Promise<void> {
    const failure = await this.#sleep(signal, this.#login?.failure);
    if (!failure || this.#closed) return;
    if (![...this.#members].some(({ retired }) => !retired)) throw failure;
    // A server may allow no further login. Work then queues for the open masters, as long as they get on with it.
    let cancel = (): void => {};
    const timeUp = new Promise((resolve) => {
      cancel = systemClock.after(this.target.connection.connectTimeoutMs, () => resolve(failure));
    });
    if (await this.#sleep(signal, timeUp).finally(cancel)) throw failure;
  }

  /** Ends with what `event` gives, or with null once a channel or a master has come or gone. */
  async #sleep(signal?: AbortSignal, event?: Promise<unknown>): Promise<unknown> {
    let wake = (): void => {};
    const sleeping = new Promise((resolve) => {
      wake = () => resolve(null);
      void event?.then(resolve);
    });
    this.#sleepers.add(wake);
    return unlessAborted(sleeping, signal ? [signal] : []).finally(() => this.#sleepers.delete(wake));
  }

  async #open(
    member: Member,
    signal: AbortSignal | undefined,
    kind: string,
    ...details: Field[]
  ): Promise<Exclude<Opening, { dropped: string }>> {
    const { connectTimeoutMs } = this.target.connection;
    const timeUp = new AbortController();
    const cancel = systemClock.after(connectTimeoutMs, () => timeUp.abort());
    const asking = member.master.mux.open(kind, ...details);
    this.#review();
    const opening = await unlessAborted(asking, [timeUp.signal, ...(signal ? [signal] : [])]).finally(cancel);
    if (opening && 'dropped' in opening) throw new LinkDropped(opening.dropped);
    if (opening) return opening;
    void asking.then((late) => ('channel' in late ? late.channel.close() : this.#review()));
    if (signal?.aborted) throw stoppedWaiting(this.target.host);
    member.retired = true;
    throw new NotSent(
      `${this.target.host} did not answer a request for a channel within ${connectTimeoutMs / 1000}s; ` +
        "check the host's load, or raise connect-timeout",
    );
  }

  #startLogin(): void {
    const abort = new AbortController();
    const failure: Promise<unknown> = this.#owner
      .logIn(abort.signal)
      .then((master) => (abort.signal.aborted || login.outdated ? master.mux.close() : this.#adopt(master)))
      .catch((error: unknown) => error)
      .finally(() => {
        if (this.#login === login) this.#login = null;
      });
    const login = { abort, failure, outdated: false };
    this.#login = login;
  }

  #dropLogin(): void {
    this.#login?.abort.abort();
    this.#login = null;
  }

  #adopt(master: Master): void {
    if (master.mux.dropReason !== null) throw new LinkDropped(`${master.mux.dropReason}, right after the login`);
    const retire = (): void => {
      member.retired = true;
      this.#review();
    };
    const member: Member = { master, retired: false, idleTimer: null, ageTimer: setTimeout(retire, MAX_AGE_MS) };
    this.#members.add(member);
    master.mux.onChange = () => {
      this.#review();
      for (const wake of this.#sleepers) wake();
    };
    this.#review();
  }

  /** Closes what is retired and unused, times what is idle, and forgets what is gone. */
  #review(): void {
    for (const member of this.#members) {
      const { mux } = member.master;
      if (member.retired && mux.isIdle) mux.close();
      if (mux.dropReason === null && mux.isIdle) member.idleTimer ??= setTimeout(() => mux.close(), IDLE_MS);
      else {
        clearTimeout(member.idleTimer ?? undefined);
        member.idleTimer = null;
      }
      if (mux.dropReason !== null) {
        clearTimeout(member.ageTimer);
        this.#members.delete(member);
      }
    }
    if (this.#members.size === 0 && this.#callers === 0) this.#owner.onEmpty();
  }
}
