// File descriptors belong to the whole process, so one shortage is every link's concern.
import { closeSync, openSync, readFileSync } from 'node:fs';
import { devNull } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { isOutOfDescriptors } from './error-codes.ts';

/** What connections and shells leave to the API, the store, notifiers and a job's files. */
const RESERVE = 32;
const PAUSE_MS = 250;
const TELL_EVERY_MS = 100;
const READ_LIMIT_EVERY_MS = 1000;
const WARN_EVERY_MS = 60_000;

const listeners = new Set<() => void>();
let toldAt = Number.NEGATIVE_INFINITY;
let limit = { value: Number.POSITIVE_INFINITY, readAt: Number.NEGATIVE_INFINITY };

/** Calls `listener` again and again while work waits. Adding it twice is adding it once. Returns the way to stop. */
export function onShortage(listener: () => void): () => void {
  listeners.add(listener);
  return () => listeners.delete(listener);
}

export function warnOfShortages(log: Logger): void {
  let warnedAt = Number.NEGATIVE_INFINITY;
  onShortage(() => {
    if (performance.now() - warnedAt < WARN_EVERY_MS) return;
    warnedAt = performance.now();
    log.warn('out of file descriptors, so new connections wait; raise the limit (ulimit -n, or LimitNOFILE)');
  });
}

/** Throws EMFILE if only the reserve is left. Call it in the turn that takes the descriptors. */
export function spareReserve(): void {
  // The system gives out the lowest free number, so the highest ones are the reserve.
  const lowestFree = openSync(devNull, 'r');
  closeSync(lowestFree);
  // `prlimit` can change the limit while the daemon runs.
  if (performance.now() - limit.readAt > READ_LIMIT_EVERY_MS) limit = { value: readLimit(), readAt: performance.now() };
  if (lowestFree >= limit.value - RESERVE)
    throw Object.assign(new Error('out of file descriptors'), { code: 'EMFILE' });
}

/** A name lookup that lacks a descriptor reports an unknown name, so this asks for the true cause. */
export function descriptorShortage(): unknown {
  try {
    closeSync(openSync(devNull, 'r'));
    return null;
  } catch (error) {
    return isOutOfDescriptors(error) ? error : null;
  }
}

/** Repeats `work` for as long as it fails for want of descriptors. */
export async function withDescriptors<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  for (;;) {
    try {
      return await work();
    } catch (error) {
      if (!isOutOfDescriptors(error)) throw error;
    }
    await pauseForDescriptors(signal);
  }
}

export async function pauseForDescriptors(signal?: AbortSignal): Promise<void> {
  if (performance.now() - toldAt > TELL_EVERY_MS) {
    toldAt = performance.now();
    for (const listener of listeners) listener();
  }
  await sleep(PAUSE_MS * (0.5 + Math.random() / 2), undefined, { signal });
}

/** Without Linux's /proc no reserve is kept, and work waits only once the system refuses. */
function readLimit(): number {
  try {
    return Number(/^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1] ?? limit.value);
  } catch {
    return limit.value;
  }
}
