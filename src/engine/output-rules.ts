import { StringDecoder } from 'node:string_decoder';
import { createContext, Script } from 'node:vm';
import type { Job } from '../model/job.ts';
import { type CommandRun, STREAMS, type Stream } from '../model/run.ts';
import type { Queries } from '../store/store.ts';

/** A longer line is matched in parts. */
const LONGEST_LINE = 1024 * 1024;
/** A pattern can backtrack for ever, and only a script run with a timeout can be interrupted. */
const MATCH_TIMEOUT_MS = 1000;
/** Each timeout holds up the whole daemon, so a large pool must not pay one for every host. */
const MOST_TIMEOUTS = 3;
/** By a run's own copy of its job. */
const timeouts = new WeakMap<Job, number>();
const MATCH = new Script('lines.some((line) => pattern.test(line))');

/** What `fail-on-stderr` and `fail-on-output` hold against a command's stored output; null if nothing. */
export async function complaintAbout(
  read: Queries,
  run: number,
  command: CommandRun,
  job: Job,
): Promise<string | null> {
  if (job.failOnStderr && command.stderrBytes > 0) return 'it wrote to stderr (fail-on-stderr)';
  if (job.failOnOutput === null || command.stdoutBytes + command.stderrBytes === 0) return null;
  const scope = createContext({ pattern: new RegExp(job.failOnOutput), lines: [] });
  const { position, attempt, index } = command;
  for (const stream of STREAMS) {
    const decoder = new StringDecoder();
    let [after, rest] = [0, ''];
    for (let more = true; more; await new Promise(setImmediate)) {
      const chunks = await read.output.read(run, { position, attempt, index, stream, after, limit: 4 });
      more = chunks.length > 0;
      after = chunks.at(-1)?.seq ?? after;
      const lines = (rest + chunks.map(({ data }) => decoder.write(data)).join('')).split(/\r?\n/);
      const open = lines.at(-1) ?? '';
      rest = open === '' || (more && open.length < LONGEST_LINE) ? (lines.pop() ?? '') : '';
      scope.lines = lines;
      if ((timeouts.get(job) ?? 0) >= MOST_TIMEOUTS) return tooSlow('other output of this run');
      try {
        if (MATCH.runInContext(scope, { timeout: MATCH_TIMEOUT_MS })) return `its ${stream} matches fail-on-output`;
      } catch {
        timeouts.set(job, (timeouts.get(job) ?? 0) + 1);
        return tooSlow(`its ${stream}`);
      }
    }
  }
  return null;
}

/** A rule cannot pass output that it never saw, so what is `unread` counts against the command. */
export function doubtAbout(unread: readonly Stream[], job: Job): string | null {
  if (job.failOnStderr && unread.includes('stderr')) return 'fail-on-stderr could not be checked';
  return job.failOnOutput !== null && unread.length > 0 ? 'fail-on-output could not be checked' : null;
}

function tooSlow(where: string): string {
  return `the pattern of fail-on-output took too long on ${where}; simplify it`;
}
