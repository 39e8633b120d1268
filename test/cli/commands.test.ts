import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { SCYCTL, startDaemon } from '../support/daemon.ts';
import { scratchDir } from '../support/scratch.ts';
import { until } from '../support/wait.ts';
import { start, startCtl } from './ctl.ts';

const gates = scratchDir('gates');
const waitAt = (gate) => `until [ -e ${join(gates, gate)} ]; do sleep 0.05; done`;
const open = (gate) => writeFileSync(join(gates, gate), '');
const job = (name, ...lines) => [`[job "${name}"]`, 'host = local', ...lines, ''].join('\n');

const CONFIG = [
  '[pool "web"]\ndynamic = yes\n',
  job('a/b <i>', 'description = red\u202e', 'command = echo hi', 'schedule = 0 0 29 2 *', 'timezone = Asia/Tokyo'),
  job('broken', 'command = printf out; printf err >&2; exit 7', 'command = echo never'),
  job('bytes', String.raw`command = printf '\377\033[2J\033[31mred\r\000'; printf err >&2`),
  job('flood', 'command = seq 200000'),
  job('stuck', `command = echo ready; ${waitAt('never')}`),
  job('deaf', `command = trap '' TERM; echo ready; ${waitAt('deaf')}`, 'kill-timeout = 5m'),
  job('line', `command = ${waitAt('never')}`, 'overlap = queue', 'max-run-history = 1'),
  job('long', `command = echo before; ${waitAt('long')}; echo after`),
].join('\n');

let daemon;
beforeAll(async () => {
  daemon = await startDaemon(CONFIG);
});
afterAll(() => daemon.stop());

const begin = (args, input) => startCtl(args, { env: { SCYLLA_PATH: daemon.stateDir }, input });
const ctl = (args, input) => begin(args, input).done;
const json = async (...args) => JSON.parse((await ctl([...args, '--json'])).stdout);

