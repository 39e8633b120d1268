import type { Logger } from 'pino';
import type { Store } from '../store/store.ts';
import { markUnheard } from './unheard.ts';

/** For each job and notifier. */
const MAX_BACKLOG = 100;

/** Thins out long queues of alerts. The oldest stays, because it may be under way, and so do the newest. */
export async function trimBacklog(store: Store, log: Logger): Promise<void> {
  const error = `more than ${MAX_BACKLOG} alerts of this job were waiting for this notifier`;
  for (const lane of await store.read.alerts.crowded(MAX_BACKLOG)) {
    const count = await store.write(async (tx) => {
      const excess = (await tx.alerts.waiting(lane)).slice(1, 1 - MAX_BACKLOG);
      for (const id of excess) {
        await tx.alerts.update(id, { state: 'abandoned', error });
        await markUnheard(tx, await tx.alerts.byId(id));
      }
      return excess.length;
    });
    if (count > 0) log.error({ ...lane, count, error }, 'alerts given up');
  }
}
