import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startRelay } from '../support/relay.ts';
import { startSshd } from '../support/sshd.ts';
import { until } from '../support/wait.ts';
import { sharedDaemon } from './policy-rig.ts';
import { waitFor } from './rig.ts';

// Four relays make one server four hosts, a to d. `fragile` and `brittle` are two more, and `shut` are accounts that it lacks.
let server, relays, daemon, a, b, c, d, fragile, brittle, shut;

beforeAll(async () => {
  server = await startSshd();
  relays = await Promise.all([1, 2, 3, 4, 5, 6].map(() => startRelay(server.port)));
  [a, b, c, d, fragile, brittle] = relays.map(({ port }) => server.hostVia(port));
  shut = ['absent1', 'absent2'].map((user) => `${user}@127.0.0.1:${server.port}`);
  const pool = (name, ...hosts) => `[pool "${name}"]\n${hosts.map((host) => `host = ${host}\n`).join('')}`;
  const failOn = (...hosts) => `case "$SCYLLA_HOST" in ${hosts.join('|')}) exit 3;; esac`;
  daemon = await sharedDaemon(`[defaults]
keyfile = ${server.keyfile}
${pool('web', a, b, c, d)}${pool('holed', shut[0], a, shut[1], b)}${pool('dead', ...shut)}${pool('shaky', fragile, a)}
[job "random"]
pool = holed random
overlap = allow
command = true
[job "first"]
pool = web first
command = ${failOn(a)}
[job "turn"]
pool = holed roundrobin
command = true
[job "nowhere"]
pool = dead first
retries = 1
retry-delay = 10ms
command = true
[job "once"]
pool = shaky first
lost-after = 1s
retries = 2
retry-delay = 10ms
command = echo "$SCYLLA_HOST" >> once; echo began; ${waitFor('go.once')}
${pool('failing', brittle, a)}
[job "loyal"]
pool = failing first
retries = 2
retry-delay = 1s
retry-backoff = 1
command = false

[job "window"]
pool = web parallel
max-parallel = 50%
command = ${waitFor('"go.$SCYLLA_HOST"')}
[job "halt"]
pool = web parallel
max-parallel = 1
max-failures = 1
command = ${failOn(a, c)}
[job "lenient"]
pool = web parallel
allow-failures = 25%
param = ALSO=none
command = ${failOn(b, '"$ALSO"')}
[job "retry"]
pool = web parallel
retries = 2
retry-delay = 50ms
command = echo "$SCYLLA_HOST $SCYLLA_ATTEMPT" | tee -a tries; case "$SCYLLA_HOST $SCYLLA_ATTEMPT" in "${b} 1"|"${c} "[12]) exit 3;; esac
[job "backtrack"]
pool = web parallel
fail-on-output = ^(a+)+$
command = echo ${'a'.repeat(60)}b
[job "mend"]
pool = web parallel
param = VERSION=latest
param = MODE=safe
command = [ -e mended ] || ${failOn(b, d)}
`);
});

afterAll(async () => {
  await daemon?.stop('SIGKILL');
  await Promise.all([...(relays ?? []), server].map((part) => part?.stop()));
});

const onHost = (name) => server.pathTo(join(server.home, name));
const touch = (name) => writeFileSync(onHost(name), '');
const lines = (name) => (existsSync(onHost(name)) ? readFileSync(onHost(name), 'utf8').trim().split('\n') : []);
const statuses = async (job) => (await daemon.hostsOf(job)).map(({ status }) => status).join(' ');
const hostsUsed = async (job, id) => (await daemon.hostsOf(job, id)).map(({ host }) => host);
const story = (host) => [...host.earlierAttempts, host].map((one) => `${one.attempt} ${one.host} ${one.status}`);

test('random uses each host that can be reached', async () => {
  const used = new Set();
  await until(
    async () => {
      const { id, status } = await daemon.run('random');
      used.add(`${await hostsUsed('random', id)} ${status}`);
      return used.size > 1;
    },
    'a second host',
    50_000,
  );
  expect(used).toEqual(new Set([`${a} succeeded`, `${b} succeeded`]));
});

test('first stays with the first host, even when the command fails there', async () => {
  for (const id of [1, 2]) {
    expect(await daemon.run('first')).toMatchObject({ id, status: 'failed' });
    expect((await daemon.hostsOf('first')).map(story)).toEqual([[`1 ${a} failed`]]);
  }
});

test('round-robin passes over a host that it cannot log in to, and goes on from the one that ran', async () => {
  for (const [passed, host] of [
    [shut[0], a],
    [shut[1], b],
  ]) {
    expect(await daemon.run('turn')).toMatchObject({ status: 'succeeded' });
    expect((await daemon.hostsOf('turn')).map(story)).toEqual([[`1 ${passed} skipped`, `1 ${host} succeeded`]]);
  }
});

