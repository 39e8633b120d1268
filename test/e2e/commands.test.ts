import { chmodSync, mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { startDaemon } from '../support/daemon.ts';
import { skipRootTests } from '../support/programs.ts';
import { scratchDir } from '../support/scratch.ts';
import { startSshd } from '../support/sshd.ts';
import { until } from '../support/wait.ts';
import { BASH_AS_SH, daemonWith, HOST_KINDS, owned, rig, verbs, waitFor, waysToTest } from './rig.ts';

const JOBS = String.raw`
[job "literal"]
command = false || printf '%s\n' "a b" 'c;d' '#e' '$HOME'
[job "no-newline"]
command = printf out; printf err >&2
[job "nuls"]
command = head -c 65537 /dev/zero
[job "few-nuls"]
command = head -c 3 /dev/zero
[job "flood"]
max-output = 200k
command = (seq 1 2600000 >&2) & seq 1 2600000; wait
[job "killed"]
command = kill -9 $$
[job "exit-137"]
command = exit 137
[job "interrupted"]
command = kill -INT $$; echo survived
[job "stdin"]
command = cat
[job "background"]
command = sleep 20 & echo $!; exit 0
[job "dev-stderr"]
command = echo one >&2; echo two >/dev/stderr; echo three >&2
[job "stops"]
command = echo 1
command = exit 3
command = echo 3
[job "keeps-going"]
keep-going = on
command = exit 3
command = echo 2
[job "variables"]
dir = /usr
env = GREETING=it's "a" $test
command = pwd; echo "$GREETING|$SCYLLA_JOB|$SCYLLA_RUN_ID|$SCYLLA_ATTEMPT|$SCYLLA_SCHEDULED_AT|$SCYLLA_HOST"
[job "no-dir"]
dir = /no/such/dir
command = echo ran
[job "long"]
command = echo ${'x'.repeat(20_000)} | wc -c
`;

const WAYS = [
  { name: 'OpenSSH', start: HOST_KINDS.OpenSSH },
  { name: 'OpenSSH, not durable', start: HOST_KINDS.OpenSSH, keys: 'durable = false' },
  { name: 'Dropbear', start: HOST_KINDS.Dropbear, root: true },
  { name: 'busybox', start: HOST_KINDS.busybox, root: true },
  { name: 'sudo', start: () => startSshd({ account: 'sudoer' }), keys: 'sudo = on', root: true },
  { name: 'bash as sh', rare: true, start: () => startSshd({ replace: BASH_AS_SH }), root: true },
  { name: 'local' },
  { name: 'local, not durable', rare: true, keys: 'durable = false' },
];

describe.each(waysToTest(WAYS))('commands on $name', ({ name, start, keys = '' }) => {
  let server;
  let daemon;
  beforeAll(async () => {
    server = await start?.();
    const where = server ? `host = ${server.host}\nkeyfile = ${server.keyfile}` : 'host = local';
    daemon = await startDaemon(`[defaults]\n${where}\n${keys}\n${JOBS}`);
    Object.assign(daemon, verbs(daemon));
  });
  afterAll(async () => {
    await daemon?.stop();
    await server?.stop();
  });

  test('reach the shell byte for byte', async () => {
    expect(await daemon.run('literal')).toMatchObject({
      status: 'succeeded',
      stdout: 'a b\nc;d\n#e\n$HOME\n',
      stderr: '',
    });
    expect((await daemon.run('long')).stdout.trim()).toBe('20001');
  });

  test('keep both streams as bytes', async () => {
    expect(await daemon.run('no-newline')).toMatchObject({ stdout: 'out', stderr: 'err' });
    expect((await daemon.run('nuls')).stdout).toBe('\0'.repeat(65537));
    expect((await daemon.run('few-nuls')).stdout).toBe('\0\0\0');
  });

  test('keep the start and the end of 20 MB on both streams, and mark the cut', async () => {
    const all = `${Array.from({ length: 2_600_000 }, (_, index) => index + 1).join('\n')}\n`;
    const kept = `${all.slice(0, 102_400)}\n[... ${all.length - 204_800} bytes cut ...]\n${all.slice(-102_400)}`;
    const run = await daemon.run('flood');
    expect(run.command).toMatchObject({ status: 'succeeded', stdoutBytes: all.length, stderrBytes: all.length });
    expect(run.stdout === kept && run.stderr === kept, run.stdout.slice(102_380, 102_460)).toBe(true);
  });

  test('name the signal that killed them, and only then', async () => {
    const killed = await daemon.run('killed');
    expect(killed).toMatchObject({ status: 'failed', error: expect.stringContaining('signal KILL'), stderr: '' });
    expect(killed.command).toMatchObject({ exitCode: null, signal: 'KILL' });
    expect((await daemon.run('exit-137')).command).toMatchObject({ exitCode: 137, signal: null });
    expect(await daemon.run('interrupted')).toMatchObject({ status: 'failed', stdout: '' });
  });

  test('have an empty stdin', async () => {
    expect(await daemon.run('stdin')).toMatchObject({ status: 'succeeded', stdout: '' });
  });

  test('end without waiting for a background process, which lives on', async () => {
    const run = await daemon.run('background');
    expect(run.status).toBe('succeeded');
    // It throws if the process is gone.
    process.kill(Number(run.stdout), 'SIGKILL');
  });

  test.skipIf(name.includes('not durable'))('can write to /dev/stderr', async () => {
    expect((await daemon.run('dev-stderr')).stderr).toBe('one\ntwo\nthree\n');
  });

  test('stop at the first failure, unless keep-going is on', async () => {
    const stops = await daemon.run('stops');
    expect(stops).toMatchObject({ status: 'failed', stdout: '1\n' });
    expect(stops.steps.map((step) => [step.status, step.exitCode])).toEqual([
      ['succeeded', 0],
      ['failed', 3],
      ['skipped', null],
    ]);
    const error = expect.stringContaining('exit code 3');
    expect(await daemon.run('keeps-going')).toMatchObject({ status: 'failed', error, stdout: '2\n' });
  });

  test('get their dir and variables', async () => {
    const run = await daemon.run('variables');
    const at = run.scheduledAt.replace(/\.\d+Z/, 'Z');
    expect(run.stdout).toBe(`/usr\nit's "a" $test|variables|1|1|${at}|${server?.host ?? 'local'}\n`);
    const stderr = 'scylla: cannot enter dir /no/such/dir\n';
    expect(await daemon.run('no-dir')).toMatchObject({ status: 'failed', stdout: '', stderr });
  });
});

describe.skipIf(skipRootTests)('accounts', () => {
  const START_FILES = {
    bash: '.bashrc',
    zsh: '.zshenv',
    tcsh: '.tcshrc',
    fish: '.config/fish/config.fish',
    ash: '.profile',
  };

  test.each(Object.entries(START_FILES))('run commands in %s, whose greeting is left out', async (shell, file) => {
    const dir = scratchDir();
    writeFileSync(join(dir, 'note'), 'sent\n');
    const version = { bash: 'BASH_VERSION', zsh: 'ZSH_VERSION', tcsh: 'tcsh', fish: 'FISH_VERSION', ash: 'PPID' }[
      shell
    ];
    const jobs = ['', 'durable = false\nenv = A=b'].map(
      (keys, index) =>
        `[job "j${index}"]\n${keys}\nupload = ${dir}/note\ncommand = cat note; test -n "$${version}" && exit 7\n`,
    );
    const { daemon, home } = await rig(jobs.join(''), startSshd({ shell }));
    mkdirSync(join(home(file), '..'), { recursive: true, mode: 0o777 });
    if (shell === 'fish') for (const folder of ['.config', '.config/fish']) chmodSync(home(folder), 0o777);
    writeFileSync(home(file), 'echo Welcome\nsh -c "echo Beware >&2"\n');
    for (const job of ['j0', 'j1']) {
      expect(await daemon.run(job)).toMatchObject({ stdout: 'sent\n', stderr: '', command: { exitCode: 7 } });
    }
  });

  test.each([
    ['dash', {}],
    ['bash', BASH_AS_SH],
  ])("with %s as sh, a login's exports reach the command whole and leave the runner alone", async (_, replace) => {
    const jobs = ['', 'durable = false\nenv = A=b'].map(
      (keys, index) => `[job "j${index}"]\n${keys}\ncommand = sleep 1.5; echo $name $token $timeout $shell; exit 7\n`,
    );
    const { daemon, home } = await rig(jobs.join(''), startSshd({ replace }));
    const login = [
      'export name=a token=b timeout=c shell=d TMOUT=1',
      'cd() { builtin cd "$@" && echo moved; }; export -f cd',
      'set -euC -o pipefail; export SHELLOPTS',
    ];
    writeFileSync(home('.bashrc'), login.join('\n'));
    for (const run of await Promise.all([daemon.run('j0'), daemon.run('j1')])) {
      expect(run).toMatchObject({ stdout: 'a b c d\n', stderr: '', command: { exitCode: 7 } });
    }
  });

  test('sudo keeps variables and newlines, in both forms of sudo-command', async () => {
    const command = String.raw`command = "x=1\necho \"$x\"; id -un"`;
    const { daemon } = await rig(
      `sudo = on\n[job "root"]\n${command}\n[job "other"]\nsudo-command = sudo -u user\n${command}\n`,
      startSshd({ account: 'sudoer' }),
    );
    expect((await daemon.run('root')).stdout).toBe('1\nroot\n');
    expect((await daemon.run('other')).stdout).toBe('1\nuser\n');
  });

  test('a sudo that wants a password fails at once', async () => {
    const { daemon } = await rig('[job "j"]\nsudo = on\ncommand = true', startSshd({ account: 'sudo-password' }));
    expect(await daemon.run('j')).toMatchObject({ status: 'failed', stderr: expect.stringContaining('password') });
  });

  test('a forced command gets the bare text with durable = false, and a remedy without', async () => {
    const forced = 'ForceCommand echo "got: $SSH_ORIGINAL_COMMAND"; echo >>calls';
    const { daemon, read } = await rig(
      '[job "bare"]\ndurable = false\ncommand = show version | x\n[job "durable"]\ncommand = show version',
      startSshd({ config: [forced] }),
    );
    const bare = { status: 'succeeded', stdout: 'got: show version | x\n', command: { durable: false } };
    expect(await daemon.run('bare')).toMatchObject(bare);
    expect(await daemon.run('durable')).toMatchObject({
      status: 'failed',
      error: expect.stringContaining('durable = false'),
    });
    expect(read('calls')).toBe('\n\n');
  });
});

test("a background process never writes into a later command's output", async () => {
  const { daemon, home, appears, spoolFiles } = await rig(
    `[job "first"]\ncommand = setsid sh -c '${waitFor('go')}; seq 1 500000; touch said' &\n` +
      `[job "second"]\ncommand = touch go; ${waitFor('said')}; echo mine`,
  );
  expect((await daemon.run('first')).status).toBe('succeeded');
  expect(await daemon.run('second')).toMatchObject({ status: 'succeeded', stdout: 'mine\n' });
  await appears('said');
  await until(() => spoolFiles().length === 0);
  expect(statSync(join(home('.cache/scylla'), readdirSync(home('.cache/scylla'))[0])).mode & 0o777).toBe(0o700);
});

test('uploads are whole, keep their mode and need no SFTP', async () => {
  const dir = scratchDir();
  const content = Buffer.from(Array.from({ length: 3_000_000 }, (_, index) => index % 251));
  writeFileSync(join(dir, 'big file'), content, { mode: 0o750 });
  const { daemon, home } = await rig(
    `[job "up"]\nupload = ${dir}/big file\nupload = ${dir}/big file,new/it's here\ncommand = ls . new\n` +
      `[job "denied"]\nupload = ${dir}/big file,/proc/x\ncommand = echo ran\n` +
      `[job "missing"]\nupload = ${dir}/none\ncommand = echo ran`,
  );
  expect((await daemon.run('up')).stdout).toBe(".:\nbig file\nnew\n\nnew:\nit's here\n");
  expect(readFileSync(home("new/it's here")).equals(content)).toBe(true);
  expect(statSync(home('big file')).mode & 0o777).toBe(0o750);
  expect(await daemon.run('denied')).toMatchObject({
    status: 'failed',
    stdout: '',
    error: expect.stringContaining('/proc/x'),
  });
  expect(await daemon.run('missing')).toMatchObject({
    status: 'failed',
    error: expect.stringContaining('cannot read'),
  });
});

test('a script runs under its own interpreter, and is removed', async () => {
  const dir = scratchDir();
  writeFileSync(join(dir, 'job.awk'), '#!/usr/bin/awk -f\nBEGIN { print "it\'s " ENVIRON["SCYLLA_JOB"]; exit 4 }\n');
  writeFileSync(join(dir, 'plain'), 'echo "$0"\n');
  const { daemon } = await rig(`[job "awk"]\nscript = ${dir}/job.awk\n[job "plain"]\nscript = ${dir}/plain`);
  expect(await daemon.run('awk')).toMatchObject({ stdout: "it's awk\n", command: { exitCode: 4 } });
  const path = (await daemon.run('plain')).stdout.trim();
  expect(path).toMatch(/plain$/);
  expect(() => statSync(path)).toThrow('ENOENT');
});

test('run --wait labels each host, and gives each cause when one of two times out', async () => {
  const [one, two] = [await owned(startSshd()), await owned(startSshd())];
  writeFileSync(join(two.home, 'slow'), '');
  const daemon = await daemonWith(
    `[defaults]\nkeyfile = ${one.keyfile}\nkeyfile = ${two.keyfile}\n[pool "p"]\nhost = ${one.host}\nhost = ${two.host}\n` +
      String.raw`[job "j"]
pool = p parallel
timeout = 3
command = printf '1%%\r50%%\rdone\n'; [ ! -e slow ] || sleep 30`,
  );
  const { code, stdout, stderr } = await daemon.ctl(['run', 'j', '--wait']);
  expect(code).toBe(1);
  for (const { port } of [one, two]) expect(stdout).toMatch(new RegExp(`^[^\r\n]*${port}[^\r\n]*done$`, 'm'));
  expect(stdout + stderr).toContain('timed out after 3s');
  expect((await daemon.show('j')).status).toBe('failed');
  expect((await daemon.hostsOf('j')).map((host) => host.status)).toEqual(['succeeded', 'timed-out']);
});
