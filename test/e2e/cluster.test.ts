import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { PASSWORD, query, startPostgres } from '../support/postgres.ts';
import { scratchDir } from '../support/scratch.ts';
import { startSshd } from '../support/sshd.ts';
import { until } from '../support/wait.ts';
import { clusterWith } from './cluster-rig.ts';
import { owned, waitFor } from './rig.ts';

const GATED = `command = echo >>starts; echo one; ${waitFor('go')}; echo two\ncommand = echo three`;

async function overSsh(jobs: string, count = 2, url?: string) {
  const server = await owned(startSshd());
  const cluster = await clusterWith(
    `[defaults]\nkeyfile = ${server.keyfile}\nhost = ${server.host}\n${jobs}`,
    count,
    url,
  );
  const read = (name) => readFileSync(join(server.home, name), 'utf8');
  return { ...cluster, read, touch: (name) => writeFileSync(join(server.home, name), '') };
}

async function running(jobs = `[job "j"]\n${GATED}`, count = 2, url?: string) {
  const cluster = await overSsh(jobs, count, url);
  await cluster.nodes[0].trigger('j');
  await cluster.nodes[0].printed('j', 'one');
  const [owner, other] = await cluster.byOwner();
  const attached = () =>
    until(
      async () => (await other.api('/nodes')).items[0].load > 0 && !(await other.hostsOf('j'))[0].outOfContactSince,
      'a takeover',
      30_000,
    );
  async function expectWhole(node = other) {
    cluster.touch('go');
    expect(await node.ended('j', 1)).toMatchObject({ status: 'succeeded', stdout: 'one\ntwo\nthree\n' });
    expect(cluster.read('starts')).toBe('\n');
  }
  return { ...cluster, owner, other, attached, expectWhole };
}

test('a killed node has its command taken over, and no tick is missed or doubled', async () => {
  const ticking = '[job "tick"]\nhost = local\ndurable = false\nschedule = every 2s\noverlap = allow\ncommand = true';
  const { nodes, owner, other, attached, expectWhole } = await running();
  for (const node of nodes) node.write(`${readFileSync(node.configFile, 'utf8')}\n${ticking}`);
  await owner.api('/config/reload', 'POST');
  await until(() => other.show('tick'));
  await owner.stop('SIGKILL');
  await expect(other.trigger('j')).rejects.toThrow('still running');
  await until(() => other.log().includes('fell silent'));
  await attached();
  await expectWhole();
  const ticks = (await other.api('/runs?job=tick')).items.map(({ scheduledAt }) => Date.parse(scheduledAt));
  expect(ticks.length).toBeGreaterThan(3);
  expect(ticks).toEqual(ticks.map((_, index) => ticks[0] - index * 2000));
});

test('SIGTERM hands over without waiting for the lease', async () => {
  const { owner, other, attached, expectWhole } = await running();
  expect(await owner.stop()).toBe(0);
  await attached();
  await expectWhole();
  expect(other.log()).not.toContain('fell silent');
});

test('a frozen node wakes to find its work gone, records nothing, and joins anew', async () => {
  const { owner, attached, expectWhole, read } = await running();
  process.kill(owner.pid, 'SIGSTOP');
  await attached();
  await expectWhole();
  process.kill(owner.pid, 'SIGCONT');
  await until(() => owner.log().includes('joins anew'));
  await until(async () => (await owner.api('/nodes')).items.length === 2);
  await expectWhole(owner);
  expect([(await owner.run('j')).status, read('starts')]).toEqual(['succeeded', '\n\n']);
});

test('while the database is away commands run on and nothing starts; then all is reconciled', async () => {
  const postgres = await owned(startPostgres());
  const jobs = `[job "j"]\n${GATED.replace('echo two', 'echo two; touch done')}\n[job "other"]\ncommand = true`;
  const { nodes, other, touch, read, expectWhole } = await running(jobs, 2, postgres.url);
  await postgres.halt();
  touch('go');
  await until(() => read('done') === '');
  const health = await until(async () => {
    const response = await other.fetch('/healthz');
    return response.status === 503 && response.text();
  });
  expect(health).toContain('database');
  await expect(other.trigger('other')).rejects.toThrow('503');
  for (const path of ['jobs', 'jobs/other']) expect((await other.fetch(`/api/v1/${path}`)).status).toBe(503);
  await postgres.start();
  await until(async () => (await other.fetch('/healthz')).ok);
  await expectWhole();
  expect((await other.api('/runs?job=other')).items).toEqual([]);
  for (const node of nodes) expect(node.log()).not.toMatch(/fell silent|s3cret/);
});

test('a commit whose reply is lost happens once', async () => {
  const { nodes } = await clusterWith('[job "j"]\nhost = local\noverlap = allow\ncommand = echo once', 1);
  const [node] = nodes;
  // Cuts at many offsets, so that some fall between a commit and its reply.
  const acknowledged = [];
  for (let bytes = 100; bytes < 12_000; bytes += 700) {
    const cut = node.link.cutAfter('down', bytes);
    await node.trigger('j').then(
      ({ id }) => acknowledged.push(id),
      () => {},
    );
    await cut;
    await until(async () => (await node.api('/runs?job=j')).items.every(({ endedAt }) => endedAt));
  }
  const runs = (await node.api('/runs?job=j')).items.map(({ id }) => id).reverse();
  expect(runs).toEqual(acknowledged);
  for (const id of runs) expect((await node.ended('j', id)).stdout).toBe('once\n');
});

test('one config: a reload anywhere publishes it, a restart does not roll it back, and no secret is stored', async () => {
  const dir = scratchDir();
  writeFileSync(join(dir, 'tell'), `#!/bin/sh\necho "$@" >>${dir}/told\n`, { mode: 0o755 });
  const { nodes, database } = await clusterWith('[job "old"]\nhost = local\ncommand = true');
  const [first, second] = nodes;
  const notifier = `[notifier "n"]\npath = ${dir}/tell\narg = hunter2\n`;
  first.write(`${first.general}${notifier}[job "new"]\nhost = local\nnotifier = n\ncommand = false`);
  await first.api('/config/reload', 'POST');
  await second.restart();
  expect((await second.api('/jobs')).items.map(({ name }) => name)).toEqual(['new']);
  expect((await second.api('/nodes')).items[0]).toMatchObject({
    configVersion: 2,
    fileDiffers: true,
    lacksNotifiers: ['n'],
  });

  await second.run('new');
  await until(async () => (await second.show('new')).alerts[0].state === 'delivered');
  expect(readFileSync(join(dir, 'told'), 'utf8')).toBe('failed new 1 hunter2\n');
  const stored = JSON.stringify(await query(database, 'select value from meta union all select report from nodes'));
  expect(['hunter2', PASSWORD, encodeURIComponent(PASSWORD)].filter((secret) => stored.includes(secret))).toEqual([]);
});

test('a command on local waits for its own node, and is lost if that stays away', async () => {
  const gate = join(scratchDir(), 'go');
  const { nodes, byOwner } = await clusterWith(
    `[job "j"]\nhost = local\nlost-after = 6\ncommand = echo one; ${waitFor(gate)}`,
  );
  await nodes[0].trigger('j');
  await nodes[0].printed('j', 'one');
  const [owner, other] = await byOwner();
  await owner.restart('SIGTERM');
  await until(async () => !(await other.hostsOf('j'))[0].outOfContactSince);
  await owner.stop();
  expect(await other.ended('j')).toMatchObject({ status: 'lost', error: expect.stringContaining('did not come back') });
  writeFileSync(gate, '');
});
