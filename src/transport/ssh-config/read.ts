// An ssh config and its includes as a tree. The package only splits Match lines: its `compute` runs commands, follows
// no Include and keeps no line numbers, and its quoting is not that of ssh's other directives.
import { readdirSync, statSync } from 'node:fs';
import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { parse } from 'ssh-config';
import { expandHome } from '../../config/locate.ts';
import { messageOf } from '../../model/refusal.ts';
import { isMissingFile, isOutOfDescriptors } from '../error-codes.ts';
import { NotSent } from '../link.ts';
import { readSmallFile, stampOf } from '../ssh/file-cache.ts';
import { type Matcher, matcherOf } from '../ssh/patterns.ts';
import { wordsOf } from './words.ts';

export interface Directive {
  /** As written. */
  name: string;
  /** In lower case. */
  keyword: string;
  /** Empty when the line cannot be read. */
  values: string[];
  /** `file:line` */
  place: string;
}

export interface Criterion {
  /** In lower case. A Host line is `alias`. */
  kind: string;
  negated: boolean;
  fits: Matcher;
}

export interface Block {
  /** Its Host, Match or Include line. */
  place: string;
  criteria: Criterion[];
  entries: (Directive | Block)[];
}

export interface Tree {
  root: Block;
  /** Of each file and folder that was looked at, found or not. */
  stamps: Map<string, string>;
}

const MAX_BYTES = 16 * 1024 * 1024;
const MAX_DEPTH = 16;
const MAX_FILES = 10_000;
const BARE_CRITERIA = new Set(['all', 'canonical', 'final']);

/** Throws `NotSent` for a file that cannot be read, or whose blocks cannot be told apart. */
export function readTree(path: string, required: boolean): Tree {
  const stamps = new Map<string, string>();
  let files = 0;

  function look<T>(at: string, read: () => T, absent?: T): T {
    stamps.set(at, stampOf(at));
    try {
      return read();
    } catch (error) {
      if (isMissingFile(error) && absent !== undefined) return absent;
      if (isOutOfDescriptors(error)) throw error;
      throw new NotSent(
        `cannot read the ssh config ${at} (${messageOf(error)}); let the daemon's user read it, or set ssh-config = none`,
      );
    }
  }

  function readFile(file: string, place: string, depth: number): Block {
    if (depth > MAX_DEPTH || ++files > MAX_FILES) {
      throw new NotSent(`${place}: Include goes past ${MAX_DEPTH} levels or ${MAX_FILES} files; look for a loop`);
    }
    // To ssh, a folder that an Include matches is an empty file.
    const read = () => (depth > 0 && statSync(file).isDirectory() ? '' : readSmallFile(file, MAX_BYTES).toString());
    const text = look(file, read, required && depth === 0 ? undefined : '');
    const whole: Block = { place, criteria: [], entries: [] };
    let block = whole;
    for (const [index, line] of text.split('\n').entries()) {
      const directive = directiveOf(line.trim(), `${file}:${index + 1}`);
      if (directive?.keyword === 'host' || directive?.keyword === 'match') {
        block = { place: directive.place, criteria: criteriaOf(directive), entries: [] };
        whole.entries.push(block);
      } else if (directive?.keyword === 'include' && isPlain(directive)) {
        const included = directive.values.flatMap(filesMatching);
        block.entries.push(...included.map((other) => readFile(other, directive.place, depth + 1)));
      } else if (directive) block.entries.push(directive);
    }
    return whole;
  }

  function filesMatching(pattern: string): string[] {
    const own = join(homedir(), '.ssh');
    let paths = ['/'];
    for (const segment of resolve(own, expandHome(pattern)).split('/')) {
      const fits = matcherOf(segment.startsWith('.') ? [segment] : [segment, '!.*']);
      paths = paths.flatMap((folder) => {
        const names = /[*?]/.test(segment) ? look(folder, () => readdirSync(folder), []).filter(fits) : [segment];
        return names.sort().map((name) => join(folder, name));
      });
    }
    return paths;
  }

  return { root: readFile(path, path, 0), stamps };
}

export function unreadable({ name, place }: Directive): NotSent {
  return new NotSent(`${place}: this ${name} line lacks a value or a closing quote; correct it`);
}

/** Any other Include stays a directive, which is refused for the hosts that it applies to. */
function isPlain({ values }: Directive): boolean {
  return values.length > 0 && !values.some((value) => /[%[]|\$\{|^~[^/]/.test(value));
}

function directiveOf(line: string, place: string): Directive | null {
  const [, name, rest = ''] = /^"?([^\s=#"]+)"?\s*=?\s*(.*)/s.exec(line) ?? [];
  if (name === undefined) return null;
  const keyword = name.toLowerCase();
  return { name, keyword, values: keyword === 'match' ? conditionsOf(rest) : wordsOf(rest), place };
}

function conditionsOf(text: string): string[] {
  try {
    // Under its own name, the package would want a value after `!final` and `!canonical`.
    const [parsed] = parse(`Host ${text}`);
    if (!parsed || !('value' in parsed)) return [];
    return typeof parsed.value === 'string' ? [parsed.value].filter(Boolean) : parsed.value.map(({ val }) => val);
  } catch {
    return [];
  }
}

function criteriaOf(directive: Directive): Criterion[] {
  if (directive.values.length === 0) throw unreadable(directive);
  if (directive.keyword === 'host') return [{ kind: 'alias', negated: false, fits: matcherOf(directive.values) }];
  const criteria: Criterion[] = [];
  const words = [...directive.values];
  for (let word = words.shift(); word !== undefined; word = words.shift()) {
    const kind = word.toLowerCase().replace(/^!/, '');
    const list = BARE_CRITERIA.has(kind) ? '' : words.shift();
    if (list === undefined) throw unreadable(directive);
    const patterns = (kind.endsWith('host') ? list.toLowerCase() : list).split(',');
    criteria.push({ kind, negated: word.startsWith('!'), fits: matcherOf(patterns) });
  }
  return criteria;
}
