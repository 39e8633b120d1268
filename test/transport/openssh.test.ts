import { execFileSync, spawn } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { pino } from 'pino';
import { afterAll, beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { addressOf } from '../../src/model/host.ts';
import { HostKeyRefused } from '../../src/transport/link.ts';
import { createOpensshLink } from '../../src/transport/openssh/link.ts';
import { routeOf } from '../../src/transport/openssh/route.ts';
import { daemonWith, owned, waitFor } from '../e2e/rig.ts';
import { childrenOf, isAlive } from '../support/processes.ts';
import { programPath } from '../support/programs.ts';
import { startRelay } from '../support/relay.ts';
import { scratchDir } from '../support/scratch.ts';
import { makeKey } from '../support/ssh-server.ts';
import { startSshd } from '../support/sshd.ts';
import { until } from '../support/wait.ts';
import { notSent, outcomeOf, targetOf } from './ssh2-support.ts';

const dir = scratchDir('openssh');
let server;

beforeAll(async () => {
  server = await startSshd({ config: ['MaxSessions 2'] });
});
afterAll(() => server.stop());

const to = (settings = {}, host = server.host) =>
  targetOf(server, { transport: 'openssh', sshConfig: false, agent: false, ...settings }, host);

function file(name, text) {
  writeFileSync(join(dir, name), text, { mode: 0o600 });
  return join(dir, name);
}

function newLink() {
  const keys = new Map();
  const memory = {
    keyOf: async (address) => keys.get(address) ?? null,
    remember: async (address, key) => keys.get(address) ?? keys.set(address, key).get(address),
    noteContact() {},
  };
  const link = createOpensshLink(memory, dir, pino({ level: 'silent' }));
  onTestFinished(() => link.close());
  const says = async (target, command = 'echo in') => (await outcomeOf(await link.exec(target, command))).stdout;
  return { link, keys, says };
}

async function refusedKey(work) {
  await expect(work).rejects.toBeInstanceOf(HostKeyRefused);
  return notSent(work);
}

test('shares a master, and starts more when MaxSessions is reached', async () => {
  const { link, says } = newLink();
  const relay = await owned(startRelay(server.port));
  const target = to({}, server.hostVia(relay.port));
  expect([await says(target), await says(target), relay.connections]).toEqual(['in\n', 'in\n', 1]);
  const channels = await Promise.all([1, 2, 3, 4, 5].map((n) => link.exec(target, `cat; echo ${n}`)));
  const outcomes = await Promise.all(channels.map(outcomeOf));
  expect(outcomes.map(({ stdout }) => stdout).join('')).toBe('1\n2\n3\n4\n5\n');
  expect(relay.connections).toBe(3);
  link.close();
  await until(() => relay.open === 0);
});

test('carries more than a window each way, and signals', async () => {
  const { link } = newLink();
  const channel = await link.exec(to(), 'cat');
  channel.stdin.write('x'.repeat(9_000_000));
  expect((await outcomeOf(channel)).stdout.length).toBe(9_000_000);
  const sleeper = await link.exec(to(), 'echo up; exec sleep 300');
  await new Promise((up) => sleeper.stdout.once('data', up));
  sleeper.signal('KILL');
  expect(await sleeper.exit).toEqual({ code: null, signal: 'KILL' });
});

test('closes a master that is idle, old, no longer in use or whose key has changed', async () => {
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true });
  onTestFinished(() => void vi.useRealTimers());
  const { link, says } = newLink();
  const relay = await owned(startRelay(server.port));
  const keyfile = file('rotated', readFileSync(server.keyfile));
  const target = to({ keyfiles: [keyfile] }, server.hostVia(relay.port));
  await link.connect(target);
  link.refresh([target.connection]);
  await says(target);
  expect(relay.connections).toBe(1);
  vi.advanceTimersByTime(5 * 60_000);
  await until(() => relay.open === 0);

  const changeKey = () => [copyFileSync(server.keyfile, keyfile), link.refresh([target.connection])];
  for (const retire of [() => vi.advanceTimersByTime(60 * 60_000), () => link.refresh([]), changeKey]) {
    const busy = await link.exec(target, 'cat; echo whole');
    retire();
    expect((await outcomeOf(busy)).stdout).toBe('whole\n');
    await until(() => relay.open === 0);
  }
});

