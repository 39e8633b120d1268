import { setTimeout as sleep } from 'node:timers/promises';
import { systemClock } from '../../model/clock.ts';
import type { HostKey } from '../../model/host.ts';
import { messageOf } from '../../model/refusal.ts';
import { unlessAborted } from '../alarm.ts';
import { spareReserve, withDescriptors } from '../descriptors.ts';
import { isOutOfDescriptors } from '../error-codes.ts';
import { type Channel, type HostMemory, LinkDropped, NotSent, type Target } from '../link.ts';
import { retryDelay } from '../reach.ts';
import { stampOf } from '../ssh/file-cache.ts';
import type { Pacer } from '../ssh/pacer.ts';
import { configPaths } from './config-files.ts';
import { Mux } from './mux.ts';
import { startSsh } from './process.ts';
import { type Route, routeOf } from './route.ts';
import { masterOptions } from './settings.ts';
import { trustFor } from './trust.ts';

/** An ssh that has logged in. Closing `mux` ends it. */
export interface Master {
  mux: Mux;
  hostKey: HostKey | null;
  /** Whether a key, config or known_hosts file has changed since the login, a hop's included. */
  isOutdated(): boolean;
}

export interface Tunnel {
  channel: Channel;
  master: Master;
}

export interface LoginContext {
  memory: HostMemory;
  pacer: Pacer;
  stateDir: string;
  /** Logs in to `hop` if need be, and gives the way to have it connect onward. */
  enterHop(hop: Route, signal: AbortSignal): Promise<(to: Route, signal: AbortSignal) => Promise<Tunnel>>;
}

/** Asks ssh what its config makes of `target`. */
export async function findRoute(target: Target, pacer: Pacer, signal: AbortSignal): Promise<Route> {
  await pacer.dial();
  return withDescriptors(() => withinTimeout(target, pacer, signal, (limit) => routeOf(target, limit)), signal);
}

/** Gives a master whose host key is checked and committed. */
export async function logIn(route: Route, context: LoginContext, signal: AbortSignal): Promise<Master> {
  const { pacer } = context;
  const dial = route.via && (await context.enterHop(route.via, signal));
  const tryOnce = async (limit: AbortSignal): Promise<Master> =>
    startMaster(route, dial && (await dial(route, limit)), context, limit);
  const leave = await pacer.enter(route.address);
  const inTime = () => withinTimeout(route.target, pacer, signal, (limit) => keepTrying(tryOnce, limit));
  return withDescriptors(inTime, signal).finally(leave);
}

/** Waiting for a turn costs none of connect-timeout. Rejects with `NotSent`, or for want of descriptors. */
async function withinTimeout<T>(
  { host, connection }: Target,
  pacer: Pacer,
  signal: AbortSignal,
  work: (limit: AbortSignal) => Promise<T>,
): Promise<T> {
  const endTurn = await pacer.handshake();
  const timeUp = new AbortController();
  const cancel = systemClock.after(connection.connectTimeoutMs, () => timeUp.abort());
  try {
    signal.throwIfAborted();
    return await work(AbortSignal.any([signal, timeUp.signal]));
  } catch (error) {
    if (isOutOfDescriptors(error)) throw error;
    if (timeUp.signal.aborted && !(error instanceof LinkDropped)) {
      throw new NotSent(
        `the login to ${host} did not finish within ${connection.connectTimeoutMs / 1000}s; ` +
          'check that the host is up and no firewall is in the way, or raise connect-timeout',
      );
    }
    throw error instanceof NotSent ? error : new NotSent(`cannot connect to ${host}: ${messageOf(error)}`);
  } finally {
    cancel();
    endTurn();
  }
}

/** A server drops logins when it has too many in progress. */
async function keepTrying(tryOnce: (limit: AbortSignal) => Promise<Master>, limit: AbortSignal): Promise<Master> {
  const began = performance.now();
  let drop: LinkDropped | undefined;
  for (;;) {
    try {
      if (drop) await sleep(retryDelay(performance.now() - began), undefined, { signal: limit });
      return await tryOnce(limit);
    } catch (error) {
      if (limit.aborted) throw drop ?? error;
      if (!(error instanceof LinkDropped)) throw error;
      drop = error;
    }
  }
}

async function startMaster(
  route: Route,
  tunnel: Tunnel | null,
  { memory, stateDir }: LoginContext,
  limit: AbortSignal,
): Promise<Master> {
  const { target, settings, address } = route;
  let stop = (): void => tunnel?.channel.close();
  try {
    const trust = await trustFor(route, memory);
    const configs = configPaths(target.connection);
    const optionsFor = (folder: string): string[] => [
      ...masterOptions(settings),
      ...trust.prepare(folder),
      `ConnectTimeout=${Math.ceil(target.connection.connectTimeoutMs / 1000) + 1}`,
    ];
    spareReserve();
    const ssh = startSsh(target, stateDir, optionsFor, tunnel?.channel ?? null);
    const { transcript } = ssh;
    stop = ssh.stop;
    const loggedIn = await unlessAborted(ssh.loggedIn, [limit]);
    limit.throwIfAborted();
    if (!loggedIn) throw transcript.failure(route, trust);

    transcript.loggedIn();
    const mux = new Mux(ssh.socket, () => {
      ssh.stop();
      const hopFault = tunnel?.master.mux.dropReason;
      return hopFault ? `jump host ${hopFault}` : `${address}: ${transcript.lastWords}`;
    });
    if (!(await unlessAborted(mux.ready, [limit]))) {
      if (mux.dropReason !== null) throw new LinkDropped(`${mux.dropReason}, right after the login`);
      throw new NotSent("ssh's control socket has no proxy mode; install OpenSSH 7.6 or later");
    }
    const hostKey = await trust.settle(ssh.folder, transcript.shown).catch((error) => {
      throw mux.dropReason === null || error instanceof NotSent ? error : new LinkDropped(mux.dropReason);
    });
    ssh.removeFolder();

    const files = [...transcript.files, ...trust.files, ...configs, target.connection.passphraseFile];
    const stamp = (): string => files.map((file) => file && stampOf(file)).join();
    const first = stamp();
    return { mux, hostKey, isOutdated: () => stamp() !== first || (tunnel?.master.isOutdated() ?? false) };
  } catch (error) {
    stop();
    throw error;
  }
}
