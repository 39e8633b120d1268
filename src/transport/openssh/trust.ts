import { readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { fingerprintOf } from '../../model/fingerprint.ts';
import type { HostKey } from '../../model/host.ts';
import { HostKeyRefused, type HostMemory } from '../link.ts';
import { rememberedAs } from '../ssh/address.ts';
import {
  changedSinceFirst,
  changedSinceListed,
  knownHostsReader,
  rememberFirstKey,
  withoutPort,
} from '../ssh/host-keys.ts';
import type { Route } from './route.ts';
import { quotePath, type Settings } from './settings.ts';

/** Which key one server may show. `shown` is ssh's description of the key or certificate that it did show. */
export interface Trust {
  /** Gives the options that make ssh check it. Only a file in `folder` is ever written to. */
  prepare(folder: string): string[];
  /** After the login: remembers a first key, and gives the key that vouched for the host. */
  settle(folder: string, shown: string): Promise<HostKey | null>;
  refusal(shown: string, revoked: boolean): HostKeyRefused;
  files: string[];
}

/** An authority counts as a listed key: a host that it covers is no stranger, whose plain key would be accepted. */
const listedIn = knownHostsReader((text) => text.replace(/^[ \t]*@cert-authority[ \t]/gm, ''));

export async function trustFor(route: Route, memory: HostMemory): Promise<Trust> {
  const { address, settings } = route;
  const { hostKeyCheck, knownHosts } = route.target.connection;
  const checks = hostKeyCheck !== 'off';
  const files = !checks ? [] : knownHosts === null ? configuredFiles(settings) : [knownHosts];
  const listed = listedIn(files, route).trusted;
  const remembered = checks && listed.length === 0 ? await memory.keyOf(rememberedAs(route)) : null;
  const known = remembered ? [remembered] : listed;
  const candidates = known.length > 0 ? known : listedIn(files, withoutPort(route)).trusted;
  const strict = hostKeyCheck === 'strict' || known.length > 0;
  const ownFile = (folder: string): string => join(folder, 'known_hosts');

  return {
    files,
    prepare(folder) {
      writeFileSync(ownFile(folder), remembered ? `* ${remembered.type} ${remembered.key}\n` : '');
      return [
        `StrictHostKeyChecking=${strict ? 'yes' : checks ? 'accept-new' : 'no'}`,
        `UserKnownHostsFile=${[ownFile(folder), ...files].map(quotePath).join(' ')}`,
        'GlobalKnownHostsFile=/dev/null',
        'UpdateHostKeys=no',
        'CheckHostIP=no',
        'NoHostAuthenticationForLocalhost=no',
      ];
    },
    async settle(folder, shown) {
      if (!checks) return null;
      const [, type, key] = readFileSync(ownFile(folder), 'utf8').trim().split(/\s+/);
      if (!strict && type && key) {
        await rememberFirstKey(memory, route, { type, key });
        return { type, key };
      }
      const found = candidates.find((one) => shown.includes(fingerprintOf(one)));
      const vouching = found ? { type: found.type, key: found.key } : null;
      // ssh notes no key that it found under the bare name, and would take the next that the server shows as new.
      if (vouching && !strict && !shown.includes(' signed by ')) await rememberFirstKey(memory, route, vouching);
      return vouching;
    },
    refusal(shown, revoked) {
      const subject = `the host key of ${address}, ${shown},`;
      if (revoked) return new HostKeyRefused(`${subject} is revoked; give the host a new key`);
      if (remembered) return changedSinceFirst(route, shown, remembered);
      const [first] = listed;
      if (first) {
        const remedy = "replace that line, or if it is an authority's, renew the host's certificate";
        return changedSinceListed(route, shown, first, remedy);
      }
      const place = files[0] ?? 'a known-hosts file';
      return new HostKeyRefused(
        `${subject} is unknown and host-key-check is ${hostKeyCheck}; check it and add it to ${place}`,
      );
    },
  };
}

function configuredFiles(settings: Settings): string[] {
  return ['userknownhostsfile', 'globalknownhostsfile']
    .flatMap((keyword) => settings.get(keyword)?.split(/ (?=[/~])/) ?? [])
    .filter((path) => path !== 'none')
    .map((path) => (path.startsWith('~/') ? join(homedir(), path.slice(2)) : path));
}
