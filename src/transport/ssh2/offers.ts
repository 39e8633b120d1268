import type { AnyAuthMethod, ParsedKey, SignCallback, SigningRequestOptions } from 'ssh2';
import { NotSent } from '../link.ts';
import { printable } from '../ssh/printable.ts';
import type { Agent } from './agent.ts';
import { type Identity, type Keys, unusedCertificates } from './keys.ts';
import { ssh2 } from './library.ts';
import type { Route } from './route.ts';

/** From 9.8, OpenSSH bans an address after about this many failed connections in a row. */
const MAX_CONNECTIONS = 4;
const KEYS_NAMED = 6;

/** The server hung up at its limit on tries, and there are keys left for a new connection. */
export class MoreKeys extends Error {}

/** The keys of one login, offered in turn over as many connections as that takes. None is offered once it has failed. */
export class Offers {
  /** The key that the server is judging, or has accepted. */
  current: Identity | null = null;
  readonly #route: Route;
  readonly #left: Identity[];
  readonly #refused: Identity[] = [];
  readonly #problems: Set<string>;
  #connections = 1;
  #refusedHere = false;

  constructor(route: Route, { usable, problems }: Keys) {
    this.#route = route;
    this.#left = [...usable];
    this.#problems = new Set(problems);
  }

  /** Starts a connection. A key that the last one left unjudged goes first. */
  begin(): void {
    if (this.current) this.#left.unshift(this.current);
    this.current = null;
    this.#refusedHere = false;
  }

  /** Gives up on the current key for the next. `guard` runs what an agent's late answer sets off. */
  next(guard: (action: () => void) => void): AnyAuthMethod | null {
    this.#dropCurrent();
    this.current = this.#left.shift() ?? null;
    if (!this.current) return null;
    const { key, agent, label } = this.current;
    const username = this.#route.user;
    if (!agent) return { type: 'publickey', username, key };
    const onFault = (error: unknown): void => {
      this.current = null;
      this.#problems.add(`the agent at ${agent.path} did not sign with ${label} (${printable(error)}); check it`);
    };
    return { type: 'agent', username, agent: new OneKey(agent, key, guard, onFault) };
  }

  /**
   * What it means that the connection ended during the login; null if the keys are not the cause.
   * OpenSSH announces its limit in place of the last refusal. A silent hang-up leaves the last key unjudged.
   */
  afterHangUp(said: string | null): Error | null {
    const atLimit = /too many auth/i.test(said ?? '');
    if (atLimit) this.#dropCurrent();
    if (!this.#refusedHere) return null;
    const untried = this.#left.length + (this.current ? 1 : 0);
    if (said !== null && !atLimit) return this.refusal(` and hung up (${said})`);
    if (untried === 0) return this.refusal();
    if (this.#connections++ < MAX_CONNECTIONS) return new MoreKeys();
    return this.refusal(` over ${MAX_CONNECTIONS} connections, which leaves ${untried} untried`);
  }

  refusal(sequel = ''): NotSent {
    const { address, user, keys } = this.#route;
    const count = this.#refused.length;
    if (count === 0) return new NotSent([`cannot log in to ${address}`, ...this.#problems].join('; '));
    const labels = this.#refused.slice(0, KEYS_NAMED).map(({ label }) => label);
    const named = `${labels.join(', ')}${count > KEYS_NAMED ? ` and ${count - KEYS_NAMED} more` : ''}`;
    const refusal = `${address} refused the key${count > 1 ? 's' : ''} ${named} for user ${user}${sequel}`;
    const remedy = "add the public key to that account's ~/.ssh/authorized_keys, or correct user or keyfile";
    return new NotSent([refusal, remedy, ...this.#problems, ...unusedCertificates(keys)].join('; '));
  }

  #dropCurrent(): void {
    if (!this.current) return;
    this.#refused.push(this.current);
    this.#refusedHere = true;
    this.current = null;
  }
}

/** Shows ssh2 a single key of an agent, so that the order stays ours. */
class OneKey extends ssh2.BaseAgent<ParsedKey> {
  readonly #key: ParsedKey;
  readonly #sign: (data: Buffer, options: SigningRequestOptions, done?: SignCallback) => void;

  constructor(agent: Agent, key: ParsedKey, guard: (action: () => void) => void, onFault: (error: unknown) => void) {
    super();
    this.#key = key;
    this.#sign = (data, options, done) => {
      agent.sign(key, data, options).then(
        (signature) => guard(() => done?.(null, signature)),
        (error: unknown) =>
          guard(() => {
            onFault(error);
            done?.(new Error('not signed'));
          }),
      );
    };
  }

  getIdentities(done: (error: Error | undefined, keys: ParsedKey[]) => void): void {
    done(undefined, [this.#key]);
  }

  sign(_key: ParsedKey, data: Buffer, options: SigningRequestOptions | SignCallback, done?: SignCallback): void {
    if (typeof options === 'function') this.#sign(data, {}, options);
    else this.#sign(data, options, done);
  }
}
