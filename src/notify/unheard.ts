import type { Alert } from '../model/alert.ts';
import type { Queries } from '../store/store.ts';

/**
 * After an alert that never arrived, the job's next failure is news to that notifier, also with `edge-trigger`.
 * It is still owed the recovery, since an attempt that seemed to fail may have opened an incident.
 */
export async function markUnheard(tx: Queries, { notifier, payload, createdAt }: Alert): Promise<void> {
  if (payload.event !== 'failed') return;
  const state = await tx.jobs.get(payload.job);
  // After a success, `told` is about a later failure, which has an alert of its own.
  if (!state.told.includes(notifier) || (state.lastSuccessAt ?? 0) > createdAt) return;
  const told = state.told.filter((name) => name !== notifier);
  await tx.jobs.save([{ ...state, told, warned: [...new Set([...state.warned, notifier])] }]);
}
