import { existsSync } from 'node:fs';
import type { ParsedKey } from 'ssh2';
import { fingerprintOf } from '../../model/fingerprint.ts';
import { messageOf } from '../../model/refusal.ts';
import { isMissingFile, isOutOfDescriptors } from '../error-codes.ts';
import { NotSent } from '../link.ts';
import { cachedReader } from '../ssh/file-cache.ts';
import { printable } from '../ssh/printable.ts';
import { Agent } from './agent.ts';
import { idOf, type KeyFile, parseKeyFile } from './key-file.ts';
import type { KeySources, Route } from './route.ts';

export interface Identity {
  /** How messages name it. */
  label: string;
  id: string;
  key: ParsedKey;
  /** Who signs, if `key` is only the public half. */
  agent: Agent | null;
}

export interface Keys {
  usable: Identity[];
  /** Why each of the others cannot be used, with its remedy. */
  problems: string[];
}

/** A file that gives no private key. With its `id` known, the agent may stand in. */
interface Unusable {
  label: string;
  id: string | null;
  problem: string;
}

const MAX_REMEMBERED = 100_000;

const readKey = cachedReader(1024 * 1024, parseKeyFile);
const readPassphrase = cachedReader(64 * 1024, (data) =>
  Buffer.from(data.toString('latin1').replace(/\r?\n.*/s, ''), 'latin1'),
);

/** Finds the keys for each login, and learns which to offer first. */
export class Keyring {
  readonly #agents = new Map<string, Agent>();
  readonly #worked = new Map<string, string>();
  /** A fleet mostly shares one key, so this is the best guess for a new host. */
  #latest: string | null = null;

  /** Throws `NotSent` when there is none. */
  async keysFor(route: Route): Promise<Keys> {
    const { usable, problems } = await this.#gather(route.keys);
    if (usable.length === 0) throw new NotSent(whyNoKey(route.keys, problems));
    const worked = this.#worked.get(accountOf(route));
    const rank = ({ id }: Identity): number => (id === worked ? 0 : id === this.#latest ? 1 : 2);
    const distinct = usable.filter(({ id }, index) => usable.findIndex((other) => other.id === id) === index);
    return { usable: distinct.sort((a, b) => rank(a) - rank(b)), problems };
  }

  noteAccepted(route: Route, { id }: Identity): void {
    if (this.#worked.size >= MAX_REMEMBERED) this.#worked.clear();
    this.#worked.set(accountOf(route), id);
    this.#latest = id;
  }

  async #gather(sources: KeySources): Promise<Keys> {
    const files = sources.files.flatMap((path) => fromFile(path, sources) ?? []);
    const wantsAgent = !sources.filesOnly || files.some((file) => 'problem' in file && file.id !== null);
    const held = wantsAgent && sources.agent !== null ? await this.#fromAgent(sources.agent) : null;
    const keys: Keys = { usable: [], problems: [] };
    for (const file of files) {
      const standIn = held?.usable.find(({ id }) => id === file.id);
      if (!('problem' in file)) keys.usable.push(file);
      else if (standIn) keys.usable.push({ ...standIn, label: file.label });
      else keys.problems.push(file.problem);
    }
    if (held && !sources.filesOnly) keys.usable.push(...held.usable);
    return { usable: keys.usable, problems: [...keys.problems, ...(held?.problems ?? [])] };
  }

  async #fromAgent(path: string): Promise<Keys> {
    const agent = this.#agents.get(path) ?? new Agent(path);
    this.#agents.set(path, agent);
    try {
      const usable = (await agent.keys()).map((key) => {
        const id = idOf(key);
        return { label: `${fingerprintOf({ type: key.type, key: id })} (agent)`, id, key, agent };
      });
      const empty = `the agent at ${path} holds no plain ed25519, ECDSA or RSA key; add one with ssh-add`;
      return { usable, problems: usable.length > 0 ? [] : [empty] };
    } catch (error) {
      if (isOutOfDescriptors(error)) throw error;
      const problem = `cannot ask the agent at ${path} (${printable(error)}); start it, or correct agent`;
      return { usable: [], problems: [problem] };
    }
  }
}

/** What to say of certificates that ssh would have offered with these keys. */
export function unusedCertificates({ files }: KeySources): string[] {
  const found = files.map((path) => `${path}-cert.pub`).filter(existsSync);
  return found.map((path) => `to log in with the certificate ${path}, set transport = openssh`);
}

function fromFile(path: string, { namedBy, passphraseFile }: KeySources): Identity | Unusable | null {
  const unusable = (problem: string, id: string | null = null): Unusable => ({ label: path, id, problem });
  let file: KeyFile;
  try {
    file = readKey(path);
  } catch (error) {
    if (isOutOfDescriptors(error)) throw error;
    if (!isMissingFile(error)) {
      return unusable(`cannot read key file ${path} (${messageOf(error)}); let the daemon's user read it`);
    }
    return namedBy && unusable(`key file ${path} does not exist; create it or correct ${namedBy}`, idBeside(path));
  }
  switch (file.kind) {
    case 'private':
      return { label: path, id: idOf(file.key), key: file.key, agent: null };
    case 'encrypted': {
      const key = unlock(file, passphraseFile);
      if (typeof key !== 'string') return { label: path, id: idOf(key), key, agent: null };
      return unusable(`key file ${path} is encrypted, and ${key}`, file.id ?? idBeside(path));
    }
    case 'public':
      return unusable(
        `key file ${path} is a public key; name the private one, usually without .pub, or add that to the agent`,
        file.id,
      );
    case 'hardware':
      return unusable(`key file ${path} belongs to a hardware key; set transport = openssh`);
    case 'unknown':
      return unusable(
        `key file ${path} is not an ed25519, ECDSA or RSA private key in OpenSSH's, PEM or PKCS#8 format; make one with ssh-keygen`,
      );
  }
}

/** The key, or why it stays locked. */
function unlock(file: KeyFile & { kind: 'encrypted' }, passphraseFile: string | null): ParsedKey | string {
  if (passphraseFile === null) return 'the daemon never prompts; set passphrase-file, or add the key to the agent';
  try {
    const key = file.unlock(readPassphrase(passphraseFile));
    return key ?? `the first line of ${passphraseFile} does not unlock it; correct passphrase-file`;
  } catch (error) {
    if (isOutOfDescriptors(error)) throw error;
    return `its passphrase cannot be read from ${passphraseFile} (${messageOf(error)}); correct passphrase-file`;
  }
}

function idBeside(path: string): string | null {
  try {
    const file = readKey(`${path}.pub`);
    return file.kind === 'public' ? file.id : null;
  } catch (error) {
    if (isOutOfDescriptors(error)) throw error;
    return null;
  }
}

function whyNoKey({ files, namedBy }: KeySources, problems: string[]): string {
  if (namedBy !== null && problems.length > 0) return problems.join('; ');
  const why = files.length === 0 ? 'IdentityFile is none' : `none of ${files.join(', ')} is there and usable`;
  return [`no key to log in with: ${why}; set keyfile`, ...problems].join('; ');
}

function accountOf({ user, address }: Route): string {
  return `${user}@${address}`;
}
