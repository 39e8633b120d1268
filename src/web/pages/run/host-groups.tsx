// The hosts of a run on many: in groups of equal result and output, or one by one.

import type { HostGroup, HostRun, RunDetail } from '../../../http/v2/types.ts';
import { isActive, isFailure } from '../../../model/run.ts';
import { count } from '../../../model/words.ts';
import { href, hrefWith } from '../../page.ts';
import { Pager } from '../../parts/controls.tsx';
import { Card } from '../../parts/layout.tsx';
import { Badge } from '../../parts/status.tsx';
import { Table } from '../../parts/table.tsx';
import { Took } from '../../parts/time.tsx';
import { Attempts, Commands, HostFlags } from './host-result.tsx';
import { OutputSample } from './output.tsx';

export const GROUPS_PER_PAGE = 25;
export const HOSTS_PER_PAGE = 100;

const HOSTS_NAMED = 3;
const GROUPS_UNFOLDED = 5;
const OUTPUT_LINES = 8;

interface GroupsProps {
  run: RunDetail;
  /** By host. */
  positions: Map<string, number>;
  page: number;
}

export function HostGroups({ run, positions, page }: GroupsProps) {
  const { groups, groupCount } = run;
  const usual = groups.find((group) => group.hostCount > run.hostCount / 2);
  const aside = [
    groupCount === 1 ? 'All alike' : `${groupCount} groups of equal result and output`,
    groupCount > groups.length && `, of which the first ${groups.length} are here`,
    ' · ',
    <a href={hrefWith({ view: 'hosts', page: null })}>List every host</a>,
  ];
  return (
    <>
      <Card title="Hosts" aside={aside} flush>
        {groups.slice((page - 1) * GROUPS_PER_PAGE, page * GROUPS_PER_PAGE).map((group, index) => {
          const odd =
            usual !== undefined && group !== usual && group.status === usual.status && !isActive(group.status);
          const notable = odd || isFailure(group.status) || group.outOfContactSince !== null || groupCount === 1;
          return <Group {...{ run, positions, group, odd }} open={notable && index < GROUPS_UNFOLDED} />;
        })}
      </Card>
      <Pager page={page} total={groups.length} size={GROUPS_PER_PAGE} />
    </>
  );
}

function Group(props: Omit<GroupsProps, 'page'> & { group: HostGroup; odd: boolean; open: boolean }) {
  const { run, positions, group, odd, open } = props;
  const { hosts, hostCount, status } = group;
  const first = hosts[0] ?? '';
  const pageOf = (host: string): string => href(['jobs', run.job, run.id, positions.get(host) ?? 0]);
  const links = (names: string[]) => names.map((host) => <a href={pageOf(host)}>{host}</a>);
  const id = `group-${positions.get(first)}-${status}`;
  return (
    <div class={`host-group ${odd || group.outOfContactSince !== null ? 'warn' : status}`}>
      <div class="host-names">
        <Badge look={status} />
        <h3>{count(hostCount, 'host')}</h3>
        {links(hosts.slice(0, HOSTS_NAMED))}
        {odd && <span class="flag warn">differs from most</span>}
        <HostFlags host={group} />
      </div>
      {group.error !== null && <p>{group.error}</p>}
      {hostCount > HOSTS_NAMED && (
        <details id={`${id}-hosts`}>
          <summary>{count(hostCount - HOSTS_NAMED, 'more host')}</summary>
          <div class="host-names">
            {links(hosts.slice(HOSTS_NAMED))}
            {hostCount > hosts.length && <span>and {hostCount - hosts.length} more</span>}
          </div>
        </details>
      )}
      <details id={id} open={open}>
        <summary>{group.output === '' ? 'Commands (no output)' : 'Commands and output'}</summary>
        {group.earlierAttempts.length > 0 && <Attempts attempts={group.earlierAttempts} named={hostCount === 1} />}
        <Commands commands={group.commands} />
        {group.output !== '' && [
          <OutputSample text={group.output} lines={OUTPUT_LINES} />,
          <a class="small" href={`${pageOf(first)}#output`}>
            All output of {first}
          </a>,
        ]}
      </details>
    </div>
  );
}

export function HostTable({ run, hosts, page }: { run: RunDetail; hosts: HostRun[]; page: number }) {
  return (
    <>
      <Card title="Hosts" aside={<a href={hrefWith({ view: null, page: null })}>Group them</a>} flush>
        <Table class="stacking" columns={['Host', 'Status', 'Took', 'Note']}>
          {hosts.map((host) => (
            <tr>
              <th scope="row">
                <a href={href(['jobs', run.job, run.id, host.position])}>{host.host}</a>
              </th>
              <td>
                <Badge look={host.status} />
              </td>
              <td class="small" data-label="Took">
                <Took from={host.startedAt} to={host.endedAt} />
              </td>
              <td class="small">
                {host.error} <HostFlags host={host} />
              </td>
            </tr>
          ))}
        </Table>
      </Card>
      <Pager page={page} total={run.hostCount} size={HOSTS_PER_PAGE} />
    </>
  );
}
