import { closest, shown } from '../model/suggest.ts';
import { isNone, type ValueContext } from './forms/common.ts';
import type { Entry } from './ini/scan.ts';
import { type Section, titleOf } from './ini/sections.ts';
import { type Key, SECTIONS, type Table } from './keys.ts';
import type { Loading } from './loading.ts';
import { type Place, whereIs } from './report.ts';

/** One section's values, each read by its key's form. */
export class Settings {
  readonly section: Section;
  readonly #values = new Map<Key, { value: unknown; at: Place }[]>();
  /** Keys that were written, however badly. Calling one of them missing would report one slip twice. */
  readonly #attempted = new Set<string>();

  readonly #refused = new Set<string>();

  private constructor(section: Section) {
    this.section = section;
  }

  static async read(section: Section, loading: Loading): Promise<Settings> {
    const settings = new Settings(section);
    const { keys } = SECTIONS[section.kind];
    const latest = new Map<Key, Entry>();
    let afterSecret = false;
    for (const entry of section.entries) {
      await loading.pace();
      const key = keys.get(entry.key);
      if (key === undefined) {
        const near = closest(entry.key, keys.keys());
        if (near !== null) {
          settings.#attempted.add(near);
          settings.#refused.add(near);
        }
        loading.report.error(entry.at, unknownKey(entry.key, section, near, afterSecret));
        continue;
      }
      afterSecret = key.secret === true;
      settings.#attempted.add(key.name);
      const errors = loading.report.errorCount;
      await settings.#add(key, entry, latest.get(key), loading);
      if (entry.broken || loading.report.errorCount > errors) settings.#refused.add(key.name);
      latest.set(key, entry);
    }
    return settings;
  }

  /** The table's fields that this section sets. */
  given<S>(table: Table<S>): Partial<S> {
    const fields: Partial<Record<keyof S, unknown>> = {};
    for (const key of table.keys) {
      const read = this.#values.get(key);
      if (read !== undefined) fields[key.field] = key.list ? read.map(({ value }) => value) : read[0]?.value;
    }
    // The table's type has already matched each form to its field.
    return fields as Partial<S>;
  }

  /** Where each of a key's values stands, in the order of `given`. */
  placeOf(name: string, index = 0): Place {
    const key = SECTIONS[this.section.kind].keys.get(name);
    return (key && this.#values.get(key)?.[index]?.at) ?? this.section.at;
  }

  /** Whether the section gives the key a usable value. */
  has(name: string): boolean {
    const key = SECTIONS[this.section.kind].keys.get(name);
    return key !== undefined && this.#values.has(key);
  }

  /** True when nothing that was meant for this key can have been refused. */
  isSound(name: string): boolean {
    return !this.section.damaged && !this.#refused.has(name);
  }

  /** True when it is certain that none of these keys was written. */
  lacks(...names: string[]): boolean {
    return !this.section.damaged && !names.some((name) => this.#attempted.has(name));
  }

  async #add(key: Key, entry: Entry, previous: Entry | undefined, { report, finder }: Loading): Promise<void> {
    const { at, valueAt } = entry;
    if (previous !== undefined && !key.list) {
      report.warn(at, `${key.name} is also set at ${whereIs(previous.at, at)}; the last one wins`);
      this.#values.delete(key);
    }
    if (entry.broken) return;
    const text = entry.value ?? key.form.bare;
    if (text === undefined || (text === '' && !key.form.mayBeEmpty)) {
      return report.error(valueAt, `${key.name} needs a value; give it one, or remove the line`);
    }
    if (key.list === 'or-none' && previous !== undefined && isNone(previous.value) !== isNone(text)) {
      return report.error(valueAt, `${key.name}: "none" cannot stand beside another value; remove one of them`);
    }
    const values = this.#values.get(key) ?? [];
    if (key.list !== 'or-none' || !isNone(text)) {
      const context: ValueContext = {
        quoted: entry.quoted,
        warn: (message) => report.warn(valueAt, `${key.name}: ${message}`),
        find: (path, use) => finder.find(path, at.file, use),
        dotenvFault: (path) => finder.dotenvFault(path),
      };
      const value = await report.attempt(valueAt, () => key.form.read(text, context), `${key.name}: `);
      if (value === undefined) return;
      values.push({ value, at: valueAt });
    }
    this.#values.set(key, values);
  }
}

function unknownKey(name: string, section: Section, near: string | null, afterSecret: boolean): string {
  const title = titleOf(section);
  const homes = Object.entries(SECTIONS).filter(([, { keys }]) => keys.has(name));
  if (homes.length > 0) {
    const kinds = homes.map(([kind, { named }]) => (named ? `[${kind} "name"]` : `[${kind}]`));
    return `${name} is not a key of ${title}; move it to ${kinds.join(' or ')}`;
  }
  if (near !== null) return `unknown key ${shown(name)} in ${title}; did you mean ${near}?`;
  // It may be the rest of a secret that spilled onto its own line.
  const what = afterSecret ? 'unknown key' : `unknown key ${shown(name)}`;
  return `${what} in ${title}; its keys are ${[...SECTIONS[section.kind].keys.keys()].join(', ')}`;
}
