import { homedir } from 'node:os';
import { join, resolve } from 'node:path';
import { describe, expect, test, vi } from 'vitest';
import { changesBetween } from '../../src/config/changes.ts';
import { summarize } from '../../src/config/summary.ts';
import { JOB_DEFAULTS } from '../../src/model/job.ts';
import { errorsOf, having, jobWith, load } from './support.ts';

test('a bare job has every default, and the zone of the machine', async () => {
  vi.stubEnv('TZ', 'Asia/Tokyo');
  const config = await load(jobWith('command = x')).finally(() => vi.unstubAllEnvs());
  expect(config.jobs.get('a')).toEqual({
    ...JOB_DEFAULTS,
    name: 'a',
    placement: { kind: 'host', host: 'h' },
    commands: ['x'],
    timezone: 'Asia/Tokyo',
  });
  expect(config.general).toEqual({
    user: null,
    timezone: 'Asia/Tokyo',
    logLevel: 'info',
    shutdownTimeoutMs: 30_000,
    watch: false,
    maxConcurrentRuns: null,
    database: null,
    nodeName: null,
  });
  expect(config.web).toEqual({
    listen: { host: '127.0.0.1', port: 8080 },
    auth: 'token',
    publicUrl: null,
    tlsCert: null,
    tlsKey: null,
  });
  expect(config.warnings).toEqual([]);
});

test('a job beats its pool, which beats the defaults', async () => {
  const { jobs, dir, warned } = await load(
    `[job "own"]
    pool = my web PARALLEL
    command = x
    user = job
    keyfile = b
    env = B=2
    env = C="x # y" # note
    notifier = none
    timeout = 0
    secret-file = none
    timezone = asia/tokyo
    [job "plain"]
    command = x
    connect-timeout = 0
    read-timeout=0 # Default, 1 day
    max-run-history = 0
    fails-to-notify = 0
    [job "alone"]
    host = h
    command = x
    [general]
    timezone = Europe/Paris
    [defaults]
    pool = my web
    user = default
    keyfile = a
    connect-timeout = 5
    max-run-history = 7
    fails-to-notify = 3
    timeout = 1h
    secret-file = a
    env = A=1
    env = B=1
    notifier = n
    [pool "my web"]
    host = w[08-10]
    user = pool
    connect-timeout = 9
    [notifier "n"]
    path = tell`,
    { a: '', b: '' },
  );
  expect(warned).toEqual([]);
  expect(jobs.get('own')).toMatchObject({
    placement: { kind: 'pool', pool: 'my web', mode: 'parallel' },
    connection: { user: 'job', keyfiles: [join(dir, 'b')], connectTimeoutMs: 9000 },
    env: [
      { name: 'A', value: '1' },
      { name: 'B', value: '2' },
      { name: 'C', value: 'x # y' },
    ],
    notifiers: [],
    timeoutMs: null,
    secretFile: null,
    timezone: 'Asia/Tokyo',
  });
  expect(jobs.get('plain')).toMatchObject({
    placement: { pool: 'my web', mode: 'roundrobin' },
    connection: { user: 'pool', keyfiles: [join(dir, 'a')], connectTimeoutMs: 9000 },
    readTimeoutMs: 86_400_000,
    maxRunHistory: 7,
    failsToNotify: 1,
    notifiers: ['n'],
    timeoutMs: 3_600_000,
    timezone: 'Europe/Paris',
  });
  expect(jobs.get('alone')).toMatchObject({
    placement: { host: 'h' },
    connection: { user: 'default', connectTimeoutMs: 5000 },
  });
});

test('every error comes in one pass, in the order of the file', async () => {
  expect(
    await errorsOf(jobWith('schedule = cron 99 * * * *\nschedule = cron 0 0 31 4 *\ncomand = x\n[web]\nauth = no')),
  ).toEqual([
    'main.ini:3:12: schedule: minute 99 is out of range 0-59 in "cron 99 * * * *"',
    expect.stringMatching(/^main.ini:4:12: .* can never fire/),
    'main.ini:5:1: unknown key "comand" in [job "a"]; did you mean command?',
    expect.stringMatching(/^main.ini:7:8: auth: "no" is not one of token, none/),
  ]);
});

