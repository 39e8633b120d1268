// What a runner and its pumps cost, and what they leave, on real shells whose requests are overheard.
import { randomBytes } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { CONNECTION_DEFAULTS, JOB_DEFAULTS } from '../../src/model/job.ts';
import { createTransport } from '../../src/transport/create.ts';
import { createLocalLink } from '../../src/transport/local.ts';
import { Crowd } from '../../src/transport/remote/crowd.ts';
import { childrenOf } from '../support/processes.ts';
import { scratchDir } from '../support/scratch.ts';
import { until } from '../support/wait.ts';

/** `programs` are scripts that come first on the host's PATH. `login` is shell text that runs before each shell. */
function host({ programs = {}, login = ':' } = {}) {
  const dir = scratchDir('runner');
  for (const [name, text] of Object.entries(programs)) writeFileSync(join(dir, name), text, { mode: 0o755 });
  const local = createLocalLink(dir);
  const requests = [];
  const open = new Set();
  async function exec(target, command) {
    const channel = await local.exec(target, `cd ${dir}; PATH=${dir}:$PATH; ${login}; ${command}`);
    const write = channel.stdin.write.bind(channel.stdin);
    channel.stdin.write = (text) => requests.push(/^\{ (\w+)/.exec(text)?.[1]) && write(text);
    open.add(channel);
    channel.closed.then(() => open.delete(channel));
    return channel;
  }
  const launches = [];
  const bookmarksOf = async () => launches.flatMap(({ bookmark }) => (bookmark ? [JSON.stringify(bookmark)] : []));
  const links = { builtin: { ...local, exec } };
  const transport = createTransport({ links, installation: 'test', stateDir: dir, bookmarksOf });
  onTestFinished(() => transport.close());

  function launch(text, secrets = [], timeLeftMs = null) {
    const never = new AbortController().signal;
    const seen = { stdout: Buffer.alloc(0), stderr: Buffer.alloc(0), bookmark: null };
    launches.push(seen);
    const task = {
      target: { host: 'web', connection: CONNECTION_DEFAULTS },
      job: { ...JOB_DEFAULTS, spoolDir: join(dir, 'spool') },
      ...{ run: 1, text, standardEnv: [{ name: 'A', value: 'a' }], env: [], secrets: { values: secrets, stamp: '' } },
      ...{ fault: null, bookmark: null, patient: false, timeLeftMs: () => timeLeftMs, stop: never, detach: never },
    };
    const progress = async (pieces, bookmark) => {
      for (const { stream, data } of pieces) seen[stream] = Buffer.concat([seen[stream], data]);
      seen.bookmark = JSON.parse(bookmark);
    };
    const observer = { outOfContact() {}, starting: (bookmark) => progress([], bookmark), progress };
    return { seen, outcome: transport.run(task, observer) };
  }

  const looks = () => requests.filter((request) => request === 'inspect').length;
  return {
    transport,
    launch,
    requests,
    looks,
    open,
    put: (name, data = '') => writeFileSync(join(dir, name), data),
    dir,
  };
}

/** Stands in for the size of a fleet, so that no look is due merely because the machine is slow. */
function crowdOf(waits) {
  for (const [name, ms] of Object.entries(waits)) {
    const spy = vi.spyOn(Crowd.prototype, name, 'get').mockReturnValue(ms);
    onTestFinished(() => spy.mockRestore());
  }
}

const GATE = 'until [ -e go ]; do sleep 0.05; done';
const BROKEN_PERL = { perl: '#!/bin/sh\necho "cannot load libperl" >&2; exit 127\n' };

describe.each([
  ['perl', {}],
  ['a perl that does not work', BROKEN_PERL],
])('with %s', (_, programs) => {
  test('output of any size around the limit of a notice arrives whole', async () => {
    const { launch, put } = host({ programs });
    for (const size of [0, 1, 1024, 1929, 1930, 1931, 1950, 1951, 5000]) {
      const bytes = randomBytes(size);
      put('bytes', bytes);
      const { seen, outcome } = launch('cat bytes; printf oops >&2; exit 7');
      expect(await outcome).toMatchObject({ kind: 'exited', exit: { code: 7 } });
      expect([seen.stdout.toString('hex'), `${seen.stderr}`]).toEqual([bytes.toString('hex'), 'oops']);
    }
  });

  test.each([5, 1024, 1500])('the end of a short output follows the %i bytes that a look has read', async (size) => {
    const { launch, put } = host({ programs });
    put('bytes', 'x'.repeat(size));
    const { seen, outcome } = launch(`cat bytes; printf ' hun'; ${GATE}; echo ter2`, ['hunter2']);
    await until(() => seen.stdout.length > size);
    put('go');
    await outcome;
    expect(`${seen.stdout}`).toBe(`${'x'.repeat(size)} ***\n`);
  });

  test("a command has its login's umask", async () => {
    const { seen, outcome } = host({ programs, login: 'umask 027' }).launch('umask');
    await outcome;
    expect(`${seen.stdout}`).toMatch(/^0?027\n$/);
  });

  test("output past the account's limit on file size does not block the command", async () => {
    const { launch, put } = host({ programs, login: 'ulimit -f 8' });
    // Only a write that starts at the limit raises SIGXFSZ.
    const { seen, outcome } = launch(`head -c 4096 /dev/zero; ${GATE}; head -c 1000000 /dev/zero`);
    await until(() => seen.stdout.length === 4096);
    put('go');
    expect(await outcome).toMatchObject({ exit: { code: 0 }, remark: expect.stringContaining('could not be written') });
  });
});

test("the account's settings for perl do not reach the pump, but do reach the command", async () => {
  const { seen, outcome } = host({ login: 'export PERL5OPT=-T' }).launch('echo $PERL5OPT; head -c 100000 /dev/zero');
  expect(await outcome).toMatchObject({ exit: { code: 0 } });
  expect(`${seen.stdout}`).toBe(`-T\n${'\0'.repeat(100_000)}`);
});

test("a job that stops the account's perl programs leaves the pump at work", async () => {
  const { launch, put } = host();
  const { seen, outcome } = launch(`${GATE}; head -c 1000000 /dev/zero`);
  const leader = await until(() => seen.bookmark?.leader);
  const [pump] = childrenOf(Number(seen.bookmark.supervisor.pid)).filter((pid) => pid !== Number(leader.pid));
  // What killall and pkill match. pidof goes by the executable, and so still finds it.
  for (const name of ['comm', 'cmdline']) expect(readFileSync(`/proc/${pump}/${name}`, 'utf8')).not.toContain('perl');
  process.kill(pump, 'SIGTERM');
  put('go');
  expect(await outcome).toMatchObject({ exit: { code: 0 } });
  expect(seen.stdout).toHaveLength(1_000_000);
});

test("a job that kills the account's sleeps is no timeout, and the host still keeps the real one", async () => {
  // The first sleep dies as by `killall sleep`. The next shows what it was asked for, and ends when the test says so.
  const sleep = `#!/bin/sh
[ "$1" -gt 500 ] 2>/dev/null || exec /bin/sleep "$1"
mkdir killed 2>/dev/null && kill $$
echo "$1" >asked; mv asked left; ${GATE}`;
  const { launch, put, dir } = host({ programs: { sleep } });
  const { outcome } = launch('/bin/sleep 300', [], 600_000);
  const left = until(() => Number(readFileSync(join(dir, 'left'), 'utf8')));
  expect(await Promise.race([left, outcome])).toSatisfy((seconds) => seconds > 540 && seconds <= 601);
  put('go');
  expect(await outcome).toMatchObject({ kind: 'stopped', reason: 'timeout', confirmed: true });
});

test('a short command is never looked at, and its files go without rm', async () => {
  crowdOf({ delayMs: 60_000 });
  const { launch, looks } = host({ programs: { rm: '#!/bin/sh\ncase $* in *pipe-*) exec /bin/rm "$@" ;; esac\n' } });
  const { seen, outcome } = launch('echo out; echo err >&2');
  const { release } = await outcome;
  expect([`${seen.stdout}`, `${seen.stderr}`, looks()]).toEqual(['out\n', 'err\n', 0]);
  const files = () => readdirSync(dirname(seen.bookmark.base));
  expect(files()).toHaveLength(3);
  release();
  await until(() => files().length === 0);
});

test('in a crowd a silent command is not looked at until it prints, but its process is stored', async () => {
  crowdOf({ patienceMs: 60_000 });
  const { launch, looks, put } = host();
  const { seen, outcome } = launch(`${GATE}; echo now; until [ -e end ]; do sleep 0.05; done`);
  await until(() => seen.bookmark.leader);
  expect(looks()).toBe(0);
  put('go');
  await until(() => seen.stdout.includes('now'));
  put('end');
  expect(await outcome).toMatchObject({ kind: 'exited', exit: { code: 0 } });
});

test('the sweep of leftovers waits until a crowd has passed', async () => {
  const { launch, put, requests } = host();
  const crowd = Array.from({ length: 11 }, () => launch('until [ -e go ]; do sleep 0.3; done'));
  const { seen, outcome } = launch('true');
  const { release } = await outcome;
  const leftover = join(dirname(seen.bookmark.base), '9-0123456789abcdef.job');
  writeFileSync(leftover, '');
  release();
  await until(() => !existsSync(`${seen.bookmark.base}.job`));
  await launch('true').outcome;
  expect(requests).not.toContain('list');
  put('go');
  await Promise.all(crowd.map((one) => one.outcome));
  await until(() => !existsSync(leftover));
});

test('closing reaches a shell that was opened only to remove files', async () => {
  const { transport, launch, open, put } = host();
  const { seen, outcome } = launch(GATE);
  await until(() => seen.bookmark.leader);
  put('go');
  const { release } = await outcome;
  transport.refresh([]);
  await until(() => open.size === 0);
  release();
  await until(() => !existsSync(`${seen.bookmark.base}.job`));
  await transport.close();
  await until(() => open.size === 0);
});
