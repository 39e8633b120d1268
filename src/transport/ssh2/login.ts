import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../model/refusal.ts';
import { pauseForDescriptors } from '../descriptors.ts';
import { isOutOfDescriptors } from '../error-codes.ts';
import { type HostMemory, NotSent } from '../link.ts';
import type { Pacer } from '../ssh/pacer.ts';
import { type Attempt, Dropped, handshake, TimedOut } from './handshake.ts';
import type { Keyring } from './keys.ts';
import { MoreKeys, Offers } from './offers.ts';
import type { Route } from './route.ts';
import { trustFor } from './trust.ts';
import type { Wire } from './wire.ts';

/** What all logins of one link share. */
export interface LoginContext {
  memory: HostMemory;
  pacer: Pacer;
  keyring: Keyring;
}

const FIRST_BACKOFF_MS = 100;
const LONGEST_BACKOFF_MS = 2000;

/** Gives a connection whose host key is checked and committed. Rejects only with `NotSent`. */
export async function logIn(
  route: Route,
  bastion: Wire | null,
  context: LoginContext,
  signal: AbortSignal,
): Promise<Wire> {
  const leave = await context.pacer.enter(route.address);
  try {
    return await keepTrying(route, bastion, context, signal);
  } catch (error) {
    throw error instanceof NotSent ? error : new NotSent(`cannot connect to ${route.address}: ${messageOf(error)}`);
  } finally {
    leave();
  }
}

async function keepTrying(
  route: Route,
  bastion: Wire | null,
  context: LoginContext,
  signal: AbortSignal,
): Promise<Wire> {
  const budget = { leftMs: route.connectTimeoutMs };
  let offers: Offers | undefined;
  let drop: Dropped | undefined;
  let backoffMs = FIRST_BACKOFF_MS;
  for (;;) {
    const allowedMs = budget.leftMs;
    try {
      offers ??= new Offers(route, await context.keyring.keysFor(route));
      return await tryOnce({ route, bastion, offers, budget, signal }, context);
    } catch (error) {
      if (bastion?.dropReason) throw error;
      if (error instanceof MoreKeys) continue;
      if (isOutOfDescriptors(error)) {
        budget.leftMs = allowedMs;
        await pauseForDescriptors(signal);
        continue;
      }
      // A last try that had next to no time says less than the drops before it.
      if (error instanceof TimedOut && drop && allowedMs < route.connectTimeoutMs / 2) throw drop;
      if (!(error instanceof Dropped)) throw error;
      drop = error;
      const pauseMs = jittered(backoffMs);
      budget.leftMs -= pauseMs;
      if (budget.leftMs <= 0) throw drop;
      await sleep(pauseMs, undefined, { signal });
      backoffMs = Math.min(backoffMs * 2, LONGEST_BACKOFF_MS);
    }
  }
}

async function tryOnce(
  attempt: Omit<Attempt, 'trust' | 'pacer'>,
  { memory, pacer, keyring }: LoginContext,
): Promise<Wire> {
  const { route, offers, signal } = attempt;
  await pacer.dial();
  signal.throwIfAborted();
  const trust = await trustFor(route, memory);
  const wire = await handshake({ ...attempt, trust, pacer });
  if (offers.current) keyring.noteAccepted(route, offers.current);
  try {
    await trust.settle(wire.hostKey);
    return wire;
  } catch (error) {
    wire.close();
    throw error;
  }
}

function jittered(ms: number): number {
  return ms * (0.5 + Math.random() / 2);
}
