import { closeSync, mkdirSync, openSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { expandHome, findConfig, userConfigDir } from '../../config/locate.ts';
import { reasonOf } from '../../config/read-text.ts';
import { LOCAL, splitHost } from '../../model/host.ts';
import { shown } from '../../model/suggest.ts';
import { Failure } from '../exit.ts';
import type { GlobalOptions } from '../options.ts';
import { print, printJson } from '../output.ts';
import { hostOption } from '../setup/host-option.ts';
import { newKeyPair } from '../setup/key-pair.ts';
import { safe, shellWord } from '../text/safe.ts';

const KEY_NAME = 'scylla_ed25519';
const JOB_NAME = 'disk-space';

interface Options extends GlobalOptions {
  config?: string;
  host?: string;
}

interface NewFile {
  path: string;
  text: string;
  mode: number;
}

export async function init(options: Options): Promise<void> {
  if (options.config === '') throw new Failure('usage', '--config is empty; give it a file');
  // Resolving would drop the slash, and leave a file where a folder was meant and the key in the folder above.
  if (options.config?.endsWith('/')) {
    throw new Failure(
      'usage',
      `--config names a folder; give it a file, such as ${shown(`${options.config}scylla.ini`)}`,
    );
  }
  const host = hostOption(options.host ?? LOCAL);
  const config = options.config === undefined ? defaultConfig() : resolve(expandHome(options.config));
  const keyfile = join(dirname(config), KEY_NAME);
  const pair = newKeyPair();
  const publicKey = `${pair.publicText} scylla`;
  createAll([
    { path: config, text: starter(host), mode: 0o600 },
    { path: keyfile, text: pair.privateText, mode: 0o600 },
    { path: `${keyfile}.pub`, text: `${publicKey}\n`, mode: 0o644 },
  ]);
  if (options.json) return printJson({ config, keyfile, publicKey });
  print([
    `Wrote the config ${safe(config)}`,
    `and the key pair ${safe(keyfile)}`,
    '',
    host === LOCAL
      ? '1. Let the key in to a host, and put that host in place of "local" in the config:'
      : '1. Let the key in to the host:',
    `     ssh-copy-id -i ${shellWord(`${keyfile}.pub`)} ${destinationOf(host)}`,
    '2. Start the daemon, and run the job from a second terminal:',
    `     scyd${config === defaultConfig() ? '' : ` --config ${shellWord(config)}`}`,
    `     scyctl run ${JOB_NAME} --wait`,
  ]);
}

/** The file that a bare `scyd` reads, or else would read if it were there. */
function defaultConfig(): string {
  const named = process.env.SCYLLA_CONFIG;
  if (named) return resolve(expandHome(named));
  try {
    return findConfig(undefined);
  } catch {
    return join(userConfigDir(), 'scylla.ini');
  }
}

function starter(host: string): string {
  return `# After an edit, "scyctl test" checks this file and "scyctl reload" applies it.

[defaults]
keyfile = ${KEY_NAME}

[job "${JOB_NAME}"]
description = How full the root disk is
# [user@]host[:port], or local for this machine
host = ${host}
command = df -h /
schedule = cron */5 * * * *
`;
}

function destinationOf(host: string): string {
  if (host === LOCAL) return 'USER@HOST';
  const { user, name, port } = splitHost(host);
  return `${port === null ? '' : `-p ${port} `}${shellWord(user === null ? name : `${user}@${name}`)}`;
}

/** Writes all of the files or none. */
function createAll(files: NewFile[]): void {
  const made: string[] = [];
  for (const { path, text, mode } of files) {
    try {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      // `wx` also refuses a link, even one that leads nowhere.
      const fd = openSync(path, 'wx', mode);
      made.push(path);
      writeFileSync(fd, text);
      closeSync(fd);
    } catch (error) {
      for (const file of made) rmSync(file);
      throw new Failure(
        'conflict',
        `cannot create ${path}: ${reasonOf(error)}. Nothing was written; name another folder with --config DIR/scylla.ini`,
      );
    }
  }
}
