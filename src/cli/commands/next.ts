import type { Ticks } from '../../http/v2/types.ts';
import { JOB_DEFAULTS } from '../../model/job.ts';
import { Refusal } from '../../model/refusal.ts';
import { ticksOf } from '../../schedule/next.ts';
import { checkTimezone, parseSchedule } from '../../schedule/parse.ts';
import { describeSchedule } from '../../schedule/words.ts';
import { machineZone } from '../../schedule/zone.ts';
import { connect, route } from '../daemon/client.ts';
import { asUsage, Failure, hasCode } from '../exit.ts';
import type { GlobalOptions } from '../options.ts';
import { print, printJson, warn } from '../output.ts';
import { safe } from '../text/safe.ts';
import { alignColumns } from '../text/table.ts';
import { relative } from '../text/words.ts';
import { formatTime, parseTime } from '../times.ts';

/** Text that was probably meant as a schedule, though a job may have any name. */
const LIKE_A_SCHEDULE = /^\s*(@|(cron|every|at)\s|[\d*?]\S*\s|\*)/i;

interface Options extends GlobalOptions {
  timezone?: string;
  from?: string;
  count: number;
}

export async function next(options: Options, text: string): Promise<void> {
  const { timezone } = options;
  if (timezone !== undefined) asUsage(() => checkTimezone(timezone));
  const found = await findTicks(options, text);
  if (options.json) return printJson(found.ticks);
  const now = Date.now();
  const rows = found.ticks.map((tick) => [formatTime(Date.parse(tick), found.timezone), relative(tick, now)]);
  print([
    ...found.schedules.map(({ words }) => safe(`${words} (${found.timezone})`)),
    ...(rows.length === 0 ? ['No tick has a time now.'] : alignColumns(rows)),
    ...found.holds.map(({ message }) => safe(message)),
  ]);
}

async function findTicks(options: Options, text: string): Promise<Ticks> {
  let fault: Refusal;
  try {
    return ticksOfSchedule(options, text);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    fault = error;
  }
  try {
    return await ticksOfJob(options, text);
  } catch (error) {
    const meantSchedule = LIKE_A_SCHEDULE.test(text) && hasCode(error, 'not-found', 'unreachable', 'unauthorized');
    throw meantSchedule ? new Failure('usage', fault.message) : error;
  }
}

function ticksOfSchedule({ timezone = machineZone(), from, count }: Options, text: string): Ticks {
  const { schedule, warnings } = parseSchedule(text);
  warn(warnings);
  const after = from === undefined ? Date.now() : parseTime('--from', from, timezone);
  const job = { ...JOB_DEFAULTS, schedules: [schedule], timezone };
  const ticks = ticksOf(job, after, count).map((tick) => new Date(tick).toISOString());
  return { schedules: [{ text, words: describeSchedule(schedule) }], timezone, ticks, holds: [] };
}

async function ticksOfJob(options: Options, job: string): Promise<Ticks> {
  const { timezone, count } = options;
  const client = await connect(options);
  const path = route`/jobs/${job}/ticks`;
  const upcoming = await client.get<Ticks>(path, { timezone, count });
  if (options.from === undefined) return upcoming;
  // Only now do we know the zone in which to read --from.
  const from = new Date(parseTime('--from', options.from, upcoming.timezone)).toISOString();
  return client.get<Ticks>(path, { timezone, count, from });
}
