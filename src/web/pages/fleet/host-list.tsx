// The table of hosts that both the hosts page and a pool's page show.

import { fingerprintOf } from '../../../model/fingerprint.ts';
import { type KnownHost, LOCAL } from '../../../model/host.ts';
import { count } from '../../../model/words.ts';
import type { Paging } from '../../lists.ts';
import { Pager } from '../../parts/controls.tsx';
import { Card } from '../../parts/layout.tsx';
import { NothingFound } from '../../parts/search.tsx';
import { Badge } from '../../parts/status.tsx';
import { Table } from '../../parts/table.tsx';
import { When } from '../../parts/time.tsx';

export const HOSTS_PER_PAGE = 100;
export const REFRESH_SECONDS = 15;

export interface HostRow {
  name: string;
  known: KnownHost | undefined;
}

export interface HostListProps {
  rows: HostRow[];
  paging: Paging;
  /** Both count the whole list, whatever the search. */
  total: number;
  failing: number;
}

export function HostList({ rows, paging, total, failing }: HostListProps) {
  return (
    <>
      <Card
        flush
        title={count(total, 'host')}
        aside={failing > 0 && <Badge look="failed" text={`${failing} failing`} />}
      >
        {rows.length === 0 ? (
          <NothingFound what="host" />
        ) : (
          <Table class="stacking host-table" columns={['Last login', 'Host', 'Last contact', 'Remembered host key']}>
            {rows.map((row) => (
              <Row {...row} />
            ))}
          </Table>
        )}
      </Card>
      <Pager {...paging} />
    </>
  );
}

function Row({ name, known }: HostRow) {
  const key = known?.hostKey;
  return (
    <tr>
      <td>
        <Login name={name} known={known} />
      </td>
      <th scope="row">
        {name}
        {known?.lastError && <div class="fault small">{known.lastError}</div>}
      </th>
      <td class="small" data-label="Last contact">
        <When at={known?.lastContactAt ?? null} />
      </td>
      <td class="small muted" data-label="Key">
        {key ? (
          <>
            {key.type} <code>{fingerprintOf(key)}</code>
          </>
        ) : (
          '–'
        )}
      </td>
    </tr>
  );
}

function Login({ name, known }: HostRow) {
  if (name === LOCAL) return <Badge look="new" text="not needed" />;
  if (known?.lastError) return <Badge look="failed" />;
  return known?.lastContactAt ? <Badge look="succeeded" text="ok" /> : <Badge look="new" text="no record" />;
}