test('remembers a first key, refuses another, and lets known_hosts overrule', async () => {
  const { link, keys } = newLink();
  const address = addressOf(server.host);
  expect(await refusedKey(link.check(to({ hostKeyCheck: 'strict' })))).toMatch(/SHA256:.* is unknown/);
  const knownHosts = file('empty', '');
  expect(await link.check(to({ knownHosts }))).toEqual(server.hostKey);
  expect([keys.get(address), readFileSync(knownHosts, 'utf8')]).toEqual([server.hostKey, '']);
  expect(await link.check(to({ hostKeyCheck: 'strict' }))).toEqual(server.hostKey);

  const other = makeKey(join(dir, 'other'), 'ecdsa');
  const line = ({ type, key }) => `[127.0.0.1]:${server.port} ${type} ${key}\n`;
  const listing = (text) => to({ knownHosts: file('known "100%" hosts', text) });
  expect(await refusedKey(link.check(listing(line(other))))).toMatch(/has changed.*hosts:1 has ecdsa/);
  expect(await refusedKey(link.check(listing(`@revoked ${line(server.hostKey)}`)))).toContain('is revoked');
  keys.set(address, other);
  expect(await refusedKey(link.check(to()))).toContain(`scyctl hosts forget ${address}`);
  expect(await link.check(listing(line(server.hostKey)))).toEqual(server.hostKey);
  expect(await link.check(to({ hostKeyCheck: 'off' }))).toBeNull();
});

test('a key that is listed without the port is taken, and under accept-new remembered', async () => {
  const { link, keys } = newLink();
  const knownHosts = file('portless', `127.0.0.1 ${server.hostKey.type} ${server.hostKey.key}\n`);
  expect([await link.check(to({ knownHosts, hostKeyCheck: 'strict' })), keys.size]).toEqual([server.hostKey, 0]);
  await link.check(to({ knownHosts }));
  expect([...keys.values()]).toEqual([server.hostKey]);
});

test('gives each fault its own message', async () => {
  const { link } = newLink();
  const fault = (...args) => notSent(link.connect(to(...args)));
  const relay = await startRelay(server.port);
  relay.stall();
  expect(await fault({ connectTimeoutMs: 500 }, server.hostVia(relay.port))).toContain('did not finish within 0.5s');
  await relay.stop();
  expect(await fault({}, server.hostVia(relay.port))).toContain('refused the connection');
  // A label this long is refused without asking a name server.
  expect(await fault({}, `${'a'.repeat(70)}.invalid`)).toContain('cannot find the host name');
  expect(await fault({}, '-V')).toMatch(/invalid characters|cannot find the host name -v/);
  makeKey(join(dir, 'stranger'));
  expect(await fault({ keyfiles: [join(dir, 'stranger')] })).toContain(`refused the key for ${server.user}`);
  const strangers = [1, 2, 3, 4, 5, 6].map((n) => join(dir, `stranger${n}`));
  for (const path of strangers) makeKey(path);
  expect(await fault({ keyfiles: [...strangers, server.keyfile] })).toContain('limit on tries');
  expect(await fault({ keyfiles: [file('junk', 'junk')] })).toMatch(/cannot read key file \S+junk/);
  expect(await fault({ keyfiles: [join(dir, 'absent')] })).toMatch(/absent \(No such file/);
  expect(await fault({ sshConfig: file('bad', 'Nonsense yes\n') })).toMatch(/bad: line 1: Bad configuration option/);
  vi.stubEnv('PATH', dir);
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await fault()).toContain("no ssh on the daemon's PATH");
});

