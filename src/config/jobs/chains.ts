// `after`: which jobs a job follows, and that no job ends up following itself.
import type { Dependency } from '../../model/job.ts';
import { shown } from '../../model/suggest.ts';
import { count } from '../limits.ts';
import type { Loading } from '../loading.ts';
import type { Place } from '../report.ts';
import type { Settings } from '../settings.ts';
import { nameAndWord } from './references.ts';

const OUTCOMES: Dependency['when'][] = ['succeeded', 'failed', 'finished'];
/** A longer cycle is printed by its two ends. */
const MOST_NAMES_SHOWN = 40;

export interface Link {
  dependency: Dependency;
  at: Place;
}

export async function readLinks(
  texts: string[],
  settings: Settings,
  jobs: ReadonlyMap<string, unknown>,
  { report, pace }: Loading,
): Promise<Link[]> {
  const links = new Map<string, Link>();
  for (const [index, text] of texts.entries()) {
    await pace();
    const at = settings.placeOf('after', index);
    const read = await report.attempt(at, () => nameAndWord(text, 'job', jobs, 'outcome', OUTCOMES), 'after: ');
    if (read === undefined) continue;
    const { name: job, word: when = 'succeeded' } = read;
    if (!links.has(job)) links.set(job, { dependency: { job, when }, at });
    else report.error(at, `after: ${shown(job)} is named twice; keep one line, with "finished" for either outcome`);
  }
  return [...links.values()];
}

/** Depth first, on a stack of its own, because a chain may be longer than the call stack. */
export async function checkCycles(links: Map<string, Link[]>, { report, pace }: Loading): Promise<void> {
  const depths = new Map<string, number | 'done'>();
  const path: { job: string; next: number }[] = [];
  const enter = (job: string): void => {
    depths.set(job, path.length);
    path.push({ job, next: 0 });
  };
  for (const start of links.keys()) {
    if (!depths.has(start)) enter(start);
    for (let step = path.at(-1); step !== undefined; step = path.at(-1)) {
      await pace();
      const link = links.get(step.job)?.[step.next++];
      if (link === undefined) {
        depths.set(step.job, 'done');
        path.pop();
        continue;
      }
      const depth = depths.get(link.dependency.job);
      if (depth === undefined) enter(link.dependency.job);
      else if (depth !== 'done') {
        const cycle = [step, ...path.slice(depth)].map(({ job }) => job);
        report.error(link.at, `after: a cycle, ${formatCycle(cycle)}; remove one of these after lines`);
      }
    }
  }
}

function formatCycle(jobs: string[]): string {
  const hidden = jobs.length - MOST_NAMES_SHOWN;
  const names = jobs.map(shown);
  if (hidden > 1) names.splice(MOST_NAMES_SHOWN / 2, hidden, `(${count(hidden)} more)`);
  return names.join(' -> ');
}
