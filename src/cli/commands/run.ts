import type { JobDetail, RunPlan, StartBody, StartedRun } from '../../http/v2/types.ts';
import { isRunKey, KEY_RULE, LONGEST_DELAY_DAYS, LONGEST_DELAY_MS } from '../../model/run-request.ts';
import { parseDuration } from '../../model/units.ts';
import { type Client, connect, route } from '../daemon/client.ts';
import { EXIT, Failure } from '../exit.ts';
import { linePrinter, markAttempts, textFormat } from '../live/printers.ts';
import { watchRun } from '../live/watch.ts';
import type { GlobalOptions } from '../options.ts';
import { colour, paintRemark, print, printJson, remark } from '../output.ts';
import { safe } from '../text/safe.ts';
import { parseTime } from '../times.ts';
import { planLines } from '../views/plan.ts';
import { summaryLines } from '../views/run.ts';
import { queuedLine } from '../views/waits.ts';

interface Options extends GlobalOptions {
  wait?: boolean;
  host?: string[];
  failedHosts?: boolean;
  param?: string[];
  in?: string;
  at?: string;
  for?: string;
  key?: string;
  dryRun?: boolean;
}

export async function run(options: Options, job: string): Promise<void> {
  const client = await connect(options);
  const reply = await client.call<StartedRun | RunPlan>(
    'POST',
    route`/jobs/${job}/runs`,
    await bodyOf(client, job, options),
  );
  if ('dryRun' in reply) return options.json ? printJson(reply) : print(planLines(reply, Date.now()));
  if (reply.repeated) remark(`That key has started run ${reply.id} already, so nothing new starts.`);
  if (options.wait) return waitFor(client, reply, options);
  if (options.json) return printJson(reply);
  print(String(reply.id));
  if (reply.status === 'queued') remark(queuedLine(reply, Date.now()));
}

async function bodyOf(client: Client, job: string, options: Options): Promise<StartBody> {
  const { host: hosts, failedHosts, key, dryRun } = options;
  if (key !== undefined && !isRunKey(key)) throw new Failure('usage', `--key "${safe(key)}" ${KEY_RULE}`);
  const params = options.param && Object.fromEntries(options.param.map(splitParam));
  const inMs = options.in === undefined ? undefined : parseDelay(options.in);
  const instant = async (flag: string, text: string | undefined): Promise<string | undefined> => {
    if (text === undefined) return undefined;
    // Text that is no time in any zone is wrong usage, with or without a daemon.
    parseTime(flag, text, 'UTC');
    const { timezone } = await client.get<JobDetail>(route`/jobs/${job}`);
    return new Date(parseTime(flag, text, timezone)).toISOString();
  };
  const [at, scheduledFor] = [await instant('--at', options.at), await instant('--for', options.for)];
  return { hosts, failedHosts, params, inMs, at, scheduledFor, key, dryRun };
}

function splitParam(text: string): [string, string] {
  const equals = text.indexOf('=');
  if (equals < 1) throw new Failure('usage', `-e "${text}" is not NAME=value; write it like -e VERSION=1.4`);
  return [text.slice(0, equals), text.slice(equals + 1)];
}

function parseDelay(text: string): number {
  const ms = parseDuration(text);
  if (ms === null) throw new Failure('usage', `--in "${text}" is not a duration; write it like 90s, 10m or 1h30m`);
  if (ms > LONGEST_DELAY_MS)
    throw new Failure('usage', `--in "${text}" is too long; give at most ${LONGEST_DELAY_DAYS}d`);
  return ms;
}

async function waitFor(client: Client, { job, id }: StartedRun, { json }: Options): Promise<void> {
  // If our reader goes away before the result is known, that must not look like success.
  process.exitCode = EXIT.closedPipe;
  if (!json) print(process.stdout.isTTY ? `Following run ${id} of ${safe(job)}. Ctrl-C detaches.` : String(id));
  const ended = await watchRun(client, {
    run: { job, id },
    query: { output: !json },
    printerFor: () => markAttempts(linePrinter(textFormat({ labels: true, timestamps: false, colour })), paintRemark),
  });
  process.exitCode = ended.status === 'succeeded' ? EXIT.done : EXIT.failed;
  if (json) printJson(ended);
  else remark(summaryLines(ended, { paint: paintRemark, colour: colour.stderr, now: Date.now() }));
}
