import { spawnSync } from 'node:child_process';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, test } from 'vitest';
import { unitFor } from '../../src/cli/setup/unit.ts';
import { loadConfig } from '../../src/config/load.ts';
import { SCYCTL, SCYD } from '../support/daemon.ts';
import { scratchDir } from '../support/scratch.ts';
import { ctl } from './ctl.ts';

const dir = scratchDir('unit');
const REMOTE = '[job "a"]\nhost = web1\ncommand = true\n';
const hasSystemd = spawnSync('systemd-analyze', ['--version']).status === 0;

function configWith(ini, folder = dir) {
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'scylla.ini'), ini);
  return join(folder, 'scylla.ini');
}

async function unit(ini, changes = {}) {
  const configFile = '/etc/scylla.conf';
  const config = await loadConfig(configWith(ini));
  // The checkout may itself lie in /tmp, so only the test of its notifiers names it.
  const places = { node: '/bin/sh', packageDir: '/opt/scylla', configFile, stateDir: '/var/lib/scylla' };
  return unitFor({ ...places, config, sources: [configFile], stateDirExists: false, user: 'scylla', ...changes });
}

const CASES = [
  [
    'remote jobs',
    REMOTE,
    {},
    [
      'ProtectSystem=strict',
      'ProtectHome=read-only',
      'PrivateTmp=yes',
      'StateDirectory=scylla',
      'CapabilityBoundingSet=',
      'KillMode=process',
    ],
    [],
  ],
  [
    'a local job',
    REMOTE.replace('web1', 'local'),
    {},
    ['KillMode=process'],
    ['NoNewPrivileges', 'ProtectSystem', 'PrivateTmp'],
  ],
  [
    'local in a pool',
    `[pool "p"]\nhost = local\n${REMOTE.replace('host = web1', 'pool = p')}`,
    {},
    [],
    ['ProtectSystem'],
  ],
  [
    'a notifier of its own',
    `${REMOTE}[notifier "n"]\npath = /bin/sh`,
    {},
    ['ProtectSystem=full'],
    ['NoNewPrivileges', 'ProtectHome'],
  ],
  [
    'a bundled notifier',
    `${REMOTE}[notifier "n"]\npath = notifiers/slack`,
    { packageDir: resolve(SCYD, '../../..') },
    ['NoNewPrivileges=yes'],
    [],
  ],
  ['a key in /tmp', `${REMOTE}keyfile = /tmp/key`, {}, ['ReadWritePaths=/tmp /var/tmp'], ['PrivateTmp']],
  ['a hosts-file in /tmp', REMOTE, { sources: ['/var/tmp/hosts'] }, [], ['PrivateTmp']],
  ["a pool's key in /tmp", `${REMOTE}[pool "p"]\nhost = h\nkeyfile = /tmp/key`, {}, [], ['PrivateTmp']],
  [
    "a notifier's secrets in /tmp",
    `${REMOTE}[notifier "n"]\npath = notifiers/slack\nsecret-file = /tmp/slack.env`,
    { packageDir: resolve(SCYD, '../../..') },
    [],
    ['PrivateTmp'],
  ],
  [
    'state yet to be made',
    REMOTE,
    { stateDir: '/home/a b/50%' },
    ['ProtectSystem=full', 'ReadWritePaths="-/home/a b/50%%" -/run/scylla'],
    ['ProtectHome', 'StateDirectory'],
  ],
  [
    'a low port',
    `${REMOTE}[web]\nlisten = :80`,
    {},
    ['AmbientCapabilities=CAP_NET_BIND_SERVICE', 'CapabilityBoundingSet=CAP_NET_BIND_SERVICE'],
    [],
  ],
  ['a long shutdown', `${REMOTE}[general]\nshutdown-timeout = 10m`, {}, ['TimeoutStopSec=630'], []],
];

test.each(CASES)('the unit for %s', async (_, ini, changes, present, absent) => {
  const lines = await unit(ini, changes);
  expect(lines).toEqual(expect.arrayContaining(present));
  expect(lines.filter((line) => absent.includes(line.split('=')[0]))).toEqual([]);
});

test('it names this installation, with awkward paths quoted', async () => {
  const config = configWith(`${REMOTE}[general]\nuser = scylla`, join(dir, '50% "of" $HOME'));
  const { code, stdout } = await ctl(['systemd-unit', '--config', config], { env: { SCYLLA_PATH: '' } });
  expect(code).toBe(0);
  expect(stdout).toContain('\nUser=scylla\n');
  expect(stdout).toContain(`--config "${dir}/50%% \\"of\\" $$HOME/scylla.ini" --state-dir /var/lib/scylla\n`);
  for (const path of [process.execPath, SCYD, SCYCTL]) expect(stdout).toContain(path);
});

test('a database in a variable is a warning, and its URL stays out of the unit', async () => {
  const config = configWith(`${REMOTE}[general]\ndatabase = env:JOBS_DB`);
  const env = { JOBS_DB: 'postgres://u:hunter2@db/jobs' };
  const { code, stdout, stderr } = await ctl(['systemd-unit', '--config', config], { env });
  expect([code, stderr]).toEqual([0, expect.stringMatching(/JOBS_DB.*EnvironmentFile/)]);
  expect(stdout + stderr).not.toContain('hunter2');
});

test.each([
  [`${REMOTE}comand = x`, [], 'scylla.ini:4:1'],
  [`${REMOTE}[general]\nuser = a`, ['--user', 'b'], 'contradicts'],
  [REMOTE, ['--user', 'a\nb'], 'no account'],
  [REMOTE, ['--state-dir', '/a\nb'], 'control character'],
])('%j with %j gives no unit', async (ini, args, message) => {
  const result = await ctl(['systemd-unit', '--config', configWith(ini), ...args]);
  expect(result).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
});

test.runIf(hasSystemd)('systemd-analyze finds no fault in any of them', async () => {
  const node = join(dir, 'my 100% $node');
  writeFileSync(node, '', { mode: 0o755 });
  const files = [];
  for (const [index, [, ini, changes]] of CASES.entries()) {
    files.push(join(dir, `scyd-${index}.service`));
    writeFileSync(files[index], `${(await unit(ini, { ...changes, node })).join('\n')}\n`);
  }
  const { status, stderr } = spawnSync('systemd-analyze', ['verify', ...files], { encoding: 'utf8' });
  expect(stderr.split('\n').filter((line) => line.includes('scyd-'))).toEqual([]);
  expect(status).toBe(0);
});
