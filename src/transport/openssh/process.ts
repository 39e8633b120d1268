import { type ChildProcess, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { messageOf } from '../../model/refusal.ts';
import { type Channel, NotSent, type Target } from '../link.ts';
import { cachedReader } from '../ssh/file-cache.ts';
import { argumentsFor, sshEnvironment } from './settings.ts';
import { Transcript } from './transcript.ts';

/** The daemon holds the other end of descriptor 3, so however it dies, ssh and its ProxyCommand follow. */
const WATCHED_SSH =
  '{ read -r _ <&3; [ ! -e "$0" ] || rm -rf "$0"; kill 0; } </dev/null >/dev/null 2>&1 & exec ssh "$@" 3<&-';

/** It answers no other question, so that the passphrase is never taken for a PIN or a password. */
const ASKPASS = '#!/bin/sh\ncase $1 in "Enter passphrase for "*) exec cat "$SCYLLA_PASSPHRASE_FILE" ;; esac\nexit 1\n';

const tryReading = cachedReader(64 * 1024, () => null);

const LONGEST_LINE = 4096;
/** A ProxyCommand may hold stderr open after ssh has gone. */
const LAST_WORDS_MS = 1000;

export interface SshProcess {
  /** Private, and needed only until the socket is connected. */
  folder: string;
  socket: string;
  transcript: Transcript;
  /** False if ssh ended instead. */
  loggedIn: Promise<boolean>;
  removeFolder(): void;
  stop(): void;
}

/** Starts a master. With a `tunnel`, it talks to the server through that. */
export function startSsh(
  target: Target,
  stateDir: string,
  optionsFor: (folder: string) => string[],
  tunnel: Channel | null,
): SshProcess {
  const folder = mkdtempSync(join(shortFolder(stateDir), 'scyd-ssh-'));
  const removeFolder = (): void => rmSync(folder, { recursive: true, force: true });
  const socket = join(folder, 's');
  const token = randomBytes(9).toString('hex');
  const { passphraseFile } = target.connection;
  let child: ChildProcess;
  try {
    const args = argumentsFor(target, [
      ...optionsFor(folder),
      ...(tunnel ? ['ProxyCommand=-', 'ProxyUseFdpass=no'] : []),
      // BatchMode would not even ask the askpass program. Without it there is still no terminal to prompt on.
      `BatchMode=${passphraseFile === null ? 'yes' : 'no'}`,
      `ControlPath=${socket}`,
      'PermitLocalCommand=yes',
      `LocalCommand=echo ${token} >&2`,
    ]);
    const env = { ...sshEnvironment(), ...(passphraseFile === null ? {} : askpass(folder, passphraseFile)) };
    const wire = tunnel ? 'pipe' : 'ignore';
    child = spawn('/bin/sh', ['-c', WATCHED_SSH, folder, '-N', ...args], {
      env,
      detached: true,
      stdio: [wire, wire, 'pipe', 'pipe'],
    });
  } catch (error) {
    removeFolder();
    throw error;
  }

  const transcript = new Transcript();
  // There are no streams when the daemon is out of descriptors.
  const streams = child.stdio ?? [];
  for (const stream of streams) stream?.on('error', () => {});
  if (tunnel && child.stdin && child.stdout) {
    tunnel.stdout.pipe(child.stdin);
    child.stdout.pipe(tunnel.stdin);
  }
  const loggedIn = new Promise<boolean>((settle) => {
    let rest = '';
    child.stderr?.setEncoding('utf8').on('data', (text: string) => {
      const lines = (rest + text).split(/\r?\n/);
      rest = lines.pop()?.slice(-LONGEST_LINE) ?? '';
      for (const line of lines) {
        if (line.endsWith(token)) settle(true);
        else transcript.hear(line.slice(0, LONGEST_LINE));
      }
    });
    child.once('close', () => settle(false));
    child.once('exit', () => {
      streams[3]?.destroy();
      setTimeout(settle, LAST_WORDS_MS, false).unref();
    });
    child.on('error', (error) => {
      transcript.hear(`ssh did not start: ${messageOf(error)}`);
      settle(false);
    });
  });

  function stop(): void {
    child.kill();
    for (const stream of streams) stream?.destroy();
    tunnel?.close();
    removeFolder();
  }
  return { folder, socket, transcript, loggedIn, removeFolder, stop };
}

/** A socket's path may have about 100 bytes, of which ssh and we add 35. */
function shortFolder(stateDir: string): string {
  return [resolve(stateDir), tmpdir()].find((path) => /^[\w/.-]{1,64}$/.test(path)) ?? '/tmp';
}

function askpass(folder: string, passphraseFile: string): NodeJS.ProcessEnv {
  try {
    tryReading(passphraseFile);
  } catch (error) {
    throw new NotSent(
      `cannot read passphrase-file ${passphraseFile} (${messageOf(error)}); let the daemon's user read it`,
    );
  }
  const program = join(folder, 'askpass');
  writeFileSync(program, ASKPASS, { mode: 0o700 });
  return {
    SSH_ASKPASS: program,
    SSH_ASKPASS_REQUIRE: 'force',
    // Before 8.4, ssh uses the program only if this is set.
    DISPLAY: process.env.DISPLAY || 'none',
    SCYLLA_PASSPHRASE_FILE: passphraseFile,
  };
}
