// The states that a job can be in, as the pages filter, badge and order by them.

import type { Standing } from '../http/views/standings.ts';
import { isFailure, type Run } from '../model/run.ts';
import type { Look } from './parts/status.tsx';

export interface Condition {
  name: string;
  look: Look;
  holds(standing: Standing): boolean;
}

const has = (status: Run['status']) => (standing: Standing) => standing.active.some((run) => run.status === status);

const TROUBLES: Condition[] = [
  { name: 'failing', look: 'failed', holds: ({ state }) => state.consecutiveFailures > 0 },
  { name: 'overdue', look: 'overdue', holds: ({ state }) => state.overdue },
  { name: 'paused', look: 'paused', holds: ({ state }) => state.paused !== null },
];

/** The most pressing first. A job can be in several at once. */
export const CONDITIONS: Condition[] = [
  ...TROUBLES,
  { name: 'running', look: 'running', holds: has('running') },
  { name: 'queued', look: 'queued', holds: has('queued') },
  { name: 'disabled', look: 'cancelled', holds: ({ job }) => !job.enabled },
  {
    name: 'ok',
    look: 'succeeded',
    holds: ({ state }) => state.lastSuccessAt !== null && state.consecutiveFailures === 0 && !state.overdue,
  },
  {
    name: 'new',
    look: 'new',
    holds: ({ state }) => state.lastSuccessAt === null && state.consecutiveFailures === 0,
  },
];

/** Those worth a badge: "ok" and "new" only when there is nothing else to say. */
export function badgesOf(standing: Standing): Condition[] {
  const held = CONDITIONS.filter((condition) => condition.holds(standing));
  return held.filter(({ name }, index) => index === 0 || (name !== 'ok' && name !== 'new'));
}

/** The worst first. Among equals the `suspects` lead, and then it goes by name. */
export function byTrouble(standings: Standing[], suspects: ReadonlySet<string> = new Set()): Standing[] {
  const ranked = standings.map((standing) => {
    const { name } = standing.job;
    return { standing, rank: 2 * troubleRank(standing) - Number(suspects.has(name)), name: name.toLowerCase() };
  });
  ranked.sort((a, b) => a.rank - b.rank || Number(a.name > b.name) - Number(a.name < b.name));
  return ranked.map(({ standing }) => standing);
}

/** Why a failing job last failed, if `runs` (newest first) go back that far. */
export function lastFailure({ state }: Standing, runs: Run[]): Run | undefined {
  return state.consecutiveFailures > 0 ? runs.find(({ status }) => isFailure(status)) : undefined;
}

/** Lower is worse. Running does not count, or rows would jump about at every tick. */
function troubleRank(standing: Standing): number {
  const index = TROUBLES.findIndex((trouble) => trouble.holds(standing));
  return index < 0 ? TROUBLES.length : index;
}
