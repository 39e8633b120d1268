import { connect, isIP } from 'node:net';
import type { Duplex } from 'node:stream';
import { systemClock } from '../../model/clock.ts';
import type { HostKey } from '../../model/host.ts';
import { descriptorShortage, spareReserve } from '../descriptors.ts';
import { codeOf, isOutOfDescriptors } from '../error-codes.ts';
import { HostKeyRefused, NotSent } from '../link.ts';
import { decodeHostKey } from '../ssh/known-hosts.ts';
import { connectionRefused, unknownName } from '../ssh/not-sent.ts';
import type { Pacer, Release } from '../ssh/pacer.ts';
import { printable } from '../ssh/printable.ts';
import { declineGlobalRequests, watchRefusals } from './internals.ts';
import { ssh2 } from './library.ts';
import type { Offers } from './offers.ts';
import type { Route } from './route.ts';
import type { Trust } from './trust.ts';
import { Tunnel } from './tunnel.ts';
import { Wire } from './wire.ts';

export interface Attempt {
  route: Route;
  /** The connection to `route.via`. */
  bastion: Wire | null;
  offers: Offers;
  trust: Trust;
  pacer: Pacer;
  /** What is left of connect-timeout. The attempt takes off what it uses. */
  budget: { leftMs: number };
  signal: AbortSignal;
}

/** The server hung up before it judged us, as a busy one does. Another try may work. */
export class Dropped extends NotSent {}

export class TimedOut extends NotSent {}

const STEPS = {
  lookup: { doing: 'looking up its name', remedy: "check the controller's DNS" },
  tcp: { doing: 'opening the TCP connection', remedy: 'check that the host is up and no firewall drops the port' },
  tunnel: {
    doing: 'waiting for the jump host to reach it',
    remedy: 'check that the host is up and no firewall drops the port',
  },
  greeting: { doing: 'waiting for the SSH greeting', remedy: 'check that an SSH server is on that port' },
  handshake: { doing: 'in the SSH handshake', remedy: "check the host's load and the network" },
  login: { doing: 'logging in', remedy: "see the SSH server's log" },
};

type Step = keyof typeof STEPS;

/** The reason code of a server that has too many connections. */
const TOO_MANY_CONNECTIONS = 12;

