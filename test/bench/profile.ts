import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { programPath } from '../support/programs.ts';
import { scratchDir } from '../support/scratch.ts';
import type { Contender } from './case.ts';
import { settle } from './measure.ts';

const SAMPLE_MS = 2;
/** Programs with a smaller share of the whole are added up as "others". */
const LEAST_SHARE = 0.015;

/** Runs one more round of each contender under `perf`, and says which programs had the machine's processors. */
export async function describeProfiles(contenders: Contender[], signal: AbortSignal): Promise<string> {
  const lines = ['Processor time of one more round, in ms by program:'];
  for (const contender of contenders) {
    await contender.prepare?.();
    await settle(signal);
    lines.push(`  ${contender.name}: ${summarize(await sample(contender.round))}`);
  }
  return lines.map((line) => `  ${line}`).join('\n');
}

async function sample(work: () => Promise<unknown>): Promise<Map<string, number>> {
  const file = join(scratchDir('profile'), 'perf.data');
  const recording = ['record', '-q', '-a', '-e', 'cpu-clock', '-c', `${SAMPLE_MS * 1e6}`, '-o', file];
  // It records for as long as its child lives, which is from the child's first line until we end its input.
  const perf = spawn(programPath('perf'), [...recording, '--', 'sh', '-c', 'echo; read _; :'], {
    stdio: ['pipe', 'pipe', 'inherit'],
  });
  const exited = once(perf, 'exit');
  await Promise.race([once(perf.stdout, 'data'), exited.then(() => Promise.reject(new Error('perf cannot record')))]);
  await work().finally(() => perf.stdin.end());
  await exited;

  const script = ['script', '-i', file, '-F', 'comm'];
  const names = execFileSync(programPath('perf'), script, { encoding: 'utf8', maxBuffer: 2 ** 28 }).split('\n');
  const times = new Map<string, number>();
  for (const name of names.map((line) => line.trim()).filter((name) => !/^(swapper|perf|)$/.test(name))) {
    times.set(name, (times.get(name) ?? 0) + SAMPLE_MS);
  }
  return times;
}

function summarize(times: Map<string, number>): string {
  const sum = (entries: [string, number][]) => entries.reduce((total, [, ms]) => total + ms, 0);
  const all = [...times].sort((a, b) => b[1] - a[1]);
  const large = all.filter(([, ms]) => ms >= sum(all) * LEAST_SHARE);
  const parts = [...large, ['others', sum(all) - sum(large)]].map(([name, ms]) => `${name} ${ms}`);
  return `${sum(all)} = ${parts.join(' + ')}`;
}
