import { stat } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { messageOf } from '../../model/refusal.ts';
import { shown } from '../../model/suggest.ts';
import { formatSize } from '../../model/units.ts';
import { isSectionKind, SECTIONS, type SectionKind } from '../keys.ts';
import { count, LIMITS } from '../limits.ts';
import type { Loading } from '../loading.ts';
import { expandHome } from '../locate.ts';
import { readText } from '../read-text.ts';
import { type Place, remedy, whereIs } from '../report.ts';
import { Globber, isGlob } from './glob.ts';
import { type Entry, type Header, scan } from './scan.ts';

export interface Section {
  kind: SectionKind;
  /** Empty for the kinds that take none. */
  name: string;
  at: Place;
  entries: Entry[];
  /** It has a line that could not be read, which may be the key that it seems to lack. */
  damaged: boolean;
}

export type Sections = Record<SectionKind, Map<string, Section>>;

/** The file that asked for another, back to the main one. */
type Chain = { path: string; identity: string }[];

const TOO_BIG = `the config is larger than the limit of ${formatSize(LIMITS.configBytes)}`;

/** Reads the main file and all that it includes, and merges sections of one name. */
export async function readSections(mainFile: string, loading: Loading): Promise<Sections> {
  const reader = new SectionReader(loading);
  await reader.readFile(mainFile, [], { file: mainFile, line: 0, column: 0 }, false);
  return reader.sections;
}

export function titleOf({ kind, name }: Section): string {
  return name === '' ? `[${kind}]` : `[${kind} ${shown(name)}]`;
}

class SectionReader {
  readonly sections = Object.fromEntries(Object.keys(SECTIONS).map((kind) => [kind, new Map()])) as Sections;
  readonly #loading: Loading;
  readonly #globber = new Globber();
  readonly #identities = new Set<string>();
  #bytes = 0;
  #opened = 0;
  #headers = 0;

  constructor(loading: Loading) {
    this.#loading = loading;
  }

  async readFile(path: string, chain: Chain, from: Place, byGlob: boolean): Promise<void> {
    const { report, sources } = this.#loading;
    if (++this.#opened > LIMITS.files) report.fatal(from, `include: more than ${count(LIMITS.files)} files`);
    if (chain.length > LIMITS.includeDepth) report.fatal(from, `include: nested more than ${LIMITS.includeDepth} deep`);
    await sources.noteFile(path);
    const file = await readText(path, LIMITS.configBytes - this.#bytes, TOO_BIG).catch((error: unknown) => {
      const message = `cannot read ${chain.length === 0 ? 'the config' : path}: ${messageOf(error)}`;
      if (messageOf(error) === TOO_BIG) report.fatal(from, message);
      report.error(from, message);
    });
    if (file === undefined) return;
    this.#bytes += file.bytes;

    const loop = chain.findIndex(({ identity }) => identity === file.identity);
    // `include = *.ini` may well match the file that says it.
    if (loop >= 0 && loop === chain.length - 1 && byGlob) return;
    if (loop >= 0) {
      const cycle = [...chain.slice(loop).map((link) => link.path), path].join(' -> ');
      return report.error(from, `include: a cycle, ${cycle}; remove one of these includes`);
    }
    if (this.#identities.has(file.identity)) return report.warn(from, `include: ${path} is read only once`);
    this.#identities.add(file.identity);
    report.files.push(path);
    if (chain.length === 0 && file.text.trim() === '') report.warn(from, 'the file is empty, so there are no jobs');

    for (const entry of await this.#gather(file.text, path)) {
      await this.#include(entry, [...chain, { path, identity: file.identity }]);
    }
  }

  /** Files one text's entries under their sections, and returns its includes. */
  async #gather(text: string, path: string): Promise<Entry[]> {
    const { report, pace } = this.#loading;
    const includes: Entry[] = [];
    let section: Section | 'none yet' | 'unusable' = 'none yet';
    for (const item of scan(text, path, report)) {
      const pause = pace();
      if (pause !== undefined) await pause;
      if (item.type === 'blank') continue;
      if (item.type === 'header') section = this.#open(item) ?? 'unusable';
      else if (section === 'none yet' && item.type === 'entry') {
        report.error(item.at, 'this key is outside any section; put a header such as [general] or [job "name"] above');
      } else if (typeof section === 'string') continue;
      else if (item.type === 'unreadable') section.damaged = true;
      else {
        section.entries.push(item);
        if (section.kind === 'general' && item.key === 'include') includes.push(item);
      }
    }
    return includes;
  }

  #open({ kind, name, at }: Header): Section | null {
    const { report } = this.#loading;
    if (++this.#headers > LIMITS.sections)
      report.fatal(at, `more than the limit of ${count(LIMITS.sections)} sections`);
    if (kind === null) return null;
    if (!isSectionKind(kind)) {
      const kinds = new Set(Object.keys(SECTIONS));
      report.error(at, `unknown section ${shown(kind)}; ${remedy(kind, kinds, `use one of ${[...kinds].join(', ')}`)}`);
      return null;
    }
    const fault = nameFault(kind, name);
    if (fault !== null) {
      report.error(at, fault);
      return null;
    }
    const earlier = this.sections[kind].get(name ?? '');
    // A file needs a [general] of its own to include others.
    if (earlier !== undefined && (kind !== 'general' || earlier.at.file === at.file)) {
      report.warn(at, `${titleOf(earlier)} is also at ${whereIs(earlier.at, at)}; the two are merged`);
    }
    const section = earlier ?? { kind, name: name ?? '', at, entries: [], damaged: false };
    this.sections[kind].set(section.name, section);
    return section;
  }

  async #include({ value, broken, valueAt }: Entry, chain: Chain): Promise<void> {
    if (!value || broken) return;
    const { report, finder, sources } = this.#loading;
    if (!isGlob(value)) {
      for (const path of finder.candidates(value, valueAt.file, 'read')) await sources.noteFile(path);
      return this.readFile((await finder.find(value, valueAt.file, 'read')).path, chain, valueAt, false);
    }
    const folder = dirname(valueAt.file);
    const pattern = expandHome(value);
    const expansion = this.#globber.expand(folder, pattern);
    await sources.noteGlob(folder, pattern, expansion);
    const paths = await report.attempt(valueAt, () => expansion, 'include: ');
    for (const path of paths ?? []) await this.readFile(path, chain, valueAt, true);
    if (paths?.length !== 0) return;
    // An empty folder is normal, but a missing one is likely a slip.
    const base = resolve(folder, dirname(`${pattern.slice(0, pattern.search(/[*?[]/))}*`));
    await stat(base).catch(() => report.warn(valueAt, `include: there is no folder ${base}`));
  }
}

function nameFault(kind: SectionKind, name: string | null): string | null {
  if (!SECTIONS[kind].named) return name === null ? null : `[${kind}] takes no name; write [${kind}]`;
  if (name === null || name.trim() === '') return `a ${kind} needs a name; write [${kind} "name"]`;
  if (name.length > LIMITS.nameChars) return `the name ${shown(name)} is longer than ${LIMITS.nameChars} characters`;
  if (/\p{Cc}/u.test(name)) return `the name ${shown(name)} holds a control character; remove it`;
  if (name === '.' || name === '..') return `the name ${shown(name)} cannot be part of a URL; choose another`;
  return null;
}