/** One try at TCP, key exchange and login. */
export function handshake(attempt: Attempt): Promise<Wire> {
  const { route, bastion, offers, trust, pacer, budget, signal } = attempt;
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    if (!bastion) spareReserve();
    const socket: Duplex = bastion
      ? new Tunnel(bastion, route)
      : connect({ host: route.name, port: route.port, noDelay: true });
    const client = new ssh2.Client();
    let step: Step = bastion ? 'tunnel' : isIP(route.name) ? 'tcp' : 'lookup';
    let hostKey: HostKey | undefined;
    let asked = { methods: ['publickey'], partlyAccepted: false };
    let settled = false;
    let release: Release | undefined;
    let stopClock = startClock();

    function startClock(): () => void {
      const start = performance.now();
      const cancel = systemClock.after(budget.leftMs, () => fail(timedOut(route, step)));
      return () => {
        cancel();
        budget.leftMs -= performance.now() - start;
        stopClock = () => {};
      };
    }

    function settle(): boolean {
      if (settled) return false;
      settled = true;
      stopClock();
      release?.();
      signal.removeEventListener('abort', abort);
      return true;
    }

    function fail(error: unknown): void {
      if (!settle()) return;
      socket.destroy();
      reject(error);
    }

    function abort(): void {
      fail(signal.reason);
    }

    function lose(error: Error | null): void {
      // After an agent's fault ssh2 goes on to the next key.
      if (settled || (error && 'level' in error && error.level === 'agent')) return;
      fail(explain(error, route, step, offers));
    }

    /** ssh2 throws when it is called after its connection has ended. */
    function guard(action: () => void): void {
      try {
        if (!settled) action();
      } catch (error) {
        fail(error);
      }
    }

    async function awaitTurn(): Promise<void> {
      step = 'handshake';
      socket.pause();
      stopClock();
      release = await pacer.handshake();
      if (settled) return release();
      stopClock = startClock();
      socket.resume();
    }

    /** Must answer with a plain boolean: ssh2 takes anything else for yes, or for "later". */
    function verify(blob: Buffer): boolean {
      const shown = decodeHostKey(blob);
      if (hostKey) return shown?.key === hostKey.key;
      const objection = shown
        ? trust.objectionTo(shown)
        : new HostKeyRefused(`${route.address} shows a malformed host key`);
      if (objection) fail(objection);
      else if (shown) hostKey = shown;
      return !objection;
    }

    offers.begin();
    signal.addEventListener('abort', abort);
    socket.on('lookup', (error) => {
      if (!error) step = 'tcp';
    });
    socket.once('connect', () => {
      step = 'greeting';
    });
    client.once('handshake', () => {
      step = 'login';
    });
    // These stay for good: `error` can fire again after the outcome is known, or not at all.
    client.on('error', lose).on('close', () => lose(null));
    client.once('ready', () => {
      if (hostKey && settle()) resolve(new Wire(client, socket, route.address, hostKey));
    });
    client.connect({
      sock: socket,
      username: route.user,
      readyTimeout: 0,
      algorithms: { serverHostKey: trust.algorithms },
      hostVerifier: verify,
      authHandler(_methods, _partlyAccepted, next) {
        if (settled) return;
        const wantsKey = asked.methods.includes('publickey');
        const offer = wantsKey && offers.next(guard);
        if (offer) next(offer);
        else fail(wantsKey && !asked.partlyAccepted ? offers.refusal() : wantsMore(route, asked.methods));
      },
    });
    declineGlobalRequests(client);
    watchRefusals(client, (methods, partlyAccepted) => {
      asked = { methods, partlyAccepted };
    });
    socket.once('data', awaitTurn);
  });
}

function explain(error: Error | null, route: Route, step: Step, offers: Offers): unknown {
  const { address, name } = route;
  const code = codeOf(error);
  const cause = printable(error instanceof AggregateError ? error.errors[0] : (error ?? 'it hung up'));
  if (error instanceof NotSent || isOutOfDescriptors(error)) return error;
  if (step === 'lookup') return descriptorShortage() ?? unknownName(name, cause);
  if (code === 'ECONNREFUSED') return connectionRefused(address);
  const hungUp = !error || code === 'ECONNRESET' || code === 'EPIPE' || /^Connection lost/.test(cause);
  const overKeys = offers.afterHangUp(hungUp ? null : cause);
  if (overKeys) return overKeys;
  if (hungUp || code === TOO_MANY_CONNECTIONS) {
    return new Dropped(
      `${address} dropped the connection while we were ${STEPS[step].doing}, on every try within connect-timeout ` +
        `(${route.connectTimeoutMs / 1000}s); see the SSH server's log, its MaxStartups and its bans`,
    );
  }
  const remedy = /no matching/.test(cause)
    ? 'the server must allow one that ssh2 has, or set transport = openssh'
    : STEPS[step].remedy;
  return new NotSent(`cannot connect to ${address}: failed while ${STEPS[step].doing} (${cause}); ${remedy}`);
}

function timedOut({ address, connectTimeoutMs }: Route, step: Step): TimedOut {
  const { doing, remedy } = STEPS[step];
  return new TimedOut(
    `cannot connect to ${address}: timed out after ${connectTimeoutMs / 1000}s while ${doing}; ${remedy}, or raise connect-timeout`,
  );
}

function wantsMore({ address, user }: Route, methods: string[]): NotSent {
  return new NotSent(
    `${address} does not let user ${user} in with a key alone (it asks for: ${printable(methods.join(', ')) || 'nothing'}); ` +
      'the daemon never sends a password, so allow public key logins there',
  );
}
