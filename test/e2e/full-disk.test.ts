import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { startMachine } from '../support/accounts.ts';
import { skipRootTests } from '../support/programs.ts';
import { startRelay } from '../support/relay.ts';
import { scratchDir } from '../support/scratch.ts';
import { startSshd } from '../support/sshd.ts';
import { until } from '../support/wait.ts';
import { daemonWith, owned, waitFor } from './rig.ts';

const KIB = 1024;

/** A daemon whose state directory is on a small disk of its own. */
async function onSmallDisk(ini) {
  const disk = scratchDir('disk');
  const mounts = [{ kind: 'tmpfs', path: disk, size: '8m' }];
  const machine = await owned(startMachine(scratchDir('machine'), '', { account: 'root', mounts }));
  // The path by which both the test and the daemon see that disk.
  const seen = machine.pathTo(disk);
  const prefix = [...machine.enter, '/usr/bin/env', `SCYLLA_PATH=${disk}/state`];
  const daemon = await daemonWith(ini, { stateDir: join(seen, 'state'), prefix });
  const filler = join(seen, 'filler');
  const health = async () => {
    const response = await daemon.fetch('/healthz');
    return { code: response.status, ...(await response.json()) };
  };
  return {
    daemon,
    health,
    healthIs: (code) => until(() => health().then((reply) => reply.code === code && reply), `/healthz to give ${code}`),
    fill(leave = 0) {
      writeFileSync(`${filler}.spare`, Buffer.alloc(leave));
      expect(() => writeFileSync(filler, Buffer.alloc(8 * KIB * KIB))).toThrow('ENOSPC');
      rmSync(`${filler}.spare`);
    },
    free: () => rmSync(filler),
  };
}

describe.skipIf(skipRootTests)("the controller's disk fills, then is freed", () => {
  test('the fault shows, history stays whole and scheduling resumes', async () => {
    const server = await owned(startSshd());
    const { daemon, fill, free, healthIs } = await onSmallDisk(`
[defaults]
host = ${server.host}
keyfile = ${server.keyfile}
[job "tick"]
command = echo "$SCYLLA_RUN_ID" | tee -a ticks
schedule = * * * * * *
[job "long"]
command = echo before; ${waitFor('go')}; echo after; exit 3
[job "manual"]
command = true
`);
    await daemon.trigger('long');
    await daemon.printed('long', 'before');
    await daemon.ended('tick', 1);

    fill();
    expect((await healthIs(503)).faults).toEqual([expect.stringContaining('disk is full')]);
    writeFileSync(join(server.home, 'go'), '');
    await until(() => /disk is full.*cannot record a tick/.test(daemon.log()));
    await until(() => /disk is full.*cannot record progress/.test(daemon.log()));
    await expect(daemon.trigger('manual')).rejects.toThrow(/503.*disk is full/);
    expect((await daemon.ctl(['status'])).stdout).toContain('disk is full');
    const last = (await daemon.show('tick')).id;

    free();
    await healthIs(200);
    const long = await daemon.ended('long');
    expect(long).toMatchObject({ status: 'failed', command: { exitCode: 3 }, stdout: 'before\nafter\n' });
    expect(await daemon.run('manual')).toMatchObject({ id: 1, status: 'succeeded' });
    const ids = Array.from({ length: last + 2 }, (_, index) => index + 1);
    for (const id of ids)
      expect(await daemon.ended('tick', id)).toMatchObject({ status: 'succeeded', stdout: `${id}\n` });
    expect(readFileSync(join(server.home, 'ticks'), 'utf8').split('\n').slice(0, ids.length).map(Number)).toEqual(ids);
  });

  test('/healthz fails while real work is held up, though a small write would fit', async () => {
    const server = await owned(startSshd());
    const { daemon, fill, free, health } = await onSmallDisk(`
[job "big"]
host = ${server.host}
keyfile = ${server.keyfile}
command = echo began; ${waitFor('go')}; head -c 1000000 /dev/zero
`);
    await daemon.trigger('big');
    await daemon.printed('big', 'began');
    fill(64 * KIB);
    writeFileSync(join(server.home, 'go'), '');
    await until(() => daemon.log().includes('cannot record progress'));
    expect(await health()).toMatchObject({ code: 503 });
    free();
    expect((await daemon.ended('big')).stdout).toHaveLength(1_000_006);
  });

  test('the wait for room to record a start takes nothing from the timeout', async () => {
    const server = await owned(startSshd());
    const relay = await owned(startRelay(server.port));
    const { daemon, fill, free, healthIs } = await onSmallDisk(`
[defaults]
host = ${server.hostVia(relay.port)}
keyfile = ${server.keyfile}
[job "learn-key"]
command = true
[job "durable"]
timeout = 5
command = true
command = true
[job "bare"]
timeout = 5
durable = false
command = sleep 0.2
`);
    await daemon.run('learn-key');
    await daemon.restart('SIGTERM');
    const before = relay.connections;
    relay.stall();
    await daemon.trigger('durable');
    await daemon.trigger('bare');
    await until(() => relay.connections > before);
    fill();
    await healthIs(503);
    relay.resume();
    await until(() => daemon.log().includes('cannot record progress'));
    await sleep(5500);
    free();
    for (const job of ['durable', 'bare']) expect(await daemon.ended(job)).toMatchObject({ status: 'succeeded' });
  });

  test('jobs that a reload added as the disk filled are scheduled once there is room', async () => {
    const { daemon, fill, free } = await onSmallDisk('');
    const job = (name, schedule) => `[job "${name}"]\nhost = local\ncommand = true\nschedule = ${schedule}\n`;
    const many = Array.from({ length: 400 }, (_, index) => job(`${'x'.repeat(150)}${index}`, '0 0 29 2 *'));
    fill(32 * KIB);
    daemon.write(many.join('') + job('tick', '* * * * * *'));
    expect((await daemon.api('/config/reload', 'POST')).jobs.added).toHaveLength(401);
    await until(() => daemon.log().includes('disk is full'));
    free();
    expect(await daemon.ended('tick', 1)).toMatchObject({ status: 'succeeded' });
  });
});
