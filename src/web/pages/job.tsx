import type { Hono } from 'hono';
import type { Services } from '../../http/services.ts';
import type { JobDetail } from '../../http/v2/types.ts';
import { type JobRecord, jobDetail, jobRecord } from '../../http/views/jobs.ts';
import { findJob } from '../../http/views/lookup.ts';
import { runPage } from '../../http/views/runs.ts';
import { ticksView } from '../../http/views/ticks.ts';
import { isFailure, type Run } from '../../model/run.ts';
import { count } from '../../model/words.ts';
import { lastFailure } from '../conditions.ts';
import { href } from '../page.ts';
import { Action } from '../parts/controls.tsx';
import { Badges, NextRun, Place, startsOf } from '../parts/job-summary.tsx';
import { Card, Facts, Heading, Layout } from '../parts/layout.tsx';
import { wordFor } from '../parts/status.tsx';
import { When } from '../parts/time.tsx';
import { choiceInQuery, numberInQuery } from '../query.ts';
import { render } from '../render.tsx';
import { Durations } from './job/durations.tsx';
import { type Grid, HostGrid, readGrid } from './job/grid.tsx';
import { type History, RunHistory } from './job/history.tsx';
import { Outlook, Warnings } from './job/outlook.tsx';
import { RunForm } from './job/run-form.tsx';
import { Settings } from './job/settings.tsx';

/** How far back the success rate and the plot look. */
const RECENT_RUNS = 50;
const RUNS_PER_PAGE = 15;
const NEXT_TICKS = 5;

interface Props {
  record: JobRecord;
  detail: JobDetail;
  /** Newest first. */
  recent: Run[];
  ticks: string[];
  grid: Grid | null;
  history: History;
}

export function addJob(app: Hono, services: Services): void {
  const { store } = services;
  app.get('/jobs/:job', async (c) => {
    const job = await findJob(services, c.req.param('job'));
    const failedOnly = choiceInQuery(c, 'runs', ['failed']) !== undefined;
    const cursor = numberInQuery(c, 'before')?.toString();
    const detail = await jobDetail(services, job.name);
    const recent = await store.read.runs.list({ job: job.name, limit: RECENT_RUNS });
    const runs = await runPage(store, { job: job.name, failed: failedOnly, cursor, limit: RUNS_PER_PAGE });
    const props: Props = {
      record: await jobRecord(store, job),
      detail,
      recent,
      ticks: detail.inConfig && job.enabled ? (await ticksView(services, job, Date.now(), NEXT_TICKS)).ticks : [],
      grid: await readGrid(store, recent, numberInQuery(c, 'hosts') ?? 1),
      history: { ...runs, failedOnly, isNewest: cursor === undefined },
    };
    return render(c, services, <JobPage {...props} />);
  });
}

function JobPage(props: Props) {
  const { record, detail, recent, ticks, grid, history } = props;
  const { job, state, active } = record;
  const title = (
    <>
      {job.name}
      <span id="badges" data-live>
        <Badges standing={record} />
      </span>
    </>
  );
  return (
    <Layout title={job.name} live={active.some(({ status }) => status === 'running') ? 2 : 5}>
      <Heading trail={[['Jobs', href(['jobs'])]]} title={title} about={job.description}>
        <div id="switches" class="actions" data-live>
          {detail.inConfig && <Switches {...props} />}
        </div>
        {detail.inConfig && <RunForm job={job} />}
      </Heading>
      <div id="standing" data-live>
        <Failing run={lastFailure(record, recent)} inARow={state.consecutiveFailures} />
        <Warnings detail={detail} />
        <Figures {...props} />
        {grid && <HostGrid grid={grid} />}
        <div class="columns">
          <Durations recent={recent} />
          <Outlook detail={detail} starts={startsOf(job)} ticks={ticks} />
        </div>
      </div>
      <div id="history" data-live>
        <RunHistory history={history} />
      </div>
      <div id="settings" data-live>
        <Settings detail={detail} />
      </div>
    </Layout>
  );
}

function Switches({ record: { job, state, lastRun }, grid }: Props) {
  // With `allow-failures` a run that succeeded has an error too.
  const hostsFailed = lastRun?.error && lastRun.status !== 'cancelled' && grid !== null && grid.failedHostCount > 0;
  return (
    <>
      {hostsFailed && (
        <Action to={['jobs', job.name, lastRun.id, 'rerun-failed']} label="Run again on the failed hosts" />
      )}
      <Action to={['jobs', job.name, state.paused ? 'resume' : 'pause']} label={state.paused ? 'Resume' : 'Pause'} />
    </>
  );
}

function Failing({ run, inARow }: { run: Run | undefined; inARow: number }) {
  if (!run) return null;
  return (
    <p class="notice bad">
      {inARow > 1 && <strong>{inARow} runs in a row have failed. </strong>}
      <a href={href(['jobs', run.job, run.id])}>Run {run.id}</a>: {run.error ?? wordFor(run.status)}
    </p>
  );
}

function Figures({ record, detail, recent }: Props) {
  const { job, state, lastRun } = record;
  const never = <span class="muted">never</span>;
  const last = lastRun && (
    <a href={href(['jobs', job.name, lastRun.id])}>
      <When at={lastRun.startedAt ?? lastRun.endedAt} />
    </a>
  );
  return (
    <Card>
      <Facts
        tiles
        facts={[
          ['Runs on', <Place job={job} />],
          ['Last run', last ?? never],
          ['Last success', state.lastSuccessAt === null ? never : <When at={state.lastSuccessAt} />],
          ['Next run', <NextRun standing={record} tickAt={detail.nextTickAt ? Date.parse(detail.nextTickAt) : null} />],
          ['Success rate', successRate(recent)],
        ]}
      />
    </Card>
  );
}

/** A cancelled run counts neither way. */
function successRate(runs: Run[]): string | null {
  const good = runs.filter(({ status }) => status === 'succeeded').length;
  const all = good + runs.filter(({ status }) => isFailure(status)).length;
  return all === 0 ? null : `${Math.round((100 * good) / all)}% of ${count(all, 'run')}`;
}
