import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { parseJump } from '../../src/config/forms/connection.ts';
import { CONNECTION_DEFAULTS } from '../../src/model/job.ts';
import { SshConfigs } from '../../src/transport/ssh-config/configs.ts';
import { routeOf } from '../../src/transport/ssh2/route.ts';
import { programPath } from '../support/programs.ts';
import { scratchDir } from '../support/scratch.ts';
import { until } from '../support/wait.ts';

let home;
let file;

beforeEach(() => {
  home = scratchDir();
  file = join(home, '.ssh/config');
  mkdirSync(join(home, '.ssh/conf.d'), { recursive: true });
  vi.stubEnv('HOME', home);
});
afterEach(() => vi.unstubAllEnvs());

function route(text, host = 'web', settings = {}, configs = new SshConfigs()) {
  if (text !== null) writeFileSync(file, text);
  return routeOf({ host, connection: { ...CONNECTION_DEFAULTS, ...settings } }, configs);
}

test.each(['web', 'web1', 'web12', 'Web1', 'db', 'db.prod', 'old.prod', 'inc', 'ops@x'])(
  '%s resolves as ssh -G does',
  (host) => {
    writeFileSync(join(home, '.ssh/conf.d/b'), 'Port 2\nHost inc\n  User second');
    writeFileSync(join(home, '.ssh/conf.d/a'), 'Host other\n  Port 1');
    const text = `# a comment
      Host web? db
        hostname = %h.Example.com # why
        User "deploy"\r
      Host *.prod !old.*
        Port=2200
      Host inc db
        Include ${home}/.ssh/conf.d/*
        User after
      Match host *.example.com !originalhost db
        Port 2201
      Match user ops
        HostName ops.example.com
      Match final host ops.*
        Port 2202
      Host *
        User fallback`;
    const { name, user, port } = route(text, host);
    const said = execFileSync(programPath('ssh'), ['-G', '-T', '-F', file, host], { encoding: 'utf8' });
    const [theirName, theirUser, theirPort] = ['hostname', 'user', 'port'].map(
      (key) => new RegExp(`^${key} (.*)`, 'm').exec(said)[1],
    );
    expect([name, user, port]).toEqual([theirName, theirUser, Number(theirPort)]);
  },
);

test.each([
  "Host 'web'\n Port 2\n User 'deploy'",
  '"Port" 2',
  'User DOM\\\\bob',
  'User DOM\\bob',
  'IdentityFile /a\\ b',
  "IdentityFile '/a \"b'",
  "IdentityFile /a#b # it's mine",
  'IdentityFile=/a"b c"',
  'Match !canonical\n Port 2',
  'Match host=web # why\n Port 2',
  'Include HOME/.ssh/*.d\nPort 2',
])('%j is read as ssh -G reads it', (text) => {
  const { user, port, keys } = route(`${text.replace('HOME', home)}\nHost *\n IdentityFile /last`);
  const said = execFileSync(programPath('ssh'), ['-G', '-T', '-F', file, 'web'], { encoding: 'utf8' });
  const ours = [`user ${user}`, `port ${port}`, ...keys.files.map((path) => `identityfile ${path}`)];
  expect(ours).toEqual(said.match(/^(user|port|identityfile) .*/gm));
});

test('what the host, job or pool sets wins', () => {
  const text = 'User a\nPort 1\nIdentityFile /a\nIdentityAgent /a\nUserKnownHostsFile /a\nProxyCommand nc %h %p';
  const settings = { user: 'b', keyfiles: ['/b'], agent: '/b', knownHosts: '/b', jump: [] };
  expect(route(text, 'web:2', settings)).toMatchObject({
    user: 'b',
    port: 2,
    via: null,
    knownHosts: ['/b'],
    keys: { files: ['/b'], agent: '/b', filesOnly: true },
  });
  expect(route(text, 'c@web', settings).user).toBe('c');
  expect(route(text, 'web', { sshConfig: false })).toMatchObject({ port: 22, user: userInfo().username });
});

test('paths have their tokens filled in, and identity files add up', () => {
  const text = 'HostName real\nUser u\nIdentityFile ~/%r@%h-%n-%p%%\nIdentityFile "%d/a b"\nIdentityAgent none';
  expect(route(text).keys).toMatchObject({ files: [`${home}/u@real-web-22%`, `${home}/a b`], agent: null });
});

