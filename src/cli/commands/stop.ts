import { setTimeout as sleep } from 'node:timers/promises';
import type { Run, RunDetail, StopBody, StoppedRuns } from '../../http/v2/types.ts';
import { isActive } from '../../model/run.ts';
import { type Client, connect, route } from '../daemon/client.ts';
import { hasCode } from '../exit.ts';
import type { GlobalOptions } from '../options.ts';
import { paint, print, printJson } from '../output.ts';
import { safe, shellWord } from '../text/safe.ts';
import { paintStatus } from '../text/style.ts';

const WAIT_MS = 5000;

interface Result {
  /** As it was last seen. */
  run: Run;
  /** It has left the history, which only an ended run does. */
  pruned: boolean;
}

export function cancel(options: GlobalOptions, job: string, runId?: number): Promise<void> {
  return stop(options, job, 'cancel', { runId });
}

export function fail(options: GlobalOptions, job: string, runId?: number): Promise<void> {
  return stop(options, job, 'fail', { runId });
}

async function stop(options: GlobalOptions, job: string, request: 'cancel' | 'fail', body: StopBody): Promise<void> {
  const client = await connect(options);
  const told = await client.call<StoppedRuns>('POST', route`/jobs/${job}/${request}`, body);
  const deadline = performance.now() + WAIT_MS;
  const results: Result[] = [];
  for (const run of told.runs) results.push(await awaitEnd(client, run, deadline));
  if (options.json) printJson({ runs: results.map(({ run }) => run) });
  else print(results.length === 0 ? `${safe(job)} has no active run.` : results.map(verdict));
}

async function awaitEnd(client: Client, told: Run, deadline: number): Promise<Result> {
  let run = told;
  for (let pause = 25; isActive(run.status) && performance.now() < deadline; pause = Math.min(pause * 2, 400)) {
    await sleep(pause);
    try {
      run = await client.get<RunDetail>(route`/jobs/${run.job}/runs/${run.id}`);
    } catch (error) {
      if (hasCode(error, 'not-found')) return { run, pruned: true };
      // The request is stored, so it holds even if the daemon is away just now.
      if (!hasCode(error, 'unreachable', 'unavailable')) throw error;
    }
  }
  return { run, pruned: false };
}

function verdict({ run, pruned }: Result): string {
  const name = `${safe(run.job)} run ${run.id}`;
  if (pruned) return `${name} has ended, and has been pruned from the history.`;
  const status = paintStatus(paint, run.status);
  const check = `scyctl show ${shellWord(run.job)} ${run.id}`;
  if (isActive(run.status)) {
    return `${name}: the stop is ${paint('yellow', 'still pending')}, and the daemon keeps at it. See: ${check}`;
  }
  if (run.status === 'lost' || hasLostHosts(run)) {
    return `${name} ended as ${status}, but a host was lost, so its command may still be running. See: ${check}`;
  }
  if (run.startedAt === null) return `${name} had not started, and is recorded as ${status}.`;
  if (run.status === 'succeeded') return `${name} ${status} before it could be stopped.`;
  return `${name}: the stop is confirmed, and the run is recorded as ${status}.`;
}

function hasLostHosts(run: Run | RunDetail): boolean {
  return 'hostCounts' in run && run.hostCounts.lost > 0;
}