describe('running and reading', () => {
  test('run prints the id alone, and logs -f waits for the output', async () => {
    expect(await ctl(['run', 'a/b <i>'])).toMatchObject({ code: 0, stdout: '1\n', stderr: '' });
    expect(await ctl(['logs', 'a/b <i>', '-f'])).toMatchObject({ code: 0, stdout: 'hi\n', stderr: '' });
    expect((await ctl(['logs', 'a/b <i>', '1', '--timestamps'])).stdout).toMatch(/^\d{4}-\S+Z hi\n$/);
    expect(await json('logs', 'a/b <i>')).toMatchObject({ host: 'local', stream: 'stdout', text: 'hi' });
    expect(await json('run', 'a/b <i>', '--wait')).toMatchObject({ id: 2, status: 'succeeded' });
  });

  test('a failed run exits 1 with its cause, and comes first in status and jobs', async () => {
    const { code, stdout, stderr } = await ctl(['run', 'broken', '--wait']);
    expect({ code, stdout }).toEqual({ code: 1, stdout: '1\nlocal | out\n' });
    expect(stderr).toMatch(/^local \| err\nbroken run 1 failed after .*failed on local: .*7/s);
    expect((await ctl(['show', 'broken'])).stdout).toMatch(/\(exit 7, .*\$ echo never {2}\(skipped\)/s);
    expect((await ctl(['status'])).stdout).toMatch(/^Failing\n {2}broken {2}1 failure in a row/);
    expect((await ctl(['jobs'])).stdout).toMatch(/^JOB .*\nbroken +failed/);
    expect(await json('runs', '--failed', '--since', '1h')).toMatchObject([{ job: 'broken', id: 1 }]);
  });

  test('logs gives a pipe the exact bytes, and a terminal only text and colours', async () => {
    expect((await ctl(['run', 'bytes', '--wait'])).stdout).toBe('1\nlocal | \ufffdred\nlocal | \n');
    const piped = await ctl(['logs', 'bytes']);
    expect(piped.bytes).toEqual(Buffer.from('\xff\x1b[2J\x1b[31mred\r\0', 'latin1'));
    expect(piped.stderr).toBe('err');

    const command = `"${process.execPath}" "${SCYCTL}" logs bytes --state-dir "${daemon.stateDir}"`;
    const onTerminal = async (env) => (await start('script', ['-qc', command, '/dev/null'], { env }).done).stdout;
    expect(await onTerminal({ TERM: 'xterm' })).toContain('\ufffd\x1b[31mred\x1b[0m');
    expect(await onTerminal({ TERM: 'xterm', NO_COLOR: '1' })).toContain('\ufffdred');
  });

  test('a closed pipe is quiet, and is not taken for a run that succeeded', async () => {
    for (const [args, code] of [
      [['run', 'flood', '--wait'], 141],
      [['logs', 'flood', '-f'], 0],
    ]) {
      const { child, done } = begin(args);
      child.stdout.once('data', () => child.stdout.destroy());
      expect(await done).toMatchObject({ code, stderr: '' });
    }
  });

  test('jobs, next and hosts describe what the daemon knows', async () => {
    expect((await ctl(['jobs', 'a/b <i>'])).stdout).toMatch(/Description +red\\u202e\n.*Command +echo hi/s);
    expect(await json('next', 'a/b <i>', '--from', '2027-01-01', '--count', '1')).toEqual(['2028-02-28T15:00:00.000Z']);
    expect(await json('hosts')).toEqual([]);
    expect(await ctl(['hosts', 'forget', 'web9'])).toMatchObject({ code: 1, stderr: expect.stringContaining('web9') });
  });

  test('an unknown job, and a missing token, exit 1 with the remedy', async () => {
    expect(await ctl(['run', 'brokn'])).toMatchObject({ code: 1, stderr: expect.stringContaining('broken') });
    const stranger = await startCtl(['status', '--url', daemon.url]).done;
    expect(stranger).toMatchObject({ code: 1, stderr: expect.stringContaining('needs a token') });
  });
});

describe('stopping', () => {
  test('Ctrl-C detaches, and cancel then confirms the stop', async () => {
    const { child, seen, done } = begin(['run', 'stuck', '--wait']);
    await until(() => seen.stdout.includes('ready'));
    child.kill('SIGINT');
    expect(await done).toMatchObject({ code: 130, stderr: expect.stringContaining('scyctl cancel stuck 1') });
    expect((await ctl(['cancel', 'stuck', '1'])).stdout).toMatch(/confirmed.*cancelled/);
  });

  test('cancel succeeds when it stops more runs than the history keeps', async () => {
    for (let count = 0; count < 3; count++) await ctl(['run', 'line']);
    const { code, stdout } = await ctl(['cancel', 'line']);
    expect(code).toBe(0);
    expect(stdout.trimEnd().split('\n')).toEqual([
      'line run 1: the stop is confirmed, and the run is recorded as cancelled.',
      'line run 2 has ended, and has been pruned from the history.',
      'line run 3 had not started, and is recorded as cancelled.',
    ]);
  });

  test('a command that ignores TERM leaves the stop pending', async () => {
    const { seen, done } = begin(['run', 'deaf', '--wait']);
    await until(() => seen.stdout.includes('ready'));
    expect(await ctl(['fail', 'deaf'])).toMatchObject({ code: 0, stdout: expect.stringContaining('still pending') });
    open('deaf');
    await done;
  });
});

describe('changing', () => {
  test.each(['.', '..'])('%s is no job, and does not lead to the route for every job', async (name) => {
    expect(await ctl(['pause', name])).toMatchObject({ code: 2, stderr: expect.stringContaining('cannot be a name') });
    expect(JSON.parse((await ctl(['status', '--json'])).stdout).pausedJobs).toEqual([]);
  });

  test('update_pool refuses a list that is too long', async () => {
    const refused = await ctl(['update_pool', 'web'], ' '.repeat(8 * 1024 * 1024 + 1));
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining('over the limit of 8MiB') });
  });

  test('update_pool takes a piped list, and refuses an empty or bad one', async () => {
    expect((await ctl(['update_pool', 'web'], '\ufeffw[1-2]\r\n# spare\r\nw3')).stdout).toContain('3 hosts: 3 added');
    expect((await ctl(['update_pool', 'web'], '')).code).toBe(1);
    expect((await ctl(['update_pool', 'web'], 'w4 -oProxyCommand=x')).stderr).toContain('-oProxyCommand=x');
    expect((await ctl(['pools', 'web'])).stdout).toBe('w1\nw2\nw3\n');
    expect((await ctl(['update-pool', 'web', '--allow-empty'], '')).stdout).toContain('3 removed');
    expect((await ctl(['pools'])).stdout).toMatch(/web +dynamic +0/);
  });

  test('a bad file fails test and reload with 2, and a good one is reloaded', async () => {
    daemon.write(`${CONFIG}comand = x\n`);
    for (const command of ['test', 'reload']) {
      expect(await ctl([command])).toMatchObject({ code: 2, stderr: expect.stringMatching(/:\d+:1: .*comand/) });
    }
    daemon.write(CONFIG + job('new', 'command = true'));
    expect((await ctl(['test'])).stdout).toContain('9 jobs, 1 pool');
    expect((await ctl(['reload'])).stdout).toBe('Reloaded.\n  added  job  new\n');
  });
});

test('run --wait and logs -f carry on over a restart of the daemon', async () => {
  const waiting = begin(['run', 'long', '--wait']);
  await until(() => waiting.seen.stdout.includes('before'));
  const following = begin(['logs', 'long', '-f']);
  await until(() => following.seen.stdout.includes('before'));
  await daemon.restart('SIGKILL');
  open('long');
  expect(await waiting.done).toMatchObject({ code: 0, stdout: '1\nlocal | before\nlocal | after\n' });
  expect(await following.done).toMatchObject({ code: 0, stdout: 'before\nafter\n' });
});
