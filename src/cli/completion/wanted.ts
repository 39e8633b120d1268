import type { Option } from 'commander';
import type { CommandSpec } from '../catalog/spec.ts';

export interface Candidate {
  word: string;
  about?: string;
}

export type Listing = '/jobs' | '/pools';

/** What may stand where the last word of a command line does. */
export interface Wanted {
  fixed: Candidate[];
  /** The daemon's lists whose names fit too. */
  listings: Listing[];
  files: boolean;
  /** `--option=`, where the word starts so. */
  prefix: string;
  /** The values of the global options on the line, which say what daemon is meant. */
  globals: Record<string, string>;
}

/** By the name that the catalog gives an argument or an option's value. */
const LISTINGS: Record<string, Listing[]> = {
  job: ['/jobs'],
  pool: ['/pools'],
  'job-or-schedule': ['/jobs'],
  'pool-or-job': ['/pools', '/jobs'],
};

type Level = Pick<CommandSpec, 'arguments' | 'options' | 'subcommands'>;

/** `words` follow the program's name, and the last is the one being typed. */
export function wantedAfter(words: string[], commands: CommandSpec[], globalOptions: Option[]): Wanted {
  const globals: Wanted['globals'] = {};
  let level: Level = { subcommands: commands };
  let position = 0;
  let optionsEnded = false;
  let awaiting: Option | undefined;
  const options = (): Option[] => [...(level.options ?? []), ...globalOptions];

  for (const word of words.slice(0, -1)) {
    if (awaiting) {
      if (globalOptions.includes(awaiting)) globals[awaiting.attributeName()] = word;
      awaiting = undefined;
    } else if (!optionsEnded && word.startsWith('-')) {
      optionsEnded = word === '--';
      const { option, value } = readOption(options(), word);
      if (option?.required && value === undefined) awaiting = option;
      else if (option && value && globalOptions.includes(option)) globals[option.attributeName()] = value;
    } else {
      const child = level.subcommands?.find(({ name, aliases }) => name === word || aliases?.includes(word));
      if (child && position === 0) level = child;
      else position += 1;
    }
  }

  const last = words.at(-1) ?? '';
  const nothing: Wanted = { fixed: [], listings: [], files: false, prefix: '', globals };
  if (awaiting) return { ...nothing, ...valuesOfOption(awaiting) };
  if (!optionsEnded && last.startsWith('-')) {
    const { option, value } = readOption(options(), last);
    if (option && value !== undefined) return { ...nothing, ...valuesOfOption(option), prefix: `${option.long}=` };
    const flags = options().map(({ long = '', description }) => ({ word: long, about: description }));
    return { ...nothing, fixed: [...flags, { word: '--help', about: 'show the usage' }] };
  }
  if (level.subcommands && position === 0) return { ...nothing, fixed: level.subcommands.flatMap(namesOf) };
  const argument = level.arguments?.[position];
  return argument ? { ...nothing, ...valuesOf(argument.name(), argument.argChoices) } : nothing;
}

function readOption(options: Option[], word: string): { option: Option | undefined; value: string | undefined } {
  const [, flag = word, value] = /^(--[^=]+)=(.*)$/s.exec(word) ?? [];
  return { option: options.find(({ long, short }) => flag === long || flag === short), value };
}

function namesOf({ name, aliases = [], summary }: CommandSpec): Candidate[] {
  return [name, ...aliases].map((word) => ({ word, about: summary }));
}

function valuesOfOption({ flags, argChoices }: Option): Partial<Wanted> {
  return valuesOf(/<(.*)>/.exec(flags)?.[1] ?? '', argChoices);
}

function valuesOf(kind: string, choices: string[] = []): Partial<Wanted> {
  return {
    fixed: choices.map((word) => ({ word })),
    listings: LISTINGS[kind] ?? [],
    files: kind === 'file' || kind === 'dir',
  };
}
