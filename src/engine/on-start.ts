import { admit } from './lifecycle.ts';
import type { Step } from './step.ts';

const LOOK_EVERY_MS = 250;

/**
 * Triggers a job's `run-on-start`, or says when to try again. A run that the last daemon left as running, whose key is
 * in `inherited`, may be long over, as after a reboot. So it counts as an overlap only once its hosts could be asked.
 */
export async function runOnStart(
  step: Step,
  name: string,
  since: number,
  inherited: ReadonlySet<number>,
): Promise<number | null> {
  const { tx, config, now } = step;
  const job = config.jobs.get(name);
  if (!job?.runOnStart || !job.enabled) return null;
  const inDoubt = job.overlap === 'skip' && (await tx.runs.active(name)).some(({ key }) => inherited.has(key));
  if (inDoubt && now < since + job.connection.connectTimeoutMs) return now + LOOK_EVERY_MS;
  await admit(step, job, { trigger: { kind: 'start' }, scheduledAt: now });
  return null;
}
