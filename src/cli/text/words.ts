import { firstFew, relativeTime, roughly } from '../../model/words.ts';
import { safe, shellWord } from './safe.ts';

/** What a table shows where there is no value. */
export const NONE = '-';

/** `5m ago` or `in 2h 10m`. */
export function relative(time: string | null, now: number): string {
  return time === null ? NONE : relativeTime(Date.parse(time), now);
}

/** A time, and how far off it is. */
export function moment(time: string, now: number): string {
  return `${time} (${relative(time, now)})`;
}

/** How long something took, or has taken so far. */
export function took(
  { startedAt, endedAt }: { startedAt: string | null; endedAt: string | null },
  now: number,
): string {
  if (startedAt === null) return NONE;
  return roughly((endedAt === null ? now : Date.parse(endedAt)) - Date.parse(startedAt));
}

export function someOf(names: string[], most: number, total?: number): string {
  return safe(firstFew(names, most, total));
}

export function assignments(params: Record<string, string>): string[] {
  return Object.entries(params).map(([name, value]) => `${safe(name)}=${shellWord(value)}`);
}