const withCommand = (lines) => jobWith(`command = x\n${lines}`);
const onPool = (value) => `[pool "web"]\nhost = h\n[job "a"]\ncommand = x\npool = ${value}`;

test.each([
  ['[job "a"]\ncommand = x', '1:1: [job "a"] has nowhere to run'],
  ['[job "a"]\ncommand = x\nhost = w[1-2]', 'is several hosts'],
  ['[job "a"]\ncommand = x\nhost = -oProxyCommand=x', '3:8: host: "-oProxyCommand=x" is not a host'],
  [jobWith(''), 'has nothing to do'],
  [withCommand('script = tell'), 'both script and command'],
  [`${onPool('web')}\nhost = h`, 'both host and pool'],
  [onPool('wbe parallel'), '5:8: pool: there is no pool "wbe"; did you mean web?'],
  [onPool('web paralel'), 'did you mean parallel?'],
  [`[defaults]\nnotifier = x\n${withCommand('')}`, '2:12: notifier: there is no notifier "x"'],
  [withCommand('notifier = none\nnotifier = x'), '"none" cannot stand beside'],
  [withCommand('read-timout = 1'), 'did you mean read-timeout?'],
  [withCommand('timeout = -5'), '"-5" is not a duration'],
  [withCommand('lost-after = 0'), 'longer than 0'],
  [withCommand('connect-timeout = 30d'), 'longer than the limit of 7d'],
  [withCommand('max-output = 0'), 'not a size above 0'],
  [withCommand('max-run-history = 1.5'), 'not a whole number'],
  [withCommand('sudo = maybe'), 'not a boolean'],
  [withCommand('user = -l'), 'not an account'],
  [withCommand('upload = a,b,c'), 'its own upload line'],
  [withCommand('upload = a,~deploy/b'), "names another account's home"],
  [withCommand('timezone = America/New_York\nschedule = * 2 * 3 SUN#2'), 'skip those times'],
  ['[defaults]\ncommand = x', 'command is not a key of [defaults]; move it to [job "name"]'],
  ['[web]\nlisten = 8080', 'is not an address'],
  ['[web]\nlisten = :70000', 'out of range'],
  ['[notifier "n"]', 'has no path'],
  ['[notifier "n"]\npath = gone', 'cannot run gone: no such file'],
  ['[notifier "n"]\npath = main.ini', 'not executable'],
  ['[notifier "n"]\npath = /', 'not a regular file'],
])('one error for %j', async (text, message) => {
  expect(await errorsOf(text)).toEqual(having(message));
});

test.each([
  ...['keyfile', 'upload', 'env-file', 'secret-file'].map((key) => [
    withCommand(`${key} = gone`),
    `${key}: cannot read gone`,
  ]),
  [jobWith('script = gone'), 'script: cannot read gone'],
  [withCommand('env = A=1\nenv = A=2'), '5:7: env: A is set twice'],
  [withCommand('schedule = 0 0 1 * MON'), 'both day of month and weekday'],
  ['[pool "p"]', 'has no hosts'],
  ['\n', 'main.ini: the file is empty'],
  [jobWith('command = ls\u00a0-l'), 'no-break space'],
  ['[pool "p"]\nhost = a\nhost = a', '3:8: host: host "a" is repeated'],
  ['[notifier "n"]\npath = tell\narg = #ops', 'in double quotes'],
  ['[notifier "n"]\npath = tell\nalways\nedge-trigger', 'always wins'],
])('one warning for %j', async (text, message) => {
  expect((await load(text)).warned).toEqual(having(message));
});

test.each([
  ['":80"', { host: '', port: 80 }],
  ['[::1]:0', { host: '::1', port: 0 }],
  ['localhost:9', { host: 'localhost', port: 9 }],
])('listen = %s', async (text, listen) => {
  expect((await load(`[web]\nlisten = ${text}`)).web.listen).toEqual(listen);
});

