// The forms of the keys that say when a job runs, how many run at once, and what counts as failure.
import type { Share, Variable } from '../../model/job.ts';
import { messageOf } from '../../model/refusal.ts';
import { shown } from '../../model/suggest.ts';
import { type DateTime, parseDateTime } from '../../schedule/date-time.ts';
import { count } from '../limits.ts';
import { assignment, type Form, refuse } from './common.ts';

const LARGEST_COUNT = 1_000_000_000;

export const dateTime: Form<DateTime> = { label: 'date, or date and time', read: parseDateTime };

/** 0 could mean "nothing" or "no limit", so it is refused. */
export const limit: Form<number> = {
  label: 'number',
  read(value) {
    if (/^\d+$/.test(value) && Number(value) >= 1 && Number(value) <= LARGEST_COUNT) return Number(value);
    return refuse(`${shown(value)} is not a whole number from 1 to ${count(LARGEST_COUNT)}`);
  },
};

export const integer: Form<number> = {
  label: 'integer',
  read(value) {
    if (/^[+-]?\d+$/.test(value) && Number.isSafeInteger(Number(value))) return Number(value) || 0;
    return refuse(`${shown(value)} is not an integer; write one such as 10, 0 or -5`);
  },
};

export const factor: Form<number> = {
  label: 'factor',
  read(value) {
    if (/^\d+(\.\d+)?$/.test(value) && Number(value) >= 1 && Number(value) <= 1000) return Number(value);
    return refuse(`${shown(value)} is not a factor from 1 to 1,000; 1 keeps the delay as it is, and 2 doubles it`);
  },
};

export function share(zero: 'allowed' | 'refused'): Form<Share> {
  return {
    label: 'count or percent',
    show: formatShare,
    read(value) {
      const [, digits, percent] = /^(\d{1,9})\s*(%)?$/.exec(value) ?? [];
      if (digits === undefined) refuse(`${shown(value)} is not a whole count or percent of hosts; write 3 or 25%`);
      const amount = Number(digits);
      if (percent && amount > 100) refuse(`${shown(value)} is more than all the hosts; write at most 100%`);
      if (amount === 0 && zero === 'refused') refuse(`${shown(value)} would start no host; write 1 or more, or none`);
      return { unit: percent ? 'percent' : 'hosts', amount };
    },
  };
}

export function formatShare({ unit, amount }: Share): string {
  return unit === 'percent' ? `${amount}%` : `${amount}`;
}

export const exitCodes: Form<number[]> = {
  label: 'codes and ranges',
  show: (codes) => codes.join(', '),
  read(value) {
    const codes = new Set<number>();
    for (const item of value.split(/[\s,]+/)) {
      const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(item) ?? [];
      if (first === undefined || Number(first) > Number(last) || Number(last) > 255) {
        refuse(`${shown(item)} is not an exit code 0-255 or a rising range; write a list such as 0, 3 or 0 2-4`);
      }
      for (let code = Number(first); code <= Number(last); code++) codes.add(code);
    }
    return [...codes].sort((a, b) => a - b);
  },
};

export const pattern: Form<string> = {
  label: 'regular expression',
  read(value, { quoted, warn }) {
    const regex = compile(value);
    if (regex.test('') && regex.test('\0')) warn(`${shown(value)} matches every line, so any output fails the run`);
    if (/^\/.+\/[gimsu]+$/.test(value)) warn('slashes and flags count as text; for either case write [Ee]rror');
    if (!quoted && /\s[#;]\s/.test(value)) {
      warn('what follows # or ; is part of the pattern, not a comment; put the pattern in double quotes to be clear');
    }
    return value;
  },
};

export const parameter: Form<Variable> = {
  label: '`NAME=default`',
  read(value, { quoted }) {
    const param = assignment('param', value, quoted);
    if (param.name.startsWith('SCYLLA_'))
      refuse(`${param.name} starts with SCYLLA_, which scyd keeps for itself; rename it`);
    return param;
  },
};

function compile(source: string): RegExp {
  try {
    return new RegExp(source);
  } catch (error) {
    const reason = messageOf(error).split(': ').at(-1)?.toLowerCase();
    const help = source.includes('(?i)')
      ? 'for either case write [Ee]rror'
      : 'put \\ before a sign that is meant as text';
    return refuse(`${shown(source)} is not a JavaScript regular expression (${reason}); ${help}`);
  }
}
