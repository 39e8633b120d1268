// The top and the foot of a run's page: why it ran, how far it is, and who was told.

import type { Child } from 'hono/jsx';
import type { Alert, HostRun, Run, RunProgress } from '../../../http/v2/types.ts';
import { isActive, STATUSES } from '../../../model/run.ts';
import { firstFew } from '../../../model/words.ts';
import { href } from '../../page.ts';
import { Card, Facts } from '../../parts/layout.tsx';
import { Badge, Mark, wordFor } from '../../parts/status.tsx';
import { HostName, shortened } from '../../parts/text.tsx';
import { Took, When } from '../../parts/time.tsx';
import { waitOf } from '../../parts/waits.tsx';
import { ErrorNotice, HostFlags } from './host-result.tsx';

const HOSTS_NAMED = 10;
const LONGEST_VALUE = 200;
const BAR_WIDTH = 1000;
/** So that one failed host of a thousand can be seen. */
const THINNEST_PART = 8;

const STOPPING = {
  cancel: 'It has been cancelled',
  fail: 'It has been told to fail',
  replace: 'A newer run replaces it',
};

const ALERT_LOOKS = { pending: 'queued', delivered: 'succeeded', abandoned: 'failed' } as const;

/** `only` is the host of a run that has just one. */
export function RunSummary({ run, only }: { run: RunProgress; only: HostRun | undefined }) {
  const params = Object.entries(run.params).map(([name, value]) => (
    <div>
      <code>{`${name}=${shortened(value, LONGEST_VALUE)}`}</code>
    </div>
  ));
  return (
    <>
      <Notices run={run} />
      <Card>
        <Facts
          tiles
          facts={[
            ['Host', only && [<HostName name={only.host} />, ' ', <HostFlags host={only} />]],
            ['Triggered', triggerOf(run)],
            ['Scheduled for', !startedOnTime(run) && <When at={run.scheduledAt} exact />],
            ['Started', run.startedAt !== null && <When at={run.startedAt} exact />],
            [
              isActive(run.status) ? 'Running for' : 'Took',
              run.startedAt !== null && <Took from={run.startedAt} to={run.endedAt} />,
            ],
            ['Queue', run.queue !== null && `${run.queue}, priority ${run.priority}`],
            ['Chosen hosts', !only && run.chosenHosts !== null && firstFew(run.chosenHosts, HOSTS_NAMED)],
            ['Parameters', params.length > 0 && params],
          ]}
        />
        {run.hostCount > 1 && <Progress run={run} />}
      </Card>
    </>
  );
}

function Notices({ run }: { run: RunProgress }) {
  return (
    <>
      {run.status === 'queued' && <p class="notice">It waits for {waitOf(run)}.</p>}
      {isActive(run.status) && run.stopRequest !== null && (
        <p class="notice warn">{STOPPING[run.stopRequest]}, and ends once its hosts have stopped.</p>
      )}
      {run.status === 'succeeded' && run.error !== null ? (
        <p class="notice warn">Within allow-failures: {run.error}</p>
      ) : (
        <ErrorNotice status={run.status} error={run.error} />
      )}
    </>
  );
}

function Progress({ run }: { run: RunProgress }) {
  const { hostCount, hostCounts, outOfContactCount, nextRetryAt } = run;
  const present = STATUSES.filter((status) => hostCounts[status] > 0);
  const inOrder = [...present.filter((status) => !isActive(status)), ...present.filter(isActive).reverse()];
  const room = BAR_WIDTH - THINNEST_PART * present.length;
  let x = 0;
  return (
    <div class="run-progress">
      <svg viewBox={`0 0 ${BAR_WIDTH} 10`} preserveAspectRatio="none" aria-hidden="true">
        {inOrder.map((status) => {
          const width = THINNEST_PART + (room * hostCounts[status]) / hostCount;
          x += width;
          return <rect class={status} x={(x - width).toFixed(1)} width={width.toFixed(1)} height="10" />;
        })}
      </svg>
      <p>
        <strong>{`${hostCount - hostCounts.queued - hostCounts.running} of ${hostCount} hosts done`}</strong>
        {inOrder.map((status) => (
          <span>
            <Mark look={status} /> {`${hostCounts[status]} ${wordFor(status)}`}
          </span>
        ))}
        {outOfContactCount > 0 && <span class="flag warn">{outOfContactCount} out of contact</span>}
        {nextRetryAt !== null && (
          <span class="flag">
            next retry <When at={nextRetryAt} />
          </span>
        )}
      </p>
    </div>
  );
}

export function RunAlerts({ alerts }: { alerts: Alert[] }) {
  if (alerts.length === 0) return null;
  return (
    <Card title="Alerts">
      <ol class="steps">
        {alerts.map(({ notifier, event, note, state, attempts, createdAt, nextAttemptAt, error }) => (
          <li>
            <Badge look={ALERT_LOOKS[state]} text={state} />
            <span>
              “{event}” to <strong>{notifier}</strong>
              {note !== null && `: ${note}`}
              {error !== null && state !== 'delivered' && <div>{`Attempt ${attempts} failed: ${error}`}</div>}
            </span>
            <span class="muted small">
              <When at={createdAt} />
              {nextAttemptAt !== null && attempts > 0 && [' · next attempt ', <When at={nextAttemptAt} />]}
            </span>
          </li>
        ))}
      </ol>
    </Card>
  );
}

function startedOnTime({ scheduledAt, startedAt }: Run): boolean {
  return startedAt !== null && Math.abs(Date.parse(startedAt) - Date.parse(scheduledAt)) < 1000;
}

function triggerOf({ trigger }: Run): Child {
  if (trigger.kind === 'manual') return trigger.by === undefined ? 'by hand' : `by hand, ${trigger.by}`;
  if (trigger.kind !== 'after') {
    return { tick: 'by its schedule', 'catch-up': 'for a missed tick', start: "by the daemon's start" }[trigger.kind];
  }
  return trigger.runs.map(({ job, id }) => (
    <div>
      after <a href={href(['jobs', job, id])}>{`${job} run ${id}`}</a>
    </div>
  ));
}
