import { existsSync } from 'node:fs';
import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { newKeyPair } from '../cli/setup/key-pair.ts';
import { Refusal } from '../model/refusal.ts';
import { lockStateDir } from '../store/lock.ts';
import { SQLITE_FILE } from '../store/sqlite.ts';
import { addressAt, EXAMPLE_HOSTS, fromExample, moveHosts, USUAL_WEB_PORT, withWebPort } from './config.ts';
import { hintsFor } from './hints.ts';
import { type DemoHost, startHost } from './host.ts';
import { endLeftoverRuns } from './leftovers.ts';
import { isFree, LOOPBACK } from './ports.ts';

const EXAMPLE = new URL('../../scylla.example.ini', import.meta.url);

// Within the state directory. The hosts' folder also marks the directory as a demo's.
const CONFIG = 'demo.ini';
const HOSTS = 'demo-hosts';
const KEY = join(HOSTS, 'key');
const KNOWN_HOSTS = join(HOSTS, 'known_hosts');
const PORTS = join(HOSTS, 'ports');

const PRIVATE_DIR = { recursive: true, mode: 0o700 } as const;
const PRIVATE_FILE = { mode: 0o600 } as const;

export interface Demo {
  configFile: string;
  stateDir: string;
  /** What to try next, for the terminal. */
  hints(signInLink: string): string;
  /** To be called once the daemon has stopped. */
  stop(): Promise<void>;
}

/** Sets up three SSH hosts and a config for an ordinary daemon. With no `stateDir` nothing is left behind. */
export async function startDemo(stateDir: string | undefined): Promise<Demo> {
  const dir = stateDir === undefined ? await mkdtemp(join(tmpdir(), 'scylla-demo-')) : resolve(stateDir);
  const configFile = join(dir, CONFIG);
  const undo: (() => unknown)[] = [];
  async function stop(): Promise<void> {
    for (const step of undo.splice(0).reverse()) await step();
  }

  try {
    if (stateDir === undefined) undo.push(() => rm(dir, { recursive: true, force: true, maxRetries: 5 }));
    undo.push(await claim(dir));
    // The same ports let the daemon take up the runs that it left.
    const oldPorts = await readPorts(dir);
    const key = newKeyPair();
    const hosts: DemoHost[] = [];
    for (const [index, name] of EXAMPLE_HOSTS.entries()) {
      const home = join(dir, HOSTS, name);
      await mkdir(home, PRIVATE_DIR);
      const host = await startHost(home, key.publicKey, oldPorts[index] ?? 0);
      undo.push(host.stop);
      hosts.push(host);
    }
    const ports = hosts.map(({ port }) => port);
    if (oldPorts.some((port, index) => port !== ports[index])) await endLeftoverRuns(dir);

    // The daemon remembers no key that known_hosts vouches for, so fresh host keys never look changed.
    const knownHosts = hosts.map(({ port, hostKey }) => `[${LOOPBACK}]:${port} ${hostKey}\n`);
    await writeFile(join(dir, KNOWN_HOSTS), knownHosts.join(''), PRIVATE_FILE);
    await writeFile(join(dir, KEY), key.privateText, PRIVATE_FILE);
    await writeConfig(configFile, oldPorts, ports);
    await writeFile(join(dir, PORTS), ports.join('\n'), PRIVATE_FILE);
  } catch (error) {
    await stop();
    throw error;
  }
  return { configFile, stateDir: dir, hints: (link) => hintsFor(link, dir, configFile), stop };
}

/** Makes sure that the directory is this demo's alone, until the returned function is called. */
async function claim(dir: string): Promise<() => void> {
  if (existsSync(join(dir, SQLITE_FILE)) && !existsSync(join(dir, HOSTS))) {
    throw new Refusal(
      'conflict',
      `${dir} holds a real daemon's store, and the demo would mix its jobs in. Give it another --state-dir, or none.`,
    );
  }
  await mkdir(dir, PRIVATE_DIR);
  // The daemon takes this lock itself later, so the demo keeps one of its own.
  const unlock = lockStateDir(dir);
  try {
    await mkdir(join(dir, HOSTS), PRIVATE_DIR);
    return lockStateDir(join(dir, HOSTS));
  } finally {
    unlock();
  }
}

async function readPorts(dir: string): Promise<number[]> {
  const text = await readFile(join(dir, PORTS), 'utf8').catch(() => '');
  return text.match(/\d+/g)?.map(Number) ?? [];
}

/** A config from an earlier start keeps the user's edits. */
async function writeConfig(file: string, oldPorts: number[], ports: number[]): Promise<void> {
  const config =
    oldPorts.length > 0 && existsSync(file)
      ? moveHosts(await readFile(file, 'utf8'), oldPorts.map(addressAt), ports)
      : fromExample(await readFile(EXAMPLE, 'utf8'), ports, { key: KEY, knownHosts: KNOWN_HOSTS });
  await writeFile(file, withWebPort(config, (await isFree(USUAL_WEB_PORT)) ? USUAL_WEB_PORT : 0), PRIVATE_FILE);
}
