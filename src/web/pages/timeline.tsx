import type { Hono } from 'hono';
import type { Services } from '../../http/services.ts';
import { isFailure } from '../../model/run.ts';
import { count } from '../../model/words.ts';
import { badgesOf } from '../conditions.ts';
import { type Paging, searchFor, sliceOf } from '../lists.ts';
import { href, usePage } from '../page.ts';
import { Pager } from '../parts/controls.tsx';
import { NextRun } from '../parts/job-summary.tsx';
import { Card, Empty, Heading, Layout } from '../parts/layout.tsx';
import { NothingFound, Search } from '../parts/search.tsx';
import { Mark } from '../parts/status.tsx';
import { numberInQuery } from '../query.ts';
import { render } from '../render.tsx';
import { Axis, Lane, Legend, ruleTimes } from './timeline/lane.tsx';
import { DAY_MS, inTimelineOrder, type TimelineRow, timelineRows } from './timeline/rows.ts';

const JOBS_PER_PAGE = 50;
const REFRESH_SECONDS = 30;

export function addTimeline(app: Hono, services: Services): void {
  app.get('/timeline', async (c) => {
    const now = Date.now();
    const fits = searchFor(c.req.query('q'));
    const all = [...services.engine.config().jobs.values()];
    const found = all.filter(({ name, description }) => fits(`${name} ${description}`));
    const { items, ...paging } = sliceOf(
      await inTimelineOrder(services, found, now),
      numberInQuery(c, 'page'),
      JOBS_PER_PAGE,
    );
    const rows = await timelineRows(services, items, now);
    return render(c, services, <TimelinePage rows={rows} paging={paging} hasJobs={all.length > 0} />);
  });
}

function TimelinePage({ rows, paging, hasJobs }: { rows: TimelineRow[]; paging: Paging; hasJobs: boolean }) {
  return (
    <Layout title="Timeline" live={REFRESH_SECONDS}>
      <Heading title="Timeline" about="The past and the next 24 hours.">
        {hasJobs && <Search to={['timeline']} label="Job or description" />}
      </Heading>
      <div id="timeline" data-live>
        {rows.length > 0 && <Legend />}
        <Card flush>
          {rows.length > 0 && <Lanes rows={rows} />}
          {rows.length === 0 && hasJobs && <NothingFound what="job" />}
          {!hasJobs && (
            <Empty title="No jobs yet">Each job in the config gets a row here, with its runs and its next ticks.</Empty>
          )}
        </Card>
        <Pager {...paging} />
      </div>
    </Layout>
  );
}

function Lanes({ rows }: { rows: TimelineRow[] }) {
  const rules = ruleTimes();
  return (
    <table class="timeline">
      <thead>
        <tr>
          <th scope="col">Job</th>
          <th scope="col">
            <span class="unseen">Runs and ticks</span>
            <Axis rules={rules} />
          </th>
          <th scope="col">Past 24 hours</th>
          <th scope="col">Next</th>
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr>
            <th scope="row">
              {badgesOf(row)
                .slice(0, 1)
                .map(({ look, name }) => (
                  <Mark look={look} label={name} />
                ))}
              <a href={href(['jobs', row.job.name])} title={row.job.name}>
                {row.job.name}
              </a>
            </th>
            <td>
              <Lane row={row} rules={rules} />
            </td>
            <td class="small">
              <Past row={row} />
            </td>
            <td class="small">
              <NextRun standing={row} tickAt={row.nextTickAt} />
            </td>
          </tr>
        ))}
      </tbody>
    </table>
  );
}

function Past({ row: { runs, horizon } }: { row: TimelineRow }) {
  const sum = (some: typeof runs): number => some.reduce((total, bunch) => total + bunch.count, 0);
  const [total, failed] = [sum(runs), sum(runs.filter(({ status }) => isFailure(status)))];
  const partial = horizon !== null && horizon > usePage().now - DAY_MS;
  if (total === 0) return <span class="muted">no runs</span>;
  return failed > 0 ? (
    <span class="fault">{`${failed} of ${partial ? 'last ' : ''}${total} failed`}</span>
  ) : (
    <span class="muted">{partial ? `${total}+ runs` : count(total, 'run')}</span>
  );
}
