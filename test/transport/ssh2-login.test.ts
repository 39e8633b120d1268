import { once } from 'node:events';
import { copyFileSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { fingerprintOf } from '../../src/model/fingerprint.ts';
import { startRelay } from '../support/relay.ts';
import { scratchDir } from '../support/scratch.ts';
import { makeKey } from '../support/ssh-server.ts';
import { startSshd } from '../support/sshd.ts';
import { until } from '../support/wait.ts';
import { newLink, notSent, stoppedAfterTest, targetOf } from './ssh2-support.ts';

const dir = scratchDir();
const stranger = makeKey(join(dir, 'stranger'));
let sshd;
let address;

beforeAll(async () => {
  const noSha1 = ['PubkeyAcceptedAlgorithms -ssh-rsa', 'HostKeyAlgorithms -ssh-rsa'];
  sshd = await startSshd({ hostKeyTypes: ['ed25519', 'ecdsa', 'rsa'], config: noSha1 });
  address = `127.0.0.1:${sshd.port}`;
});
afterAll(() => sshd.stop());
afterEach(() => vi.unstubAllEnvs());

const connect = (settings, host?) => newLink().link.connect(targetOf(sshd, settings, host));

async function listen(onSocket) {
  const server = createServer((socket) => onSocket(socket.on('error', () => {}).resume()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { server, host: `nobody@127.0.0.1:${server.address().port}` };
}

describe('keys', () => {
  test.each(['ed25519', 'ecdsa', 'rsa'])('%s logs in to a server that refuses SHA-1', async (type) => {
    const file = join(dir, type);
    makeKey(file, type);
    sshd.authorize(readFileSync(`${file}.pub`, 'utf8'));
    const keyfiles = [join(dir, 'missing'), join(dir, 'stranger'), file];
    expect((await newLink().run(targetOf(sshd, { keyfiles }), 'pwd')).stdout).toBe(`${sshd.home}\n`);
  });

  test('the default keys are used when none is set', async () => {
    const home = scratchDir();
    vi.stubEnv('HOME', home);
    expect(await notSent(connect({ keyfiles: [] }))).toMatch(/no key to log in with.*set keyfile/);
    mkdirSync(join(home, '.ssh'));
    copyFileSync(sshd.keyfile, join(home, '.ssh/id_ed25519'));
    await connect({ keyfiles: [], knownHosts: null });
  });

  test('a refused key is named, and a replaced file is noticed', async () => {
    const { link, contacts } = newLink();
    const file = join(dir, 'replaced');
    makeKey(file);
    const target = targetOf(sshd, { keyfiles: [file] });
    const message = await notSent(link.connect(target));
    expect(message).toContain(`refused the key ${file} for user ${sshd.user}; add the public key`);
    expect(contacts.get(address)).toBe(message);
    copyFileSync(sshd.keyfile, file);
    await link.connect(target);
    expect(contacts.get(address)).toBeNull();
  });

  test('each unusable key file has its own message', async () => {
    makeKey(join(dir, 'locked'), 'ed25519', ['-N', 'secret', '-a', '1']);
    makeKey(join(dir, 'locked-pem'), 'ecdsa', ['-N', 'secret', '-m', 'PEM']);
    writeFileSync(join(dir, 'rubbish'), 'rubbish');
    const messageFor = (name) => notSent(connect({ keyfiles: [join(dir, name)] }));
    expect(await messageFor('locked')).toContain('is encrypted');
    expect(await messageFor('locked-pem')).toContain('is encrypted');
    expect(await messageFor('missing')).toContain('does not exist');
    expect(await messageFor('stranger.pub')).toContain('is a public key');
    expect(await messageFor('rubbish')).toContain('is not an ed25519');
    expect(await messageFor('.')).toContain('cannot read key file');
  });

  test('a server that wants a password gets none', async () => {
    const server = await stoppedAfterTest(
      startSshd({ config: ['PubkeyAuthentication no', 'PasswordAuthentication yes'] }),
    );
    expect(await notSent(newLink().link.connect(targetOf(server)))).toContain('it asks for: password');
  });
});

describe('host keys', () => {
  const knownHostsWith = (...lines) => {
    const file = join(scratchDir(), 'known_hosts');
    writeFileSync(file, lines.join('\n'));
    return file;
  };
  const lineFor = (key) => `[127.0.0.1]:${sshd.port} ${key.type} ${key.key}`;

  test('the first key is remembered, and after a change nothing runs until it is forgotten', async () => {
    const server = await stoppedAfterTest(startSshd());
    const { run, keys } = newLink();
    const [first, place] = [server.hostKey, `127.0.0.1:${server.port}`];
    await run(targetOf(server), 'true');
    expect(keys.get(place)).toEqual(first);
    await server.restart({ newHostKey: true });
    const message = await notSent(run(targetOf(server), 'touch ran'));
    for (const part of [fingerprintOf(first), fingerprintOf(server.hostKey), `scyctl hosts forget ${place}`]) {
      expect(message).toContain(part);
    }
    keys.clear();
    expect((await run(targetOf(server), 'ls')).stdout).toBe('');
  });

  test('nothing runs unless the first key is the one that was stored', async () => {
    const full = newLink({ remember: () => Promise.reject(new Error('disk full')) });
    expect(await notSent(full.run(targetOf(sshd), 'touch ran'))).toMatch(/cannot store the host key.*disk full/);
    const overtaken = newLink({ remember: async () => stranger });
    expect(await notSent(overtaken.run(targetOf(sshd), 'touch ran'))).toContain('has changed');
    expect(existsSync(join(sshd.home, 'ran'))).toBe(false);
  });

  test.each([0, 1, 2])("any one of a server's keys will do, and known_hosts beats memory (%i)", async (index) => {
    const { link, keys } = newLink();
    keys.set(address, stranger);
    await link.connect(
      targetOf(sshd, { hostKeyCheck: 'strict', knownHosts: knownHostsWith(lineFor(sshd.hostKeys[index])) }),
    );
    keys.set(address, sshd.hostKeys[index]);
    await link.connect(targetOf(sshd));
  });

  test('a key that is listed without the port is taken, and another there is no mismatch', async () => {
    const { link, keys } = newLink();
    const listing = ({ type, key }) => knownHostsWith(`127.0.0.1 ${type} ${key}`);
    await link.check(targetOf(sshd, { hostKeyCheck: 'strict', knownHosts: listing(sshd.hostKeys.at(-1)) }));
    expect(keys.size).toBe(0);
    const knownHosts = listing(stranger);
    expect(await notSent(link.check(targetOf(sshd, { hostKeyCheck: 'strict', knownHosts })))).toContain('is unknown');
    expect(await link.check(targetOf(sshd, { knownHosts }))).toEqual(sshd.hostKey);
  });

  test('a mismatch names the line, and an edit is noticed', async () => {
    const knownHosts = knownHostsWith('# old', lineFor(stranger));
    const message = await notSent(connect({ knownHosts }));
    expect(message).toContain(
      `${fingerprintOf(sshd.hostKey)}, but ${knownHosts}:2 has ssh-ed25519 ${fingerprintOf(stranger)}`,
    );
    writeFileSync(knownHosts, lineFor(sshd.hostKey));
    await connect({ knownHosts });
  });

  test('a revoked key, an unknown one under strict, and an unreadable file are refused', async () => {
    const knownHosts = knownHostsWith(lineFor(sshd.hostKey), `@revoked * ${sshd.hostKey.type} ${sshd.hostKey.key}`);
    expect(await notSent(connect({ knownHosts }))).toContain(`is revoked at ${knownHosts}:2`);
    expect(await notSent(connect({ hostKeyCheck: 'strict' }))).toContain('host-key-check is strict');
    expect(await notSent(connect({ knownHosts: dir }))).toContain(`cannot read ${dir}`);
  });

  test('off checks and remembers nothing, and lends its connection to no checked job', async () => {
    const { link, keys } = newLink();
    const knownHosts = knownHostsWith(lineFor(stranger));
    await link.connect(targetOf(sshd, { knownHosts, hostKeyCheck: 'off' }));
    expect(keys.size).toBe(0);
    expect(await notSent(link.connect(targetOf(sshd, { knownHosts })))).toContain('has changed');
  });
});

describe('reaching a host', () => {
  test('an unknown name', async () => {
    // The resolver refuses a label this long by itself, so no query leaves the machine.
    expect(await notSent(connect({}, `nobody@${'x'.repeat(70)}.invalid`))).toContain('cannot find the host name');
  });

  test('a closed port', async () => {
    const { server, host } = await listen(() => {});
    await once(server.close(), 'close');
    expect(await notSent(connect({}, host))).toContain('refused the connection; check the port');
  });

  test.each([
    ['', 'timed out after 1s while waiting for the SSH greeting'],
    ['SSH-2.0-mute\r\n', 'timed out after 1s while in the SSH handshake'],
    [`SSH-2.0-odd\r\n${'\x7f'.repeat(64)}`, 'failed while in the SSH handshake'],
  ])('a server that says only %j', async (greeting, expected) => {
    const { host } = await listen((socket) => socket.write(greeting));
    expect(await notSent(connect({ connectTimeoutMs: 1000 }, host))).toContain(expected);
  });

  test('a server that always hangs up is tried until connect-timeout', async () => {
    let tries = 0;
    const { host } = await listen((socket) => socket.end(`busy ${++tries}\r\n`));
    expect(await notSent(connect({ connectTimeoutMs: 1500 }, host))).toMatch(/dropped the connection.*MaxStartups/);
    expect(tries).toBeGreaterThan(1);
  });

  test.each([0, 30, 1200, 1500])('a reset %i bytes into the login is retried', async (bytes) => {
    const relay = await stoppedAfterTest(startRelay(sshd.port));
    const cut = relay.cutAfter('down', bytes);
    expect((await newLink().run(targetOf(sshd, {}, sshd.hostVia(relay.port)), 'echo hi')).stdout).toBe('hi\n');
    await cut;
    expect(relay.connections).toBe(2);
  });

  test('silent hosts delay no other, and an abort hangs up on them', async () => {
    const { link, run } = newLink();
    const sockets = [];
    const hosts = await Promise.all(Array.from({ length: 100 }, () => listen((socket) => sockets.push(socket))));
    const aborts = hosts.map(() => new AbortController());
    const waits = hosts.map(({ host }, index) =>
      notSent(link.connect(targetOf(sshd, { connectTimeoutMs: 600_000 }, host), aborts[index].signal)),
    );
    expect((await run(targetOf(sshd), 'echo hi')).stdout).toBe('hi\n');
    for (const abort of aborts) abort.abort();
    for (const message of await Promise.all(waits)) expect(message).toContain('stopped waiting');
    await until(() => sockets.length === 100 && sockets.every((socket) => socket.destroyed));
  });
});
