import type { Hono } from 'hono';
import type { Services } from '../../http/services.ts';
import type { Run } from '../../model/run.ts';
import { CONDITIONS, lastFailure } from '../conditions.ts';
import { href, hrefWith } from '../page.ts';
import { Pager } from '../parts/controls.tsx';
import { Badges, NextRun, startsOf } from '../parts/job-summary.tsx';
import { Card, Empty, Heading, Layout } from '../parts/layout.tsx';
import { Search } from '../parts/search.tsx';
import { Mark, wordFor } from '../parts/status.tsx';
import { Table } from '../parts/table.tsx';
import { Took, When } from '../parts/time.tsx';
import { choiceInQuery, numberInQuery } from '../query.ts';
import { render } from '../render.tsx';
import { JOBS_PER_PAGE, type JobRow, type Listing, listJobs, type Wanted } from './jobs/listing.ts';

const REFRESH_SECONDS = 5;
const CONDITION_NAMES = CONDITIONS.map(({ name }) => name);

interface Props {
  wanted: Wanted;
  listing: Listing;
  faults: string[];
  configFile: string | undefined;
}

export function addJobs(app: Hono, services: Services): void {
  app.get('/jobs', async (c) => {
    const state = choiceInQuery(c, 'state', CONDITION_NAMES);
    const wanted = {
      search: c.req.query('q')?.trim() ?? '',
      condition: CONDITIONS.find(({ name }) => name === state),
      page: numberInQuery(c, 'page') ?? 1,
    };
    const listing = await listJobs(services, wanted);
    const faults = await services.engine.faults();
    const [configFile] = services.engine.config().files;
    return render(c, services, <JobsPage {...{ wanted, listing, faults, configFile }} />);
  });
}

function JobsPage(props: Props) {
  const { wanted, listing, faults } = props;
  const failing = listing.counts.find(([{ name }]) => name === 'failing')?.[1];
  return (
    <Layout title={failing ? `Jobs (${failing} failing)` : 'Jobs'} live={REFRESH_SECONDS}>
      <div id="faults" data-live>
        {faults.map((fault) => (
          <p class="notice bad">
            <strong>The daemon is in trouble:</strong> {fault}
          </p>
        ))}
      </div>
      <Heading title="Jobs">
        <Search to={['jobs']} label="Job, description or host">
          {wanted.condition && <input type="hidden" name="state" value={wanted.condition.name} />}
        </Search>
      </Heading>
      <div id="jobs" data-live>
        {listing.found > 0 && <Filters {...props} />}
        <Card flush>{listing.rows.length > 0 ? <JobTable rows={listing.rows} /> : <NoJobs {...props} />}</Card>
        <Pager page={listing.page} total={listing.total} size={JOBS_PER_PAGE} />
      </div>
    </Layout>
  );
}

function Filters({ wanted, listing }: Props) {
  const offered = listing.counts.filter(([each, jobs]) => jobs > 0 || each === wanted.condition);
  return (
    <nav class="job-filters" aria-label="Jobs by state">
      <a href={hrefWith({ state: null, page: null })} aria-current={wanted.condition ? undefined : 'true'}>
        <strong>{listing.found}</strong> in all
      </a>
      {offered.map(([condition, jobs]) => (
        <a
          class={condition.look}
          href={hrefWith({ state: condition.name, page: null })}
          aria-current={condition === wanted.condition ? 'true' : undefined}
        >
          <Mark look={condition.look} />
          <strong>{jobs}</strong> {condition.name}
        </a>
      ))}
    </nav>
  );
}

function NoJobs({ wanted: { search, condition }, configFile }: Props) {
  if (search === '' && !condition) {
    return (
      <Empty title="No jobs yet">
        Add a <code>[job "name"]</code> section to <code>{configFile}</code>, then run <code>scyctl reload</code>.
      </Empty>
    );
  }
  const title = [
    'No job',
    condition && `is ${condition.name}`,
    condition && search && 'and',
    search && `fits “${search}”`,
  ];
  return (
    <Empty title={title.filter(Boolean).join(' ')}>
      <a href={href(['jobs'])}>Show all jobs</a>
    </Empty>
  );
}

function JobTable({ rows }: { rows: JobRow[] }) {
  return (
    <Table class="job-table" columns={['State', 'Job', 'Schedule', 'Recent runs', 'Last run', 'Next run']}>
      {rows.map((row) => (
        <Row row={row} />
      ))}
    </Table>
  );
}

function Row({ row }: { row: JobRow }) {
  const { job, lastRun } = row;
  const cause = lastFailure(row, row.recent)?.error;
  return (
    <tr>
      <td>
        <Badges standing={row} />
      </td>
      <th scope="row">
        <a href={href(['jobs', job.name])}>{job.name}</a>
        {job.description && <div class="job-line muted">{job.description}</div>}
        {cause && (
          <div class="job-line fault" title={cause}>
            {cause}
          </div>
        )}
      </th>
      <td class="small">
        {startsOf(job).map((line) => (
          <div>{line}</div>
        ))}
      </td>
      <td>
        <Strip runs={row.recent} />
      </td>
      <td class="small" data-label="Last">
        {lastRun ? (
          <>
            <a href={href(['jobs', job.name, lastRun.id])}>
              <When at={lastRun.startedAt ?? lastRun.endedAt} />
            </a>
            <div class="muted wide-only">
              <Took from={lastRun.startedAt} to={lastRun.endedAt} />
            </div>
          </>
        ) : (
          <span class="muted">never</span>
        )}
      </td>
      <td class="small" data-label="Next">
        <NextRun standing={row} tickAt={row.nextTickAt} />
      </td>
    </tr>
  );
}

/** The newest is on the right. The keyboard passes over these links, which the job's history has too. */
function Strip({ runs }: { runs: Run[] }) {
  return (
    <span class="job-strip">
      {runs.toReversed().map(({ job, id, status }) => (
        <a href={href(['jobs', job, id])} tabindex={-1}>
          <Mark look={status} label={`Run ${id}: ${wordFor(status)}`} />
        </a>
      ))}
    </span>
  );
}
