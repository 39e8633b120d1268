import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { addressOf } from '../../model/host.ts';
import type { Connection } from '../../model/job.ts';
import { messageOf } from '../../model/refusal.ts';
import { unlessAborted } from '../alarm.ts';
import { onShortage } from '../descriptors.ts';
import { type Channel, type ExecOptions, type HostMemory, type Link, NotSent, type Target } from '../link.ts';
import { rememberedAs } from '../ssh/address.ts';
import { commandRefused, linkClosed } from '../ssh/not-sent.ts';
import { Pacer } from '../ssh/pacer.ts';
import { EXEC_ANSWER_MS } from '../ssh/pooling.ts';
import { findRoute, type LoginContext, logIn, type Master } from './login.ts';
import { Pool } from './pool.ts';
import { keyOf, type Route } from './route.ts';

/** The system's `ssh`. Once closed, it starts nothing more. */
export function createOpensshLink(memory: HostMemory, stateDir: string, log: Logger): Link {
  const pools = new Map<string, { pool: Pool; isHop: boolean }>();
  const pacer = new Pacer();
  const closing = new AbortController();
  const context: LoginContext = { memory, pacer, stateDir, enterHop };
  const stopSweeping = onShortage(() => {
    for (const { pool } of [...pools.values()]) pool.closeIdle();
  });

  /** A bastion comes with its route, which the host behind it has found already. */
  function poolFor(target: Target, hop?: Route): Pool {
    if (closing.signal.aborted) throw linkClosed();
    const key = hop ? keyOf(hop) : JSON.stringify(target);
    const existing = pools.get(key);
    if (existing) return existing.pool;
    const pool: Pool = new Pool(target, {
      logIn: (signal) => logInAndNote(target, signal, hop),
      onEmpty: () => pools.get(key)?.pool === pool && pools.delete(key),
    });
    pools.set(key, { pool, isHop: hop !== undefined });
    return pool;
  }

  async function enterHop(hop: Route, signal: AbortSignal): ReturnType<LoginContext['enterHop']> {
    const { target } = hop;
    await naming(target, poolFor(target, hop).connect(signal));
    return ({ name, port }, limit) => naming(target, poolFor(target, hop).openTunnel(name, port, limit));
  }

  async function logInAndNote(target: Target, signal: AbortSignal, known?: Route): Promise<Master> {
    let route = known;
    const note = (error: string | null): void => {
      if (signal.aborted) return;
      const address = route ? rememberedAs(route) : addressOf(target.host);
      log.debug({ address, error }, error ? 'login failed' : 'logged in');
      memory.noteContact(address, error);
    };
    try {
      route ??= await findRoute(target, pacer, signal);
      const master = await logIn(route, context, signal);
      note(null);
      return master;
    } catch (error) {
      note(messageOf(error));
      throw error;
    }
  }

  async function exec(target: Target, command: string, { env = [], signal }: ExecOptions = {}): Promise<Channel> {
    const channel = await poolFor(target).openSession(signal);
    for (const { name, value } of env) channel.offerVariable(name, value);
    const started = await unlessAborted(channel.exec(command), [AbortSignal.timeout(EXEC_ANSWER_MS)]);
    if (started) return channel;
    const dropped = channel.isOver ? await channel.closed : null;
    channel.close();
    if (started === false) throw commandRefused(target.host);
    throw new Error(`${dropped ?? `${target.host} gave no answer`}; the command may have started`);
  }

  return {
    connect: async (target, signal) => poolFor(target).connect(signal),
    exec,
    async check(target) {
      const { mux, hostKey } = await logInAndNote(target, closing.signal);
      mux.close();
      return hostKey;
    },
    refresh(inUse) {
      for (const { pool, isHop } of [...pools.values()]) {
        const own = pool.target.connection;
        // A hop has the settings of the hosts behind it, but for the chain and the user.
        const fits = (used: Connection): boolean =>
          isDeepStrictEqual(own, isHop ? { ...used, jump: own.jump, user: own.user } : used);
        pool.refresh(inUse.some(fits));
      }
    },
    connectionCount: () => [...pools.values()].reduce((sum, { pool, isHop }) => sum + (isHop ? 0 : pool.size), 0),
    close() {
      closing.abort();
      stopSweeping();
      for (const { pool } of [...pools.values()]) pool.close();
    },
  };
}

/** Says that the fault is a hop's, and keeps its class. The error is copied, as all hosts behind the hop get it. */
function naming<T>(hop: Target, work: Promise<T>): Promise<T> {
  return work.catch((error: unknown) => {
    if (!(error instanceof NotSent) || error.message.startsWith('jump host ')) throw error;
    const Kind = error.constructor as typeof NotSent;
    throw new Kind(`jump host ${hop.host}: ${error.message}`);
  });
}
