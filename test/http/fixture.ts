import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { onTestFinished } from 'vitest';
import { newTally } from '../../src/engine/tally.ts';
import { registerOwnToken } from '../../src/http/access/own-token.ts';
import { createApp } from '../../src/http/app.ts';
import { addressOf } from '../../src/model/host.ts';
import { JOB_DEFAULTS } from '../../src/model/job.ts';
import { Refusal } from '../../src/model/refusal.ts';
import { isActive } from '../../src/model/run.ts';
import { named } from '../../src/model/suggest.ts';
import { parseSchedule } from '../../src/schedule/parse.ts';
import { openSqliteStore } from '../../src/store/sqlite.ts';
import { addPages } from '../../src/web/site.ts';
import { removeScratch, scratchDir } from '../support/scratch.ts';

export const TOKEN = 'a-token-for-the-tests';
export const AUTH = { authorization: `Bearer ${TOKEN}` };
export const T0 = Date.parse('2027-03-01T09:00:00Z');
export const HOURLY = parseSchedule('cron 0 * * * *').schedule;

export const job = (name, settings = {}) => ({
  ...JOB_DEFAULTS,
  name,
  placement: { kind: 'host', host: 'web1' },
  commands: ['uptime'],
  ...settings,
});

const byName = (items) => new Map(items.map((item) => [item.name, item]));

/** `hosts` are names, or objects with the fields of a host run. */
export const hostRows = (hosts, shared = {}) =>
  hosts.map((host, position) => ({
    ...{ position, status: 'running', attempt: 1, dueAt: null, startedAt: T0, endedAt: null, error: null },
    ...{ outOfContactSince: null, ...shared, ...(typeof host === 'string' ? { host } : host) },
  }));

