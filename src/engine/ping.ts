import { PassThrough } from 'node:stream';
import type { Config, Pool } from '../model/config.ts';
import { JOB_DEFAULTS, type Job } from '../model/job.ts';
import { Refusal } from '../model/refusal.ts';
import { named, noSuch, shown } from '../model/suggest.ts';
import type { Queries } from '../store/store.ts';
import type { Transport } from '../transport/transport.ts';
import type { Ping, PingRequest } from './api.ts';
import { membersOf } from './pools.ts';

/** A dead host holds a place but costs nothing, and the link paces the live ones, so this is wide. */
const HOSTS_AT_ONCE = 256;
const PINGS_AT_ONCE = 4;

export function createPinger(read: Queries, transport: Pick<Transport, 'ping'>) {
  let running = 0;

  return async (config: Config, request: PingRequest, signal: AbortSignal): Promise<Ping> => {
    const { kind, job } = subjectOf(config, request);
    const { placement, connection } = job;
    const hosts = await membersOf({ tx: read, config }, job);
    if (placement.kind === 'pool' && hosts.length === 0) {
      throw new Refusal('conflict', `pool ${shown(placement.pool)} has no hosts, so there is nothing to ping`);
    }
    if (running >= PINGS_AT_ONCE) {
      throw new Refusal('conflict', `${PINGS_AT_ONCE} pings are under way, which is the limit; wait for one to end`);
    }
    running++;
    const results = new PassThrough({ objectMode: true }).on('error', () => {});
    const waiting = hosts.entries();
    const work = async (): Promise<void> => {
      for (const [position, host] of waiting) {
        if (signal.aborted) return;
        results.write({ position, ...(await transport.ping({ target: { host, connection }, job })) });
      }
    };
    void Promise.all(hosts.slice(0, HOSTS_AT_ONCE).map(work))
      .finally(() => running--)
      .then(
        () => results.end(),
        (error: Error) => results.destroy(error),
      );
    return { kind, name: request.name, hostCount: hosts.length, results };
  };
}

function subjectOf(config: Config, { name, kind }: PingRequest): { kind: Ping['kind']; job: Job } {
  const { pools, jobs } = config;
  if (kind === undefined && !pools.has(name) && !jobs.has(name)) {
    throw noSuch('pool or job', name, [...pools.keys(), ...jobs.keys()]);
  }
  if (kind === 'job' || (kind === undefined && !pools.has(name))) return { kind: 'job', job: named('job', jobs, name) };
  return { kind: 'pool', job: standIn(named('pool', pools, name), config) };
}

/** A job that needs of a pool's hosts what the pool's jobs need. */
function standIn({ name, connection }: Pool, config: Config): Job {
  const jobs = [...config.jobs.values()].filter(
    ({ placement }) => placement.kind === 'pool' && placement.pool === name,
  );
  const likeliest = (some: Job[]): Job | undefined =>
    some.find((job) => job.connection.user === connection.user) ?? some[0];
  const durable = likeliest(jobs.filter((job) => job.durable));
  const { sudo, sudoCommand } = likeliest(jobs.filter((job) => job.sudo)) ?? JOB_DEFAULTS;
  return {
    ...JOB_DEFAULTS,
    name,
    placement: { kind: 'pool', pool: name, mode: 'parallel' },
    connection,
    sudo,
    sudoCommand,
    durable: jobs.length === 0 || durable !== undefined,
    spoolDir: durable?.spoolDir ?? null,
  };
}
