import { homedir, userInfo } from 'node:os';
import { join } from 'node:path';
import { MAX_HOPS } from '../../config/forms/connection.ts';
import { splitHost } from '../../model/host.ts';
import type { Connection, HostKeyCheck } from '../../model/job.ts';
import { NotSent, type Target } from '../link.ts';
import { addressVia } from '../ssh/address.ts';
import { stampOf } from '../ssh/file-cache.ts';
import type { SshConfigs } from '../ssh-config/configs.ts';
import type { HostSettings } from '../ssh-config/settings.ts';

/** Everything that affects a login. Equal routes share their connections. */
export interface Route {
  user: string;
  name: string;
  port: number;
  address: string;
  /** The last bastion on the way. */
  via: Route | null;
  keys: KeySources;
  connectTimeoutMs: number;
  hostKeyCheck: HostKeyCheck;
  knownHosts: string[];
  hostKeyAlias: string | null;
  /** Directives of the ssh config that may be why a login fails. */
  passedOver: string[];
}

export interface KeySources {
  files: string[];
  /** What named the files; null for the usual ones, which need not exist. */
  namedBy: 'keyfile' | 'IdentityFile' | null;
  passphraseFile: string | null;
  agent: string | null;
  /** The agent only stands in for the files, and its other keys are not offered. */
  filesOnly: boolean;
}

const DEFAULT_KEYS = ['id_ed25519', 'id_ecdsa', 'id_rsa'];

/** Throws `NotSent` if the ssh config forbids the login. */
export function routeOf({ host, connection }: Target, configs: SshConfigs): Route {
  let hopCount = 0;

  /** `before` is the bastion to go through: null for none, undefined to ask the ssh config. */
  function resolve(text: string, before: Route | null | undefined, users: Users): Route {
    const { user: written, name: alias, port } = splitHost(text);
    const user = written ?? users.forced;
    const settings = configs.settingsFor(connection.sshConfig, {
      alias,
      user,
      port,
      localUser: ownUserName(),
      fallbackUser: users.fallback ?? ownUserName(),
      settled: settledKeywords(connection, { user, port, before }),
    });
    if (settings.user === '') {
      throw new NotSent("no account to log in to, as the daemon's own user has no name; set user, or write user@host");
    }
    const { jump } = settings;
    hopCount += jump?.hops.length ?? 0;
    if (jump && hopCount > MAX_HOPS) {
      throw new NotSent(
        `${jump.place}: ProxyJump leads round in a loop, or past ${MAX_HOPS} hops; give the first bastion ProxyJump none`,
      );
    }
    return assemble(connection, settings, jump ? chain(jump.hops, null) : (before ?? null));
  }

  /** As in ssh, the first hop may have a ProxyJump of its own. */
  function chain(hops: string[], fallback: string | null): Route | null {
    let last: Route | undefined;
    for (const hop of hops) last = resolve(hop, last, { forced: null, fallback });
    return last ?? null;
  }

  const before = connection.jump === null ? undefined : chain(connection.jump, connection.user);
  return resolve(host, before, { forced: connection.user, fallback: null });
}

/** Differs once a file has changed that a login on this route reads, at any hop. */
export function filesStampOf({ keys, knownHosts, via }: Route): string {
  const files = [...keys.files, ...knownHosts, ...(keys.passphraseFile === null ? [] : [keys.passphraseFile])];
  return [...files.map(stampOf), via && filesStampOf(via)].join();
}

interface Users {
  /** Beats the ssh config. */
  forced: string | null;
  /** Yields to it. */
  fallback: string | null;
}

function settledKeywords(
  { keyfiles, agent, knownHosts, hostKeyCheck }: Connection,
  { user, port, before }: { user: string | null; port: number | null; before: Route | null | undefined },
): string[] {
  return [
    user === null ? [] : ['user'],
    port === null ? [] : ['port'],
    before === undefined ? [] : ['proxyjump', 'proxycommand'],
    before ? ['bindaddress', 'bindinterface', 'addressfamily'] : [],
    keyfiles.length === 0 ? [] : ['identityfile', 'identitiesonly'],
    agent === null ? [] : ['identityagent'],
    knownHosts === null ? [] : ['userknownhostsfile'],
    hostKeyCheck === 'off' ? ['userknownhostsfile', 'knownhostscommand', 'revokedhostkeys'] : [],
  ].flat();
}

function assemble(connection: Connection, settings: HostSettings, via: Route | null): Route {
  const { user, name, port, hostKeyAlias, passedOver } = settings;
  const { connectTimeoutMs, hostKeyCheck } = connection;
  const address = addressVia(settings, via);
  const knownHosts =
    connection.knownHosts === null
      ? (settings.knownHosts ?? [join(homedir(), '.ssh', 'known_hosts')])
      : [connection.knownHosts];
  const keys = keySourcesOf(connection, settings);
  return { user, name, port, address, via, keys, connectTimeoutMs, hostKeyCheck, knownHosts, hostKeyAlias, passedOver };
}

function keySourcesOf({ keyfiles, passphraseFile, ...connection }: Connection, settings: HostSettings): KeySources {
  const agent = (connection.agent ?? settings.agent ?? process.env.SSH_AUTH_SOCK) || null;
  if (keyfiles.length > 0) return { files: keyfiles, namedBy: 'keyfile', passphraseFile, agent, filesOnly: true };
  const { identityFiles, identitiesOnly } = settings;
  const files = identityFiles ?? DEFAULT_KEYS.map((name) => join(homedir(), '.ssh', name));
  return { files, namedBy: identityFiles && 'IdentityFile', passphraseFile, agent, filesOnly: identitiesOnly };
}

let ownUser: { uid: number | undefined; name: string } | undefined;

/** Empty if it has no name. Looking it up reads a file, and it changes only when the daemon drops root. */
function ownUserName(): string {
  const uid = process.geteuid?.();
  try {
    if (!ownUser || ownUser.uid !== uid) ownUser = { uid, name: userInfo().username };
    return ownUser.name;
  } catch {
    return '';
  }
}
