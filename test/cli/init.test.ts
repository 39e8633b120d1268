import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { daemonWith, owned } from '../e2e/rig.ts';
import { programPath } from '../support/programs.ts';
import { scratchDir } from '../support/scratch.ts';
import { startSshd } from '../support/sshd.ts';
import { ctl } from './ctl.ts';

test('the starter passes the check, and its key logs in to sshd', async () => {
  const server = await owned(startSshd());
  const dir = join(scratchDir('init'), 'new folder');
  const [config, key] = [join(dir, 'scylla.ini'), join(dir, 'scylla_ed25519')];
  const { code, stdout } = await ctl(['init', '--config', config, '--host', server.host]);
  expect(code).toBe(0);
  expect(stdout).toContain(`ssh-copy-id -i '${key}.pub' -p ${server.port} ${server.user}@127.0.0.1\n`);
  expect(stdout).toContain(`scyd --config '${config}'\n`);
  expect([dir, key].map((path) => statSync(path).mode & 0o777)).toEqual([0o700, 0o600]);
  const publicKey = readFileSync(`${key}.pub`, 'utf8');
  expect(publicKey).toContain(execFileSync(programPath('ssh-keygen'), ['-y', '-f', key], { encoding: 'utf8' }).trim());
  expect((await ctl(['test', '--config', config])).stdout).toContain('1 job, 0 pools, 0 notifiers, 0 warnings');

  server.authorize(publicKey);
  // With no schedule, no tick can get in the way of the manual run.
  const daemon = await daemonWith(readFileSync(config, 'utf8').replace(/^schedule.*/m, ''), { dir });
  expect(await daemon.run('disk-space')).toMatchObject({ status: 'succeeded', stdout: expect.stringContaining('%') });
});

test.skipIf(existsSync('/etc/scylla.conf'))('it writes where scyd looks', async () => {
  const env = { XDG_CONFIG_HOME: scratchDir('init') };
  const written = JSON.parse((await ctl(['init', '--json'], { env })).stdout);
  expect(written.config).toBe(join(env.XDG_CONFIG_HOME, 'scylla/scylla.ini'));
  expect(JSON.parse((await ctl(['systemd-unit', '--json'], { env })).stdout).config).toBe(written.config);
});

test.each([
  ['scylla.ini', writeFileSync],
  ['scylla_ed25519', writeFileSync],
  ['scylla_ed25519.pub', (path) => symlinkSync('nowhere', path)],
])('where %s exists, it writes nothing', async (name, create) => {
  const dir = scratchDir('init');
  create(join(dir, name), 'mine');
  const result = await ctl(['init'], { env: { SCYLLA_CONFIG: join(dir, 'scylla.ini') } });
  expect(result).toMatchObject({ code: 1, stderr: expect.stringContaining(`${name}: file already exists`) });
  expect(readdirSync(dir)).toEqual([name]);
  if (create === writeFileSync) expect(readFileSync(join(dir, name), 'utf8')).toBe('mine');
});

test('a folder as --config is refused', async () => {
  const dir = scratchDir('init');
  const result = await ctl(['init', '--config', `${dir}/new/`]);
  expect(result).toMatchObject({ code: 2, stderr: expect.stringContaining('names a folder') });
  expect(readdirSync(dir)).toEqual([]);
});
