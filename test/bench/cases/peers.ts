import assert from 'node:assert/strict';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Program } from '../../support/programs.ts';
import type { Case, Contender } from '../case.ts';
import { peersFanOut } from '../contenders/peers.ts';
import { scydFanOut } from '../contenders/scyd.ts';
import { addressesOf, type Fleet, fleetOf, loginsTo } from '../fleet.ts';

/** A built-in, like `true`, by which each host notes its own address. */
const COMMAND = 'echo $SSH_CONNECTION >>reached';

export const needs: Program[] = ['parallel-ssh', 'pdsh', 'ansible'];

export const setUp: Case = async (bench) => {
  const fleet = await fleetOf(bench, 100);
  const contenders = [
    { name: 'scyd, durable', round: await scydFanOut(bench, fleet, COMMAND) },
    ...peersFanOut(fleet, COMMAND).map((peer) => ({ ...peer, atLeast: 2.5 })),
  ];
  return {
    title: `one \`echo\` on ${fleet.hosts.length} hosts over open connections, beside other tools`,
    unit: 'ms',
    rounds: 7,
    warmUp: 1,
    contenders: contenders.map((contender) => witnessed(contender, fleet)),
  };
};

/** Takes the hosts' word that each ran the command once, and the server's that only the first round logged in. */
function witnessed(contender: Contender, fleet: Fleet): Contender {
  const file = join(fleet.home, 'reached');
  let connected = false;
  return {
    ...contender,
    async round() {
      rmSync(file, { force: true });
      const logins = loginsTo(fleet);
      const ms = await contender.round();
      const lines = readFileSync(file, 'utf8').trim().split('\n');
      const reached = lines.map((line) => line.split(' ')[2]);
      assert.deepEqual(reached.sort(), addressesOf(fleet).sort(), `${contender.name} did not run once on every host`);
      if (connected) assert.equal(loginsTo(fleet), logins, `${contender.name} did not keep to open connections`);
      connected = true;
      return ms;
    },
  };
}
