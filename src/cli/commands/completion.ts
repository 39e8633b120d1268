import { homedir } from 'node:os';
import type { Option } from 'commander';
import type { CommandSpec } from '../catalog/spec.ts';
import { replacements, splitLine } from '../completion/bash-line.ts';
import { SCRIPTS, type Shell } from '../completion/scripts.ts';
import { type Candidate, type Wanted, wantedAfter } from '../completion/wanted.ts';
import { connect } from '../daemon/client.ts';
import type { GlobalOptions } from '../options.ts';
import { print, printJson } from '../output.ts';
import { safe } from '../text/safe.ts';

/** Someone is waiting at a prompt. */
const PATIENCE = '1s';
const MOST_NAMES = 20_000;

/** With `typed`, it answers the script: bash gives its line and the part to replace, the others their words. */
export function completionFor(commands: CommandSpec[], globalOptions: Option[]) {
  return async (options: GlobalOptions, shell: Shell, typed: string[]): Promise<void> => {
    if (typed.length === 0) return options.json ? printJson({ script: `${SCRIPTS[shell]}\n` }) : print(SCRIPTS[shell]);

    const [line = '', tail = ''] = typed;
    const wanted = wantedAfter(shell === 'bash' ? splitLine(line).words.slice(1) : typed, commands, globalOptions);
    if (wanted.files) return print('files');
    const found = [...wanted.fixed, ...(await daemonNames(options, wanted))];
    const words = found.map(({ word }) => wanted.prefix + word);
    const described = (word: string, index: number): string => [word, found[index]?.about ?? []].flat().join('\t');
    print(['words', ...(shell === 'bash' ? replacements(line, tail, words) : words.map(described))]);
  };
}

async function daemonNames(options: GlobalOptions, { listings, globals }: Wanted): Promise<Candidate[]> {
  // The shell has not expanded the line yet.
  const onLine = Object.entries(globals).map(([name, value]) => [name, value.replace(/^~(?=\/)/, homedir)]);
  try {
    const client = await connect({ requestTimeout: PATIENCE, ...options, ...Object.fromEntries(onLine) });
    const lists = await Promise.all(listings.map((path) => client.list<{ name: string }>(path, {}, MOST_NAMES)));
    const names = new Set(lists.flat().map(({ name }) => name));
    return [...names].filter((name) => safe(name) === name).map((word) => ({ word }));
  } catch {
    // A message would land in the middle of what is being typed. The command itself will say what is wrong.
    return [];
  }
}
