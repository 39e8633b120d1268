// Instants and offsets here are milliseconds. A wall time is an instant plus its offset, read as if it were UTC.
import { readlinkSync } from 'node:fs';

const DAY = 86_400_000;

const formatters = new Map<string, Intl.DateTimeFormat>();
/** `resolvedOptions` is slow, and thousands of jobs may name one zone. */
const spellings = new Map<Intl.DateTimeFormat, string>();

/** The name as the zone database spells it, or null when there is no such zone. */
export function knownZone(name: string): string | null {
  try {
    const formatter = formatterFor(name);
    const timeZone = spellings.get(formatter) ?? formatter.resolvedOptions().timeZone;
    spellings.set(formatter, timeZone);
    // Intl may answer with an older alias, such as Asia/Calcutta for Asia/Kolkata.
    return timeZone.toLowerCase() === name.toLowerCase() ? timeZone : name;
  } catch {
    return null;
  }
}

/** UTC where the machine's setting names no zone. */
export function machineZone(): string {
  return zoneAtPath() ?? knownZone(new Intl.DateTimeFormat().resolvedOptions().timeZone ?? 'UTC') ?? 'UTC';
}

/** The value of `TZ`, where it does not mean UTC and `machineZone` has had to fall back to that. */
export function unreadTz(): string | null {
  const { TZ: tz = '' } = process.env;
  if (machineZone() !== 'UTC') return null;
  const isUtc = /^:?\//.test(tz)
    ? [0, 6].every((month) => new Date(new Date().getFullYear(), month).getTimezoneOffset() === 0)
    : /^:?(etc\/)?(utc|uct|gmt|zulu|universal)?[+-]?0*$/i.test(tz);
  return isUtc ? null : tz;
}

/** Intl finds no zone when `TZ` is a path, as in the common `TZ=:/etc/localtime`. */
function zoneAtPath(): string | null {
  const path = /^:?(\/.*)/.exec(process.env.TZ ?? '')?.[1];
  if (path === undefined) return null;
  const nameIn = (text: string): string | undefined => /zoneinfo\/(?:posix\/)?(.+)/.exec(text)?.[1];
  try {
    const name = nameIn(path) ?? nameIn(readlinkSync(path));
    return name === undefined ? null : knownZone(name);
  } catch {
    return null;
  }
}

/** How far the zone's clocks are ahead of UTC at an instant. */
export function offsetAt(zone: string, instant: number): number {
  if (zone === 'UTC') return 0;
  const [, sign, hours = 0, minutes = 0, seconds = 0] =
    /GMT([+\u2212-])(\d+):(\d+)(?::(\d+))?/.exec(formatterFor(zone).format(instant)) ?? [];
  const size = (Number(hours) * 3600 + Number(minutes) * 60 + Number(seconds)) * 1000;
  return sign === '+' ? size : 0 - size;
}

/**
 * The instant in (from, to] at which the clocks change, or null. Both are whole seconds, and at most two days
 * apart: no zone changes twice in that time.
 */
export function changeBetween(zone: string, from: number, to: number): number | null {
  const offset = offsetAt(zone, from);
  if (offsetAt(zone, to) === offset) return null;
  let [before, after] = [from, to];
  while (after - before > 1000) {
    const middle = before + Math.floor((after - before) / 2000) * 1000;
    if (offsetAt(zone, middle) === offset) before = middle;
    else after = middle;
  }
  return after;
}

/** When the zone's clocks first reach or pass a wall time: at the end of a gap, and once in a repeated hour. */
export function firstReached(zone: string, wall: number): number {
  const early = wall - offsetAt(zone, wall - DAY);
  const change = changeBetween(zone, wall - DAY, wall + DAY);
  return change === null || early < change ? early : Math.max(change, wall - offsetAt(zone, change));
}

function formatterFor(zone: string): Intl.DateTimeFormat {
  // Intl ignores case, so this key bounds the map by the number of zones.
  const key = zone.toLowerCase();
  const formatter =
    formatters.get(key) ?? new Intl.DateTimeFormat('en-US', { timeZone: zone, timeZoneName: 'longOffset' });
  formatters.set(key, formatter);
  return formatter;
}
