import type { Context, Hono } from 'hono';
import type { Child } from 'hono/jsx';
import type { Services } from '../../http/services.ts';
import type { HostRun, RunDetail } from '../../http/v2/types.ts';
import { hostRecords, hostRunView } from '../../http/views/host-runs.ts';
import { findRun } from '../../http/views/lookup.ts';
import { runDetail, stepsOfRun } from '../../http/views/runs.ts';
import { Refusal } from '../../model/refusal.ts';
import { FAILURES, isActive, type Run } from '../../model/run.ts';
import { shown } from '../../model/suggest.ts';
import type { Store } from '../../store/store.ts';
import { href, redirect } from '../page.ts';
import { Action } from '../parts/controls.tsx';
import { Card, Facts, Heading, Layout } from '../parts/layout.tsx';
import { Badge, wordFor } from '../parts/status.tsx';
import { Took, When } from '../parts/time.tsx';
import { choiceInQuery, numberInQuery } from '../query.ts';
import { render } from '../render.tsx';
import { GROUPS_PER_PAGE, HOSTS_PER_PAGE, HostGroups, HostTable } from './run/host-groups.tsx';
import { ErrorNotice, HostCards, HostFlags } from './run/host-result.tsx';
import { Output, type OutputProps } from './run/output.tsx';
import { type Anchor, OUTPUT_END, outputWindow } from './run/output-window.ts';
import { RunAlerts, RunSummary } from './run/summary.tsx';

const ACTIVE_REFRESH_S = 2;
const ALERT_REFRESH_S = 5;
const WHOLE_NUMBER = /^\d{1,15}$/;

export function addRunPages(app: Hono, services: Services): void {
  const { engine, store } = services;

  app.get('/jobs/:job/:run', async (c) => {
    const run = await runNamed(services, c.req.param('job'), c.req.param('run'));
    // A page that refreshes itself must stay with one run.
    if (c.req.param('run') === 'latest') return redirect(c, ['jobs', run.job, run.id]);
    const detail = await runDetail(store, run);
    const steps = detail.commands;
    const [only] = detail.hostCount === 1 ? await hostsFrom(store, run, steps, 0, 1) : [];
    const page = (
      <RunPage
        run={detail}
        only={only}
        inConfig={engine.config().jobs.has(run.job)}
        output={only && { ...(await outputOf(c, store, run, only)), host: null, steps }}
        hosts={detail.hostCount > 1 && (await hostsOf(c, store, run, detail))}
      />
    );
    return render(c, services, page);
  });

  app.get('/jobs/:job/:run/:host', async (c) => {
    const run = await runNamed(services, c.req.param('job'), c.req.param('run'));
    const id = c.req.param('host');
    const steps = await stepsOfRun(store, run);
    const [host] = WHOLE_NUMBER.test(id) ? await hostsFrom(store, run, steps, Number(id), 1) : [];
    if (!host) {
      const why = run.startedAt === null ? 'it has not started' : 'its page links to each of its hosts';
      throw new Refusal('not-found', `run ${run.id} of job ${shown(run.job)} has no host ${shown(id)}; ${why}`);
    }
    if (c.req.param('run') === 'latest') return redirect(c, ['jobs', run.job, run.id, host.position]);
    const alone = (await store.read.hostRuns.list(run.key, { limit: 2 })).length === 1;
    const output = { ...(await outputOf(c, store, run, host)), host: alone ? null : host.host, steps };
    return render(c, services, <HostPage run={run} host={host} output={output} />);
  });
}

interface RunPageProps {
  run: RunDetail;
  only: HostRun | undefined;
  inConfig: boolean;
  output: OutputProps | undefined;
  hosts: Child;
}

