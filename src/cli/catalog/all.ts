// Every command's name, arguments and help. Its code is loaded only when it runs, which keeps scyctl quick to start.

import { Argument } from 'commander';
import { GLOBAL_OPTIONS } from '../options.ts';
import { ADMIN_COMMANDS } from './admin.ts';
import { JOB_COMMANDS } from './jobs.ts';
import { SETUP_COMMANDS } from './setup.ts';
import type { CommandSpec } from './spec.ts';

export const COMMANDS: CommandSpec[] = [
  ...JOB_COMMANDS,
  ...ADMIN_COMMANDS,
  ...SETUP_COMMANDS,
  {
    name: 'completion',
    summary: 'print the script that makes a shell complete commands, options, and job and pool names',
    arguments: [
      new Argument('<shell>', 'which one').choices(['bash', 'zsh', 'fish']),
      new Argument('[typed...]', 'for the script itself: what to complete'),
    ],
    examples: ['eval "$(scyctl completion bash)"', 'scyctl completion fish | source'],
    load: async () => (await import('../commands/completion.ts')).completionFor(COMMANDS, GLOBAL_OPTIONS),
  },
];
