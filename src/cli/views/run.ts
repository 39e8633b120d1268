import type { Command, EarlierAttempt, HostGroup, RunDetail, RunProgress } from '../../http/v2/types.ts';
import { isActive, isFailure, STATUSES } from '../../model/run.ts';
import { count } from '../../model/words.ts';
import { lineBuffer } from '../text/lines.ts';
import { safe, safeOutput, shellWord } from '../text/safe.ts';
import { type Paint, paintStatus } from '../text/style.ts';
import { assignments, moment, relative, someOf, took } from '../text/words.ts';
import { alertLine } from './alerts.ts';
import { triggerCell } from './run-table.ts';
import { waitWords } from './waits.ts';

const HOSTS_NAMED = 20;
const OUTPUT_LINES = 20;
const ATTEMPTS_SHOWN = 20;

export interface View {
  paint: Paint;
  colour: boolean;
  now: number;
}

/** How a run went, and why on each host, for someone who has just seen its output. */
export function summaryLines(run: RunDetail, view: View): string[] {
  const causes = mergeByCause(run.groups).filter(
    (group) => run.hostCount > 1 || group.status !== 'succeeded' || group.earlierAttempts.length > 0,
  );
  return [
    ...headLines(run, view),
    ...causes.map((group) => `  ${groupHead(group, view)}${group.error === null ? '' : `: ${safe(group.error)}`}`),
    ...indent(attemptLines(run.hostCount === 1 ? (run.groups[0]?.earlierAttempts ?? []) : [], view)),
    ...leftOutLines(run),
  ];
}

/** All of a run: each group of hosts with its commands and the end of its output, then the alerts. */
export function detailLines(run: RunDetail, view: View): string[] {
  const unstarted = isActive(run.status) ? 'not yet' : 'never';
  const started = run.startedAt === null ? unstarted : moment(run.startedAt, view.now);
  const params = assignments(run.params);
  return [
    ...headLines(run, view),
    `Started: ${started}, trigger: ${triggerCell(run)}, scheduled for ${run.scheduledAt}`,
    ...(run.status === 'queued' ? [`Waits for: ${waitWords(run, view.now)}`] : []),
    ...(run.chosenHosts === null ? [] : [`Chosen hosts: ${someOf(run.chosenHosts, HOSTS_NAMED)}`]),
    ...(params.length === 0 ? [] : [`Parameters: ${params.join(' ')}`]),
    ...run.groups.flatMap((group) => ['', groupHead(group, view), ...indent(groupBody(run, group, view))]),
    ...leftOutLines(run),
    ...(run.alerts.length === 0
      ? []
      : ['', ...run.alerts.map((alert) => `Alert ${alertLine(alert, view.paint, view.now)}`)]),
  ];
}

/** Such as `3 running, 96 succeeded, 1 failed`. */
export function tally({ hostCounts, outOfContactCount }: RunProgress): string {
  const parts = STATUSES.filter((status) => hostCounts[status] > 0).map((status) => `${hostCounts[status]} ${status}`);
  if (outOfContactCount > 0) parts.push(`${outOfContactCount} out of contact`);
  return parts.join(', ');
}

function headLines(run: RunDetail, { paint, now }: View): string[] {
  const time = run.startedAt === null ? '' : ` ${isActive(run.status) ? 'for' : 'after'} ${took(run, now)}`;
  const told = run.stopRequest === 'replace' ? 'make way for a newer run' : run.stopRequest;
  const stopping = isActive(run.status) && told !== null ? `, told to ${told}` : '';
  const hosts = run.hostCount > 1 ? ` on ${run.hostCount} hosts (${tally(run)})` : '';
  const head = `${paint('bold', `${safe(run.job)} run ${run.id}`)} ${paintStatus(paint, run.status)}`;
  if (run.status === 'succeeded' && run.error !== null) {
    return [head + time + hosts, `  ${paint('yellow', 'within allow-failures:')} ${safe(run.error)}`];
  }
  const explained = run.groups.some((group) => group.error !== null && run.error?.includes(group.error));
  return [head + time + hosts + stopping, ...(run.error === null || explained ? [] : [`  ${safe(run.error)}`])];
}