test('unlocks a key with passphrase-file or an agent, and never prompts', async () => {
  const { link, says } = newLink();
  const keyfiles = [file('locked', readFileSync(server.keyfile))];
  execFileSync(programPath('ssh-keygen'), ['-p', '-a', '1', '-N', 'open $esame', '-f', keyfiles[0]]);
  expect(await says(to({ keyfiles, passphraseFile: file('right', 'open $esame\n') }))).toBe('in\n');
  expect(await notSent(link.connect(to({ keyfiles })))).toContain('set passphrase-file');
  const wrong = to({ keyfiles, passphraseFile: file('wrong', 'no') });
  expect(await notSent(link.connect(wrong))).toContain('correct passphrase-file');

  const agent = join(dir, 'agent');
  const child = spawn(programPath('ssh-agent'), ['-D', '-a', agent], { stdio: 'ignore' });
  onTestFinished(() => void child.kill());
  const env = { ...process.env, SSH_AUTH_SOCK: agent };
  await until(() => execFileSync('ssh-add', [server.keyfile], { env, stdio: 'pipe' }));
  expect(await says(to({ keyfiles, agent }))).toBe('in\n');
});

test("obeys the config's ProxyCommand, but not its forwardings, terminal or user", async () => {
  const { says } = newLink();
  const proxy = file(
    'proxy.cjs',
    "process.stdin.pipe(require('net').connect(+process.argv[2], '127.0.0.1')).pipe(process.stdout);",
  );
  const lines = [
    `ProxyCommand ${process.execPath} ${proxy} ${server.port}`,
    `LocalForward ${join(dir, 'forward')} 127.0.0.1:${server.port}`,
    ...['User nobody', 'RequestTTY force', 'RemoteCommand false', 'ControlPersist yes', 'LogLevel QUIET'],
    'ForkAfterAuthentication yes',
  ];
  const target = to({ sshConfig: file('proxied', `Host behind\n${lines.join('\n')}\n`), user: server.user }, 'behind');
  expect(await says(target, 'id -un; tty')).toBe(`${server.user}\nnot a tty\n`);
  expect(existsSync(join(dir, 'forward'))).toBe(false);
});

test('goes through two hops, shares them, checks their keys and names the one at fault', async () => {
  const { link, keys, says } = newLink();
  const [first, second] = [await owned(startRelay(server.port)), await owned(startRelay(server.port))];
  const jump = [server.hostVia(first.port), `127.0.0.1:${second.port}`];
  const alias = `Host inner\nHostName 127.0.0.1\nPort ${server.port}\n`;
  const settings = { jump, user: server.user, sshConfig: file('hops', alias) };
  const busy = await link.exec(to(settings), 'cat');
  expect(await says(to(settings, 'inner'))).toBe('in\n');
  expect([first.connections, second.connections, keys.size]).toEqual([1, 1, 3]);
  expect(keys.has(`${addressOf(server.host)} via ${jump.map(addressOf)}`)).toBe(true);
  first.reset();
  expect(await busy.closed).toContain(`jump host 127.0.0.1:${first.port}`);

  keys.set(`${jump[1]} via ${addressOf(jump[0])}`, makeKey(join(dir, 'other')));
  expect(await refusedKey(link.connect(to(settings)))).toContain(`jump host ${jump[1]}: the host key`);
  await second.stop();
  const configured = to({ sshConfig: file('jumps', `${alias}ProxyJump ${jump[0]}\n`) }, `inner:${second.port}`);
  expect(await notSent(link.connect(configured))).toMatch(/^jump host .* cannot connect to .*Connection refused/);
  const loop = `Host a\nProxyJump b\nHost b\nProxyJump a\n`;
  expect(await notSent(link.connect(to({ sshConfig: file('loop', loop) }, 'a')))).toContain('look for a loop');
});

test("fills in ProxyJump's tokens", async () => {
  const text = `Host inner\nProxyJump %r@%n-gate:${server.port}\nHost inner inner-gate\nHostName 127.0.0.1\n`;
  const target = to({ sshConfig: file('tokens', text), user: server.user }, `inner:${server.port}`);
  expect(await newLink().says(target)).toBe('in\n');
});

