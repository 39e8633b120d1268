import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { isAlive } from '../support/processes.ts';
import { skipRootTests } from '../support/programs.ts';
import { startSshd } from '../support/sshd.ts';
import { until } from '../support/wait.ts';
import { BASH_AS_SH, daemonWith, HOST_KINDS, rig, waitFor, waysToTest } from './rig.ts';

const pidsIn = (text: string) => text.trim().split(/\s+/).map(Number);

// Prints four pids: the shell, a child, a child that ignores TERM, and a child in a session or group of its own.
const FAMILY =
  `sleep 300 & a=$!; sh -c 'trap "" TERM; while :; do sleep 1; done' & b=$!; if [ -x /usr/bin/setsid ]; then setsid sleep 300 & else timeout 999 sleep 300 & fi; ` +
  'echo $$ $a $b $!; sleep 300; touch late';

const WAYS = [
  { name: 'an ordinary user', start: HOST_KINDS.OpenSSH },
  { name: 'root', start: () => startSshd({ account: 'root' }), root: true },
  { name: 'sudo', start: () => startSshd({ account: 'sudoer' }), keys: 'sudo = on', root: true },
  {
    name: 'sudo -u',
    rare: true,
    start: () => startSshd({ account: 'sudoer' }),
    keys: 'sudo = on\nsudo-command = sudo -u user',
    root: true,
  },
  { name: 'Dropbear', start: HOST_KINDS.Dropbear, root: true },
  { name: 'busybox', start: HOST_KINDS.busybox, root: true },
  { name: 'a command with no spool', rare: true, start: HOST_KINDS.OpenSSH, keys: 'durable = false\nenv = A=b' },
  {
    name: 'no setsid',
    rare: true,
    start: () => startSshd({ replace: { ...BASH_AS_SH, '/usr/bin/setsid': '/dev/null' } }),
    root: true,
  },
  { name: 'local' },
];

test.each(waysToTest(WAYS))('every kind of stop kills the whole family, for $name', async ({ start, keys = '' }) => {
  const limits = { timeout: 'timeout = 3', silence: 'read-timeout = 3', cancel: '', fail: '' };
  const sections = Object.entries(limits).map(
    ([name, limit]) => `[job "${name}"]\n${limit}\ncommand = ${FAMILY}\ncommand = echo next`,
  );
  const jobs = `${keys}\nkill-timeout = 1\n${sections.join('\n')}`;
  const daemon = start ? (await rig(jobs, start())).daemon : await daemonWith(`[defaults]\nhost = local\n${jobs}`);
  const expected = {
    timeout: { status: 'timed-out', error: expect.stringContaining('timed out after 3s') },
    silence: { status: 'timed-out', error: expect.stringContaining('silent for 3s') },
    cancel: { status: 'cancelled' },
    fail: { status: 'failed' },
  };
  await Promise.all(
    Object.entries(expected).map(async ([job, result]) => {
      await daemon.trigger(job);
      await daemon.printed(job, '\n');
      if (job === 'cancel' || job === 'fail') expect((await daemon.ctl([job, job])).code).toBe(0);
      const run = await daemon.ended(job);
      // Checked at once: a kill is reported only when it is confirmed.
      expect(pidsIn(run.stdout).filter(isAlive)).toEqual([]);
      expect(pidsIn(run.stdout)).toHaveLength(4);
      expect(run).toMatchObject(result);
      expect(run.steps[1].status).toBe('skipped');
    }),
  );
});

test('TERM comes first, and what the command says then is kept', async () => {
  const { daemon } = await rig(`[job "j"]\ntimeout = 1\ncommand = trap 'echo bye; exit 0' TERM; sleep 300 & wait`);
  expect(await daemon.run('j')).toMatchObject({ status: 'timed-out', stdout: 'bye\n', command: { exitCode: 0 } });
});

test("the timeout covers all of a host's commands, and leaves no process behind when they beat it", async () => {
  const { daemon, server } = await rig(
    '[job "slow"]\ntimeout = 3\ncommand = sleep 2\ncommand = sleep 2; echo late\n[job "quick"]\ntimeout = 999\ncommand = true',
  );
  expect(await daemon.run('slow')).toMatchObject({ status: 'timed-out', stdout: '' });
  expect((await daemon.run('quick')).status).toBe('succeeded');
  await until(() => !server.processes().some(({ command }) => command.includes('sleep')));
});

test('steady output is not silence', async () => {
  const { daemon } = await rig(
    '[job "j"]\nread-timeout = 2\ncommand = for i in 1 2 3 4 5 6 7 8; do echo $i; sleep 0.5; done',
  );
  expect((await daemon.run('j')).status).toBe('succeeded');
});

