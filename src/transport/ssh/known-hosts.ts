import { createHmac } from 'node:crypto';
import { DEFAULT_SSH_PORT, type HostKey } from '../../model/host.ts';
import { type Matcher, matcherOf } from './patterns.ts';

export interface ListedKey extends HostKey {
  /** From 1. */
  line: number;
}

/** What a known_hosts file says of one server, in the order of its lines. */
export interface Listing {
  trusted: ListedKey[];
  revoked: ListedKey[];
}

export type KnownHosts = (name: string, port: number) => Listing;

interface Entry {
  key: ListedKey;
  revoked: boolean;
}

const MAX_CACHED_LOOKUPS = 50_000;

/** Reads OpenSSH's format. Like ssh, it passes over lines that it cannot use. */
export function parseKnownHosts(text: string): KnownHosts {
  const byName = new Map<string, Entry[]>();
  const unindexed: { entry: Entry; matches: Matcher }[] = [];

  text.split('\n').forEach((line, index) => {
    const fields = line.trim().split(/\s+/);
    const revoked = fields[0] === '@revoked';
    const [hosts = '', type, base64 = ''] = revoked ? fields.slice(1) : fields;
    if (/^[#@]/.test(hosts)) return;
    const key = decodeHostKey(Buffer.from(base64, 'base64'));
    if (!key || key.type !== type) return;
    const entry = { key: { ...key, line: index + 1 }, revoked };
    if (hosts.startsWith('|')) unindexed.push({ entry, matches: hashMatcher(hosts) });
    else if (/[*?!]/.test(hosts)) unindexed.push({ entry, matches: matcherOf(hosts.toLowerCase().split(',')) });
    else {
      for (const name of new Set(hosts.toLowerCase().split(','))) {
        if (!byName.get(name)?.push(entry)) byName.set(name, [entry]);
      }
    }
  });

  // Each hashed line has its own salt, so a name costs one HMAC per line: pay that once.
  const cache = new Map<string, Entry[]>();
  function entriesFor(name: string): Entry[] {
    let entries = cache.get(name);
    if (!entries) {
      const matched = unindexed.filter(({ matches }) => matches(name)).map(({ entry }) => entry);
      entries = [...(byName.get(name) ?? []), ...matched].sort((a, b) => a.key.line - b.key.line);
      if (cache.size >= MAX_CACHED_LOOKUPS) cache.clear();
      cache.set(name, entries);
    }
    return entries;
  }

  const anyRevoked = text.includes('@revoked');
  return (name, port) => {
    const bare = name.toLowerCase();
    const own = entriesFor(port === DEFAULT_SSH_PORT ? bare : `[${bare}]:${port}`);
    // A key that is revoked for a name is revoked on all of its ports.
    const wider = anyRevoked ? [...new Set([...own, ...entriesFor(bare)])] : own;
    return {
      trusted: own.filter(({ revoked }) => !revoked).map(({ key }) => key),
      revoked: wider.filter(({ revoked }) => revoked).map(({ key }) => key),
    };
  };
}

/** Reads a public key in SSH's wire form, which begins with its type. */
export function decodeHostKey(blob: Buffer): HostKey | null {
  const typeEnd = blob.length > 4 ? 4 + blob.readUInt32BE(0) : blob.length;
  if (typeEnd >= blob.length) return null;
  const type = blob.toString('latin1', 4, typeEnd);
  return /^[!-~]{1,64}$/.test(type) ? { type, key: blob.toString('base64') } : null;
}

function hashMatcher(field: string): Matcher {
  const [, version, salt = '', hash] = field.split('|');
  const secret = Buffer.from(salt, 'base64');
  return (name) => version === '1' && createHmac('sha1', secret).update(name).digest('base64') === hash;
}
