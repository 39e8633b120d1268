import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { until } from '../../support/wait.ts';
import type { Case } from '../case.ts';
import { assertSucceeded, configFor, startScyd } from '../contenders/scyd.ts';
import { fleetOf, loginsTo, PATIENCE_MS } from '../fleet.ts';

export const setUp: Case = async (bench) => {
  const fleet = await fleetOf(bench, 100);
  const { daemon, round } = await startScyd(bench, fleet, 'true');
  const count = fleet.hosts.length;
  // scyd connects halfway to a tick at the earliest, and one machine plays every host.
  const noticeMs = 10_000 + count * 300;
  const ready: number[] = [];
  const lastRun = async () => (await daemon.api('/runs?job=bench&limit=1')).items[0];

  async function rareTick(): Promise<number> {
    const tick = Math.ceil((Date.now() + noticeMs) / 1000) * 1000;
    daemon.write(configFor(fleet, 'true', `schedule = at ${new Date(tick).toISOString().replace('.000', '')}`));
    await daemon.restart('SIGTERM');
    const logins = loginsTo(fleet);
    await sleep(tick - Date.now());
    ready.push(loginsTo(fleet) - logins);
    // Until the run is likely over, so that asking takes no time from it.
    await sleep(count * 20);
    const ended = () => lastRun().then((run) => Date.parse(run.scheduledAt) === tick && run.endedAt && run);
    const run = await daemon.api(`/jobs/bench/runs/${(await until(ended, 'the run of the tick', PATIENCE_MS)).id}`);
    assertSucceeded(run, count, true);
    assert(loginsTo(fleet) - logins >= count, 'some connections outlived the restart');
    return Date.parse(run.endedAt) - tick;
  }

  return {
    title: `a durable \`true\` on ${count} hosts: the first tick of a daemon that started with no connection`,
    unit: 'ms',
    rounds: 3,
    warmUp: 0,
    contenders: [
      // Its `prepare` also gives the job the success that lets scyd start shells ahead.
      { name: 'a run on open connections', prepare: round, round },
      { name: 'from the tick', round: rareTick },
    ],
    remark: () => `Logins done by the tick, in each round: ${ready.join(' ')}`,
  };
};
