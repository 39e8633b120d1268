import type { Case } from '../case.ts';
import { scydFanOut, startScyd } from '../contenders/scyd.ts';
import { fleetOf } from '../fleet.ts';
import { verdict } from '../report.ts';
import { cpuMsOf, memoryOf } from '../usage.ts';

const MOST_MB = 250;

export const setUp: Case = async (bench) => {
  const fleet = await fleetOf(bench, 1000);
  const tenth = { ...fleet, hosts: fleet.hosts.slice(0, Math.ceil(fleet.hosts.length / 10)) };
  const [few, many] = [tenth.hosts.length, fleet.hosts.length];
  const small = await scydFanOut(bench, tenth, 'true');
  const large = await startScyd(bench, fleet, 'true');
  let cpuMs = 0;
  async function largeRound(): Promise<number> {
    const before = cpuMsOf(large.daemon.pid);
    const ms = await large.round();
    cpuMs = cpuMsOf(large.daemon.pid) - before;
    return ms / many;
  }
  return {
    title: 'time per host of a durable `true` over open connections, with a daemon for each size',
    unit: 'ms',
    rounds: 3,
    // The first takes minutes, in which idle shells close. The second opens those again.
    warmUp: 2,
    contenders: [
      { name: `${few} hosts`, round: async () => (await small()) / few },
      { name: `${many} hosts`, atMost: 1.3, round: largeRound },
    ],
    remark() {
      const peak = memoryOf(large.daemon.pid, 'VmHWM');
      const target = verdict(`under ${MOST_MB} MB`, peak < MOST_MB);
      return [
        `Peak resident memory with ${many} hosts, logins included: ${peak.toFixed(0)} MB; ${target}`,
        `The daemon's processor time for a host run, in the last round: ${(cpuMs / many).toFixed(1)} ms`,
      ].join('\n');
    },
  };
};