test('hops take their own settings, and only the first its own ProxyJump', () => {
  const text = 'Host web\n ProxyJump a,x@b:2\nHost a b\n ProxyJump edge\nHost edge\n HostName ::1\n User e';
  const found = route(text, 'web', { user: 'job' });
  expect(found.address).toBe('web:22 via [::1]:22,a:22,b:2');
  expect([found.via.user, found.via.via.user, found.via.via.via.user]).toEqual(['x', userInfo().username, 'e']);
  const { via } = route(text, 'web', { user: 'job', jump: ['edge', 'b'] });
  expect([via.address, via.user, via.via.user]).toEqual(['b:22 via [::1]:22', 'job', 'e']);
});

test.each([
  ['Host web\n ProxyCommand nc %h %p', /config:2: ProxyCommand applies to web.*transport = openssh/],
  ['ProxyCommand sh -c "open', /config:1: ProxyCommand applies/],
  ['CanonicalizeHostname yes', /config:1: CanonicalizeHostname applies/],
  ['BindAddress 127.0.0.2', /BindAddress applies/],
  ['RevokedHostKeys /x', /RevokedHostKeys applies/],
  ['Include %h.conf', /Include applies/],
  ['\nMatch !exec false\n HostName x', /config:2: .*Match exec, on which HostName for web depends.*openssh/],
  ['IdentityFile /%C', /config:1: IdentityFile: .*%C.*transport = openssh/],
  ['Port 70000', /config:1: Port: "70000" is not a port/],
  ['HostName -x', /is not a host name/],
  ['User', /config:1: this User line lacks a value/],
  ['Host "open', /config:1: this Host line/],
  ['Match host', /config:1: this Match line/],
  ['HostName a b', /"a b" is not a host name/],
  ['ProxyJump a,,b', /config:1: ProxyJump: .*empty hop/],
  ['Host *\n ProxyJump bastion', /config:2: ProxyJump leads round in a loop/],
  ['Include config', /config:1: Include goes past 16 levels/],
])('%j fails the login', (text, expected) => {
  expect(() => route(text)).toThrow(expected);
});

test.each([
  'Host other\n ProxyCommand nc %h %p\n Port x',
  'ProxyCommand none\nProxyJump a\nCanonicalizeHostname no\nGSSAPIAuthentication no',
  'ProxyJump none\nProxyCommand nc',
  'Match host other exec true\n HostName x',
  'Match exec true\n ForwardAgent yes',
  'Port 22\nMatch exec true\n Port 1',
  'ServerAliveInterval 5\nUseKeychain yes\n__proto__ "x\nInclude absent absent.d/*',
])('%j changes nothing', (text) => {
  expect(route(text)).toEqual(route(''));
});

test('Match exec is never run, and what hangs on it is kept for a failed login', () => {
  const { passedOver } = route(`Match exec "touch ${home}/ran"\n IdentityFile /x\nHost *\n PKCS11Provider /p.so`);
  expect(passedOver).toEqual([expect.stringMatching(/:1: .*Match exec/), expect.stringMatching(/:4: PKCS11Provider/)]);
  expect(existsSync(join(home, 'ran'))).toBe(false);
});

test('only a named file must exist', () => {
  expect(route(null).address).toBe('web:22');
  expect(() => route(null, 'web', { sshConfig: file })).toThrow(`cannot read the ssh config ${file}`);
});

test('a file that joins an Include is noticed', async () => {
  const configs = new SshConfigs();
  expect(route('Include conf.d/*', 'web', {}, configs).port).toBe(22);
  writeFileSync(join(home, '.ssh/conf.d/new'), 'Port 5');
  await until(() => route(null, 'web', {}, configs).port === 5);
});

test('jump is hosts joined by commas', () => {
  expect([parseJump('a, u@[::1]:2,ssh://b'), parseJump('None')]).toEqual([['a', 'u@[::1]:2', 'b'], []]);
  for (const text of ['a,', 'local', 'a[1-2]', '-oX', 'a b', 'none,a', 'a,'.repeat(8).concat('a')]) {
    expect(() => parseJump(text), text).toThrow();
  }
});
