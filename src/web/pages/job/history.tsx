import type { Page } from '../../../http/v2/types.ts';
import { isActive, isFailure, type Run } from '../../../model/run.ts';
import { href, hrefWith } from '../../page.ts';
import { Action, OlderPager } from '../../parts/controls.tsx';
import { Card, Empty } from '../../parts/layout.tsx';
import { Badge } from '../../parts/status.tsx';
import { Table } from '../../parts/table.tsx';
import { Took, When } from '../../parts/time.tsx';
import { waitOf } from '../../parts/waits.tsx';

export interface History extends Page<Run> {
  failedOnly: boolean;
  isNewest: boolean;
}

const TRIGGERS = { tick: 'its schedule', 'catch-up': 'a missed tick', start: "the daemon's start" };

export function RunHistory({ history: { items, nextCursor, failedOnly, isNewest } }: { history: History }) {
  const filter = (failedOnly || items.length > 0) && (
    <a href={`${hrefWith({ runs: failedOnly ? null : 'failed', before: null })}#history`}>
      {failedOnly ? 'All runs' : 'Failed runs only'}
    </a>
  );
  return (
    <Card title={failedOnly ? 'Failed runs' : 'Runs'} aside={filter} flush>
      {items.length > 0 ? (
        <RunTable runs={items} />
      ) : (
        <Empty
          title={!isNewest ? 'No older runs are kept' : failedOnly ? 'No failed run is kept' : 'It has not run yet'}
        />
      )}
      <OlderPager isNewest={isNewest} nextCursor={nextCursor} anchor="#history" />
    </Card>
  );
}

function RunTable({ runs }: { runs: Run[] }) {
  return (
    <Table class="job-runs" columns={['Run', 'Status', 'Started', 'Took', 'Started by', 'Details']}>
      {runs.map((run) => (
        <tr>
          <th scope="row">
            <a href={href(['jobs', run.job, run.id])}>#{run.id}</a>
          </th>
          <td>
            <Badge look={run.status} />
          </td>
          <td>
            <When at={run.startedAt} />
          </td>
          <td>
            <Took from={run.startedAt} to={run.endedAt} />
          </td>
          <td>{starterOf(run)}</td>
          <td class="small">
            <Details run={run} />
          </td>
        </tr>
      ))}
    </Table>
  );
}

function starterOf({ trigger }: Run): string {
  if (trigger.kind === 'manual') return trigger.by ?? 'hand';
  if (trigger.kind === 'after') return trigger.runs.map(({ job, id }) => `${job} #${id}`).join(', ');
  return TRIGGERS[trigger.kind];
}

function Details({ run }: { run: Run }) {
  if (!isActive(run.status)) return <span class={isFailure(run.status) ? 'fault' : 'muted'}>{run.error}</span>;
  if (run.stopRequest) return <span class="muted">Stopping</span>;
  return (
    <div class="actions">
      {run.waitingFor && <span class="muted">Waits for {waitOf(run)}</span>}
      <Action to={['jobs', run.job, run.id, 'cancel']} label={`Cancel #${run.id}`} look="danger" />
    </div>
  );
}