function groupHead(group: HostGroup, { paint, now }: View): string {
  const away =
    group.outOfContactSince === null ? '' : `, out of contact since ${relative(group.outOfContactSince, now)}`;
  // Each host in trouble is named, however many there are.
  const hosts = someOf(group.hosts, isFailure(group.status) ? group.hosts.length : HOSTS_NAMED, group.hostCount);
  const due = group.nextRetryAt === null ? '' : ` is due ${relative(group.nextRetryAt, now)}`;
  const attempt = group.attempt > 1 ? ` (attempt ${group.attempt}${due})` : '';
  return `${paintStatus(paint, group.status)} on ${hosts}${attempt}${paint('yellow', away)}`;
}

function groupBody(run: RunDetail, group: HostGroup, view: View): string[] {
  const buffer = lineBuffer();
  const output = [...buffer.push(Buffer.from(group.output)), ...buffer.flush()];
  const whole = `scyctl logs ${shellWord(run.job)} ${run.id} --host ${shellWord(group.hosts[0] ?? '')}`;
  const cut = group.outputTruncated || output.length > OUTPUT_LINES;
  return [
    ...attemptLines(group.earlierAttempts, view, group.hostCount === 1),
    ...(group.error === null ? [] : [safe(group.error)]),
    ...group.commands.flatMap((command) => [commandLine(command, view), ...remarkOn(command, view)]),
    ...(cut ? [view.paint('dim', `The end of the output. For all of it: ${whole}`)] : []),
    ...output.slice(-OUTPUT_LINES).map((line) => `${view.paint('dim', '|')} ${safeOutput(line, view.colour)}`),
  ];
}

/** Without `named`, the attempts stand for those of several hosts. */
function attemptLines(attempts: EarlierAttempt[], { paint }: View, named = true): string[] {
  const left = attempts.length - ATTEMPTS_SHOWN;
  const lines = attempts.slice(-ATTEMPTS_SHOWN).map(({ attempt, host, status, error }) => {
    const what =
      status === 'skipped'
        ? `${paint('yellow', 'passed over')} ${safe(host)}`
        : `attempt ${attempt} ${paintStatus(paint, status)}${named ? ` on ${safe(host)}` : ''}`;
    return error === null ? what : `${what}: ${safe(error)}`;
  });
  return left > 0 ? [`... ${left} earlier`, ...lines] : lines;
}

function commandLine(command: Command, { paint, now }: View): string {
  const { exitCode, signal, status } = command;
  const facts = [
    ...(exitCode === null || (status !== 'succeeded' && status !== 'failed') ? [status] : []),
    ...(signal !== null ? [`signal ${safe(signal)}`] : exitCode !== null ? [`exit ${exitCode}`] : []),
    ...(command.startedAt === null ? [] : [took(command, now)]),
    ...(command.durable === false ? ['not durable'] : []),
  ];
  return `$ ${safe(command.command)}  ${paint(isFailure(status) ? 'red' : 'dim', `(${facts.join(', ')})`)}`;
}

/** Such as that output is missing. The error of a command that did not succeed is its host's, and is shown there. */
function remarkOn({ status, error }: Command, { paint }: View): string[] {
  return status === 'succeeded' && error !== null ? [paint('yellow', safe(error))] : [];
}

/** Joins the groups that differ only in their output. */
function mergeByCause(groups: HostGroup[]): HostGroup[] {
  const merged = new Map<string, HostGroup>();
  for (const group of groups) {
    const cause = `${group.status} ${group.attempt} ${group.error}`;
    const { hosts = [], hostCount = 0 } = merged.get(cause) ?? {};
    merged.set(cause, { ...group, hosts: [...hosts, ...group.hosts], hostCount: hostCount + group.hostCount });
  }
  return [...merged.values()];
}

function leftOutLines({ groups, hostCount, groupCount }: RunDetail): string[] {
  const left = hostCount - groups.reduce((sum, group) => sum + group.hostCount, 0);
  return groupCount > groups.length ? [`  ... and ${count(left, 'more host')}`] : [];
}

function indent(lines: string[]): string[] {
  return lines.map((line) => `  ${line}`);
}