test.each([
  ['d/f', 'f'],
  ['d/f, /etc/g', '/etc/g'],
  ['d/f,/etc/', '/etc/f'],
  ['"d/f,~/my bin/"', 'my bin/f'],
  ['"d/f","~"', 'f'],
  ['d/f,.', 'f'],
])('upload = %s', async (text, remote) => {
  const { jobs, dir } = await load(jobWith(`upload = ${text}`), { 'd/f': '' });
  expect(jobs.get('a').uploads).toEqual([{ local: join(dir, 'd/f'), remote }]);
});

test("paths try the config's folder, then the working directory; remote ones stay as written", async () => {
  const lines = 'keyfile = LICENSE\nkeyfile = package.json\nknown-hosts = ~/k\ndir = ~/app';
  const { jobs, dir } = await load(withCommand(lines), { LICENSE: '' });
  expect(jobs.get('a')).toMatchObject({
    connection: { keyfiles: [join(dir, 'LICENSE'), resolve('package.json')], knownHosts: join(homedir(), 'k') },
    dir: '~/app',
  });
});

test("a notifier's path also tries the package's folder", async () => {
  const expected = resolve('notifiers/slack');
  const cwd = vi.spyOn(process, 'cwd').mockReturnValue('/');
  const { notifiers } = await load('[notifier "n"]\npath = ./notifiers/slack').finally(() => cwd.mockRestore());
  expect(notifiers.get('n').path).toBe(expected);
});

describe('secrets', () => {
  test.each([
    'arg = "hunter2',
    'arg = "hunter2\\q"',
    'arg: hunter2',
    'arg hunter2',
    'args = hunter2',
    'arg =\nhunter2',
    'env = A=x\nhunter2==',
    'env = hunter2',
    'env = hunter2!=x',
    'env = A="hunter2 # x',
    "env = A='hunter2 # x'",
  ])('the error for %j shows no value', async (lines) => {
    expect((await errorsOf(`[notifier "n"]\npath = tell\n${lines}`)).join()).not.toContain('hunter2');
  });

  test('the summary has names only', async () => {
    const config = await load(`[notifier "n"]\npath = tell\narg = hunter2\nenv = A=hunter2\nedge-trigger
      [pool "p"]\nhost = u@h:22\n[job "__proto__"]\npool = p\ncommand = x\nenv = B=hunter2`);
    expect(config.notifiers.get('n')).toMatchObject({ args: ['hunter2'], mode: 'edge-trigger', timeoutMs: 30_000 });
    const json = JSON.stringify(summarize(config));
    expect(json).not.toContain('hunter2');
    const { jobs, pools, notifiers } = JSON.parse(json);
    expect(Object.entries(jobs)).toMatchObject([['__proto__', { commands: ['x'], description: '', env: ['B'] }]]);
    expect([pools.p.hosts, notifiers.n.env]).toEqual([['u@h:22'], ['A']]);
  });
});

test('changes are listed by name', async () => {
  const job = (name, command) => `[job "${name}"]\nhost = h\ncommand = ${command}\n`;
  const before = await load(
    `${job('same', 'x')}${job('edited', 'x')}${job('old', 'x')}[pool "p"]\nhost = a\n[queue "q"]`,
  );
  const after = await load(`${job('new', 'x')}${job('edited', 'y')}${job('same', 'x')}[pool "p"]\nhost = b
    [web]\nlisten = :1\n[general]\nuser = u\n[queue "q"]\nconcurrency = 2`);
  expect(changesBetween(before, after)).toEqual({
    jobs: { added: ['new'], changed: ['edited'], removed: ['old'] },
    pools: { added: [], changed: ['p'], removed: [] },
    queues: { added: [], changed: ['q'], removed: [] },
    notifiers: { added: [], changed: [], removed: [] },
    needRestart: ['[web] listen', '[general] user'],
  });
});
