import { type JobState, newJobState } from '../model/run.ts';
import { BACKUP_MARK } from '../store/restored.ts';
import type { Step } from './step.ts';
import { writeOffRuns } from './write-off.ts';

const REASON = 'the store was restored from a backup, which does not hold the outcome';
/** Ids skipped beyond one for each second since the backup, for a job that ran in a burst. */
const SPARE_RUN_IDS = 1000;

/**
 * At the first start on a backup, takes all that it shows as under way or due to have been done by the original.
 * The mark goes in the same transaction, so this happens whole and once.
 */
export async function settleIfRestored({ tx, config, now, news }: Step): Promise<void> {
  const takenAt = Number(await tx.meta.get(BACKUP_MARK));
  if (!takenAt) return;
  const runsEnded = await writeOffRuns(tx, now, REASON);

  const states = await tx.jobs.all();
  // A job that was added after the backup has used ids too.
  for (const name of config.jobs.keys()) if (!states.has(name)) states.set(name, newJobState(name));
  const idsSkipped = Math.ceil(Math.max(0, now - takenAt) / 1000) + SPARE_RUN_IDS;
  await tx.jobs.save([...states.values()].map((state) => startingFrom(now, state, idsSkipped)));

  let alertsGivenUp = 0;
  for (const lane of await tx.alerts.crowded(0)) {
    for (const id of await tx.alerts.waiting(lane)) {
      await tx.alerts.update(id, { state: 'abandoned', error: REASON });
      alertsGivenUp++;
    }
  }
  // The copy was taken from a running daemon, but nothing crashed.
  for (const { lease } of await tx.nodes.all()) await tx.nodes.remove(lease);
  await tx.meta.set(BACKUP_MARK, '');
  const fields = { takenAt: new Date(takenAt).toISOString(), runsEnded, alertsGivenUp, idsSkipped };
  news.push({ level: 'warn', message: 'restored from a backup', fields });
}

function startingFrom(now: number, state: JobState, idsSkipped: number): JobState {
  return {
    ...state,
    runIdFloor: Math.max(state.lastRunId, state.runIdFloor) + idsSkipped,
    tickCursor: state.tickCursor && Math.max(state.tickCursor, now),
    idleSince: now,
    seen: [],
    // The successes since the backup are unknown, which is no reason to call the job overdue.
    expectedSince: state.expectedSince && now,
  };
}
