// Values that name another section.
import { shown } from '../../model/suggest.ts';
import { refuse, withoutQuotes } from '../forms/common.ts';
import { remedy } from '../report.ts';

/** `NAME` or `NAME WORD`, where the name may itself hold spaces. The whole text as a name wins. */
export function nameAndWord<Word extends string>(
  text: string,
  kind: string,
  known: ReadonlyMap<string, unknown>,
  wordKind: string,
  words: Word[],
): { name: string; word?: Word } {
  const whole = withoutQuotes(text);
  if (known.has(whole)) return { name: whole };
  const last = text.split(/\s/).at(-1) ?? '';
  const name = withoutQuotes(text.slice(0, -last.length).trim());
  const word = words.find((candidate) => candidate === last.toLowerCase());
  if (!known.has(name)) refuse(undefinedName(kind, word && name ? name : whole, known));
  if (word !== undefined) return { name, word };
  return refuse(
    `unknown ${wordKind} ${shown(last)}; ${remedy(last, new Set(words), `use one of ${words.join(', ')}`)}`,
  );
}

export function undefinedName(kind: string, name: string, known: ReadonlyMap<string, unknown>): string {
  return `there is no ${kind} ${shown(name)}; ${remedy(name, known, `add a [${kind} ${shown(name)}] section`)}`;
}