test('when no host can be reached, a retry of first starts from the top, and then the run fails', async () => {
  expect(await daemon.run('nowhere')).toMatchObject({ status: 'failed' });
  const attempt = (number) => [`${number} ${shut[0]} skipped`, `${number} ${shut[1]} failed`];
  expect((await daemon.hostsOf('nowhere')).map(story)).toEqual([[...attempt(1), ...attempt(2)]]);
});

test('a host that vanishes once the command has started is neither passed over nor retried', async () => {
  await daemon.trigger('once');
  await daemon.printed('once', 'began');
  await relays[4].stop();
  expect(await daemon.ended('once')).toMatchObject({ status: 'lost' });
  expect(lines('once')).toEqual([fragile]);

  touch('go.once');
  expect(await daemon.run('once')).toMatchObject({ status: 'succeeded' });
  expect(lines('once')).toEqual([fragile, a]);
});

test('retries stay with the host that ran the command, even when it can no longer be reached', async () => {
  await daemon.trigger('loyal');
  await until(async () => (await statuses('loyal')) === 'queued', 'the wait for a retry');
  await relays[5].stop();
  expect(await daemon.ended('loyal')).toMatchObject({ status: 'failed' });
  expect((await daemon.hostsOf('loyal')).map(story)).toEqual([[1, 2, 3].map((n) => `${n} ${brittle} failed`)]);
});

test('max-parallel is a sliding window, which a slow host does not hold up', async () => {
  await daemon.trigger('window');
  expect(await statuses('window')).toBe('running running queued queued');
  for (const [host, expected] of [
    [b, 'running succeeded running queued'],
    [c, 'running succeeded succeeded running'],
    [d, 'running succeeded succeeded succeeded'],
  ]) {
    touch(`go.${host}`);
    await until(async () => (await statuses('window')) === expected, expected);
  }
  touch(`go.${a}`);
  expect(await daemon.ended('window')).toMatchObject({ status: 'succeeded' });
});

test('no host starts once more than max-failures have failed', async () => {
  const { status, error } = await daemon.run('halt');
  expect([status, error]).toEqual(['failed', `2 of 4 hosts failed and 1 did not start, first ${a}: exit code 3`]);
  expect(await statuses('halt')).toBe('failed succeeded failed skipped');
});

test('allow-failures forgives that many hosts and no more, and still names them', async () => {
  expect(await daemon.run('lenient')).toMatchObject({ status: 'succeeded', error: expect.stringContaining(b) });
  expect(await daemon.run('lenient', { params: { ALSO: c } })).toMatchObject({ status: 'failed' });
});

test('only the failed hosts are retried, and each attempt is kept', async () => {
  expect(await daemon.run('retry')).toMatchObject({ id: 1, status: 'succeeded' });
  const tries = [`${a} 1`, `${b} 1`, `${b} 2`, `${c} 1`, `${c} 2`, `${c} 3`, `${d} 1`].sort();
  expect(lines('tries').sort()).toEqual(tries);
  expect(story((await daemon.hostsOf('retry'))[2])).toEqual([`1 ${c} failed`, `2 ${c} failed`, `3 ${c} succeeded`]);
  const first = await daemon.fetch(`/api/v2/jobs/retry/runs/1/output?host=${encodeURIComponent(c)}&attempt=1`);
  expect(await first.text()).toBe(`${c} 1\n`);
});

test('a pattern that would backtrack for ever fails its run, and is not waited for on every host', async () => {
  expect(await daemon.run('backtrack')).toMatchObject({ status: 'failed', hostCounts: { failed: 4 } });
  const errors = (await daemon.hostsOf('backtrack')).map(({ error }) => /too long on ([^;]+)/.exec(error)[1]);
  expect(errors.sort()).toEqual(['its stdout', 'its stdout', 'its stdout', 'other output of this run']);
});

test('--host and --failed-hosts narrow a run to members of its pool', async () => {
  await daemon.run('mend', { params: { VERSION: '1.4', MODE: 'fast' } });
  touch('mended');
  expect(await daemon.ctl(['run', 'mend', '--failed-hosts', '-e', 'MODE=slow', '--wait'])).toMatchObject({ code: 0 });
  expect((await daemon.show('mend', 2)).params).toEqual({ VERSION: '1.4', MODE: 'slow' });
  expect(await hostsUsed('mend', 2)).toEqual([b, d]);
  await expect(daemon.trigger('mend', { failedHosts: true })).rejects.toThrow(/409.*has no failed hosts/);

  expect(await daemon.ctl(['run', 'mend', '--host', c, '--wait'])).toMatchObject({ code: 0 });
  expect(await hostsUsed('mend', 3)).toEqual([c]);
  await expect(daemon.trigger('mend', { hosts: [fragile] })).rejects.toThrow('not among the hosts');
  expect(await daemon.run('turn', { hosts: [shut[0]] })).toMatchObject({ status: 'failed' });
});
