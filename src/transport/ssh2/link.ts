import type { Logger } from 'pino';
import { addressOf } from '../../model/host.ts';
import { messageOf } from '../../model/refusal.ts';
import { onShortage, pauseForDescriptors } from '../descriptors.ts';
import { isOutOfDescriptors } from '../error-codes.ts';
import type { HostMemory, Link, Target } from '../link.ts';
import { linkClosed, stoppedWaiting } from '../ssh/not-sent.ts';
import { Pacer } from '../ssh/pacer.ts';
import { SshConfigs } from '../ssh-config/configs.ts';
import { Dialer } from './dialer.ts';
import { Keyring } from './keys.ts';
import type { LoginContext } from './login.ts';
import { Pool } from './pool.ts';
import { filesStampOf, type Route, routeOf } from './route.ts';

/** A pool, and what a reload needs to tell whether it is out of date. */
interface Entry {
  pool: Pool;
  route: Route;
  stamp: string;
  /** Those that led here, by their JSON. */
  targets: Map<string, Target>;
}

/** The built-in SSH client. Once closed, it starts nothing more. */
export function createSsh2Link(memory: HostMemory, log: Logger): Link {
  const entries = new Map<string, Entry>();
  const configs = new SshConfigs();
  const context: LoginContext = { memory, pacer: new Pacer(), keyring: new Keyring() };
  const dialer = new Dialer(context, log);
  // A check must not pass on the strength of an old login to a bastion.
  const checker = new Dialer(context, log);
  const checks = new Set<AbortController>();
  let closed = false;
  const stopSweeping = onShortage(() => {
    for (const { pool } of entries.values()) pool.closeIdle();
  });

  /** `use` is called in the turn in which the link was last seen open. */
  async function withRoute<T>(target: Target, signal: AbortSignal | undefined, use: (route: Route) => Promise<T>) {
    for (;;) {
      if (closed) throw linkClosed();
      try {
        return use(routeOf(target, configs));
      } catch (error) {
        if (!isOutOfDescriptors(error)) {
          memory.noteContact(addressOf(target.host), messageOf(error));
          throw error;
        }
      }
      await pauseForDescriptors();
      if (signal?.aborted) throw stoppedWaiting(addressOf(target.host));
    }
  }

  function poolFor(target: Target, route: Route): Pool {
    const key = JSON.stringify(route);
    let entry = entries.get(key);
    if (!entry) {
      const pool: Pool = new Pool(route, {
        logIn: (signal) => dialer.dial(route, signal),
        onEmpty: () => entries.get(key)?.pool === pool && entries.delete(key),
      });
      entry = { pool, route, stamp: filesStampOf(route), targets: new Map() };
      entries.set(key, entry);
    }
    entry.targets.set(JSON.stringify(target), target);
    return entry.pool;
  }

  function leadsTo(target: Target, key: string): boolean {
    try {
      return JSON.stringify(routeOf(target, configs)) === key;
    } catch {
      return false;
    }
  }

  return {
    connect: (target, signal) => withRoute(target, signal, (route) => poolFor(target, route).connect(signal)),

    exec: (target, command, options = {}) =>
      withRoute(target, options.signal, (route) => poolFor(target, route).exec(command, options)),

    check: (target) =>
      withRoute(target, undefined, async (route) => {
        const check = new AbortController();
        checks.add(check);
        const wire = await checker.dial(route, check.signal).finally(() => checks.delete(check));
        wire.close();
        return route.hostKeyCheck === 'off' ? null : wire.hostKey;
      }),

    refresh(inUse) {
      configs.forget();
      dialer.refresh();
      const wanted = new Set(inUse.map((connection) => JSON.stringify(connection)));
      for (const [key, entry] of [...entries]) {
        for (const [id, target] of entry.targets) {
          if (!wanted.has(JSON.stringify(target.connection)) || !leadsTo(target, key)) entry.targets.delete(id);
        }
        const stamp = filesStampOf(entry.route);
        if (entry.targets.size === 0 || stamp !== entry.stamp) entry.pool.retire();
        entry.stamp = stamp;
      }
    },

    connectionCount: () => [...entries.values()].reduce((sum, { pool }) => sum + pool.size, 0),

    close() {
      closed = true;
      stopSweeping();
      for (const check of checks) check.abort(linkClosed());
      for (const { pool } of entries.values()) pool.close();
    },
  };
}
