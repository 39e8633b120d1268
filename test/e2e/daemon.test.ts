import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { SQLITE_FILE } from '../../src/store/sqlite.ts';
import { loadSqlite } from '../../src/store/sqlite-module.ts';
import { prepareDaemon, SCYD } from '../support/daemon.ts';
import { newDatabase } from '../support/postgres.ts';
import { programPath, shellQuote, skipRootTests } from '../support/programs.ts';
import { scratchDir } from '../support/scratch.ts';
import { until } from '../support/wait.ts';
import { daemonWith, verbs } from './rig.ts';

const JOB = '[job "a"]\nhost = local\ncommand = id -un\n';
const ON_POSTGRES = process.env.TEST_STORE === 'postgres';

/** Runs a scyd that is expected to end by itself. */
const scyd = ({ env }, ...args) =>
  spawnSync(process.execPath, [SCYD, ...args], { env, encoding: 'utf8', timeout: 40_000 });

/** Starts a daemon by a shell line, in which SCYD stands for its command, without relying on its log. */
async function startByShell(ini, line) {
  const daemon = prepareDaemon(ini);
  const command = [process.execPath, SCYD, '-config', daemon.configFile].map(shellQuote).join(' ');
  const database = ON_POSTGRES ? { TEST_DATABASE: await newDatabase(process.env.TEST_POSTGRES) } : {};
  const child = spawn('/bin/sh', ['-c', line], { env: { ...daemon.env, ...database, SCYD: `exec ${command}` } });
  onTestFinished(() => {
    if (daemon.pid && child.exitCode === null) process.kill(daemon.pid, 'SIGKILL');
    child.kill('SIGKILL');
  });
  const read = (name) => readFileSync(join(daemon.stateDir, name), 'utf8').trim();
  daemon.url = `http://${await until(() => read('endpoint'), 'scyd to start', 50_000)}`;
  daemon.token = read('token');
  daemon.pid = (await daemon.api('/status')).pid;
  return { child, daemon: Object.assign(daemon, verbs(daemon)) };
}

describe('starting', () => {
  test('a bad config or flag exits 2, and creates nothing', () => {
    const daemon = prepareDaemon(`${JOB}comand = x\n`);
    for (const args of [['-config', daemon.configFile], [`-config=${daemon.configFile}`]]) {
      expect(scyd(daemon, ...args)).toMatchObject({ status: 2, stderr: expect.stringContaining('scylla.ini:4:1') });
    }
    expect(scyd(daemon, '--confg')).toMatchObject({ status: 2, stderr: expect.stringContaining('--config') });
    expect(existsSync(daemon.stateDir)).toBe(false);
  });

  test("a second daemon on a directory is refused, and a killed one's lock blocks nothing", async () => {
    const daemon = await daemonWith(JOB);
    const second = scyd(daemon, '--config', daemon.configFile);
    expect(second).toMatchObject({ status: 1, stderr: expect.stringContaining('another scyd is using') });
    expect(await daemon.ctl(['run', 'a', '--wait'])).toMatchObject({ code: 0 });
    await daemon.restart('SIGKILL');
    expect(await daemon.run('a')).toMatchObject({ id: 2, status: 'succeeded' });
    expect(await daemon.stop('SIGINT')).toBe(0);
    expect(existsSync(join(daemon.stateDir, 'endpoint'))).toBe(false);
  });

  test('the state is private, whatever the umask and the mode of the directory were', async () => {
    const stateDir = scratchDir('state');
    chmodSync(stateDir, 0o755);
    const daemon = await daemonWith(JOB, { stateDir, prefix: ['/bin/sh', '-c', 'umask 0; exec "$0" "$@"'] });
    await daemon.run('a');
    const modeOf = (name) => (statSync(join(stateDir, name)).mode & 0o777).toString(8);
    expect(Object.fromEntries(['.', ...readdirSync(stateDir)].map((name) => [name, modeOf(name)]))).toEqual({
      '.': '700',
      spool: '700',
      id: '600',
      endpoint: '600',
      lock: '600',
      token: '600',
      ...(ON_POSTGRES ? {} : { 'scylla.db': '600', 'scylla.db-shm': '600', 'scylla.db-wal': '600' }),
    });
  });

  test.each(['stopped', 'killed'])('the store of a newer daemon that was %s is refused and untouched', async (how) => {
    // This is about the bytes of SQLite's files.
    const daemon = await daemonWith(JOB, { store: 'sqlite' });
    const path = join(daemon.stateDir, SQLITE_FILE);
    const file = new (loadSqlite())(path);
    file.exec("update meta set value = '999' where name = 'schema'");
    file.close();
    await daemon.stop(how === 'killed' ? 'SIGKILL' : 'SIGTERM');
    const contents = () => [path, `${path}-wal`].filter(existsSync).map((name) => readFileSync(name, 'base64'));
    const before = contents();
    expect(before).toHaveLength(how === 'killed' ? 2 : 1);

    await expect(daemon.start()).rejects.toThrow(/exited with 1.*schema version 999.*left untouched/s);
    expect(contents().join() === before.join()).toBe(true);
  });
});

