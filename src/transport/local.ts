import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { homedir, userInfo } from 'node:os';
import { messageOf } from '../model/refusal.ts';
import { spareReserve, withDescriptors } from './descriptors.ts';
import { type Channel, type Exit, type Link, NotSent } from './link.ts';

/**
 * The controller itself as a host. Each program gets a session of its own, as under sshd, so it outlives the daemon.
 * It is told `stateDir`, so that a job's `scyctl` finds this daemon and no other.
 */
export function createLocalLink(stateDir: string): Link {
  return {
    async connect() {},
    check: async () => null,
    refresh() {},
    connectionCount: () => 0,
    exec: (_target, command, options) =>
      withDescriptors(() => startShell(command, stateDir), options?.signal).catch((error) => {
        throw new NotSent(`cannot start a shell on the controller: ${messageOf(error)}`);
      }),
    close() {},
  };
}

async function startShell(command: string, stateDir: string): Promise<Channel> {
  const { SCYLLA_TOKEN: _, ...env } = process.env;
  const cwd = existsSync(homedir()) ? homedir() : '/';
  spareReserve();
  const child = spawn('/bin/sh', ['-c', command], {
    cwd,
    detached: true,
    env: { ...env, SHELL: ownShell(), SCYLLA_PATH: stateDir },
  });
  await once(child, 'spawn');
  return channelOf(child);
}

/** A service account's shell is often nologin, or the account has no entry at all. */
function ownShell(): string {
  try {
    const { shell } = userInfo();
    if (shell && !/(nologin|false)$/.test(shell) && existsSync(shell)) return shell;
  } catch {}
  return '/bin/sh';
}

function channelOf(child: ChildProcessWithoutNullStreams): Channel {
  const { stdin, stdout, stderr } = child;
  for (const emitter of [child, stdin, stdout, stderr]) emitter.on('error', () => {});
  let giveUp = (): void => {};
  const givenUp = new Promise<null>((resolve) => {
    giveUp = () => resolve(null);
  });
  const exit = new Promise<Exit>((resolve) =>
    child.once('exit', (code, signal) =>
      resolve(signal ? { code: null, signal: signal.slice(3) } : { code: code ?? 0, signal: null }),
    ),
  );
  return {
    stdin,
    stdout,
    stderr,
    exit: Promise.race([exit, givenUp]),
    closed: Promise.race([new Promise<null>((resolve) => child.once('close', () => resolve(null))), givenUp]),
    signal: (name) => void child.kill(`SIG${name}`),
    close() {
      for (const stream of [stdin, stdout, stderr]) stream.destroy();
      child.unref();
      giveUp();
    },
  };
}