/** The app over a real store, with an engine that records what it is asked and runs nothing. */
export async function setUp({ jobs = [job('backup')], pools = [], notifiers = [], web = {} } = {}) {
  const dir = scratchDir('http');
  const store = await openSqliteStore(dir);
  onTestFinished(() => store.close().then(() => removeScratch(dir)));
  const config = {
    files: ['/etc/scylla.conf'],
    general: {
      user: null,
      timezone: 'UTC',
      logLevel: 'info',
      shutdownTimeoutMs: 1000,
      watch: false,
      maxConcurrentRuns: null,
    },
    web: { listen: { host: '127.0.0.1', port: 0 }, auth: 'token', publicUrl: null, ...web },
    jobs: byName(jobs),
    pools: byName(pools),
    queues: new Map(),
    notifiers: byName(notifiers),
    warnings: [],
  };

  const addRun = (name, hosts = ['web1'], fields = {}) =>
    store.write(async (tx) => {
      const state = await tx.jobs.get(name);
      const status = fields.status ?? 'running';
      const times = {
        startedAt: status === 'queued' ? null : T0,
        endedAt: isActive(status) ? null : T0 + 1000,
        error: null,
      };
      const terms = { dueAt: null, waitingFor: null, queue: null, priority: 0, alone: true, hosts: null, params: [] };
      const start = { trigger: { kind: 'manual' }, scheduledAt: T0, stopRequest: null };
      const id = state.lastRunId + 1;
      const run = await tx.runs.add(
        { job: name, id, status, ...start, ...terms, ...times, ...fields },
        config.jobs.get(name),
      );
      await tx.jobs.save([{ ...state, lastRunId: id }]);
      await tx.hostRuns.save(run.key, hostRows(hosts, { status, ...times }));
      return run;
    });

  const addCommand = (run, fields = {}) =>
    store.write((tx) =>
      tx.commands.save(run.key, [
        {
          ...{ position: 0, attempt: 1, index: 0, status: 'succeeded', exitCode: 0, signal: null, error: null },
          ...{ durable: true, startedAt: T0, endedAt: T0 + 1000, bookmark: null },
          ...{ stdoutBytes: 0, stderrBytes: 0, stdoutCrc: 0, stderrCrc: 0, ...fields },
        },
      ]),
    );

  const print = (run, data, fields = {}) => {
    const place = { position: 0, attempt: 1, index: 0, stream: 'stdout', offset: 0, cut: 0, at: T0 };
    return store.write((tx) => tx.output.append(run.key, [{ ...place, data: Buffer.from(data), ...fields }]));
  };

  const finish = (run, status = 'succeeded') =>
    store.write((tx) => tx.runs.update(run.key, { status, endedAt: T0 + 1000 }));

  const setState = (name, fields) =>
    store.write(async (tx) => tx.jobs.save([{ ...(await tx.jobs.get(name)), ...fields }]));

  const asked = [];
  const keys = new Map();
  const unchanged = { added: [], changed: [], removed: [] };
  const engine = {
    config: () => config,
    test: async () => config,
    nodes: async () => [
      {
        ...{ name: 'ctl1', version: '1.0.0', endpoint: '127.0.0.1:8080', lease: 'lease', seat: 'seat', silentMs: 0 },
        ...{ startedAt: T0, upSince: T0, configVersion: 0, fileDiffers: false, load: 0, leaving: false },
        ...{ lacksFiles: [], lacksNotifiers: [] },
      },
    ],
    reload: async () => ({
      jobs: unchanged,
      pools: unchanged,
      queues: unchanged,
      notifiers: unchanged,
      needRestart: [],
    }),
    async trigger(name, request = {}) {
      asked.push(request);
      if (keys.has(request.key)) return { ...keys.get(request.key), repeated: true };
      if ((await store.read.runs.active(name)).length > 0) throw new Refusal('conflict', 'still running');
      const run = await addRun(name, request.hosts, { hosts: request.hosts ?? null, params: request.params ?? [] });
      if (request.key !== undefined) keys.set(request.key, run);
      return { ...run, repeated: false };
    },
    plan: async (name, { hosts = ['web1'], params, at = null }) => ({
      ...{ job: name, hosts, commands: config.jobs.get(name).commands, params, scheduledAt: at ?? T0, dueAt: at },
      ...{ waitingFor: at && 'time', replaces: [], repeats: null },
    }),
    async setPaused(name, paused) {
      const changed = [];
      for (const each of name === null ? config.jobs.keys() : [named('job', config.jobs, name).name]) {
        if (Boolean((await store.read.jobs.get(each)).paused) === paused) continue;
        await setState(each, { paused: paused ? { since: T0, reason: null } : null });
        changed.push(each);
      }
      return changed;
    },
    async stop(name, id, stopRequest) {
      const runs = (await store.read.runs.active(name)).filter((run) => id === null || run.id === id);
      for (const run of runs) await store.write((tx) => tx.runs.update(run.key, { stopRequest }));
      return runs.map((run) => ({ ...run, stopRequest }));
    },
    nextTickOf: (name) => (config.jobs.get(name)?.schedules.length ? T0 : null),
    poolHosts: async (name) => (await store.read.pools.hosts(name)) ?? config.pools.get(name).hosts,
    async updatePool(name, hosts, { allowEmpty }) {
      if (!config.pools.get(name).dynamic) throw new Refusal('conflict', 'not dynamic');
      if (hosts.length === 0 && !allowEmpty) throw new Refusal('invalid', 'the list is empty');
      await store.write((tx) => tx.pools.save(name, hosts));
      return { hosts, added: [], removed: [], warnings: [] };
    },
    async testNotifier(name) {
      return { notifier: named('notifier', config.notifiers, name).name, delivered: true, error: null, durationMs: 1 };
    },
    async forgetHost(host) {
      await store.write((tx) => tx.hosts.forget(addressOf(host)));
      return addressOf(host);
    },
    faults: async () => [],
    tally: newTally(),
    connectionCount: () => 0,
  };

  const logged = [];
  const log = pino({}, { write: (line) => logged.push(line) });
  writeFileSync(join(dir, 'token'), TOKEN);
  const ownToken = await registerOwnToken(store, dir);
  const app = createApp({ engine, store, log, ownToken, addPages });
  const request = (path, init = {}) => app.request(path, { ...init, headers: { ...AUTH, ...init.headers } });

  async function call(method, path, body) {
    const sent =
      body === undefined ? {} : { body: JSON.stringify(body), headers: { 'content-type': 'application/json' } };
    const response = await request(path, { method, ...sent });
    return { status: response.status, body: await response.json() };
  }

  const get = async (path) => (await call('GET', path)).body;
  return { app, config, engine, store, logged, asked, request, call, get, setState, addRun, addCommand, print, finish };
}

/** The server-sent events of a response, as they come. A comment is the event `heartbeat`. */
export async function* eventsOf(response) {
  let text = '';
  for await (const piece of response.body) {
    const blocks = (text + Buffer.from(piece)).split('\n\n');
    text = blocks.pop();
    for (const block of blocks) {
      const field = (name) => new RegExp(`^${name}: (.*)$`, 'm').exec(block)?.[1];
      if (block.startsWith(':')) yield { event: 'heartbeat' };
      else yield { event: field('event'), id: field('id'), data: JSON.parse(field('data')) };
    }
  }
}

export async function collect(events) {
  const all = [];
  for await (const event of events) all.push(event);
  return all;
}

export function bytesOf(events) {
  return Buffer.concat(
    events.filter(({ event }) => event === 'output').map(({ data }) => Buffer.from(data.data, 'base64')),
  );
}
