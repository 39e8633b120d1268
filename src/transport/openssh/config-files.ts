// What ssh does not tell about its config, read from the files as far as the built-in reader can.
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Connection } from '../../model/job.ts';
import { NotSent } from '../link.ts';
import { readTree, type Tree } from '../ssh-config/read.ts';

/** The files and folders whose change can change the config, with those that an Include has not found yet. */
export function configPaths({ sshConfig }: Connection): string[] {
  return filesOf(sshConfig).flatMap((file) => [file, ...(inTree(file, ({ stamps }) => stamps.keys()) ?? [])]);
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
