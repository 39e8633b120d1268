import { readFileSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { skipRootTests } from '../support/programs.ts';
import { scratchDir } from '../support/scratch.ts';
import { startSshd } from '../support/sshd.ts';
import { until } from '../support/wait.ts';
import { daemonWith, filesUnder, rig, waitFor } from './rig.ts';

const sizeOf = (files: string[]) =>
  files.reduce((sum, file) => sum + (statSync(file, { throwIfNoEntry: false })?.size ?? 0), 0);

// A host with busybox has no perl, and so copies output another way.
const PUMPS = skipRootTests ? [false] : [false, true];

test.each(PUMPS)('the spool is private, and bounded while the daemon is away (busybox: %s)', async (busybox) => {
  const { daemon, home, has, spoolFiles } = await rig(
    `[job "j"]\nmax-output = 1MiB\ncommand = echo began; ${waitFor('go')}; yes | head -c 150000000; touch done; echo end`,
    startSshd({ busybox }),
  );
  await daemon.trigger('j');
  await daemon.printed('j', 'began');
  expect(spoolFiles().map((file) => statSync(file).mode & 0o077)).toEqual(spoolFiles().map(() => 0));
  await daemon.stop('SIGKILL');
  writeFileSync(home('go'), '');
  let largest = 0;
  await until(() => {
    largest = Math.max(largest, sizeOf(spoolFiles()));
    return has('done');
  });
  expect(largest).toBeGreaterThan(2 ** 20);
  expect(largest).toBeLessThan(7.5 * 2 ** 20);
  await daemon.start();
  const run = await daemon.ended('j');
  expect(run.command).toMatchObject({ status: 'succeeded', stdoutBytes: 150_000_010 });
  expect(run.stdout).toMatch(/^began\ny\n[y\n]+\[\.\.\. \d+ bytes cut \.\.\.\]\n[y\n]+end\n$/);
});

test("a crash's leftovers are swept at the next start, and another installation's files are not", async () => {
  const job = `[job "waits"]\ncommand = echo began; ${waitFor('go')}; echo end\n[job "quick"]\ncommand = true`;
  const { daemon, defaults, home, spoolFiles } = await rig(job);
  await daemon.run('quick');
  await daemon.trigger('waits');
  await daemon.printed('waits', 'began');
  await until(() => spoolFiles().every((file) => file.includes('/2-')));
  const inUse = spoolFiles();

  const other = await daemonWith(defaults + job);
  await other.run('quick');
  await other.restart();
  await other.run('quick');
  await daemon.stop('SIGKILL');
  const leftover = join(dirname(inUse[0]), '1-0123456789abcdef.stdout.0');
  writeFileSync(leftover, 'old');
  await daemon.start();
  await until(() => spoolFiles().length === inUse.length);
  expect(spoolFiles()).toEqual(inUse);
  writeFileSync(home('go'), '');
  expect((await daemon.ended('waits')).stdout).toBe('began\nend\n');
});

test('a job that wipes the spool gets its true status, and the next run is durable again', async () => {
  const { daemon } = await rig('[job "wipe"]\ncommand = rm -rf .cache; exit 3\n[job "j"]\ncommand = echo fine');
  expect((await daemon.run('wipe')).command.exitCode).toBe(3);
  expect(await daemon.run('j')).toMatchObject({ stdout: 'fine\n', command: { durable: true } });
});

describe.skipIf(skipRootTests)('a clean-up job still runs, marked as not durable,', () => {
  const NOT_DURABLE = {
    status: 'succeeded',
    stdout: 'cleaned\n',
    command: { durable: false, error: expect.stringContaining('not durable') },
  };

  test('in a read-only home', async () => {
    const { daemon } = await rig(
      '[job "j"]\ncommand = echo cleaned',
      startSshd({ mounts: [{ kind: 'read-only', path: '.' }] }),
    );
    expect(await daemon.run('j')).toMatchObject(NOT_DURABLE);
    const page = await (await daemon.fetch('/jobs/j/1')).text();
    for (const text of [(await daemon.ctl(['show', 'j'])).stdout, page])
      expect(text).toContain('spool cannot be written');
  });

  test.each(PUMPS)('on a full disk, which a job filled without hanging (busybox: %s)', async (busybox) => {
    const { daemon } = await rig(
      '[job "fill"]\ncommand = cat /dev/zero >.cache/junk; seq 1 100000; exit 4\n' +
        '[job "top-up"]\ndurable = false\ncommand = cat /dev/zero >>.cache/junk\n' +
        '[job "clean"]\ncommand = rm -f .cache/junk; echo cleaned',
      startSshd({ busybox, mounts: [{ kind: 'tmpfs', path: '.cache', size: '256k' }] }),
    );
    expect((await daemon.run('fill')).command).toMatchObject({
      exitCode: 4,
      error: expect.stringContaining('output is missing'),
    });
    await daemon.restart('SIGTERM');
    await daemon.run('top-up');
    expect(await daemon.run('clean')).toMatchObject(NOT_DURABLE);
    expect((await daemon.run('clean')).command.durable).toBe(true);
  });
});

test.skipIf(skipRootTests)('a complaint that a full spool could not take does not pass fail-on-stderr', async () => {
  const { daemon } = await rig(
    '[job "dump"]\nfail-on-stderr = on\ncommand = cat /dev/zero >.cache/dump; true',
    startSshd({ mounts: [{ kind: 'tmpfs', path: '.cache', size: '256k' }] }),
  );
  expect(await daemon.run('dump')).toMatchObject({
    status: 'failed',
    error: expect.stringMatching(/fail-on-stderr could not be checked; output is missing/),
  });
});

describe('secrets', () => {
  const SECRET = 'hunter2-$ecret word';
  function files() {
    const dir = scratchDir();
    writeFileSync(join(dir, 'secret'), `TOKEN='${SECRET}'\n`);
    writeFileSync(join(dir, 'env'), 'PLAIN=from-file\nBOTH=from-file\n');
    return {
      secretFile: join(dir, 'secret'),
      keys: `secret-file = ${dir}/secret\nenv-file = ${dir}/env\nenv = BOTH=from-key\n`,
    };
  }
  const HALVES = `printf '%s %s %.7s' $PLAIN $BOTH "$TOKEN"; ${waitFor('$GATE')}; echo "\${TOKEN#???????}."; echo "$TOKEN" >&2`;

  test.each([
    ['durable, over a restart', '', true],
    ['not durable', 'durable = false', false],
    ...(skipRootTests ? [] : [['under sudo', 'sudo = on', false]]),
  ])('are masked across chunks and reach no process list, reply, log or row: %s', async (_, extra, restart) => {
    const gate = join(scratchDir(), 'go');
    const { daemon, server } = await rig(
      `[job "j"]\n${files().keys}${extra}\nenv = GATE=${gate}\ncommand = ${HALVES}`,
      startSshd(skipRootTests ? {} : { account: 'root' }),
    );
    await daemon.trigger('j');
    await daemon.printed('j', 'from-key');
    const commandLines = server.processes().map(({ command }) => command);
    expect(commandLines.length).toBeGreaterThan(1);
    if (restart) await daemon.restart();
    writeFileSync(gate, '');
    expect(await daemon.ended('j')).toMatchObject({ stdout: 'from-file from-key ***.\n', stderr: '***\n' });
    const replies = await Promise.all(
      ['/api/v2/jobs/j', '/api/v1/jobs/j/1'].map(async (path) => (await daemon.fetch(path)).text()),
    );
    const stored = filesUnder(daemon.stateDir).map((file) => readFileSync(file, 'latin1'));
    expect([...commandLines, ...replies, ...stored, daemon.log()].filter((text) => text.includes('hunter2'))).toEqual(
      [],
    );
  });

  test('that changed while the daemon was down cannot be masked, so later output is withheld', async () => {
    const { secretFile, keys } = files();
    const { daemon, home } = await rig(`[job "j"]\n${keys}env = GATE=go\ncommand = ${HALVES}`);
    await daemon.trigger('j');
    await daemon.printed('j', 'from-key');
    await daemon.stop();
    writeFileSync(secretFile, 'TOKEN=rotated\n');
    utimesSync(secretFile, 1, 1);
    writeFileSync(home('go'), '');
    await daemon.start();
    const run = await daemon.ended('j');
    expect(run).toMatchObject({ status: 'succeeded', stdout: 'from-file from-key ', stderr: '' });
    expect(run.command.error).toContain('secret-file changed');
  });

  test('that changed while the daemon was down let no withheld output pass the rules on output', async () => {
    const { secretFile, keys } = files();
    const jobs = {
      pattern: ['fail-on-output = ERROR', 'echo ERROR', 'failed'],
      stderr: ['fail-on-stderr = on', 'echo bad >&2', 'failed'],
      stdout: ['fail-on-stderr = on', 'echo fine', 'succeeded'],
      silent: ['fail-on-output = ERROR', 'true', 'succeeded'],
    };
    const sections = Object.entries(jobs).map(
      ([name, [rule, last]]) => `[job "${name}"]\n${keys}${rule}\ncommand = echo began; ${waitFor('go')}; ${last}\n`,
    );
    const { daemon, home } = await rig(sections.join(''));
    for (const name of Object.keys(jobs)) await daemon.trigger(name);
    for (const name of Object.keys(jobs)) await daemon.printed(name, 'began');
    await daemon.stop();
    utimesSync(secretFile, 1, 1);
    writeFileSync(home('go'), '');
    await daemon.start();
    for (const [name, [, , status]] of Object.entries(jobs)) {
      const error = status === 'failed' ? expect.stringMatching(/could not be checked.*secret-file changed/) : null;
      expect(await daemon.ended(name), name).toMatchObject({ status, error });
    }
  });

  test('that cannot be read keep the command from starting', async () => {
    const { daemon, has } = await rig('[job "j"]\nsecret-file = /no/such/file\ncommand = touch ran');
    expect(await daemon.run('j')).toMatchObject({ status: 'failed', error: expect.stringContaining('/no/such/file') });
    expect(has('ran')).toBe(false);
  });
});
