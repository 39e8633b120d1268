import type { Logger } from 'pino';

const ALLOWED = 10;
const WINDOW_MS = 60_000;
export const MOST_ADDRESSES = 10_000;

/** Counts a failed sign-in, and gives the seconds that its address must wait: 0 while it is within the limit. */
export type CountFailure = (address: string, now: number) => number;

export function createFailureCounter(log: Logger): CountFailure {
  // In the order that they began, so the first is the one to forget.
  const windows = new Map<string, { endsAt: number; failures: number }>();
  return (address, now) => {
    for (const [oldest, { endsAt }] of windows) {
      if (endsAt > now && (windows.size < MOST_ADDRESSES || windows.has(address))) break;
      windows.delete(oldest);
    }
    const window = windows.get(address) ?? { endsAt: now + WINDOW_MS, failures: 0 };
    windows.set(address, window);
    window.failures += 1;
    if (window.failures === ALLOWED + 1) log.warn({ address }, 'too many failed sign-ins');
    return window.failures > ALLOWED ? Math.ceil((window.endsAt - now) / 1000) : 0;
  };
}
