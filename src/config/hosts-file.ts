// A pool's `hosts-file`: a plain list, or a group of an Ansible INI inventory.
import { LOCAL } from '../model/host.ts';
import { messageOf } from '../model/refusal.ts';
import { shown } from '../model/suggest.ts';
import { formatSize } from '../model/units.ts';
import { splitHostList, withoutComments } from './hosts.ts';
import type { Section } from './ini/sections.ts';
import { addresser } from './inventory/addresses.ts';
import { linkGroups, membersOf } from './inventory/groups.ts';
import { type Host, type Inventory, isOtherFormat, lineOf, NOT_INI, parseInventory } from './inventory/parse.ts';
import { warnOfVarsFolders } from './inventory/vars-folders.ts';
import { LIMITS } from './limits.ts';
import type { Loading } from './loading.ts';
import { readText } from './read-text.ts';
import { type Place, remedy } from './report.ts';

const GROUPS_NAMED = 20;
const TOO_BIG = `it is larger than the limit of ${formatSize(LIMITS.hostsFileBytes)}`;

/** A host or a range, and where it is written. */
export interface HostEntry {
  text: string;
  at: Place;
}

interface OpenInventory extends Inventory {
  addressOf(host: Host): string | null;
}

/** The hosts files of one load. An inventory is read once, however many pools draw on it. */
export class HostsFiles {
  readonly #loading: Loading;
  readonly #inventories = new Map<string, OpenInventory | null>();

  constructor(loading: Loading) {
    this.#loading = loading;
  }

  /** What the key's `value` stands for; null if the report says why that is not known. */
  async entriesOf(value: string, at: Place): Promise<HostEntry[] | null> {
    const { report, pace } = this.#loading;
    const { path, group } = await locate(value, at, this.#loading);
    if (group === null) return this.#readList(path, at);
    if (!this.#inventories.has(path)) this.#inventories.set(path, await this.#readInventory(path, at));
    const inventory = this.#inventories.get(path);
    if (!inventory) return null;
    const found = inventory.groups.get(group);
    if (found === undefined) {
      const names = [...inventory.groups.keys()];
      const some = names.slice(0, GROUPS_NAMED).map(shown).join(', ') + (names.length > GROUPS_NAMED ? ', ...' : '');
      const advice = remedy(group, inventory.groups, `its groups are ${some}`);
      report.error(at, `hosts-file: ${path} has no group ${shown(group)}; ${advice}`);
      return null;
    }
    const entries: HostEntry[] = [];
    for (const host of membersOf(found)) {
      await pace();
      const text = inventory.addressOf(host);
      if (text !== null) entries.push({ text, at: lineOf(path, host.line) });
    }
    return entries;
  }

  async #readInventory(path: string, at: Place): Promise<OpenInventory | null> {
    const text = await this.#read(path, at);
    const inventory = text === null ? null : await parseInventory(text, path, this.#loading);
    const inheritance = inventory && (await linkGroups(inventory, this.#loading));
    if (!inventory || !inheritance) return null;
    await warnOfVarsFolders(inventory, this.#loading.report);
    return { ...inventory, addressOf: addresser(path, inheritance, this.#loading.report) };
  }

  async #readList(path: string, at: Place): Promise<HostEntry[] | null> {
    const { report } = this.#loading;
    const text = await this.#read(path, at);
    if (text === null) return null;
    const lines = withoutComments(text).split('\n');
    // Read as a list, an inventory's variables would be shown as bad hosts.
    if (lines.some((line) => /=|^\s*\[[\w.-]+(:(children|vars))?\]\s*$/.test(line))) {
      report.error(at, `hosts-file: ${path} looks like an Ansible inventory; add a group, or "all", after its name`);
      return null;
    }
    const texts = await report.attempt(lineOf(path, 0), () => splitHostList(text));
    if (texts === undefined) return null;
    let [line, column] = [0, 0];
    const entries = texts.map((entry) => {
      for (; line < lines.length; [line, column] = [line + 1, 0]) {
        const start = lines[line]?.indexOf(entry, column) ?? -1;
        if (start < 0) continue;
        column = start + entry.length;
        return { text: entry, at: { file: path, line: line + 1, column: start + 1 } };
      }
      // JSON may spell a host with escapes.
      return { text: entry, at: lineOf(path, 0) };
    });
    const local = entries.find((entry) => entry.text.trim() === LOCAL);
    if (local === undefined) return entries;
    report.error(local.at, '"local" would run jobs on the controller itself, so only the config file may name it');
    return null;
  }

  async #read(path: string, at: Place): Promise<string | null> {
    const { report } = this.#loading;
    const file = await readText(path, LIMITS.hostsFileBytes, TOO_BIG).catch(messageOf);
    if (typeof file === 'string') report.error(at, `hosts-file: cannot read ${path}: ${file}`);
    // As a generator that failed leaves it.
    else if (file.text.trim() === '')
      report.error(at, `hosts-file: ${path} is empty; for no hosts, put a # comment in it`);
    else if (isOtherFormat(file.text)) report.error(lineOf(path, 0), NOT_INI);
    else return file.text;
    return null;
  }
}

/** Notes the pools' hosts files as sources, without reading them. */
export async function noteHostsFiles(pools: Iterable<Section>, loading: Loading): Promise<void> {
  for (const { entries } of pools) {
    const entry = entries.findLast(({ key }) => key === 'hosts-file');
    if (entry?.value) await locate(entry.value, entry.valueAt, loading);
  }
}

/** The last word is a group, unless the whole value names a file. */
async function locate(
  value: string,
  at: Place,
  { finder, sources }: Loading,
): Promise<{ path: string; group: string | null }> {
  const find = async (written: string) => {
    for (const path of finder.candidates(written, at.file, 'read')) await sources.noteFile(path);
    return finder.find(written, at.file, 'read');
  };
  const whole = await find(value);
  const gap = value.search(/\s\S+$/);
  if (whole.fault === null || gap < 0) return { path: whole.path, group: null };
  return { path: (await find(value.slice(0, gap).trimEnd())).path, group: value.slice(gap + 1) };
}
