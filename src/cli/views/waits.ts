import type { Run } from '../../http/v2/types.ts';
import { awaited } from '../../model/words.ts';
import { safe } from '../text/safe.ts';
import { moment } from '../text/words.ts';

type Waiting = Pick<Run, 'waitingFor' | 'dueAt'> & Partial<Pick<Run, 'queue'>>;

/** What a queued run waits for, as words that follow "waits for". */
export function waitWords(run: Waiting, now: number): string {
  return run.dueAt === null ? safe(awaited(run)) : `its time, ${moment(run.dueAt, now)}`;
}

export function queuedLine(run: Run, now: number): string {
  return `Run ${run.id} is queued: it waits for ${waitWords(run, now)}.`;
}
