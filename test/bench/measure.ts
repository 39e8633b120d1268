import { cpus } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Contender, Settings } from './case.ts';

/** Longer than scyd puts off the removal of spool files. */
const DEFERRED_WORK_MS = 400;
const WINDOW_MS = 150;
const WINDOWS = 12;
const QUIET_CORES = 0.2;

export interface Result {
  /** For each contender, a figure per round. */
  samples: number[][];
  /** How many of them began while the machine was busy with something else. */
  disturbed: number;
}

/** The contenders take turns, in an order that rotates, so that a drift in the machine's speed touches all alike. */
export async function measure(contenders: Contender[], settings: Settings, signal: AbortSignal): Promise<Result> {
  const result: Result = { samples: contenders.map(() => []), disturbed: 0 };
  for (let round = 0; round < settings.warmUp + settings.rounds; round++) {
    for (let turn = 0; turn < contenders.length; turn++) {
      const index = (round + turn) % contenders.length;
      await contenders[index].prepare?.();
      const quiet = await settle(signal);
      const figure = await contenders[index].round();
      if (round < settings.warmUp) continue;
      result.samples[index].push(figure);
      if (!quiet) result.disturbed++;
    }
  }
  return result;
}

/** Waits for the machine to go quiet, so that no one pays for another's clean-up. False if it never does. */
export async function settle(signal: AbortSignal): Promise<boolean> {
  await sleep(DEFERRED_WORK_MS, null, { signal });
  for (let window = 0; window < WINDOWS; window++) {
    const before = busyMs();
    await sleep(WINDOW_MS, null, { signal });
    if (busyMs() - before <= QUIET_CORES * WINDOW_MS) return true;
  }
  return false;
}

function busyMs(): number {
  return cpus().reduce((sum, { times }) => sum + times.user + times.nice + times.sys + times.irq, 0);
}
