// npm run bench -- [NAME...] [--rounds N] [--warm-up N] [--hosts N] [--profile]
import { readdirSync } from 'node:fs';
import { Command } from 'commander';
import { enterPrivateNetwork } from '../support/netns.ts';
import { obtainPrograms, type Program } from '../support/programs.ts';
import type { Bench, Case, Settings } from './case.ts';
import { wholeNumber } from './flags.ts';
import { measure } from './measure.ts';
import { describeProfiles } from './profile.ts';
import { describeMachine, describeResult } from './report.ts';

type Flags = Partial<Settings> & Pick<Bench, 'hosts'> & { profile?: true };

const DEFAULTS: Settings = { rounds: 9, warmUp: 2 };
const CASES = new URL('./cases/', import.meta.url);
const known = readdirSync(CASES).map((file) => file.replace(/\.ts$/, ''));

const program = new Command('npm run bench --')
  .description('Times the built scyd beside its baselines. A missed target is reported; only a failed run is an error.')
  .argument('[name...]', `cases to run (all): ${known.join(', ')}`)
  .option('--rounds <n>', "timed rounds, in place of each case's own number", wholeNumber(1))
  .option('--warm-up <n>', 'rounds before those, not counted', wholeNumber(1))
  .option('--hosts <n>', "hosts, in place of each case's own number", wholeNumber(1, 10_000))
  .option('--profile', 'add a round under perf, and give the processor time of each program')
  .parse();
const unknown = program.args.find((name) => !known.includes(name));
if (unknown !== undefined) program.error(`error: there is no case "${unknown}"; choose from ${known.join(', ')}`);

const names = program.args.length > 0 ? program.args : known;
const cases: { setUp: Case; needs?: Program[] }[] = await Promise.all(
  names.map((name) => import(new URL(`${name}.ts`, CASES).href)),
);
obtainPrograms(cases.flatMap(({ needs = [] }) => needs));
if (program.opts<Flags>().profile) obtainPrograms(['perf']);
enterPrivateNetwork();
const interrupt = new AbortController();
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => interrupt.abort());

console.log(describeMachine());
for (const [index, name] of names.entries()) {
  await runCase(name, cases[index].setUp, program.opts<Flags>()).catch((error) => {
    if (interrupt.signal.aborted) process.exit(130);
    throw error;
  });
}

async function runCase(name: string, setUp: Case, flags: Flags): Promise<void> {
  const cleanUps: (() => Promise<unknown>)[] = [];
  try {
    const race = await setUp({ hosts: flags.hosts, defer: (cleanUp) => cleanUps.unshift(cleanUp) });
    const { rounds, warmUp } = { ...DEFAULTS, ...race, ...flags };
    console.log(`\n${name}: ${race.title}`);
    console.log(describeResult(race, await measure(race.contenders, { rounds, warmUp }, interrupt.signal)));
    if (flags.profile) console.log(await describeProfiles(race.contenders, interrupt.signal));
  } finally {
    for (const cleanUp of cleanUps) await cleanUp();
  }
}
