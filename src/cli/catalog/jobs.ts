// The commands of every day: see how jobs and runs stand, and start or stop them.

import { Argument, Option } from 'commander';
import { type CommandSpec, wholeNumber } from './spec.ts';

const JOB = new Argument('<job>', "the job's name");
const OPTIONAL_JOB = new Argument('[job]', "the job's name");
const ALL = new Option('--all', 'every job in the config');
const RUN_TO_READ = new Argument('[run]', "the run's id").argParser(runId).default('latest', 'latest');
const RUN_TO_STOP = new Argument('[run]', "the run's id (default: each running or queued run)").argParser(
  wholeNumber(),
);

export const JOB_COMMANDS: CommandSpec[] = [
  {
    name: 'status',
    summary: 'show what is wrong, what is running and what comes next',
    examples: ['scyctl status'],
    load: async () => (await import('../commands/status.ts')).status,
  },
  {
    name: 'jobs',
    summary: 'list the jobs, or describe one',
    arguments: [OPTIONAL_JOB],
    examples: ['scyctl jobs', 'scyctl jobs backup'],
    load: async () => (await import('../commands/jobs.ts')).jobs,
  },
  {
    name: 'runs',
    summary: 'list runs, newest first',
    arguments: [new Argument('[job]', 'only the runs of this job')],
    options: [
      new Option('--failed', 'only runs that failed, timed out or were lost'),
      new Option('--queued', 'only runs that wait or are put off, and what for').conflicts('failed'),
      new Option('--since <time>', 'only runs since a time, or within a duration such as 2h'),
      new Option('--limit <n>', 'at most this many').argParser(wholeNumber()).default(50),
    ],
    examples: ['scyctl runs --failed --since 1d', 'scyctl runs --queued'],
    load: async () => (await import('../commands/runs.ts')).runs,
  },
  {
    name: 'show',
    summary: 'show a run host by host; with no run id, also why the job did not run',
    arguments: [JOB, new Argument('[run]', "the run's id (default: latest)").argParser(runId)],
    examples: ['scyctl show backup', 'scyctl show backup 12'],
    load: async () => (await import('../commands/show.ts')).show,
  },
  {
    name: 'logs',
    summary: "print a run's output",
    arguments: [JOB, RUN_TO_READ],
    options: [
      new Option('-f, --follow', 'go on until the run ends'),
      new Option('--host <host>', "only this host's output"),
      new Option('--attempt <n>', "only this attempt's output, counted from 1").argParser(wholeNumber()),
      new Option('--timestamps', 'start each line with the time of its arrival'),
    ],
    examples: ['scyctl logs backup -f', 'scyctl logs backup 12 --host db1 > backup.log'],
    load: async () => (await import('../commands/logs.ts')).logs,
  },
  {
    name: 'run',
    summary: "start a job, and print the run's id",
    arguments: [JOB],
    options: [
      new Option('--wait', 'stream the output, and exit by the result'),
      new Option('--host <host>', "only on this one of the job's hosts; may be repeated").argParser(repeated),
      new Option('--failed-hosts', 'only on the hosts that failed in its last ended run').conflicts('host'),
      new Option('-e, --param <NAME=value>', "set one of the job's parameters; may be repeated").argParser(repeated),
      new Option('--in <duration>', 'put it off for this long, such as 10m').conflicts('at'),
      new Option('--at <time>', "put it off until this time; with no offset, in the job's zone"),
      new Option('--for <time>', 'run as the tick of this time, which becomes SCYLLA_SCHEDULED_AT'),
      new Option('--key <key>', 'the same key starts one run only'),
      new Option('--dry-run', 'say what would happen, and start nothing').conflicts('wait'),
    ],
    examples: ['scyctl run backup --wait', 'scyctl run deploy --host web1 -e VERSION=1.4 --in 10m'],
    load: async () => (await import('../commands/run.ts')).run,
  },
  {
    name: 'cancel',
    summary: 'stop a running or queued run, and alert no one',
    arguments: [JOB, RUN_TO_STOP],
    examples: ['scyctl cancel backup'],
    load: async () => (await import('../commands/stop.ts')).cancel,
  },
  {
    name: 'fail',
    summary: 'stop a run, and record it as failed',
    arguments: [JOB, RUN_TO_STOP],
    examples: ['scyctl fail backup'],
    load: async () => (await import('../commands/stop.ts')).fail,
  },
  {
    name: 'pause',
    summary: "skip a job's ticks and triggers until it is resumed; runs under way go on",
    arguments: [OPTIONAL_JOB],
    options: [ALL],
    examples: ['scyctl pause backup', 'scyctl pause --all'],
    load: async () => (await import('../commands/pause.ts')).pause,
  },
  {
    name: 'resume',
    summary: 'end a pause',
    arguments: [OPTIONAL_JOB],
    options: [ALL],
    examples: ['scyctl resume backup', 'scyctl resume --all'],
    load: async () => (await import('../commands/pause.ts')).resume,
  },
  {
    name: 'next',
    summary: 'show the next ticks of a job or a schedule',
    arguments: [new Argument('<job-or-schedule>', "a job's name, or a schedule in quotes, which needs no daemon")],
    options: [
      new Option('--timezone <zone>', "an IANA name (default: the job's, or this machine's)"),
      new Option('--from <time>', 'look from this time (default: now)'),
      new Option('--count <n>', 'how many ticks').argParser(wholeNumber(1000)).default(5),
    ],
    examples: ['scyctl next backup', "scyctl next '30 2 * * *' --timezone America/New_York --count 3"],
    load: async () => (await import('../commands/next.ts')).next,
  },
];

function repeated(text: string, earlier: string[] = []): string[] {
  return [...earlier, text];
}

function runId(text: string): number | 'latest' {
  return text === 'latest' ? text : wholeNumber()(text);
}