function RunPage({ run, only, inConfig, output, hosts }: RunPageProps) {
  const active = isActive(run.status);
  const owesAlert = run.alerts.some(({ state }) => state === 'pending');
  const path = ['jobs', run.job, run.id];
  return (
    <Layout
      title={`${run.job} run ${run.id}: ${wordFor(run.status)}`}
      live={active ? ACTIVE_REFRESH_S : owesAlert ? ALERT_REFRESH_S : undefined}
      scripts={['output']}
    >
      <div id="run-head" data-live>
        <Heading trail={trailTo(run.job)} title={[`Run ${run.id}`, <Badge look={run.status} />]}>
          {active && run.stopRequest === null && <Action to={[...path, 'cancel']} label="Cancel" look="danger" />}
          {!active && inConfig && FAILURES.some((status) => run.hostCounts[status] > 0) && (
            <Action
              to={[...path, 'rerun-failed']}
              label={only ? 'Run again' : 'Run again on the failed hosts'}
              look="primary"
            />
          )}
        </Heading>
      </div>
      <div id="run-summary" data-live>
        <RunSummary run={run} only={only} />
      </div>
      {/* A refresh brings the output in when a queued run starts, and from then on leaves it alone. */}
      <div id="run-output" data-live={output ? undefined : true}>
        {output && <Output {...output} />}
      </div>
      <div id="run-hosts" data-live>
        {only ? <HostCards host={only} /> : hosts}
        <RunAlerts alerts={run.alerts} />
      </div>
    </Layout>
  );
}

function HostPage({ run, host, output }: { run: Run; host: HostRun; output: OutputProps }) {
  const active = isActive(host.status);
  return (
    <Layout
      title={`${run.job} run ${run.id} on ${host.host}: ${wordFor(host.status)}`}
      live={active ? ACTIVE_REFRESH_S : undefined}
      scripts={['output']}
    >
      <div id="host-head" data-live>
        <Heading
          trail={[...trailTo(run.job), [`Run ${run.id}`, href(['jobs', run.job, run.id])]]}
          title={[host.host, <Badge look={host.status} />, <HostFlags host={host} />]}
        />
        <ErrorNotice status={host.status} error={host.error} />
        <Card>
          <Facts
            tiles
            facts={[
              ['Started', <When at={host.startedAt} exact />],
              ['Ended', <When at={host.endedAt} exact />],
              [active ? 'Running for' : 'Took', <Took from={host.startedAt} to={host.endedAt} />],
              ['Attempt', host.attempt],
            ]}
          />
        </Card>
      </div>
      <Output {...output} />
      <div id="host-commands" data-live>
        <HostCards host={host} />
      </div>
    </Layout>
  );
}

function trailTo(job: string): [string, string][] {
  return [
    ['Jobs', href(['jobs'])],
    [job, href(['jobs', job])],
  ];
}

async function runNamed(services: Services, job: string, id: string): Promise<Run> {
  if (id === 'latest' || WHOLE_NUMBER.test(id)) return findRun(services, job, id === 'latest' ? id : Number(id));
  throw new Refusal('not-found', `there is no run ${shown(id)}; a run's id is a whole number, or "latest"`);
}

async function hostsOf(c: Context, store: Store, run: Run, detail: RunDetail): Promise<Child> {
  const pageWithin = (total: number, size: number): number =>
    Math.min(numberInQuery(c, 'page') ?? 1, Math.ceil(total / size));
  if (choiceInQuery(c, 'view', ['hosts']) === 'hosts') {
    const page = pageWithin(detail.hostCount, HOSTS_PER_PAGE);
    const hosts = await hostsFrom(store, run, detail.commands, (page - 1) * HOSTS_PER_PAGE, HOSTS_PER_PAGE);
    return <HostTable run={detail} hosts={hosts} page={page} />;
  }
  const positions = new Map((await store.read.hostRuns.of(run.key)).map(({ host, position }) => [host, position]));
  return <HostGroups run={detail} positions={positions} page={pageWithin(detail.groups.length, GROUPS_PER_PAGE)} />;
}

async function hostsFrom(store: Store, run: Run, steps: string[], position: number, limit: number): Promise<HostRun[]> {
  const { items } = await hostRecords(store, run.key, { limit, cursor: String(position - 1) });
  return items.map((record) => hostRunView(record, steps));
}

/** The host is read before its output, so once it has ended no output can be still to come. */
async function outputOf(c: Context, store: Store, run: Run, host: HostRun) {
  return { run, active: isActive(host.status), window: await outputWindow(store, run.key, host.position, anchorOf(c)) };
}

function anchorOf(c: Context): Anchor {
  const side = c.req.query('after') === undefined ? 'before' : 'after';
  const text = c.req.query(side);
  if (text === undefined) return OUTPUT_END;
  const [, seq, offset] = /^(\d{1,15})\.(\d{1,9})$/.exec(text) ?? [];
  if (seq !== undefined) return { side, seq: Number(seq), offset: Number(offset) };
  throw new Refusal('invalid', `${side}=${shown(text)} is not a place in the output; leave it out to see the end`);
}
