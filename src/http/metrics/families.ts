// What /metrics shows. A job's label is `job_name`, because Prometheus keeps `job` for the target.

import type { Distribution, Tally } from '../../engine/tally.ts';
import type { JobState, Wait } from '../../model/run.ts';
import { VERSION } from '../../model/version.ts';
import type { Sources } from '../views/lookup.ts';
import { withStates } from '../views/standings.ts';

const WAITS = { time: 0, paused: 0, overlap: 0, queue: 0, limit: 0 } satisfies Record<Wait, number>;

export interface Family {
  name: string;
  type: 'counter' | 'gauge' | 'histogram';
  help: string;
  values: Sample[];
}

interface Sample {
  metricName?: string;
  labels?: Record<string, string>;
  value: number;
}

export async function readFamilies(sources: Sources): Promise<Family[]> {
  const { engine, store } = sources;
  const { tally } = engine;
  // Of the jobs in the config only, which is how the series of a removed job go away.
  const states = (await withStates(store, [...engine.config().jobs.values()])).map(({ state }) => state);
  return [
    ...jobFamilies(states, tally),
    histogram('scylla_run_duration_seconds', 'Time from the start of a run to its end.', tally.durations),
    histogram('scylla_run_start_lateness_seconds', 'Time from when a tick was due to its start.', tally.lateness),
    ...(await activeRunFamilies(sources)),
    ...(await deliveryFamilies(sources)),
    ...(await daemonFamilies(sources)),
  ];
}

function jobFamilies(states: JobState[], { jobs }: Tally): Family[] {
  const each = (read: (state: JobState) => number | null): Sample[] =>
    states.flatMap((state) => {
      const value = read(state);
      return value === null ? [] : { labels: { job_name: state.name }, value };
    });
  // From 0, or `increase` would miss the first of each.
  const ended = states.flatMap(({ name }) =>
    byLabel('status', { succeeded: 0, failed: 0, ...jobs.get(name)?.ended }, { job_name: name }),
  );
  const skipped = states.flatMap(({ name, skipped }) =>
    skipped.map(({ reason, count }) => ({ labels: { job_name: name, reason }, value: count })),
  );
  const lastSuccess = each(({ lastSuccessAt }) => (lastSuccessAt ?? 0) / 1000);
  const lastDuration = each(({ name }) => jobs.get(name)?.lastSeconds ?? null);
  const failures = each(({ consecutiveFailures }) => consecutiveFailures);
  const paused = each((state) => Number(state.paused !== null));
  return [
    counter('scylla_runs_total', 'Runs that have ended since the daemon started.', ended),
    counter('scylla_ticks_skipped_total', 'Ticks and other automatic triggers that started no run.', skipped),
    gauge('scylla_job_last_success_timestamp_seconds', 'When the last good run ended; 0 if none has.', lastSuccess),
    gauge('scylla_job_last_duration_seconds', 'How long the last run to end took.', lastDuration),
    gauge('scylla_job_consecutive_failures', 'Runs in a row that failed, timed out or were lost.', failures),
    gauge('scylla_job_paused', '1 while the job is paused.', paused),
    gauge('scylla_jobs', 'Jobs in the config.', [{ value: states.length }]),
  ];
}

async function activeRunFamilies({ store }: Sources): Promise<Family[]> {
  const waiting = { ...WAITS };
  let running = 0;
  for (const { status, waitingFor, count } of await store.read.totals.activeRuns()) {
    if (status === 'running') running += count;
    else waiting[waitingFor ?? 'time'] += count;
  }
  return [
    gauge('scylla_runs_running', 'Runs under way.', [{ value: running }]),
    gauge('scylla_runs_waiting', 'Queued runs, by what they wait for.', byLabel('reason', waiting)),
  ];
}

async function deliveryFamilies({ engine, store }: Sources): Promise<Family[]> {
  const rows = await store.read.totals.undeliveredAlerts();
  const each = (state: 'pending' | 'abandoned', column: 'count' | 'failed'): Sample[] =>
    [...engine.config().notifiers.keys()].map((notifier) => ({
      labels: { notifier },
      value: rows.find((row) => row.notifier === notifier && row.state === state)?.[column] ?? 0,
    }));
  return [
    gauge('scylla_deliveries_pending', 'Alerts that are still to be delivered.', each('pending', 'count')),
    gauge('scylla_deliveries_failing', 'Pending alerts whose latest attempt failed.', each('pending', 'failed')),
    gauge('scylla_deliveries_abandoned', 'Alerts in the history that were given up.', each('abandoned', 'count')),
  ];
}

async function daemonFamilies({ engine }: Sources): Promise<Family[]> {
  const healthy = (await engine.faults()).length === 0;
  const { user, system } = process.cpuUsage();
  return [
    gauge('scylla_connections_open', 'SSH connections to hosts.', [{ value: engine.connectionCount() }]),
    gauge('scylla_healthy', '1 while /healthz passes.', [{ value: Number(healthy) }]),
    gauge('scylla_build_info', 'Always 1.', [{ labels: { version: VERSION }, value: 1 }]),
    gauge('process_start_time_seconds', 'When the daemon started.', [{ value: performance.timeOrigin / 1000 }]),
    gauge('process_resident_memory_bytes', 'Memory in use.', [{ value: process.memoryUsage.rss() }]),
    counter('process_cpu_seconds_total', 'User and system time.', [{ value: (user + system) / 1e6 }]),
  ];
}

function byLabel(label: string, counts: Record<string, number>, shared: Sample['labels'] = {}): Sample[] {
  return Object.entries(counts).map(([key, value]) => ({ labels: { ...shared, [label]: key }, value }));
}

function gauge(name: string, help: string, values: Sample[]): Family {
  return { name, type: 'gauge', help, values };
}

function counter(name: string, help: string, values: Sample[]): Family {
  return { name, type: 'counter', help, values };
}

function histogram(name: string, help: string, { buckets, sum }: Distribution): Family {
  const values = [
    ...buckets.map(({ bound, count }) => ({
      metricName: `${name}_bucket`,
      labels: { le: Number.isFinite(bound) ? String(bound) : '+Inf' },
      value: count,
    })),
    { metricName: `${name}_sum`, value: sum },
    { metricName: `${name}_count`, value: buckets.at(-1)?.count ?? 0 },
  ];
  return { name, type: 'histogram', help, values };
}
