// The parts of one line of an Ansible INI inventory. No refusal shows a variable's value, which may be a password.
import { shown } from '../../model/suggest.ts';
import { refuse } from '../forms/common.ts';
import { count, LIMITS } from '../limits.ts';

const LETTERS = 'abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ';
const LONGEST_PATTERN = 400;
const RANGE = /\[([^[\]]*)\]/g;
const RANGE_FORM = 'write a range as [01:20], [a:f] or, with a stride, [1:9:2]';

interface Range {
  size: number;
  at(index: number): string;
}

/** What the first word of a host line stands for. */
export interface Pattern {
  names: Range;
  port: string | null;
}

/** Splits as Python's shlex does for Ansible, so an unquoted `#` starts a comment even inside a word. */
export function splitWords(line: string): string[] {
  const words: string[] = [];
  let word: string | null = null;
  let quote: string | null = null;
  for (let index = 0; index < line.length; index++) {
    const char = line.charAt(index);
    const next = line.charAt(index + 1);
    if (char === quote) quote = null;
    else if (char === '\\' && (quote === null || (quote === '"' && (next === '"' || next === '\\')))) {
      if (next === '') refuse('the line ends in a backslash; a host and its variables go on one line');
      word = (word ?? '') + next;
      index++;
    } else if (quote !== null) word += char;
    else if (char === '#') break;
    else if (char === '"' || char === "'") [quote, word] = [char, word ?? ''];
    else if (/\S/.test(char)) word = (word ?? '') + char;
    else if (word !== null) {
      words.push(word);
      word = null;
    }
  }
  if (quote !== null) refuse('a quote is never closed; close it on the same line');
  return word === null ? words : [...words, word];
}

/** Ansible reads a value as a Python literal where it can, so one more pair of quotes may be left to remove. */
export function literal(value: string): string {
  const [, double, single] = /^(?:"([^"]*)"|'([^']*)')\s*(?:#.*)?$/.exec(value) ?? [];
  const bare = value.replace(/\s#.*/, '').trim();
  return double ?? single ?? (bare === 'None' ? '' : bare);
}

/** Reads `name[:port]` with any ranges in it, and expands nothing yet. */
export function parsePattern(text: string): Pattern {
  if (text.length > LONGEST_PATTERN) refuse(`the host is longer than ${LONGEST_PATTERN} characters`);
  const bracketed = /^\[(.+)\]:(\d+)$/.exec(text);
  const hasPort = /^[^:]*:\d+$/.test(text.replace(RANGE, ''));
  const [, name = text, port = null] = bracketed ?? (hasPort ? /^(.*):(\d+)$/.exec(text) : null) ?? [];
  const parts = name.split(RANGE).map((part, index) => (index % 2 === 0 ? fixed(part, text) : rangeOf(part)));
  const size = parts.reduce((product, part) => product * part.size, 1);
  if (size > LIMITS.poolHosts) refuse(`${shown(text)} is more than the limit of ${count(LIMITS.poolHosts)} hosts`);
  const at = (index: number): string => {
    let [host, left] = ['', index];
    for (const part of parts.toReversed()) {
      host = part.at(left % part.size) + host;
      left = Math.floor(left / part.size);
    }
    return host;
  };
  return { names: { size, at }, port };
}

function fixed(part: string, pattern: string): Range {
  if (/[[\]]/.test(part)) refuse(`${shown(pattern)} has a bracket with no partner; write [group], or web[01:20]`);
  return { size: 1, at: () => part };
}

function rangeOf(text: string): Range {
  const range = shown(`[${text}]`);
  const match = /^(\d{0,15}):(\d{1,15})(?::(\d+))?$/.exec(text) ?? /^([a-z]):([a-z])(?::(\d+))?$/i.exec(text);
  const [, from = '', to = '', stride = '1'] = match ?? refuse(`${range} is not a range; ${RANGE_FORM}`);
  const lettered = /\D/.test(to);
  const [first, last] = lettered ? [LETTERS.indexOf(from), LETTERS.indexOf(to)] : [Number(from), Number(to)];
  const step = Math.min(Number(stride), Number.MAX_SAFE_INTEGER);
  const width = /^0\d/.test(from) ? from.length : 0;
  if (step === 0) refuse(`the range ${range} has a stride of 0; write 1 or more`);
  if (first > last) refuse(`the range ${range} runs backwards; write [${to}:${from}]`);
  if (width > 0 && width !== to.length) refuse(`the ends of ${range} differ in width; pad both alike, as in [001:100]`);
  const spell = (value: number): string => (lettered ? LETTERS.charAt(value) : String(value).padStart(width, '0'));
  return { size: Math.floor((last - first) / step) + 1, at: (index) => spell(first + index * step) };
}
