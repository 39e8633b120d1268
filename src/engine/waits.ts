import { startRetries } from './fan-out.ts';
import { advance, release } from './lifecycle.ts';
import type { Step } from './step.ts';
import { warnOfSlowRuns } from './warnings.ts';

/** Ends the waits whose time has come: runs that were put off, retries and `warn-after`. Gives the time of the next. */
export async function endWaits(step: Step, upSince: number): Promise<number | null> {
  const { tx, now } = step;
  for (const key of await tx.runs.due(now)) await release(step, key, upSince);
  for (const [key, hostRuns] of await tx.hostRuns.due(now)) {
    const [run, job] = [await tx.runs.byKey(key), await tx.runs.jobOf(key)];
    if (!run || !job) continue;
    await startRetries(step, run, job, hostRuns);
    await advance(step, run, job);
  }
  await warnOfSlowRuns(step);
  return soonest(await tx.runs.nextDue(), await tx.runs.nextDue('warnAt'), await tx.hostRuns.nextDue());
}

export function soonest(...times: (number | null)[]): number | null {
  const known = times.filter((time) => time !== null);
  return known.length === 0 ? null : Math.min(...known);
}
