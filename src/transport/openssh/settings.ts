import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { addressOf, splitHost } from '../../model/host.ts';
import { spareReserve } from '../descriptors.ts';
import { codeOf } from '../error-codes.ts';
import { NotSent, type Target } from '../link.ts';
import { printable } from '../ssh/printable.ts';

/** What ssh would use for a host, its config included, by lower-case keyword. */
export type Settings = Map<string, string>;

const ALWAYS = [
  'ControlMaster=yes',
  'ControlPersist=no',
  'ClearAllForwardings=yes',
  'ForwardAgent=no',
  'ForwardX11=no',
  'Tunnel=no',
  'RequestTTY=no',
  'PasswordAuthentication=no',
  'KbdInteractiveAuthentication=no',
  'NumberOfPasswordPrompts=1',
  'AddKeysToAgent=no',
  'ServerAliveInterval=3',
  'ServerAliveCountMax=4',
  // This level tells which host key was shown, which files were read and how far a login got.
  'LogLevel=DEBUG1',
  'FingerprintHash=sha256',
  'VisualHostKey=no',
];

export async function askSettings(target: Target, signal: AbortSignal): Promise<Settings> {
  spareReserve();
  try {
    const args = ['-G', ...argumentsFor(target, [])];
    const asking = promisify(execFile)('ssh', args, { env: sshEnvironment(), signal });
    asking.child.stdin?.end();
    const lines = (await asking).stdout.matchAll(/^(\S+) (.*)$/gm);
    return new Map([...lines].map(([, keyword = '', value = '']) => [keyword, value]));
  } catch (error) {
    if (codeOf(error) === 'ENOENT') {
      throw new NotSent("there is no ssh on the daemon's PATH; install OpenSSH's client, or set transport = builtin");
    }
    if (!(error instanceof Error && 'stderr' in error && error.stderr)) throw error;
    const said = printable(String(error.stderr));
    throw new NotSent(`ssh rejects the settings for ${addressOf(target.host)} (${said}); correct them or its config`);
  }
}

/** The options of a master that its config must not change. An ssh that does not print a keyword would refuse it. */
export function masterOptions(settings: Settings): string[] {
  return [...ALWAYS, ...(settings.has('forkafterauthentication') ? ['ForkAfterAuthentication=no'] : [])];
}

/** ssh takes the first value that it gets for a keyword, and reads its config last. */
export function argumentsFor({ host, connection }: Target, options: string[]): string[] {
  const { keyfiles, agent, jump, sshConfig } = connection;
  const { name, port, user: named } = splitHost(host);
  const user = named ?? connection.user;
  const all = [
    ...options,
    ...keyfiles.map((path) => `IdentityFile=${quotePath(path)}`),
    ...(keyfiles.length > 0 ? ['IdentitiesOnly=yes'] : []),
    ...(agent === null ? [] : [`IdentityAgent=${agent === false ? 'none' : quotePath(agent)}`]),
    ...(jump === null ? [] : ['ProxyCommand=none']),
  ];
  return [
    ...(sshConfig === null ? [] : ['-F', sshConfig || '/dev/null']),
    ...(user === null ? [] : ['-l', user]),
    ...(port === null ? [] : ['-p', String(port)]),
    ...all.flatMap((option) => ['-o', option]),
    '--',
    name,
  ];
}

export function quotePath(path: string): string {
  return `"${path.replace(/["\\]/g, '\\$&').replaceAll('%', '%%')}"`;
}

/** ssh runs ProxyCommand through SHELL, which for a service account is often nologin. */
export function sshEnvironment(): NodeJS.ProcessEnv {
  const { SCYLLA_TOKEN: _, ...env } = process.env;
  return { ...env, SHELL: '/bin/sh', SSH_ASKPASS: '/bin/false', SSH_ASKPASS_REQUIRE: 'never', LC_MESSAGES: 'C' };
}
