import { systemClock } from '../../model/clock.ts';
import type { Variable } from '../../model/job.ts';
import { type Channel, type ExecOptions, NotSent } from '../link.ts';
import { commandRefused, stoppedWaiting } from '../ssh/not-sent.ts';
import { EXEC_ANSWER_MS } from '../ssh/pooling.ts';
import { printable } from '../ssh/printable.ts';
import { wrapChannel } from './channel.ts';
import { openSession, type RawChannel, sendEnv, sendExec } from './internals.ts';
import type { Route } from './route.ts';
import type { Wire } from './wire.ts';

/** The connection turned out to be dead or mute before the command was sent, so another may be tried. */
export class Stale extends NotSent {}

/** The server refused a channel while it held at most `held` others of this connection. */
export class Crowded extends NotSent {
  readonly held: number;

  constructor(message: string, held: number) {
    super(message);
    this.held = held;
  }
}

/** The channels of one connection. */
export class Sessions {
  readonly wire: Wire;
  /** Channels that are reserved, opening or in someone's hands. */
  inUse = 0;
  /** Channels that we closed. OpenSSH counts each against MaxSessions until its program ends. */
  givenUp = 0;
  /** It gets no new channel: it is old, out of date, or left a request unanswered. */
  retired = false;
  readonly #route: Route;
  readonly #onChange: () => void;
  #opened = 0;
  #closed = 0;

  constructor(wire: Wire, route: Route, onChange: () => void) {
    this.wire = wire;
    this.#route = route;
    this.#onChange = onChange;
  }

  /** Starts a command in a place that the caller has reserved by raising `inUse`. */
  async start(command: string, { env = [], signal }: ExecOptions): Promise<Channel> {
    const closedBefore = this.#closed;
    const use = (raw: RawChannel): Promise<Channel> => this.#exec(raw, command, env);
    // OpenSSH frees a closed session a moment late, so only a second refusal shows its limit.
    let outcome = await this.#open(use, signal);
    if ('refusal' in outcome) outcome = await this.#open(use, signal);
    if ('started' in outcome) return outcome.started;
    this.inUse--;
    if ('error' in outcome) throw outcome.error;
    throw new Crowded(
      `${this.#route.address} let ${this.#route.user} log in but refuses to open a session (${outcome.refusal}); check its MaxSessions`,
      outcome.opened - closedBefore,
    );
  }

  /** `use` is called in the very turn of the server's answer, so that no event of the channel is missed. */
  #open(use: (raw: RawChannel) => Promise<Channel>, signal?: AbortSignal): Promise<Opening> {
    const { wire } = this;
    const { address, connectTimeoutMs } = this.#route;
    if (signal?.aborted) return Promise.resolve({ error: stoppedWaiting(address) });
    return new Promise((resolve) => {
      let waiting = true;
      const settle = (outcome: Opening): void => {
        waiting = false;
        cancelTimer();
        signal?.removeEventListener('abort', abort);
        resolve(outcome);
      };
      const abort = (): void => settle({ error: stoppedWaiting(address) });
      const cancelTimer = systemClock.after(connectTimeoutMs, () => {
        this.retired = true;
        const fault = `${address} did not answer a request for a session within ${connectTimeoutMs / 1000}s`;
        settle({ error: new Stale(`${fault}; check the host's load, or raise connect-timeout`) });
      });
      signal?.addEventListener('abort', abort);

      const answered = (error: Error | undefined, raw: RawChannel): void => {
        if (wire.dropReason !== null) settle({ error: new Stale(wire.dropReason) });
        else if (error) settle({ refusal: printable(error), opened: this.#opened });
        else {
          this.#opened++;
          raw.once('close', () => this.#closed++);
          if (waiting) settle({ started: use(raw) });
          else wire.send(() => raw.close());
        }
      };
      wire.send((client) => openSession(client, answered));
      if (wire.dropReason !== null) settle({ error: new Stale(wire.dropReason) });
    });
  }

  #exec(raw: RawChannel, command: string, env: Variable[]): Promise<Channel> {
    const { wire } = this;
    const { address } = this.#route;
    let count: 'inUse' | 'givenUp' = 'inUse';
    const channel = wrapChannel(raw, wire, () => {
      this.inUse--;
      this.givenUp++;
      count = 'givenUp';
      this.#onChange();
    });
    raw.once('close', () => {
      this[count]--;
      this.#onChange();
    });

    return new Promise((resolve, reject) => {
      let unanswered = true;
      const fail = (error: Error): void => {
        reject(error);
        channel.close();
      };
      const timer = setTimeout(() => {
        this.retired = true;
        fail(new Error(`${address} did not say within ${EXEC_ANSWER_MS / 1000}s whether the command started`));
      }, EXEC_ANSWER_MS);
      raw.once('close', () => {
        clearTimeout(timer);
        if (!unanswered) return;
        reject(new Error(`${wire.dropReason ?? `${address} closed the channel`}; the command may have started`));
      });
      wire.send((client) => {
        for (const { name, value } of env) sendEnv(client, raw, name, value);
        sendExec(client, raw, command, (started) => {
          unanswered = false;
          clearTimeout(timer);
          if (started) resolve(channel);
          else fail(commandRefused(address));
        });
      });
    });
  }
}

type Opening = { started: Promise<Channel> } | { refusal: string; opened: number } | { error: NotSent };
