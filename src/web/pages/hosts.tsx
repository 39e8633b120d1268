import type { Hono } from 'hono';
import type { Services } from '../../http/services.ts';
import { searchFor, sliceOf } from '../lists.ts';
import { Card, Empty, Heading, Layout } from '../parts/layout.tsx';
import { Search } from '../parts/search.tsx';
import { numberInQuery } from '../query.ts';
import { render } from '../render.tsx';
import { HOSTS_PER_PAGE, HostList, type HostListProps, REFRESH_SECONDS } from './fleet/host-list.tsx';

export function addHosts(app: Hono, services: Services): void {
  const { hosts } = services.store.read;
  app.get('/hosts', async (c) => {
    const failing = await hosts.addresses('failing');
    const all = [...new Set([...failing, ...(await hosts.addresses())])];
    const { items, ...paging } = sliceOf(
      all.filter(searchFor(c.req.query('q'))),
      numberInQuery(c, 'page'),
      HOSTS_PER_PAGE,
    );
    const known = await hosts.many(items);
    const rows = items.map((name) => ({ name, known: known.get(name) }));
    return render(c, services, <HostsPage {...{ rows, paging }} total={all.length} failing={failing.length} />);
  });
}

function HostsPage({ rows, paging, total, failing }: HostListProps) {
  return (
    <Layout title="Hosts" live={REFRESH_SECONDS}>
      <Heading title="Hosts" about="Every server that the daemon has tried to log in to.">
        {total > 0 && <Search to={['hosts']} label="Host" />}
      </Heading>
      <div id="hosts" data-live>
        {total > 0 ? (
          <HostList {...{ rows, paging, total, failing }} />
        ) : (
          <Card>
            <Empty title="No host has been contacted yet">
              A host appears after its first run, or after <code>scyctl ping POOL_OR_JOB</code>.
            </Empty>
          </Card>
        )}
      </div>
    </Layout>
  );
}
