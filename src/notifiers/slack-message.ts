import type { Report } from './report.ts';
import {
  ERROR_LENGTH,
  groupHosts,
  HOSTS_LENGTH,
  type HostGroup,
  headline,
  NAME_LENGTH,
  outcomeOf,
  reasonOf,
  remarksOf,
  toneOf,
} from './summary.ts';
import { endOf, printable, startOf } from './text.ts';

// Slack refuses a section of over 3,000 characters. Lengths count after escaping, and one section's sum to less.
const OUTPUT_LENGTH = 1200;
const MAX_GROUPS = 5;

const ICONS = { good: ':white_check_mark:', notice: ':warning:', bad: ':x:' };
const STAND_INS: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '`': 'ˋ' };

export interface SlackMessage {
  /** Shown in notifications. */
  text: string;
  blocks: { type: 'section'; text: { type: 'mrkdwn'; text: string; verbatim: true } }[];
  unfurl_links: false;
  unfurl_media: false;
}

export function slackMessage(report: Report): SlackMessage {
  const text = `${ICONS[toneOf(report)]} ${headline(report, `\`${line(report.job, NAME_LENGTH)}\``)}`;
  const { groups, rest } = groupHosts(report, MAX_GROUPS);
  const sections = [
    text,
    ...remarksOf(report).map((remark) => line(remark, ERROR_LENGTH)),
    ...groups.map(describeGroup),
    rest,
    report.url && `<${line(report.url, 2000)}|Open the ${linksToRun(report) ? 'run' : 'job'}>`,
  ].filter((section): section is string => Boolean(section));
  return {
    text,
    blocks: sections.map((section) => ({ type: 'section', text: { type: 'mrkdwn', text: section, verbatim: true } })),
    unfurl_links: false,
    unfurl_media: false,
  };
}

function linksToRun({ event, runId }: Report): boolean {
  return runId > 0 && event !== 'overdue' && event !== 'paused';
}

function describeGroup(group: HostGroup): string {
  const reason = reasonOf(group);
  const lines = [`\`${line(group.names.join(', '), HOSTS_LENGTH)}\`: ${outcomeOf(group)}`];
  if (reason) lines.push(line(reason, ERROR_LENGTH));
  const tail = endOf(withoutMentions(group.result.output), OUTPUT_LENGTH, escaped);
  if (tail !== '') lines.push(`\`\`\`\n${tail}\n\`\`\``);
  return lines.join('\n');
}

function line(text: string, length: number): string {
  return startOf(withoutMentions(text), length, escaped);
}

function withoutMentions(text: string): string {
  return printable(text).replace(/@(?=channel|here|everyone|group)/gi, '@\u200b');
}

/** After this a text can link to nothing and close no code block. */
function escaped(character: string): string {
  return STAND_INS[character] ?? character;
}
