import type { Logger } from 'pino';
import { messageOf } from '../../model/refusal.ts';
import { HostKeyRefused, LinkDropped, NotSent } from '../link.ts';
import { rememberedAs } from '../ssh/address.ts';
import { Bastions } from './bastions.ts';
import { type LoginContext, logIn } from './login.ts';
import type { Route } from './route.ts';
import type { Wire } from './wire.ts';

/** Logs in along a route, hop by hop, and notes how each went. */
export class Dialer {
  readonly #context: LoginContext;
  readonly #log: Logger;
  readonly #bastions = new Bastions((route, signal) => this.dial(route, signal, `at the jump host ${route.address}: `));

  constructor(context: LoginContext, log: Logger) {
    this.#context = context;
    this.#log = log;
  }

  /** Rejects only with `NotSent`. `prefix` goes before a fault of this server's own, but not one of an earlier hop. */
  async dial(route: Route, signal: AbortSignal, prefix = ''): Promise<Wire> {
    const note = (error: string | null): void => {
      if (signal.aborted) return;
      this.#log.debug({ address: route.address, user: route.user, error }, error ? 'login failed' : 'logged in');
      this.#context.memory.noteContact(rememberedAs(route), error);
    };
    const logInOver = (bastion: Wire | null): Promise<Wire> =>
      logIn(route, bastion, this.#context, signal).catch((error: unknown) => {
        throw reworded(error, [prefix + messageOf(error), ...route.passedOver].join('; '));
      });
    try {
      const wire = await (route.via ? this.#through(route.via, signal, logInOver) : logInOver(null));
      note(null);
      return wire;
    } catch (error) {
      note(messageOf(error));
      throw reworded(error, messageOf(error));
    }
  }

  refresh(): void {
    this.#bastions.refresh();
  }

  /** A shared connection may have died unnoticed, so one that drops under a login is replaced, once. */
  async #through(via: Route, signal: AbortSignal, logInOver: (bastion: Wire) => Promise<Wire>): Promise<Wire> {
    for (let spareLogins = 1; ; spareLogins--) {
      const { wire: bastion, release } = await this.#bastions.lease(via, signal);
      try {
        const wire = await logInOver(bastion);
        wire.onDrop(release);
        return wire;
      } catch (error) {
        const { dropReason } = bastion;
        release();
        if (dropReason === null || error instanceof HostKeyRefused) throw error;
        if (spareLogins === 0) throw new LinkDropped(`at the jump host ${via.address}: ${dropReason}`);
      }
    }
  }
}

/** Keeps the kind of fault, by which callers decide whether to try again. */
function reworded(error: unknown, message: string): NotSent {
  const Kind = [HostKeyRefused, LinkDropped].find((kind) => error instanceof kind) ?? NotSent;
  return new Kind(message);
}
