// `ini.parse` cannot read a job file: it takes a header followed by a comment for a key, so that one job's commands
// land in the job above; it splits names at dots, cuts values at `;`, and reports no errors. This scanner keeps
// positions. Its messages never show a value, because any line may hold a secret.
import ini from 'ini';
import { count, LIMITS } from '../limits.ts';
import type { Place, Report } from '../report.ts';
import { ambiguousSemicolon, ValueShape } from './value-shape.ts';

export interface Header {
  type: 'header';
  /** In lower case; null when the header could not be read. */
  kind: string | null;
  name: string | null;
  at: Place;
}

export interface Entry {
  type: 'entry';
  /** In lower case, with `-` for `_`. */
  key: string;
  /** Null for a bare key. */
  value: string | null;
  quoted: boolean;
  /** The scanner has reported the value, so the key counts as given but is not read. */
  broken: boolean;
  at: Place;
  valueAt: Place;
}

/** A line that says nothing, or one that was reported as unreadable. */
export type Other = { type: 'blank' } | { type: 'unreadable' };

const HEADER = /^\[\s*([A-Za-z][\w-]*)\s*(?:"((?:[^"\\]|\\["\\])*)"\s*)?\]\s*(?:[#;].*)?$/s;
const KEY = /^([A-Za-z][\w-]*)(?:\s*(=)|\s+[#;]|$)/;
const LONGEST_HEADER = 10_000;

/** One item for each line, or for each run of continued lines. */
export function* scan(text: string, file: string, report: Report): Generator<Header | Entry | Other> {
  const lines = new Lines(text, file, report);
  for (let line = lines.next(); line !== null; line = lines.next()) {
    const body = line.trim();
    const at = lines.place(line.length - line.trimStart().length);
    if (body === '' || body.startsWith('#') || body.startsWith(';')) yield { type: 'blank' };
    else if (body.startsWith('[')) yield readHeader(body, at, report);
    else yield readEntry(line, at, lines, report);
  }
}

class Lines {
  readonly #text: string;
  readonly #file: string;
  readonly #report: Report;
  #offset = 0;
  #number = 0;

  constructor(text: string, file: string, report: Report) {
    this.#text = text;
    this.#file = file;
    this.#report = report;
  }

  peek(): string | null {
    if (this.#offset >= this.#text.length) return null;
    const end = this.#text.indexOf('\n', this.#offset);
    return this.#text.slice(this.#offset, end < 0 ? undefined : end);
  }

  /** `soFar` is the length of the lines that this one continues. */
  next(soFar = 0): string | null {
    const line = this.peek();
    if (line === null) return null;
    this.#offset += line.length + 1;
    this.#number++;
    if (soFar + line.length > LIMITS.lineChars) {
      this.#report.fatal(this.place(0), `this line is longer than the limit of ${count(LIMITS.lineChars)} characters`);
    }
    return line;
  }

  place(index: number): Place {
    return { file: this.#file, line: this.#number, column: index + 1 };
  }
}

function readHeader(body: string, at: Place, report: Report): Header {
  const [, kind, name] = HEADER.exec(body.slice(0, LONGEST_HEADER)) ?? [];
  if (kind === undefined) {
    report.error(at, 'cannot read this section header; write [kind] or [kind "name"], in straight double quotes');
  }
  return { type: 'header', kind: kind?.toLowerCase() ?? null, name: name?.replace(/\\(.)/g, '$1') ?? null, at };
}

function readEntry(line: string, at: Place, lines: Lines, report: Report): Entry | Other {
  const [head = '', written, equals] = KEY.exec(line.trim()) ?? [];
  if (written === undefined) {
    report.error(at, 'expected "key = value", a [section] or a comment; to continue a value, end its line with \\');
    return { type: 'unreadable' };
  }
  const key = written.toLowerCase().replaceAll('_', '-');
  const entry: Entry = { type: 'entry', key, value: null, quoted: false, broken: false, at, valueAt: at };
  if (equals === undefined) return entry;

  const rest = line.slice(at.column - 1 + head.length);
  entry.valueAt = lines.place(line.length - rest.trimStart().length);
  const fail = (message: string, place = entry.valueAt): void => {
    if (!entry.broken) report.error(place, `${key}: ${message}`);
    entry.broken = true;
  };
  const shape = new ValueShape(key === 'command' || key === 'fail-on-output');
  const { raw, placeOf } = joinLines(rest, line, shape, lines, fail);
  const text = raw.slice(0, shape.comment ?? raw.length);
  entry.value = text.trim();
  if (shape.state === 'in-opening-quote') {
    fail('the quote that opens this value is never closed');
  } else if (shape.state === 'wholly-quoted') {
    entry.quoted = true;
    entry.value = unquote(entry.value, (index) =>
      fail(
        'a quoted value knows only the escapes \\\\ \\" \\n \\t; write \\\\ for a backslash',
        placeOf(text.indexOf('"') + index),
      ),
    );
    if (key === 'command' && shape.comment !== null && text.endsWith('"')) {
      report.warn(placeOf(shape.comment), 'command: what follows the closing quote is a comment, and does not run');
    }
  } else if (key === 'command') {
    const semicolon = ambiguousSemicolon(raw);
    if (semicolon !== null) {
      fail(
        '" ;" could start a comment or another command. For a comment, write "#" instead (backup # note) or quote ' +
          'the command ("backup" ; note). For another command, remove the space before ";" (backup; next)',
        placeOf(semicolon),
      );
    }
  } else if (shape.state === 'in-quote' && /\s[#;]/.test(text)) {
    fail('a quote in this value is never closed, so it is unclear where the comment starts; quote the whole value');
  }
  return entry;
}

/** Joins continued lines as a shell does, but drops the key's own indentation from each. */
function joinLines(
  rest: string,
  line: string,
  shape: ValueShape,
  lines: Lines,
  fail: (message: string, place: Place) => void,
): { raw: string; placeOf: (index: number) => Place } {
  const indent = line.slice(0, line.length - line.trimStart().length);
  const parts = [{ start: 0, at: lines.place(line.length - rest.length) }];
  const placeOf = (index: number): Place => {
    const { start, at } = parts.findLast((part) => part.start <= index) ?? { start: 0, at: lines.place(0) };
    return { ...at, column: at.column + index - start };
  };
  let raw = '';
  for (let part = rest; ; ) {
    const continued = endsInBackslash(part.trimEnd());
    const piece = continued ? part.trimEnd().slice(0, -1) : part;
    raw += piece;
    shape.feed(piece);
    // A backslash at the end of a comment belongs to the comment.
    if (!continued || shape.comment !== null) return { raw, placeOf };
    const backslash = placeOf(raw.length);
    if (part !== part.trimEnd()) fail('white space follows this backslash; remove it to continue the line', backslash);
    const next = lines.peek();
    if (next === null || HEADER.test(next.trim().slice(0, LONGEST_HEADER))) {
      fail('this backslash continues the line, but the section ends here; remove it, or quote the value', backslash);
      return { raw, placeOf };
    }
    lines.next(raw.length + parts.length);
    part = next.startsWith(indent) ? next.slice(indent.length) : next;
    parts.push({ start: raw.length, at: lines.place(next.length - part.length) });
  }
}

/** Two backslashes are one escaped backslash, and continue nothing. */
function endsInBackslash(text: string): boolean {
  let start = text.length;
  while (text[start - 1] === '\\') start--;
  return (text.length - start) % 2 === 1;
}

function unquote(quoted: string, onBadEscape: (index: number) => void): string {
  for (const { 0: pair, index } of quoted.matchAll(/\\./gs)) {
    if (/[\\"nt]$/.test(pair)) continue;
    onBadEscape(index);
    return '';
  }
  // `ini.unsafe` decodes through JSON, which allows no literal tab or other control character.
  return ini.unsafe(quoted.replace(/\p{Cc}/gu, (char) => JSON.stringify(char).slice(1, -1)));
}
