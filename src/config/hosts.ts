import { isIPv4, isIPv6, SocketAddress } from 'node:net';
import { addressOf, formatHost, LOCAL, splitHost } from '../model/host.ts';
import { Refusal } from '../model/refusal.ts';
import { shown } from '../model/suggest.ts';
import { count, LIMITS } from './limits.ts';

const LONGEST_ENTRY = 400;
const RANGE = /\[(\d+)-(\d+)\]/;
/** What jq, the AWS CLI and scripts print for a missing value. */
const NO_VALUE = /^(?:.*@)?(?:null|None|undefined)(?::\d+)?$/;
const FORM = 'write [user@]host[:port]';

/** Checks a whole list. One bad entry refuses it. */
export function parseHosts(entries: string[]): { hosts: string[]; warnings: string[] } {
  const list = new HostList();
  const warnings: string[] = [];
  for (const [index, entry] of entries.entries()) {
    try {
      const doubts = list.add(entry);
      if (warnings.length < LIMITS.problems) warnings.push(...doubts);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      throw new Refusal('invalid', `entry ${index + 1}: ${error.message}`);
    }
  }
  return { hosts: list.hosts, warnings };
}

/** The entries of a piped list: lines, white space, commas or a JSON array, with `#` comments. */
export function splitHostList(text: string): string[] {
  const bare = withoutComments(text).trim();
  // A list may also start with a bracketed IPv6 address.
  const isJson = /^[[{]/.test(bare) && !/^\[[\da-f]*:/i.test(bare);
  if (!isJson) return splitPlainList(bare);
  let parsed: unknown;
  try {
    parsed = JSON.parse(bare);
  } catch {
    throw new Refusal(
      'invalid',
      `the list ${shown(bare)} is not valid JSON; write ["web1", "web2"] or one host a line`,
    );
  }
  if (!Array.isArray(parsed)) throw new Refusal('invalid', 'a JSON host list must be an array, as in ["web1", "web2"]');
  const bad = parsed.findIndex((entry) => typeof entry !== 'string');
  if (bad >= 0) throw new Refusal('invalid', `entry ${bad + 1}: a JSON host list holds only strings, as in ["web1"]`);
  return parsed;
}

function splitPlainList(text: string): string[] {
  const entries = text.split(/[\s,]+/).filter((entry) => entry !== '');
  const bad = entries.findIndex((entry) => NO_VALUE.test(entry));
  if (bad < 0) return entries;
  throw new Refusal(
    'invalid',
    `entry ${bad + 1}: ${shown(entries[bad] ?? '')} is what a tool prints for a missing value; filter it out. ` +
      'For a host that has this name, give the list as a JSON array',
  );
}

export function withoutComments(list: string): string {
  return list.replace(/(?<![^\s,])#[^\r\n]*/g, '');
}

/** The same for each spelling of one account on one server. */
export function identityOf(host: string): string {
  if (host === LOCAL) return host;
  const { user, name, port } = splitHost(host);
  return `${user ?? ''}@${addressOf(formatHost({ user: null, name: plainName(name), port }))}`;
}

function plainName(name: string): string {
  // DNS tools end a full name with a dot. After a single label it matters: it keeps the search domains away.
  if (!name.includes(':')) return name.endsWith('.') && name.indexOf('.') < name.length - 1 ? name.slice(0, -1) : name;
  const [address = '', ...zone] = name.split('%');
  return isIPv6(address) ? [new SocketAddress({ address, family: 'ipv6' }).address, ...zone].join('%') : name;
}

/** The hosts of one pool, gathered entry by entry. */
export class HostList {
  readonly hosts: string[] = [];
  /** Hosts as written, repeats included, so that repeating a range is no way round the limit. */
  written = 0;
  readonly #seen = new Set<string>();

  /** Adds the hosts that an entry stands for, and returns its warnings. */
  add(entry: string): string[] {
    return [...this.adding(entry)].filter((warning) => warning !== null);
  }

  /** As `add`, but yields null after each host, so that a caller can pause inside a long range. */
  *adding(entry: string): Generator<string | null> {
    const text = entry.trim().replace(/@@+/, '@');
    const size = sizeOf(text);
    if (this.written + size > LIMITS.poolHosts) {
      throw new Refusal('invalid', `${shown(text)} takes the pool past its limit of ${count(LIMITS.poolHosts)} hosts`);
    }
    if (entry.includes('@@')) yield `${shown(entry)} has a doubled @ and is read as ${shown(text)}`;
    const repeats: string[] = [];
    for (const one of expand(text)) {
      const host = canonical(one, text);
      const identity = identityOf(host);
      if (this.#seen.has(identity)) repeats.push(host);
      else this.hosts.push(host);
      this.#seen.add(identity);
      this.written++;
      yield null;
    }
    const [first] = repeats;
    if (first === undefined) return;
    yield repeats.length === 1
      ? `host ${shown(first)} is repeated and counts once`
      : `${repeats.length} hosts from ${shown(first)} on are repeated and count once`;
  }
}

/** How many hosts an entry stands for, without expanding it. */
export function sizeOf(entry: string): number {
  if (entry.length > LONGEST_ENTRY) throw badHost(entry, `it is longer than ${LONGEST_ENTRY} characters`);
  let size = 1;
  for (const [range, from = '', to = ''] of entry.matchAll(new RegExp(RANGE, 'g'))) {
    if (BigInt(from) > BigInt(to)) throw badHost(entry, `the range ${range} runs backwards; write [${to}-${from}]`);
    size *= Number(BigInt(to) - BigInt(from) + 1n);
  }
  return size;
}

/** Why `user` cannot be an account name, or null. A leading `-` would read as an option. */
export function userFault(user: string): string | null {
  if (/^[\p{L}\p{N}_.][\p{L}\p{N}_.@+\\-]*\$?$/u.test(user) && !user.endsWith('@')) return null;
  return 'a user name holds letters, digits and _ . - + @ \\, and does not start with "-"';
}

function* expand(entry: string): Generator<string> {
  const match = RANGE.exec(entry);
  if (match === null) {
    yield entry;
    return;
  }
  const [range, from = '', to = ''] = match;
  for (let number = BigInt(from), last = BigInt(to); number <= last; number++) {
    yield* expand(entry.replace(range, String(number).padStart(from.length, '0')));
  }
}

function canonical(text: string, entry: string): string {
  if (text.startsWith('-')) throw badHost(entry, 'it starts with "-", like an option');
  if (/[\s,]/.test(text)) throw badHost(entry, 'it holds white space or a comma; give each host on its own');
  if (text.includes('://')) throw badHost(entry, `it is a URL; ${FORM}`);
  const parts = splitHost(text);
  const { user, name, port } = parts;
  const fault = (user === null ? null : userFault(user)) ?? nameFault(name);
  if (fault !== null) throw badHost(entry, fault);
  if (port !== null && (port < 1 || port > 65535)) throw badHost(entry, `port ${port} is out of range 1-65535`);
  if (name === LOCAL && (user !== null || port !== null)) {
    throw badHost(entry, '"local" takes no user or port; to log in over SSH, write "localhost"');
  }
  if (name === LOCAL && text !== LOCAL) throw badHost(entry, 'write "local" without brackets');
  return formatHost(parts);
}

export function nameFault(name: string): string | null {
  if (name === '') return `the name is missing; ${FORM}`;
  if (/[[\]]/.test(name)) return 'brackets hold a range, as in web[01-20], or an IPv6 address, as in [::1]:22';
  if (name.includes(':')) {
    return isIPv6(name) ? null : `${FORM} with a number as the port, or an IPv6 address as in [::1]:22`;
  }
  // The resolver would read 10.1 or 010.0.0.1 as some other address.
  if (/^[\d.]+$/.test(name)) return isIPv4(name) ? null : 'an IPv4 address is four numbers 0-255 with no leading zeros';
  if (name.length > 253) return 'a name has at most 253 characters';
  if (/^\w[\w-]*(\.\w[\w-]*)*\.?$/.test(name)) return null;
  return 'a name holds ASCII letters, digits, "-" and "_", in parts joined by "."';
}

function badHost(entry: string, why: string): Refusal {
  return new Refusal('invalid', `${shown(entry)} is not a host: ${why}`);
}