test('a reload notices a file that joins an Include', async () => {
  const { link, says } = newLink();
  const relay = await owned(startRelay(server.port));
  mkdirSync(join(dir, 'conf.d'));
  const text = `Include ${dir}/conf.d/*\nHostName 127.0.0.1\nPort ${server.port}\n`;
  const target = to({ sshConfig: file('including', text), user: server.user }, 'moved');
  await says(target);
  file('conf.d/new', `Port ${relay.port}\n`);
  link.refresh([target.connection]);
  expect([await says(target), relay.connections]).toEqual(['in\n', 1]);
});

test("the config's User for a hop beats the job's, also if it is the daemon's own", async () => {
  const { username } = userInfo();
  const sshConfig = file('own-user', `Host gate\nUser ${username}\n`);
  const { via } = await routeOf(to({ sshConfig, user: 'job', jump: ['gate', 'inner'] }), new AbortController().signal);
  expect([via.via.settings.get('user'), via.settings.get('user')]).toEqual([username, 'job']);
});

test('logs in to a server that takes and shows only certificates', async () => {
  const { link, keys, says } = newLink();
  const [authority, hostKey, userKey] = ['ca', 'certified-host', 'certified-user'].map((name) => join(dir, name));
  const [ca] = [authority, hostKey, userKey].map((path) => makeKey(path));
  const sign = (path, ...args) =>
    execFileSync(programPath('ssh-keygen'), ['-q', '-s', authority, '-I', 'test', ...args, `${path}.pub`]);
  sign(hostKey, '-h', '-n', '127.0.0.1');
  const config = [
    ...[`HostKey ${hostKey}`, `HostCertificate ${hostKey}-cert.pub`, `TrustedUserCAKeys ${authority}.pub`],
    ...['AuthorizedKeysFile none', 'HostKeyAlgorithms ssh-ed25519-cert-v01@openssh.com,ssh-ed25519'],
  ];
  const certified = await owned(startSshd({ config, hostKeyTypes: ['ecdsa'] }));
  const knownHosts = file('authorities', `@cert-authority [127.0.0.1]:* ${ca.type} ${ca.key}\n`);
  const target = to({ keyfiles: [userKey], knownHosts, hostKeyCheck: 'strict' }, certified.host);
  expect(await notSent(link.connect(target))).toContain('refused the key');
  sign(userKey, '-n', certified.user);
  expect(await says(target)).toBe('in\n');
  expect([await link.check(target), keys.size]).toEqual([ca, 0]);
  expect(await refusedKey(link.connect(to({ knownHosts })))).toContain('authorities:1');
});

test('a run outlives kill -9 of the daemon, and no master or folder does', async () => {
  const [relay, mute] = [await owned(startRelay(server.port)), await owned(startRelay(server.port))];
  mute.stall('down');
  const daemon = await daemonWith(
    `
[defaults]
transport = openssh
keyfile = ${server.keyfile}
known-hosts = /dev/null
ssh-config = none
[job "long"]
host = ${server.hostVia(relay.port)}
command = echo one; ${waitFor('go')}; echo two; exit 255
[job "stuck"]
host = ${server.hostVia(mute.port)}
command = true
`,
    { stateDir: join(scratchDir('s'), 's') },
  );
  const folders = () => readdirSync(daemon.stateDir).filter((name) => name.startsWith('scyd-ssh-'));
  await daemon.trigger('long');
  await daemon.printed('long', 'one');
  await daemon.trigger('stuck');
  await until(() => mute.open === 1);
  expect(folders()).toHaveLength(1);
  const masters = childrenOf(daemon.pid);
  expect(masters).toHaveLength(2);
  await daemon.stop('SIGKILL');
  await until(() => folders().length === 0 && !masters.some(isAlive));

  await daemon.start();
  writeFileSync(server.pathTo(join(server.home, 'go')), '');
  expect(await daemon.ended('long')).toMatchObject({ stdout: 'one\ntwo\n', stderr: '', command: { exitCode: 255 } });
  expect((await daemon.ctl(['hosts', 'forget', `127.0.0.1:${relay.port}`])).code).toBe(0);
});
