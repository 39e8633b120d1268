import { existsSync } from 'node:fs';
import { userInfo } from 'node:os';
import { loadConfig } from '../../config/load.ts';
import { findConfig, findStateDir } from '../../config/locate.ts';
import { PACKAGE_DIR } from '../../config/paths.ts';
import { Sources } from '../../config/sources.ts';
import { shown } from '../../model/suggest.ts';
import { asUsage, Failure } from '../exit.ts';
import type { GlobalOptions } from '../options.ts';
import { print, printJson, warn } from '../output.ts';
import { unitFor } from '../setup/unit.ts';

const SERVICE_STATE_DIR = '/var/lib/scylla';

interface Options extends GlobalOptions {
  config?: string;
  user?: string;
}

export async function systemdUnit(options: Options): Promise<void> {
  const configFile = findConfig(options.config);
  const ownStateDir = asUsage(() => findStateDir(options.stateDir));
  // The service starts there, so a path that works only from this folder must not pass.
  process.chdir('/');
  const sources = new Sources();
  const config = await loadConfig(configFile, sources);
  const user = accountOf(options.user, config.general.user);
  const isOurs = (config.general.user ?? user) === userInfo().username;
  // Our default may lie in our home, where another account cannot write.
  const stateDir = isOurs || options.stateDir || process.env.SCYLLA_PATH ? ownStateDir : SERVICE_STATE_DIR;
  const stateDirExists = existsSync(stateDir);
  const lines = unitFor({
    node: process.execPath,
    packageDir: PACKAGE_DIR,
    configFile,
    config,
    sources: sources.paths(),
    stateDir,
    stateDirExists,
    user,
  });
  warn(config.warnings);
  if (!isOurs)
    warn([
      `${config.general.user ?? user} must be able to read ${configFile}, the keys that it names, Node and ${PACKAGE_DIR}`,
    ]);
  const variable = /^env:(\w+)$/.exec(config.general.database ?? '')?.[1];
  if (variable !== undefined) {
    warn([
      `the service does not get ${variable} from your shell, and cannot start without it. Put ${variable}=URL in a ` +
        'file that only root can read, and add EnvironmentFile=FILE under [Service] with "systemctl edit scyd"',
    ]);
  }
  if (options.json) return printJson({ unit: `${lines.join('\n')}\n`, user, config: configFile, stateDir });
  print(lines);
}

function accountOf(asked: string | undefined, configured: string | null): string {
  const user = asked ?? configured ?? userInfo().username;
  if (!/^\w[\w.@-]*\$?$/.test(user)) {
    throw new Failure('usage', `${shown(user)} is no account for a unit; give --user letters, digits and _ . @ -`);
  }
  // Root can become the configured account, but no one else can.
  if (configured !== null && user !== configured && user !== 'root') {
    throw new Failure('usage', `--user ${user} contradicts [general] user = ${configured}; remove one of them`);
  }
  return user;
}
