import type { PingBody, PingEvent, PingedHost, PingStart } from '../../http/v2/types.ts';
import { CHECKS, type Check } from '../../model/ping.ts';
import { count } from '../../model/words.ts';
import { connect } from '../daemon/client.ts';
import { parseEvents, SILENCE_MS } from '../daemon/events.ts';
import { EXIT, Failure } from '../exit.ts';
import type { GlobalOptions } from '../options.ts';
import { paint, print, printJson, printTable, remark } from '../output.ts';
import { safe } from '../text/safe.ts';
import { NONE, someOf } from '../text/words.ts';

const HOSTS_NAMED = 5;

interface Options extends GlobalOptions {
  job?: boolean;
}

interface Findings extends PingStart {
  failedHostCount: number;
  hosts: PingedHost[];
}

export async function ping(options: Options, name: string): Promise<void> {
  const findings = await gather(options, options.job ? { name, kind: 'job' } : { name });
  const { kind, hosts, hostCount, failedHostCount } = findings;
  process.exitCode = failedHostCount === 0 ? EXIT.done : EXIT.failed;
  if (options.json) return printJson(findings);
  printTable(
    ['HOST', 'LOGIN', 'HOST KEY', 'SUDO', 'SPOOL', 'ROUND TRIP'],
    hosts
      .toSorted((a, b) => Number(a.ok) - Number(b.ok))
      .map((host) => [
        safe(host.host),
        ...CHECKS.map((check) => cellOf(host[check])),
        host.roundTripMs === null ? NONE : `${host.roundTripMs}ms`,
      ]),
  );
  for (const [fault, names] of hostsByFault(hosts)) {
    print(['', paint('red', someOf(names, HOSTS_NAMED)), `  ${safe(fault)}`]);
  }
  print(['', `${hostCount - failedHostCount} of ${count(hostCount, 'host')} passed for ${kind} ${safe(name)}.`]);
}

async function gather(options: Options, body: PingBody): Promise<Findings> {
  const client = await connect(options);
  const hosts: PingedHost[] = [];
  let start: PingStart | undefined;
  for await (const { event, data } of parseEvents<PingEvent>(client.stream('/ping', {}, SILENCE_MS, body))) {
    if (event === 'start') {
      start = data;
      if (process.stderr.isTTY && !options.json) remark(`Trying ${count(data.hostCount, 'host')}...`);
    } else if (event === 'host') hosts.push(data);
    else if (start) return { ...start, ...data, hosts: hosts.sort((a, b) => a.position - b.position) };
  }
  throw new Failure('unreachable', 'the daemon closed the stream before every host was tried.');
}

function cellOf({ status }: Check): string {
  return status === 'skipped' ? NONE : paint(status === 'ok' ? 'green' : 'red', status);
}

function hostsByFault(hosts: PingedHost[]): Map<string, string[]> {
  const faults = new Map<string, string[]>();
  for (const host of hosts) {
    for (const { status, message } of CHECKS.map((check) => host[check])) {
      if (status !== 'failed' || message === null) continue;
      if (!faults.has(message)) faults.set(message, []);
      faults.get(message)?.push(host.host);
    }
  }
  return faults;
}
