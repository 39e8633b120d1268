// Wording that the CLI and the pages share.

import type { Run, SkipReason } from './run.ts';

const UNITS = [
  ['d', 86_400_000],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1000],
] as const;

/** A length of time to its two largest units, such as `3h 5m`. */
export function roughly(ms: number): string {
  if (ms < 1000) return `${Math.max(0, Math.round(ms))}ms`;
  const first = UNITS.findIndex(([, size]) => ms >= size);
  let left = ms;
  const parts: string[] = [];
  for (const [unit, size] of UNITS.slice(first, first + 2)) {
    if (left >= size) parts.push(`${Math.floor(left / size)}${unit}`);
    left %= size;
  }
  return parts.join(' ');
}

/** `5m ago` or `in 2h 10m`. */
export function relativeTime(at: number, now: number): string {
  const ahead = at - now;
  if (Math.abs(ahead) < 1000) return 'now';
  return ahead > 0 ? `in ${roughly(ahead)}` : `${roughly(-ahead)} ago`;
}

export function count(number: number, noun: string): string {
  return `${number} ${noun}${number === 1 ? '' : 's'}`;
}

/** Such as `web1, web2 and 8 more`. `total` is for a list that is cut short already. */
export function firstFew(names: (string | number)[], most: number, total = names.length): string {
  const shown = names.slice(0, most);
  const left = total - shown.length;
  return shown.join(', ') + (left > 0 ? ` and ${left} more` : '');
}

/** What a queued run whose time has come waits for, as words that follow "waits for". */
export function awaited({ waitingFor, queue }: Pick<Run, 'waitingFor'> & Partial<Pick<Run, 'queue'>>): string {
  if (waitingFor === 'paused') return 'the job to be resumed';
  if (waitingFor === 'overlap') return 'an earlier run of the job to end';
  if (waitingFor === 'queue') return queue ? `a place in queue ${queue}` : "a place in the job's queue";
  return waitingFor === 'limit' ? 'a place under max-concurrent-runs' : 'its turn';
}

/** Why ticks started no run. `daemon` is what the reader calls it. */
export function skipCause(reason: SkipReason, daemon: string): string {
  return {
    overlap: 'an earlier run had not ended',
    downtime: `${daemon} was not running`,
    paused: 'the job was paused',
    'line-full': 'too many runs were waiting',
  }[reason];
}