describe('the log', () => {
  // Each reload logs a warning for each missing key file, and so fills any pipe.
  const keys = Array.from({ length: 150 }, (_, index) => `keyfile = ${'missing/'.repeat(60)}${index}`);
  const NOISY = `[job "keys"]\nhost = web1.invalid\ncommand = true\n${keys.join('\n')}\n${JOB}`;

  async function staysWell(daemon) {
    for (let count = 0; count < 5; count++) await daemon.api('/config/reload', 'POST');
    expect(await daemon.run('a')).toMatchObject({ status: 'succeeded' });
  }

  test.each([
    ['is closed', 'eval "$SCYD" >&- 2>&-', () => {}],
    ['is a full disk', 'eval "$SCYD" >/dev/full', () => {}],
    ['loses its reader', 'eval "$SCYD"', (child) => child.stdout.destroy()],
    ['is never read', 'eval "$SCYD"', () => {}],
  ])('does no harm when stdout %s', async (_, line, meddle) => {
    const { daemon, child } = await startByShell(NOISY, line);
    meddle(child);
    await staysWell(daemon);
    child.kill('SIGTERM');
    expect(await once(child, 'exit')).toEqual([0, null]);
  });

  test('is readable on a terminal, and Ctrl-S holds up only the log', async () => {
    const { daemon, child } = await startByShell(NOISY, 'exec script -qec "$SCYD" /dev/null');
    let screen = '';
    child.stdout.on('data', (data) => {
      screen += data;
    });
    await until(() => /INFO.*scyd is ready/.test(screen));
    child.stdin.write('\x13');
    await staysWell(daemon);
    expect(screen).not.toContain('run succeeded');
    child.stdin.write('\x11');
    await until(() => screen.includes('run succeeded'));
  });
});

describe.skipIf(skipRootTests)('as root', () => {
  const AS_NOBODY = `[general]\nuser = nobody\n${JOB}`;
  const withMounts = (script) => [programPath('unshare'), '--mount', '/bin/sh', '-ec', script];

  function readableDir() {
    const dir = scratchDir('daemon');
    chmodSync(dir, 0o755);
    return dir;
  }

  test('[general] user gives up root for good, also where only root can read the package', async () => {
    const hidden = scratchDir('package');
    const pkg = join(hidden, 'pkg');
    mkdirSync(pkg);
    const script = `mount --rbind ${shellQuote(join(dirname(SCYD), '../..'))} ${pkg}
shift; exec "$0" ${pkg}/dist/bin/scyd.js "$@"`;
    const daemon = await daemonWith(AS_NOBODY, { dir: readableDir(), prefix: withMounts(script) });

    const status = readFileSync(`/proc/${daemon.pid}/status`, 'utf8');
    const ids = status.match(/^(Uid|Gid|Groups):.*/gm).flatMap((line) => line.match(/\d+/g) ?? []);
    expect(new Set(ids)).toEqual(new Set(['65534']));
    expect(await daemon.run('a')).toMatchObject({ status: 'succeeded', stdout: 'nobody\n' });
    await daemon.api('/config/reload', 'POST');
    for (const path of ['/status', '/openapi.json', '/jobs/a']) await daemon.api(path);
    for (const name of readdirSync(daemon.stateDir)) expect(statSync(join(daemon.stateDir, name)).uid).toBe(65534);
    expect(await daemon.stop()).toBe(0);
    await daemon.start();
  });

  test('[general] user is fatal when the change fails, or leaves the state out of reach', async () => {
    const start = (ini, options) => daemonWith(ini, { dir: readableDir(), ...options });
    await expect(start('[general]\nuser = no-such-account\n')).rejects.toThrow(/exited with 2.*no such account/s);
    await expect(
      start(AS_NOBODY, { prefix: ['setpriv', '--bounding-set=-setuid', '--inh-caps=-setuid'] }),
    ).rejects.toThrow(/exited with 1.*cannot change to user nobody/s);
    await expect(start(AS_NOBODY, { stateDir: readableDir() })).rejects.toThrow('chown -R nobody');
    await expect(start(AS_NOBODY, { stateDir: join(scratchDir('private'), 'state') })).rejects.toThrow(
      /exited with 1.*nobody cannot reach the state directory.*--state-dir/s,
    );
  });

  test('auth = none warns when the port that is bound is beyond loopback', async () => {
    const web = (listen, auth) => `[web]\nlisten = ${listen}\nauth = ${auth}\n`;
    // In a network of its own, so that nothing is really open. No database server can be reached from there.
    const isolated = { prefix: [programPath('unshare'), '--net'], store: 'sqlite' };
    const warning = 'auth = none on an address beyond loopback';
    expect((await daemonWith(web('127.0.0.1:0', 'none'))).log()).not.toContain(warning);
    expect((await daemonWith(web('0.0.0.0:0', 'none'), isolated)).log()).toContain(warning);

    const daemon = await daemonWith(web('0.0.0.0:0', 'token'), isolated);
    expect(daemon.log()).not.toContain(warning);
    daemon.write(web('127.0.0.1:0', 'none'));
    process.kill(daemon.pid, 'SIGHUP');
    await until(() => daemon.log().includes('config reloaded'));
    expect(daemon.log()).toContain(warning);
  });

  test("pid and endpoint go where Scylla's scripts look for them, but not a demo's", async () => {
    const run = scratchDir('run');
    const prefix = withMounts(`mount --bind ${run} /var/run; exec "$0" "$@"`);
    mkdirSync(join(run, 'scylla'));
    const daemon = await daemonWith(JOB, { prefix });
    const read = (name) => readFileSync(join(run, 'scylla', name), 'utf8');
    expect([read('pid'), `http://${read('endpoint')}`]).toEqual([String(daemon.pid), daemon.url]);
    await daemon.stop();
    expect(readdirSync(join(run, 'scylla'))).toEqual([]);

    const demo = await daemonWith('', {
      prefix: withMounts(`mount --bind ${run} /var/run; exec "$0" "$1" --demo --state-dir "$SCYLLA_PATH"`),
    });
    expect(readdirSync(join(run, 'scylla'))).toEqual([]);
    await demo.stop();
  });
});
