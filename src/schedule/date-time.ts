import { Refusal } from '../model/refusal.ts';
import type { AtSchedule } from '../model/schedule.ts';
import { shown } from '../model/suggest.ts';
import { firstReached } from './zone.ts';

const LARGEST_OFFSET_MS = 14 * 3_600_000;
const DATE_TIME = /^(\d{4}-\d\d-\d\d)(?:(?:T|\s+)(\d\d?:\d\d)(:\d\d)?\s*(Z|[+-]\d\d(?::?\d\d)?)?)?$/;

/** A time as it was written, which may still need a zone. */
export interface DateTime extends Pick<AtSchedule, 'wallTime' | 'offsetMs'> {
  dateOnly: boolean;
}

export function parseDateTime(text: string): DateTime {
  const [, date, clock, seconds = ':00', offset] = DATE_TIME.exec(text.toUpperCase()) ?? [];
  if (date === undefined) {
    const examples = '2027-03-01 09:00, 2027-03-01T09:00:30Z or 2027-03-01 09:00 +01:00';
    throw new Refusal('invalid', `${shown(text)} is not a date and time; write it like ${examples}`);
  }
  const written = `${date}T${(clock ?? '0:00').padStart(5, '0')}${seconds}.000Z`;
  const wallTime = Date.parse(written);
  // Date.parse takes 30 February for a day in March, and 24:00 for the next day.
  if (Number.isNaN(wallTime) || new Date(wallTime).toISOString() !== written) {
    throw new Refusal('invalid', `${shown(text)} does not exist; write year-month-day, and a time from 00:00 to 23:59`);
  }
  return { wallTime, offsetMs: offset === undefined ? null : offsetOf(offset), dateOnly: clock === undefined };
}

export function instantOf({ wallTime, offsetMs }: Omit<DateTime, 'dateOnly'>, timezone: string): number {
  return offsetMs === null ? firstReached(timezone, wallTime) : wallTime - offsetMs;
}

/** As `instantOf`, but a bare date lasts to the end of its day. */
export function lastInstantOf(time: DateTime, timezone: string): number {
  return time.dateOnly ? firstReached(timezone, time.wallTime + 86_400_000) - 1 : instantOf(time, timezone);
}

function offsetOf(text: string): number {
  const digits = text.replace(/\D/g, '');
  const [hours, minutes] = [Number(digits.slice(0, 2)), Number(digits.slice(2))];
  const size = (hours * 60 + minutes) * 60_000;
  if (size > LARGEST_OFFSET_MS || minutes > 59) {
    throw new Refusal('invalid', `the offset ${text} is out of range -14:00 to +14:00`);
  }
  return text.startsWith('-') ? 0 - size : size;
}
