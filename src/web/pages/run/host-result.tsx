// What the run page and the host page both say of a host: its standing, commands and earlier attempts.

import type { Command, EarlierAttempt, HostRun } from '../../../http/v2/types.ts';
import { isActive, isFailure } from '../../../model/run.ts';
import { formatSize } from '../../../model/units.ts';
import { count } from '../../../model/words.ts';
import { Card } from '../../parts/layout.tsx';
import { Badge, Mark, wordFor } from '../../parts/status.tsx';
import { shortened } from '../../parts/text.tsx';
import { Took, When } from '../../parts/time.tsx';

const ATTEMPTS_SHOWN = 20;
const LONGEST_COMMAND = 1000;

type Standing = Pick<HostRun, 'status' | 'attempt' | 'nextRetryAt' | 'outOfContactSince' | 'commands'>;

/** What a status alone does not tell. */
export function HostFlags({ host }: { host: Standing }) {
  return (
    <>
      {host.outOfContactSince !== null && (
        <span class="flag warn">
          out of contact since <When at={host.outOfContactSince} />
        </span>
      )}
      {host.attempt > 1 && (
        <span class="flag">
          attempt {host.attempt}
          {host.nextRetryAt !== null && [' is due ', <When at={host.nextRetryAt} />]}
        </span>
      )}
      {host.commands.some(({ durable }) => durable === false) && (
        <span class="flag warn" title="The command does not outlive its connection or a restart of the daemon">
          not durable
        </span>
      )}
    </>
  );
}

/** The commands of one host's latest attempt, and the attempts before. */
export function HostCards({ host }: { host: HostRun }) {
  return (
    <>
      <Card title="Commands" aside={host.attempt > 1 && `attempt ${host.attempt}`}>
        <Commands commands={host.commands} />
      </Card>
      {host.earlierAttempts.length > 0 && (
        <Card title="Earlier attempts">
          <Attempts attempts={host.earlierAttempts} named />
        </Card>
      )}
    </>
  );
}

export function Commands({ commands }: { commands: Command[] }) {
  return (
    <ol class="steps">
      {commands.map((command) => (
        <li>
          <Mark look={command.status} label={wordFor(command.status)} />
          <code>{shortened(command.command, LONGEST_COMMAND)}</code>
          <span class="muted small">
            {outcomeOf(command)}
            {command.startedAt !== null && [' · ', <Took from={command.startedAt} to={command.endedAt} />]}
            {command.stdoutBytes > 0 && ` · ${formatSize(command.stdoutBytes)} stdout`}
            {command.stderrBytes > 0 && ` · ${formatSize(command.stderrBytes)} stderr`}
            {command.status === 'succeeded' && command.error !== null && ` · ${command.error}`}
          </span>
        </li>
      ))}
    </ol>
  );
}

/** Without `named`, the attempts stand for those of several hosts. */
export function Attempts({ attempts, named }: { attempts: EarlierAttempt[]; named: boolean }) {
  const left = attempts.length - ATTEMPTS_SHOWN;
  return (
    <ol class="steps">
      {left > 0 && <li class="muted">{count(left, 'earlier attempt')} not shown</li>}
      {attempts.slice(-ATTEMPTS_SHOWN).map(({ attempt, host, status, error, startedAt, endedAt }) => (
        <li>
          <Badge look={status} text={status === 'skipped' ? 'passed over' : wordFor(status)} />
          <span>
            {`Attempt ${attempt}`}
            {named && ` on ${host}`}
            {error !== null && `: ${error}`}
          </span>
          {named && (
            <span class="muted small">
              <When at={startedAt} /> · <Took from={startedAt} to={endedAt} />
            </span>
          )}
        </li>
      ))}
    </ol>
  );
}

export function ErrorNotice({ status, error }: Pick<HostRun, 'status' | 'error'>) {
  if (error === null) return null;
  return <p class={isFailure(status) ? 'notice bad' : 'notice'}>{error}</p>;
}

function outcomeOf({ status, exitCode, signal }: Command): string {
  const exit = signal !== null ? `signal ${signal}` : exitCode !== null ? `exit ${exitCode}` : null;
  if (exit === null || isActive(status)) return wordFor(status);
  return status === 'succeeded' || status === 'failed' ? exit : `${wordFor(status)}, ${exit}`;
}
