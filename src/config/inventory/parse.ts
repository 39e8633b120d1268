// An Ansible INI inventory, from its text to its groups and hosts.
import { shown } from '../../model/suggest.ts';
import { refuse } from '../forms/common.ts';
import { count, LIMITS } from '../limits.ts';
import type { Loading } from '../loading.ts';
import { type Place, remedy } from '../report.ts';
import { setVariable, type Variables } from './variables.ts';
import { parsePattern, splitWords } from './words.ts';

export interface Inventory {
  file: string;
  groups: Map<string, Group>;
  /** In the order of their first mention. */
  hosts: Map<string, Host>;
}

export interface Group {
  name: string;
  /** Where it is first named. */
  line: number;
  /** It has a `[name]` or `[name:children]` section. */
  declared: boolean;
  hosts: Set<Host>;
  /** Each with the line that names it. */
  children: Map<Group, number>;
  variables: Variables;
}

export interface Host {
  name: string;
  line: number;
  groups: Group[];
  /** Hosts of one range share this, so it is replaced and never changed. */
  variables: Variables;
  /** A line that gives it another `:port`, which Ansible ignores. */
  latePort: number | null;
}

type Section = { group: Group; kind: 'hosts' | 'children' | 'vars' };

const HEADER = /^\[([^:\]\s=]+)(?::(\w+))?\]\s*(?:[#;].*)?$/;

export const NOT_INI =
  'this is YAML, JSON, a script or a vault, and only an INI inventory or a plain list is read; ' +
  'write the hosts to a file of either kind';

/** Judges by the first line that is not a comment, so that nothing further down is taken for a host and shown. */
export function isOtherFormat(text: string): boolean {
  const first = text.split('\n').find((line) => !/^\s*([#;]|$)/.test(line)) ?? '';
  return /^#!\s*\//.test(text) || /^(---|%YAML|\{|- |\$ANSIBLE_VAULT|[\w.-]+:(\s|$))/.test(first.trim());
}

/** Null if it has errors, which are then in the report. */
export async function parseInventory(text: string, file: string, loading: Loading): Promise<Inventory | null> {
  const { report } = loading;
  const errors = report.errorCount;
  const reader = new InventoryReader(file, loading);
  for (const [index, line] of text.split('\n').entries()) {
    const trimmed = line.trim();
    if (!/^([#;]|$)/.test(trimmed))
      await report.attempt(lineOf(file, index + 1), () => reader.read(trimmed, index + 1));
    const pause = loading.pace();
    if (pause !== undefined) await pause;
  }
  const { groups } = reader.inventory;
  const declared = new Set([...groups.values()].filter((group) => group.declared).map(({ name }) => name));
  for (const { name, line } of groups.values()) {
    if (declared.has(name)) continue;
    report.error(lineOf(file, line), `there is no group ${shown(name)}; ${remedy(name, declared, 'add its section')}`);
  }
  return report.errorCount === errors ? reader.inventory : null;
}

export function lineOf(file: string, line: number): Place {
  return { file, line, column: 1 };
}

class InventoryReader {
  readonly inventory: Inventory;
  readonly #loading: Loading;
  /** Null below a bad header, where a line that looks like a host may be a variable. */
  #section: Section | null;
  #mentions = 0;

  constructor(file: string, loading: Loading) {
    this.inventory = { file, groups: new Map(), hosts: new Map() };
    this.#loading = loading;
    for (const name of ['all', 'ungrouped']) this.#group(name, 0).declared = true;
    this.#section = { group: this.#group('ungrouped', 0), kind: 'hosts' };
  }

  async read(text: string, line: number): Promise<void> {
    if (text.length > LIMITS.lineChars) refuse(`the line is longer than ${count(LIMITS.lineChars)} characters`);
    if (HEADER.test(text) || /^\[[^\]]*\]?$/.test(text)) return this.#open(text, line);
    if (this.#section === null) return;
    const { group, kind } = this.#section;
    if (kind === 'hosts') return this.#addHosts(group, text, line);
    if (kind === 'children') {
      const [, name] = /^([^:\]\s=#]+)\s*(?:#.*)?$/.exec(text) ?? [];
      group.children.set(this.#group(name ?? refuse('expected the name of one group, alone on its line'), line), line);
      return;
    }
    const equals = text.indexOf('=');
    if (equals < 0) refuse('expected name=value, as this is a :vars section');
    setVariable(group.variables, text.slice(0, equals).trim(), text.slice(equals + 1).trim(), line);
  }

  #open(text: string, line: number): void {
    this.#section = null;
    const [, name, kind = 'hosts'] = HEADER.exec(text) ?? [];
    if (name === undefined || (kind !== 'hosts' && kind !== 'children' && kind !== 'vars')) {
      refuse('this is not a section header; write [group], [group:children] or [group:vars], with no spaces');
    }
    const group = this.#group(name, line);
    group.declared ||= kind !== 'vars';
    this.#section = { group, kind };
  }

  async #addHosts(group: Group, text: string, line: number): Promise<void> {
    const { report, pace } = this.#loading;
    const [first = '', ...assignments] = splitWords(text);
    if (first.includes('=')) refuse('expected a host; put variables after a host, or in a [group:vars] section');
    const given: Variables = new Map();
    for (const [index, word] of assignments.entries()) {
      const equals = word.indexOf('=');
      if (equals < 1)
        refuse(`word ${index + 2} is not name=value; give one host a line, and quote a value with spaces`);
      setVariable(given, word.slice(0, equals), word.slice(equals + 1), line);
    }
    const { names, port } = parsePattern(first);
    this.#mentions += names.size;
    if (this.#mentions > LIMITS.inventoryHosts) {
      const limit = count(LIMITS.inventoryHosts);
      report.fatal(lineOf(this.inventory.file, line), `the inventory names more than the limit of ${limit} hosts`);
    }
    const variables: Variables = new Map(given);
    if (port !== null && !given.has('ansible_port')) setVariable(variables, 'ansible_port', port, line);

    for (let index = 0; index < names.size; index++) {
      const name = names.at(index);
      const known = this.inventory.hosts.get(name);
      const host = known ?? { name, line, groups: [], variables, latePort: null };
      this.inventory.hosts.set(name, host);
      if (known && given.size > 0) host.variables = new Map([...host.variables, ...given]);
      if (known && port !== null && port !== host.variables.get('ansible_port')?.value) host.latePort = line;
      if (!group.hosts.has(host)) host.groups.push(group);
      group.hosts.add(host);
      const pause = pace();
      if (pause !== undefined) await pause;
    }
  }

  #group(name: string, line: number): Group {
    const { groups, file } = this.inventory;
    const known = groups.get(name);
    if (known) return known;
    if (groups.size > LIMITS.sections) {
      this.#loading.report.fatal(lineOf(file, line), `more than the limit of ${count(LIMITS.sections)} groups`);
    }
    const group: Group = { name, line, declared: false, hosts: new Set(), children: new Map(), variables: new Map() };
    groups.set(name, group);
    return group;
  }
}
