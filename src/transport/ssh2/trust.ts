import type { ServerHostKeyAlgorithm } from 'ssh2';
import type { HostKey } from '../../model/host.ts';
import { HostKeyRefused, type HostMemory } from '../link.ts';
import { rememberedAs } from '../ssh/address.ts';
import {
  changedSinceFirst,
  changedSinceListed,
  describeKey,
  knownHostsReader,
  rememberFirstKey,
  withoutPort,
} from '../ssh/host-keys.ts';
import type { Route } from './route.ts';

/** Which key one server may show. All is looked up beforehand, because ssh2 needs its answer at once. */
export interface Trust {
  /** Those of the known keys come first, or a server with several keys would look changed. */
  algorithms: ServerHostKeyAlgorithm[];
  /** Why the key is refused, or null. */
  objectionTo(key: HostKey): HostKeyRefused | null;
  /** Remembers a first key, once the server has proved to hold it. Rejects if another was remembered meanwhile. */
  settle(key: HostKey): Promise<void>;
}

const ALGORITHMS: ServerHostKeyAlgorithm[] = [
  'ssh-ed25519',
  'ecdsa-sha2-nistp256',
  'ecdsa-sha2-nistp384',
  'ecdsa-sha2-nistp521',
  'rsa-sha2-512',
  'rsa-sha2-256',
  'ssh-rsa',
];

const listedIn = knownHostsReader();

export async function trustFor(route: Route, memory: HostMemory): Promise<Trust> {
  const { address, hostKeyCheck } = route;
  if (hostKeyCheck === 'off') return { algorithms: ALGORITHMS, objectionTo: () => null, settle: async () => {} };

  const { trusted, revoked } = listedIn(route.knownHosts, route);
  const remembered = trusted.length > 0 ? null : await memory.keyOf(rememberedAs(route));
  const known = remembered ? [remembered] : trusted;
  const vouching = known.length > 0 ? known : listedIn(route.knownHosts, withoutPort(route)).trusted;

  return {
    algorithms: preferring(vouching),
    objectionTo(key) {
      const shown = describeKey(key);
      const subject = `the host key of ${address}, ${shown},`;
      const ban = revoked.find((other) => other.key === key.key);
      if (ban) return new HostKeyRefused(`${subject} is revoked at ${ban.place}; give the host a new key`);
      if (vouching.some((other) => other.key === key.key)) return null;
      if (remembered) return changedSinceFirst(route, shown, remembered);
      const old = trusted.find((other) => other.type === key.type) ?? trusted[0];
      if (old) return changedSinceListed(route, shown, old, 'replace that line');
      if (hostKeyCheck === 'accept-new') return null;
      const file = route.knownHosts[0] ?? 'a known-hosts file';
      return new HostKeyRefused(`${subject} is unknown and host-key-check is strict; check it and add it to ${file}`);
    },
    async settle(key) {
      if (known.length === 0 && hostKeyCheck === 'accept-new') await rememberFirstKey(memory, route, key);
    },
  };
}

function preferring(keys: HostKey[]): ServerHostKeyAlgorithm[] {
  const types = new Set(keys.map(({ type }) => type));
  const preferred = ALGORITHMS.filter((name) => types.has(name.startsWith('rsa-') ? 'ssh-rsa' : name));
  return [...new Set([...preferred, ...ALGORITHMS])];
}
