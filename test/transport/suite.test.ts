import { execFileSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { CONNECTION_DEFAULTS, JOB_DEFAULTS } from '../../src/model/job.ts';
import { createTransport } from '../../src/transport/create.ts';
import { createOpensshLink } from '../../src/transport/openssh/link.ts';
import { createSsh2Link } from '../../src/transport/ssh2/link.ts';
import { Detached } from '../../src/transport/transport.ts';
import { startDropbear } from '../support/dropbear.ts';
import { childrenOf, isAlive } from '../support/processes.ts';
import { isRoot } from '../support/programs.ts';
import { startRelay } from '../support/relay.ts';
import { scratchDir } from '../support/scratch.ts';
import { startSshd } from '../support/sshd.ts';
import { until } from '../support/wait.ts';

const SITES = [
  { name: 'ssh2 to sshd', link: 'builtin', start: startSshd },
  { name: 'openssh to sshd', link: 'openssh', start: startSshd },
  { name: 'ssh2 to Dropbear', link: 'builtin', start: startDropbear },
  { name: 'openssh to Dropbear', link: 'openssh', start: startDropbear },
  { name: 'local', link: 'builtin', start: null },
].filter(({ start }) => isRoot || start !== startDropbear);

const exited = (code) => ({ kind: 'exited', exit: { code, signal: null } });

describe.each(SITES)('$name', ({ link, start }) => {
  const dir = scratchDir('suite');
  let server;
  let relay;
  let transport;
  let runs = 0;

  beforeAll(async () => {
    server = await start?.();
    relay = server && (await startRelay(server.port));
    transport = newTransport();
  });

  afterAll(async () => {
    await transport.close();
    await relay?.stop();
    await server?.stop();
  });

  function newTransport() {
    const memory = { keyOf: async () => null, remember: async (_, key) => key, noteContact() {} };
    const log = pino({ level: 'silent' });
    const links = { builtin: createSsh2Link(memory, log), openssh: createOpensshLink(memory, dir, log) };
    return createTransport({
      links,
      installation: 'suite',
      stateDir: dir,
      bookmarksOf: async () => [],
    });
  }

  const onHost = (name) => join(server?.home ?? dir, name);
  const fromHere = (name) => server?.pathTo(onHost(name)) ?? onHost(name);
  const gate = (name) => `until [ -e ${onHost(name)} ]; do sleep 0.05; done`;

  function taskOf(text, job = {}, more = {}) {
    const keys = { keyfiles: server ? [server.keyfile] : [], knownHosts: '/dev/null', agent: false, sshConfig: false };
    const connection = { ...CONNECTION_DEFAULTS, ...keys, transport: link };
    const host = server?.hostVia(relay.port) ?? 'local';
    const never = new AbortController().signal;
    return {
      target: { host, connection },
      job: { ...JOB_DEFAULTS, name: 'job', placement: { kind: 'host', host }, connection, ...job },
      ...{
        run: ++runs,
        text,
        standardEnv: [{ name: 'SCYLLA_JOB', value: 'job' }],
        env: [],
        secrets: { values: [], stamp: '' },
      },
      ...{ fault: null, bookmark: null, patient: false, timeLeftMs: () => null },
      ...{ stop: never, detach: never, abandon: never },
      ...more,
    };
  }

  function launch(task) {
    const seen = { stdout: Buffer.alloc(0), stderr: Buffer.alloc(0), bookmark: null };
    const observer = {
      outOfContact() {},
      starting: async (bookmark) => void Object.assign(seen, { bookmark }),
      async progress(pieces, bookmark) {
        for (const { stream, data } of pieces) seen[stream] = Buffer.concat([seen[stream], data]);
        seen.bookmark = bookmark;
      },
    };
    const printed = (text) => until(() => seen.stdout.includes(text), `the command to print ${text}`);
    return { seen, printed, outcome: transport.run(task, observer) };
  }

  describe.each([true, false])('durable = %s', (durable) => {
    test('keeps the bytes of each stream, and exit status 255', async () => {
      const bytes = randomBytes(300_000);
      writeFileSync(fromHere('bytes'), bytes);
      const { seen, outcome } = launch(taskOf(`cat ${onHost('bytes')}; printf 'a\\0b' >&2; exit 255`, { durable }));
      expect(await outcome).toMatchObject(exited(255));
      expect(seen.stdout.equals(bytes)).toBe(true);
      expect(seen.stderr.toString()).toBe('a\0b');
    });

    test('names the signal that killed a command', async () => {
      const { outcome } = launch(taskOf('kill -TERM $$', { durable }));
      expect(await outcome).toMatchObject({ kind: 'exited', exit: { code: null, signal: 'TERM' } });
    });

    test('passes variables as they are', async () => {
      const value = `it's "$HOME" \`id\` \\ é\nmore`;
      const { seen, outcome } = launch(taskOf('printf %s "$ODD"', { durable }, { env: [{ name: 'ODD', value }] }));
      expect(await outcome).toMatchObject(exited(0));
      expect(seen.stdout.toString()).toBe(value);
    });
  });

  test('uploads a file with its mode', async () => {
    const [local, bytes] = [join(dir, 'source'), randomBytes(3_000_000)];
    writeFileSync(local, bytes, { mode: 0o700 });
    const errand = taskOf('', { uploads: [{ local, remote: onHost('new/copy') }] });
    expect(await transport.upload(errand, { outOfContact() {} })).toBeNull();
    expect(readFileSync(fromHere('new/copy')).equals(bytes)).toBe(true);
    expect(statSync(fromHere('new/copy')).mode & 0o777).toBe(0o700);
  });

  test('refuses to upload a named pipe, without waiting for a writer', async () => {
    const local = join(scratchDir(), 'pipe');
    execFileSync('mkfifo', [local]);
    const errand = taskOf('', { uploads: [{ local, remote: onHost('piped') }] });
    expect((await transport.upload(errand, { outOfContact() {} })).reason).toContain('is not a file');
  });

  test.each(['timeout', 'request'])('kills a command and its child on %s', async (reason) => {
    const stop = new AbortController();
    const more = reason === 'timeout' ? { timeLeftMs: () => 1000 } : { stop: stop.signal };
    const nap = `sleep 300.${process.pid}`;
    const { printed, outcome } = launch(taskOf(`${nap} & echo up; wait`, {}, more));
    if (reason === 'request') await printed('up').then(() => stop.abort());
    expect(await outcome).toMatchObject({ kind: 'stopped', reason, confirmed: true });
    const search = launch(taskOf(`cat /proc/[0-9]*/cmdline 2>/dev/null | tr '\\0' ' '`));
    await search.outcome;
    expect(search.seen.stdout.toString()).toContain('sh');
    expect(search.seen.stdout.toString()).not.toContain(nap);
  });

  test('attaches by bookmark after a detach, and neither repeats nor loses anything', async () => {
    const detach = new AbortController();
    const task = taskOf(`echo one; ${gate('attach')}; echo two; exit 3`);
    const first = launch({ ...task, detach: detach.signal });
    await first.printed('one');
    detach.abort();
    await expect(first.outcome).rejects.toBeInstanceOf(Detached);
    await transport.close();
    transport = newTransport();
    const second = launch({ ...task, bookmark: first.seen.bookmark, patient: true });
    writeFileSync(fromHere('attach'), '');
    expect(await second.outcome).toMatchObject(exited(3));
    expect(`${first.seen.stdout}${second.seen.stdout}`).toBe('one\ntwo\n');
  });

  test('leaves no process on the host once its shells are closed', async () => {
    const { seen, outcome } = launch(taskOf('echo $PPID'));
    expect(await outcome).toMatchObject(exited(0));
    const runner = Number(seen.stdout);
    const pumps = childrenOf(runner);
    expect(pumps.some(isAlive)).toBe(true);
    await transport.close();
    transport = newTransport();
    await until(() => ![runner, ...pumps].some(isAlive), 'the runner and its pumps to end');
  });

  if (!start) {
    test("tells a command the daemon's state directory", async () => {
      const { seen, outcome } = launch(taskOf('printf %s "$SCYLLA_PATH"'));
      await outcome;
      expect(seen.stdout.toString()).toBe(dir);
    });
    return;
  }

  test('a reset in mid-run loses a bare command, and not a durable one', async () => {
    const text = `echo one; ${gate('reset')}; echo two`;
    const [durable, bare] = [launch(taskOf(text)), launch(taskOf(text, { durable: false }))];
    await Promise.all([durable.printed('one'), bare.printed('one')]);
    relay.reset();
    expect(await bare.outcome).toMatchObject({ kind: 'lost', reason: expect.stringContaining('the link dropped') });
    writeFileSync(fromHere('reset'), '');
    expect(await durable.outcome).toMatchObject(exited(0));
    expect(`${durable.seen.stdout}`).toBe('one\ntwo\n');
    expect(`${durable.seen.stderr}${bare.seen.stderr}`).toBe('');
  });
});
