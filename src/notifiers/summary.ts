import { FAILURES } from '../model/run.ts';
import type { Report, ReportHost } from './report.ts';
import { endOf, startOf } from './text.ts';

export const NAME_LENGTH = 200;
export const ERROR_LENGTH = 500;
export const HOSTS_LENGTH = 800;
const OUTPUT_LENGTH = 2000;

const PHRASES = new Map([
  ['output', 'printed output'],
  ['slow', 'is slow'],
  ['overdue', 'is overdue'],
  ['paused', 'paused itself'],
]);

export interface HostGroup {
  names: string[];
  result: ReportHost;
}

export function toneOf({ event }: Report): 'good' | 'notice' | 'bad' {
  if (event === 'recovered' || event === 'succeeded') return 'good';
  return event === 'slow' || event === 'output' ? 'notice' : 'bad';
}

/** The alert in one line of under 600 characters. `job` is its name, in the form that the service needs. */
export function headline(report: Report, job = startOf(report.job, NAME_LENGTH)): string {
  const { event, status, runId, hostCount, failedHostCount, consecutiveFailures, test } = report;
  const what = PHRASES.get(event) ?? startOf(event === 'failed' ? (status ?? event) : event, 50);
  const share = failedHostCount > 0 && hostCount > 1 ? `${failedHostCount} of ${hostCount} hosts` : null;
  const asides = [
    runId > 0 && `run ${runId}`,
    event !== 'failed' && share && `${share} failed`,
    consecutiveFailures > 1 && `${consecutiveFailures} failures in a row`,
  ].filter(Boolean);
  const where = event === 'failed' && share ? ` on ${share}` : '';
  return `${test ? '[TEST] ' : ''}Job ${job} ${what}${where}${asides.length > 0 ? ` (${asides.join(', ')})` : ''}`;
}

/** The hosts that an alert is about, those of the same result and output together, and a line for all that is left out. */
export function groupHosts(report: Report, maxGroups: number): { groups: HostGroup[]; rest: string | null } {
  const byResult = new Map<string, HostGroup>();
  for (const result of report.hosts.filter((host) => isTelling(report, host))) {
    const key = JSON.stringify([result.status, result.exitCode, result.error, result.output]);
    const group = byResult.get(key) ?? { names: [], result };
    group.names.push(result.host);
    byResult.set(key, group);
  }
  const groups = [...byResult.values()].slice(0, maxGroups);
  const named = groups.flatMap(({ names }) => names);
  const [left, kind] =
    toneOf(report) === 'notice'
      ? [report.hostCount - named.length, 'other']
      : [report.failedHostCount - named.length, 'more failed'];
  return { groups, rest: left > 0 ? `… and ${left} ${kind} ${left === 1 ? 'host' : 'hosts'}` : null };
}

export function outcomeOf({ names, result: { status, exitCode } }: HostGroup): string {
  const count = names.length > 1 ? `${names.length} hosts, ` : '';
  return `${count}${exitCode === null ? startOf(status, 50) : `exit code ${exitCode}`}`;
}

/** What the error adds to the outcome, which gives the exit code already. */
export function reasonOf({ result: { error, exitCode } }: HostGroup): string {
  return error?.replace(new RegExp(`^exit code ${exitCode}($|[:;] )`), '') ?? '';
}

/** All but the headline and the link, as plain text: at most 15 paragraphs of under 3,500 characters. */
export function paragraphsOf(report: Report): string[] {
  const { groups, rest } = groupHosts(report, 10);
  const remarks = remarksOf(report).map((remark) => startOf(remark, ERROR_LENGTH));
  return [...remarks, ...groups.map(describeGroup), ...(rest ? [rest] : [])];
}

/** What is said ahead of the hosts. Where hosts failed, the run's error only repeats them. */
export function remarksOf({ test, note, error, hosts }: Report): string[] {
  const remarks = [test ? 'This is a test of the notifier. No job has failed.' : null, note];
  return [...remarks, hosts.some(hasFailed) ? null : error].filter((remark): remark is string => Boolean(remark));
}

function describeGroup(group: HostGroup): string {
  const lines = [
    `${startOf(group.names.join(', '), HOSTS_LENGTH)}: ${outcomeOf(group)}`,
    startOf(reasonOf(group), ERROR_LENGTH),
    endOf(group.result.output, OUTPUT_LENGTH),
  ];
  return lines.filter(Boolean).join('\n');
}

function isTelling({ event }: Report, host: ReportHost): boolean {
  if (hasFailed(host)) return true;
  return event === 'output' ? host.output !== '' : event === 'slow' && host.status === 'running';
}

function hasFailed(host: ReportHost): boolean {
  return FAILURES.some((status) => status === host.status);
}
