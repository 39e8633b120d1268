import assert from 'node:assert/strict';
import type { Case, Contender } from '../case.ts';
import { type Bare, startBare } from '../contenders/bare.ts';
import { startScyd } from '../contenders/scyd.ts';
import { type Fleet, fleetOf, loginsTo } from '../fleet.ts';

export const setUp: Case = async (bench) => {
  const fleet = await fleetOf(bench, 100);
  const scyd = await startScyd(bench, fleet, 'true');
  let bare: Bare;
  return {
    title: `\`true\` on ${fleet.hosts.length} hosts from a process that has just started and has no connection`,
    unit: 'ms',
    rounds: 5,
    warmUp: 1,
    contenders: [
      {
        name: 'bare ssh2',
        async prepare() {
          await bare?.stop();
          bare = await startBare(bench, fleet);
        },
        round: cold(fleet, () => bare.run(fleet.hosts.map(() => 'true'))),
      },
      {
        name: 'scyd, durable',
        atMost: 1.3,
        prepare: () => scyd.daemon.restart('SIGTERM'),
        round: cold(fleet, scyd.round),
      },
    ],
  };
};

/** Takes the server's word that every login fell inside the round. */
function cold(fleet: Fleet, round: Contender['round']): Contender['round'] {
  return async () => {
    const before = loginsTo(fleet);
    const ms = await round();
    assert(loginsTo(fleet) - before >= fleet.hosts.length, 'some connections were open before the round');
    return ms;
  };
}
