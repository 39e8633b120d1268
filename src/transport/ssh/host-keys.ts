// What both SSH clients do to check a host key: look it up, remember a first one, and say how it has changed.

import { fingerprintOf } from '../../model/fingerprint.ts';
import { DEFAULT_SSH_PORT, type HostKey } from '../../model/host.ts';
import { messageOf } from '../../model/refusal.ts';
import { isMissingFile, isOutOfDescriptors } from '../error-codes.ts';
import { HostKeyRefused, type HostMemory, NotSent } from '../link.ts';
import { quote } from '../remote/payload.ts';
import { rememberedAs } from './address.ts';
import { cachedReader } from './file-cache.ts';
import { type Listing, parseKnownHosts } from './known-hosts.ts';

const LARGEST_FILE = 64 * 1024 * 1024;

interface Server {
  name: string;
  port: number;
  address: string;
  hostKeyAlias: string | null;
}

/** `place` is `file:line`. */
type PlacedKey = HostKey & { place: string };

/**
 * Gives the way to ask what known_hosts files say of a server. `amend` changes a file's text before it is parsed.
 * Asking throws `NotSent`, or the system's error when descriptors have run out.
 */
export function knownHostsReader(
  amend = (text: string): string => text,
): (files: string[], server: Server) => Record<keyof Listing, PlacedKey[]> {
  const read = cachedReader(LARGEST_FILE, (data) => parseKnownHosts(amend(data.toString())));

  function listingIn(file: string, { name, port, hostKeyAlias }: Server): Listing {
    try {
      return read(file)(hostKeyAlias ?? name, hostKeyAlias === null ? port : DEFAULT_SSH_PORT);
    } catch (error) {
      if (isMissingFile(error)) return { trusted: [], revoked: [] };
      if (isOutOfDescriptors(error)) throw error;
      throw new NotSent(`cannot read ${file} (${messageOf(error)}); let the daemon's user read it, or set known-hosts`);
    }
  }

  return (files, server) => {
    const listings = files.map((file) => ({ file, ...listingIn(file, server) }));
    const listed = (kind: keyof Listing): PlacedKey[] =>
      listings.flatMap((listing) =>
        listing[kind].map(({ line, ...key }) => ({ ...key, place: `${listing.file}:${line}` })),
      );
    return { trusted: listed('trusted'), revoked: listed('revoked') };
  };
}

/** ssh takes a key that is listed under the bare name for a server on another port, if none is listed for that port. */
export function withoutPort<T extends Server>(server: T): T {
  return { ...server, port: DEFAULT_SSH_PORT };
}

/** Call it once the server has proved to hold `key`. Rejects with `NotSent`, also if another was remembered meanwhile. */
export async function rememberFirstKey(memory: HostMemory, server: Server, key: HostKey): Promise<void> {
  const kept = await memory.remember(rememberedAs(server), key).catch((error) => {
    throw new NotSent(
      `cannot store the host key of ${server.address} (${messageOf(error)}); check the state directory`,
    );
  });
  if (kept.key !== key.key) throw changedSinceFirst(server, describeKey(key), kept);
}

export function changedSinceListed(server: Server, shown: string, listed: PlacedKey, remedy: string): HostKeyRefused {
  return changed(server, shown, `${listed.place} has ${describeKey(listed)}`, remedy);
}

export function changedSinceFirst(server: Server, shown: string, first: HostKey): HostKeyRefused {
  const remedy = `run: scyctl hosts forget ${asShellWord(rememberedAs(server))}`;
  return changed(server, shown, `at first contact it showed ${describeKey(first)}`, remedy);
}

export function describeKey(key: HostKey): string {
  return `${key.type} ${fingerprintOf(key)}`;
}

function changed({ address }: Server, shown: string, before: string, remedy: string): HostKeyRefused {
  return new HostKeyRefused(
    `the host key of ${address} has changed: it shows ${shown}, but ${before}; ` +
      `someone may be posing as the host. If the change is expected, ${remedy}`,
  );
}

/** The brackets of an IPv6 address would be a pattern to the reader's shell, and `via` another word. */
function asShellWord(address: string): string {
  return /^[\w.:-]+$/.test(address) ? address : quote(address);
}
