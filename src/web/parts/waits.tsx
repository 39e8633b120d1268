import type { Child } from 'hono/jsx';
import type { Run } from '../../model/run.ts';
import { awaited } from '../../model/words.ts';
import { type Instant, When } from './time.tsx';

/** What follows "waits for". */
export function waitOf(run: Pick<Run, 'waitingFor' | 'queue'> & { dueAt: Instant }): Child {
  return run.dueAt === null ? awaited(run) : ['its time, ', <When at={run.dueAt} exact />];
}
