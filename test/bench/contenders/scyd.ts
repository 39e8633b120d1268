import assert from 'node:assert/strict';
import { parseEvents } from '../../../src/cli/daemon/events.ts';
import type { RunDetail } from '../../../src/http/v2/schemas/runs.ts';
import { prepareDaemon, type TestDaemon } from '../../support/daemon.ts';
import type { Bench, Contender } from '../case.ts';
import { type Fleet, PATIENCE_MS } from '../fleet.ts';

/** Starts a daemon with one parallel job, and more `keys` for it. Its first round opens the connections. */
export async function scydFanOut(bench: Bench, fleet: Fleet, command: string, keys = ''): Promise<Contender['round']> {
  return (await startScyd(bench, fleet, command, keys)).round;
}

/** The same, for a case that also restarts the daemon or looks at it. */
export async function startScyd(bench: Bench, fleet: Fleet, command: string, keys = '') {
  const daemon = prepareDaemon(configFor(fleet, command, keys));
  bench.defer(() => daemon.stop());
  await daemon.start();
  const { durable } = (await daemon.api('/jobs/bench')).settings;

  async function round(): Promise<number> {
    const began = performance.now();
    const run = await runToEnd(daemon, 'bench');
    const ms = performance.now() - began;
    assertSucceeded(run, fleet.hosts.length, durable);
    return ms;
  }

  return { daemon, round };
}

export function configFor(fleet: Fleet, command: string, keys: string): string {
  return `
    [pool "fleet"]
    keyfile = ${fleet.keyfile}
    connect-timeout = ${PATIENCE_MS}ms
    ${fleet.hosts.map((host) => `host = ${host}`).join('\n')}

    [job "bench"]
    pool = fleet parallel
    command = ${command}
    ${keys}
  `;
}

export function assertSucceeded(run: RunDetail, hosts: number, durable: boolean): void {
  assert.equal(run.status, 'succeeded', `run ${run.id} of ${run.job}: ${run.error}`);
  assert.equal(run.hostCounts.succeeded, hosts);
  // A host with no usable spool would succeed too, by a cheaper path than the one to be timed.
  for (const { commands } of run.groups) assert.equal(commands[0].durable, durable);
}

export async function runToEnd(daemon: TestDaemon, job: string): Promise<RunDetail> {
  const { id } = await daemon.api(`/jobs/${job}/runs`, 'POST', {});
  const signal = AbortSignal.timeout(PATIENCE_MS);
  const { body } = await daemon.fetch(`/api/v2/jobs/${job}/runs/${id}/events`, { signal });
  assert(body);
  let end: RunDetail | undefined;
  // Read to the end of the stream, which follows at once, so that the connection stays open for the next round.
  for await (const event of parseEvents(body.pipeThrough(new TextDecoderStream()))) {
    if (event.event === 'end') end = event.data;
  }
  return end ?? assert.fail(`the events of run ${id} stopped before its end`);
}