test('the host enforces the timeout while the daemon is dead', async () => {
  const { daemon, read, appears, has } = await rig(
    '[job "j"]\ntimeout = 2\ncommand = echo $$ >p; mv p pid; sleep 300; touch late',
  );
  await daemon.trigger('j');
  await appears('pid');
  await daemon.stop('SIGKILL');
  await until(() => !isAlive(Number(read('pid'))));
  await daemon.start();
  expect((await daemon.ended('j')).status).toBe('timed-out');
  expect(has('late')).toBe(false);
});

test('a cancel during an outage waits for the host, and a restart', async () => {
  const { daemon, relay } = await rig('[job "j"]\ncommand = echo $$; sleep 300');
  await daemon.trigger('j');
  await daemon.printed('j', '\n');
  const pid = Number(await daemon.bytes('j'));
  relay.refuse();
  relay.reset();
  await daemon.api('/jobs/j/cancel', 'POST', {});
  await daemon.restart();
  await until(async () => (await daemon.show('j')).outOfContactCount === 1);
  expect([(await daemon.show('j')).status, isAlive(pid)]).toEqual(['running', true]);
  relay.accept();
  expect([(await daemon.ended('j')).status, isAlive(pid)]).toEqual(['cancelled', false]);
});

test('a cancel ends a run that is still trying to log in', async () => {
  const { daemon, relay, has } = await rig('[job "j"]\nconnect-timeout = 300\ncommand = touch ran');
  relay.stall();
  await daemon.trigger('j');
  await until(() => relay.connections > 0);
  await daemon.api('/jobs/j/cancel', 'POST', {});
  expect((await daemon.ended('j')).status).toBe('cancelled');
  expect(has('ran')).toBe(false);
});

describe.skipIf(skipRootTests)('where a kill cannot be confirmed, it is not claimed', () => {
  test('a child that belongs to root', async () => {
    const { daemon } = await rig(
      '[job "j"]\ntimeout = 2\nkill-timeout = 1\ncommand = sudo sh -c \'trap "" TERM; sleep 300\'',
      startSshd({ account: 'sudoer' }),
    );
    expect(await daemon.run('j')).toMatchObject({ status: 'lost', error: expect.stringContaining('lives on') });
  });

  test('a bare command is signalled, and a server that ignores that is reported', async () => {
    const job = '[job "j"]\ndurable = false\ntimeout = 1\nkill-timeout = 1\ncommand = exec sleep 300';
    const obeys = await rig(job);
    const ignores = await rig(job, startSshd({ config: ['ForceCommand exec sleep 300'] }));
    const [stopped, doubtful] = await Promise.all([obeys.daemon.run('j'), ignores.daemon.run('j')]);
    expect(stopped.command).toMatchObject({
      status: 'timed-out',
      signal: 'TERM',
      error: 'timed out after 1s (timeout)',
    });
    expect(doubtful).toMatchObject({ status: 'timed-out', error: expect.stringContaining('may still be running') });
  });
});

describe('on SIGTERM the daemon', () => {
  test('leaves a durable command running, and the next daemon goes on from it', async () => {
    const { daemon, home, appears, has } = await rig(
      `[job "j"]\ncommand = echo one; touch began; ${waitFor('go')}; echo two; touch done\ncommand = touch next; echo three`,
    );
    await daemon.trigger('j');
    await appears('began');
    expect(await daemon.stop()).toBe(0);
    writeFileSync(home('go'), '');
    await appears('done');
    expect(has('next')).toBe(false);
    await daemon.start();
    expect(await daemon.ended('j')).toMatchObject({ status: 'succeeded', stdout: 'one\ntwo\nthree\n' });
  });

  test('waits for other commands up to shutdown-timeout, and starts nothing new', async () => {
    const daemon = await daemonWith(
      `[general]\nshutdown-timeout = 4\n[defaults]\nhost = local\ndurable = false\n[job "idle"]\ncommand = true\n` +
        `[job "ends"]\ncommand = echo began; ${waitFor('go')}\n[job "hangs"]\ncommand = echo began; ${waitFor('over')}`,
    );
    for (const job of ['ends', 'hangs']) {
      await daemon.trigger(job);
      await daemon.printed(job, 'began');
    }
    const stopped = daemon.stop();
    await until(() => daemon.log().includes('stopping'));
    await expect(daemon.trigger('idle')).rejects.toThrow('shutting down');
    writeFileSync(join(daemon.dir, 'go'), '');
    expect(await stopped).toBe(0);
    writeFileSync(join(daemon.dir, 'over'), '');
    await daemon.start();
    expect((await daemon.ended('ends')).status).toBe('succeeded');
    expect(await daemon.ended('hangs')).toMatchObject({
      status: 'lost',
      error: expect.stringContaining('not durable'),
    });
  });
});
