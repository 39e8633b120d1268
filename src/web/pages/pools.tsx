import { setImmediate } from 'node:timers/promises';
import type { Hono } from 'hono';
import type { Services } from '../../http/services.ts';
import type { PoolDetail } from '../../http/v2/types.ts';
import { poolDetail } from '../../http/views/fleet.ts';
import { addressOf } from '../../model/host.ts';
import { count, firstFew } from '../../model/words.ts';
import { type Paging, searchFor, sliceOf } from '../lists.ts';
import { href } from '../page.ts';
import { Pager } from '../parts/controls.tsx';
import { Card, Empty, Heading, Layout } from '../parts/layout.tsx';
import { NothingFound, Search } from '../parts/search.tsx';
import { Badge } from '../parts/status.tsx';
import { Table } from '../parts/table.tsx';
import { numberInQuery } from '../query.ts';
import { render } from '../render.tsx';
import { HOSTS_PER_PAGE, HostList, type HostRow, REFRESH_SECONDS } from './fleet/host-list.tsx';

const POOLS_PER_PAGE = 50;
const HOSTS_NAMED = 3;
const JOBS_NAMED = 20;

interface PoolRow {
  name: string;
  dynamic: boolean;
  hosts: string[];
  failing: number;
}

export function addPools(app: Hono, services: Services): void {
  const { engine, store } = services;

  app.get('/pools', async (c) => {
    const fits = searchFor(c.req.query('q'));
    const failed = new Set(await store.read.hosts.addresses('failing'));
    const { pools } = engine.config();
    const found: PoolRow[] = [];
    for (const { name, dynamic } of pools.values()) {
      // A reload may come between two turns.
      const hosts = engine.config().pools.has(name) ? await engine.poolHosts(name) : [];
      const failing = hosts.filter((host) => failed.has(addressOf(host))).length;
      if (fits(name) || hosts.some(fits)) found.push({ name, dynamic, hosts, failing });
      await setImmediate();
    }
    found.sort((a, b) => rank(a) - rank(b) || (a.name < b.name ? -1 : 1));
    const { items, ...paging } = sliceOf(found, numberInQuery(c, 'page'), POOLS_PER_PAGE);
    return render(c, services, <PoolsPage rows={items} paging={paging} hasPools={pools.size > 0} />);
  });

  app.get('/pools/:pool', async (c) => {
    const pool = await poolDetail(services, c.req.param('pool'));
    const failed = new Set(await store.read.hosts.addresses('failing'));
    const failing = pool.hosts.filter((host) => failed.has(addressOf(host)));
    const found = [...new Set([...failing, ...pool.hosts])].filter(searchFor(c.req.query('q')));
    const { items, ...paging } = sliceOf(found, numberInQuery(c, 'page'), HOSTS_PER_PAGE);
    const known = await store.read.hosts.many(items.map(addressOf));
    const rows = items.map((name) => ({ name, known: known.get(addressOf(name)) }));
    return render(c, services, <PoolPage {...{ pool, rows, paging }} failing={failing.length} />);
  });
}

/** A run on an empty pool fails, so that is trouble too. */
function rank({ failing, hosts }: PoolRow): number {
  if (failing > 0) return 0;
  return hosts.length === 0 ? 1 : 2;
}

function PoolsPage({ rows, paging, hasPools }: { rows: PoolRow[]; paging: Paging; hasPools: boolean }) {
  return (
    <Layout title="Pools" live={REFRESH_SECONDS}>
      <Heading title="Pools">{hasPools && <Search to={['pools']} label="Pool or host" />}</Heading>
      <div id="pools" data-live>
        <Card flush>
          {rows.length > 0 && <PoolTable rows={rows} />}
          {rows.length === 0 && hasPools && <NothingFound what="pool" />}
          {!hasPools && (
            <Empty title="No pools yet">
              To run a job on several hosts, list them in a <code>[pool "name"]</code> section of the config.
            </Empty>
          )}
        </Card>
        <Pager {...paging} />
      </div>
    </Layout>
  );
}

function PoolTable({ rows }: { rows: PoolRow[] }) {
  return (
    <Table class="stacking pool-table" columns={['Pool', 'Size', 'Kind', 'Hosts']}>
      {rows.map(({ name, dynamic, hosts, failing }) => (
        <tr>
          <th scope="row">
            <a href={href(['pools', name])}>{name}</a>
          </th>
          <td>
            {hosts.length === 0 ? <Badge look="overdue" text="empty" /> : count(hosts.length, 'host')}{' '}
            {failing > 0 && <Badge look="failed" text={`${failing} failing`} />}
          </td>
          <td class="small muted">{dynamic ? 'dynamic' : 'static'}</td>
          <td class="small muted">{firstFew(hosts, HOSTS_NAMED)}</td>
        </tr>
      ))}
    </Table>
  );
}

function PoolPage({
  pool,
  rows,
  paging,
  failing,
}: {
  pool: PoolDetail;
  rows: HostRow[];
  paging: Paging;
  failing: number;
}) {
  const { name, dynamic, hosts } = pool;
  return (
    <Layout title={`Pool ${name}`} live={REFRESH_SECONDS}>
      <Heading trail={[['Pools', href(['pools'])]]} title={name} about={<About pool={pool} />}>
        {hosts.length > 0 && <Search to={['pools', name]} label="Host" />}
      </Heading>
      <div id="pool" data-live>
        {hosts.length > 0 ? (
          <HostList {...{ rows, paging, failing }} total={hosts.length} />
        ) : (
          <Card>
            <Empty title="This pool has no hosts">
              A run on it fails.{' '}
              {dynamic ? (
                <>
                  Pipe a list of hosts to <code>scyctl update_pool</code>.
                </>
              ) : (
                'List some in the config.'
              )}
            </Empty>
          </Card>
        )}
      </div>
    </Layout>
  );
}

function About({ pool: { name, dynamic, jobs } }: { pool: PoolDetail }) {
  return (
    <>
      {`A ${dynamic ? 'dynamic' : 'static'} pool, used by ${jobs.length === 0 ? 'no job' : ''}`}
      {jobs.slice(0, JOBS_NAMED).map((job, index) => (
        <>
          {index > 0 && ', '}
          <a href={href(['jobs', job])}>{job}</a>
        </>
      ))}
      {jobs.length > JOBS_NAMED && (
        <>
          {' '}
          and <a href={href(['jobs'], { q: name })}>{jobs.length - JOBS_NAMED} more</a>
        </>
      )}
      .
    </>
  );
}
