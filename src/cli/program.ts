import { Command, CommanderError } from 'commander';
import { formatProblem } from '../model/config.ts';
import { VERSION } from '../model/version.ts';
import { COMMANDS } from './catalog/all.ts';
import type { CommandSpec } from './catalog/spec.ts';
import { EXIT, exitCodeOf, type Failure, toFailure } from './exit.ts';
import { GLOBAL_OPTIONS, type GlobalOptions } from './options.ts';
import { paintRemark, printJson, remark } from './output.ts';
import { safe, safeLines } from './text/safe.ts';

const CLOSING_HELP = `
Example:
  scyctl run backup --wait

Exit codes: 0 done; 1 the run failed or the daemon refused; 2 wrong usage or config; 3 no daemon reachable.`;

/** Runs one command line, and leaves the result in `process.exitCode`. */
export async function runProgram(args: string[]): Promise<void> {
  const program = buildProgram();
  try {
    await program.parseAsync(args, { from: 'user' });
  } catch (error) {
    if (error instanceof CommanderError) {
      process.exitCode = error.exitCode === 0 ? EXIT.done : EXIT.usage;
    } else {
      const failure = toFailure(error);
      process.exitCode = exitCodeOf(failure);
      report(failure, program.opts<GlobalOptions>());
    }
  }
}

function buildProgram(): Command {
  const program = new Command('scyctl')
    .description('Controls scyd, which runs cron jobs over SSH.')
    .version(VERSION)
    .exitOverride()
    .configureHelp({ showGlobalOptions: true })
    .configureOutput({ outputError: (text, write) => write(safeLines(text)) })
    .showHelpAfterError('Add --help to see the usage.')
    .addHelpText('after', CLOSING_HELP);
  for (const option of GLOBAL_OPTIONS) program.addOption(option);
  for (const spec of COMMANDS) addCommand(program, spec);
  return program;
}

function addCommand(parent: Command, spec: CommandSpec): void {
  const examples = spec.examples.map((example) => `  ${example}`).join('\n');
  const command = parent
    .command(spec.name)
    .aliases(spec.aliases ?? [])
    .description(spec.summary)
    .addHelpText('after', `\nExample:\n${examples}`)
    .action(async () => {
      const handler = await spec.load();
      await Reflect.apply(handler, undefined, [command.optsWithGlobals(), ...command.processedArgs]);
    });
  for (const argument of spec.arguments ?? []) command.addArgument(argument);
  for (const option of spec.options ?? []) command.addOption(option);
  for (const child of spec.subcommands ?? []) addCommand(command, child);
}

function report({ code, message, problems }: Failure, { json }: GlobalOptions): void {
  const unsaid = problems.map(formatProblem).filter((line) => !message.includes(line));
  remark([...unsaid.map(safe), `${paintRemark('red', 'error:')} ${safeLines(message)}`]);
  if (json) printJson({ error: { code, message, problems } });
}
