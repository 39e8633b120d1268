// What ssh does not tell about its config, read from the files as far as the built-in reader can.
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Connection } from '../../model/job.ts';
import { NotSent } from '../link.ts';
import { KEYWORDS } from '../ssh-config/keywords.ts';
import { readTree, type Tree } from '../ssh-config/read.ts';
import { select } from '../ssh-config/select.ts';

/** The files and folders whose change can change the config, with those that an Include has not found yet. */
export function configPaths({ sshConfig }: Connection): string[] {
  return filesOf(sshConfig).flatMap((file) => [file, ...(inTree(file, ({ stamps }) => stamps.keys()) ?? [])]);
}

/** `ssh -G` prints the local user both where the config names that one and where it names none. */
export function namesUser({ sshConfig }: Connection, alias: string, localUser: string): boolean {
  const settled = [...KEYWORDS.keys()].filter((keyword) => keyword !== 'user' && keyword !== 'hostname');
  const question = { alias, user: null, localUser, settled };
  return filesOf(sshConfig).some((file) => inTree(file, ({ root }) => select(root, question).chosen.has('user')));
}

function filesOf(sshConfig: Connection['sshConfig']): string[] {
  if (sshConfig === null) return [join(homedir(), '.ssh', 'config'), '/etc/ssh/ssh_config'];
  return sshConfig === false ? [] : [sshConfig];
}

/** Null where the reader gives up: ssh has accepted the file, so that is no reason to fail. */
function inTree<T>(file: string, ask: (tree: Tree) => T): T | null {
  try {
    return ask(readTree(file, false));
  } catch (error) {
    if (error instanceof NotSent) return null;
    throw error;
  }
}
