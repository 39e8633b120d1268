import { setMaxListeners } from 'node:events';
import type { Logger } from 'pino';
import type { Alert } from '../model/alert.ts';
import type { Clock } from '../model/clock.ts';
import type { Config } from '../model/config.ts';
import { messageOf } from '../model/refusal.ts';
import type { Queries, Store } from '../store/store.ts';
import { trimBacklog } from './backlog.ts';
import { type Fault, invokeNotifier } from './invoke.ts';
import { urlOf } from './payload.ts';
import { afterAttempt, type Progress, waitFor } from './retry.ts';
import { markUnheard } from './unheard.ts';

const AT_ONCE = 32;
const AT_ONCE_PER_NOTIFIER = 4;
const STORE_RETRY_MS = 5000;
const STOP_GRACE_MS = 5000;

export interface DeliveryParts {
  store: Store;
  clock: Clock;
  log: Logger;
  config: () => Pick<Config, 'notifiers' | 'web'>;
  /** This node's lease in a cluster, where only one node may make each attempt. */
  lease?: () => string;
}

export interface Delivery {
  /** Gives running notifiers a few seconds. What is undelivered then stays in the store for the next start. */
  stop(): Promise<void>;
}

/** Delivers the store's alerts: at least once, and in order for each job and notifier. */
export function startDelivery({ store, clock, log, config, lease }: DeliveryParts): Delivery {
  const underWay = new Map<number, { notifier: string; done: Promise<void> }>();
  const halt = new AbortController();
  setMaxListeners(0, halt.signal);
  let stopping = false;
  let looking: Promise<void> | null = null;
  let lookAgain = false;
  let cancelTimer = (): void => {};

  function wake(): void {
    lookAgain = true;
    if (!stopping) looking ??= look();
  }

  async function look(): Promise<void> {
    do {
      lookAgain = false;
      cancelTimer();
      const wait = await startDue().catch((error) => {
        log.error({ error: messageOf(error) }, 'cannot get the waiting alerts from the store');
        return STORE_RETRY_MS;
      });
      if (wait < Infinity) cancelTimer = clock.after(wait, wake);
    } while (lookAgain && !stopping);
    looking = null;
  }

  /** Starts what is due and has a place, and says how long until more is due. */
  async function startDue(): Promise<number> {
    // Taken before the read: an attempt that ends during it would leave a row that only looks pending.
    const taken = new Set(underWay.keys());
    let soonest = Infinity;
    for (const alert of await store.read.alerts.next(AT_ONCE_PER_NOTIFIER)) {
      if (stopping || taken.has(alert.id) || config().notifiers.get(alert.notifier)?.elsewhere) continue;
      const wait = waitFor(alert, clock.now());
      if (wait > 0) soonest = Math.min(soonest, wait);
      else if (hasPlace(alert.notifier) && (await claim(alert))) start(alert);
    }
    await trimBacklog(store, log);
    return soonest;
  }

  async function claim(alert: Alert): Promise<boolean> {
    return !store.shared || store.write((tx) => tx.alerts.claim(alert, lease?.() ?? ''));
  }

  function hasPlace(name: string): boolean {
    const running = [...underWay.values()].filter(({ notifier }) => notifier === name);
    return running.length < placesEach(config().notifiers.size);
  }

  function start(alert: Alert): void {
    const done = attempt(alert).finally(() => {
      underWay.delete(alert.id);
      wake();
    });
    underWay.set(alert.id, { notifier: alert.notifier, done });
  }

  async function attempt(alert: Alert): Promise<void> {
    const { notifiers, web } = config();
    const notifier = notifiers.get(alert.notifier);
    const fault = notifier
      ? await invokeNotifier(
          notifier,
          { ...alert.payload, url: urlOf(alert.payload, web.publicUrl) },
          clock,
          halt.signal,
        )
      : { error: 'the notifier is no longer in the config' };
    const { job, runId, event } = alert.payload;
    const alertLog = log.child({ job, run: runId, notifier: alert.notifier, event });
    // The alert stays under way until its result is saved, or a full disk would send it again and again.
    do {
      try {
        const now = clock.now();
        report(alertLog, await store.write((tx) => saveAttempt(tx, alert, fault, now)), now);
        return;
      } catch (error) {
        alertLog.error({ error: messageOf(error) }, 'cannot save the result of an alert');
        await pause(clock, STORE_RETRY_MS, halt.signal);
      }
    } while (!halt.signal.aborted);
  }

  const unwatch = store.watch((topic) => {
    if (topic === 'alerts' || topic === 'config') wake();
  });
  wake();

  return {
    async stop() {
      stopping = true;
      unwatch();
      await looking;
      cancelTimer();
      const cancelGrace = clock.after(STOP_GRACE_MS, () => halt.abort());
      await Promise.all([...underWay.values()].map(({ done }) => done));
      cancelGrace();
    },
  };
}

/** The places are shared out beforehand, and each notifier has at least one, so one that hangs takes none from another. */
function placesEach(notifierCount: number): number {
  return Math.max(1, Math.min(AT_ONCE_PER_NOTIFIER, Math.floor(AT_ONCE / notifierCount)));
}

async function saveAttempt(tx: Queries, alert: Alert, fault: Fault | null, now: number): Promise<Progress> {
  const lane = { job: alert.payload.job, notifier: alert.notifier };
  const othersWait = fault !== null && (await tx.alerts.waiting(lane)).length > 1;
  const progress = afterAttempt(alert, fault, now, othersWait);
  await tx.alerts.update(alert.id, progress);
  // A notifier that refuses an alert for good has seen it, and may have passed it to some of its recipients.
  if (progress.state === 'abandoned' && !fault?.final) await markUnheard(tx, alert);
  return progress;
}

function report(log: Logger, { state, attempts, dueAt, error }: Progress, now: number): void {
  if (state === 'delivered') log.info({ attempts }, 'alert delivered');
  else if (state === 'abandoned') log.error({ attempts, error }, 'alert given up');
  else log.warn({ attempts, error, retryInMs: dueAt - now }, 'alert not delivered yet');
}

function pause(clock: Clock, ms: number, signal: AbortSignal): Promise<void> {
  if (signal.aborted) return Promise.resolve();
  return new Promise((resolve) => {
    function end(): void {
      cancel();
      signal.removeEventListener('abort', end);
      resolve();
    }
    const cancel = clock.after(ms, end);
    signal.addEventListener('abort', end);
  });
}
