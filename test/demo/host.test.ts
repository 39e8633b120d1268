import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import ssh2 from 'ssh2';
import { afterEach, beforeEach, expect, test } from 'vitest';
import { newKeyPair } from '../../src/cli/setup/key-pair.ts';
import { startHost } from '../../src/demo/host.ts';
import { scratchDir } from '../support/scratch.ts';
import { until } from '../support/wait.ts';

const key = newKeyPair();
let home, host;

beforeEach(async () => {
  home = scratchDir('home');
  host = await startHost(home, key.publicKey, 0);
});
afterEach(() => host.stop());

async function login(credentials = { privateKey: key.privateText }) {
  const client = new ssh2.Client().on('error', () => {});
  await once(client.connect({ host: '127.0.0.1', port: host.port, username: 'deploy', ...credentials }), 'ready');
  return client;
}

async function exec(command) {
  const client = await login();
  const [channel, exit] = await new Promise((resolve, reject) => {
    client.exec(command, (error, opened) => (error ? reject(error) : resolve([opened, once(opened, 'exit')])));
  });
  return { channel, exit };
}

test('a command has its own home, stdin, both outputs and an exit code', async () => {
  const { channel, exit } = await exec('cat; echo "$HOME $PWD $SHELL"; echo oops >&2; exit 3');
  channel.end('in\n');
  expect(await Promise.all([text(channel), text(channel.stderr), exit])).toEqual([
    `in\n${home} ${home} /bin/sh\n`,
    'oops\n',
    [3],
  ]);
});

test('much output on both streams arrives whole', async () => {
  const { channel } = await exec('head -c 9000000 /dev/zero >&2 & head -c 9000000 /dev/zero; wait');
  const outputs = await Promise.all([text(channel), text(channel.stderr)]);
  expect(outputs.map(({ length }) => length)).toEqual([9_000_000, 9_000_000]);
});

test('a signal reaches the process group, also after the end of stdin', async () => {
  const { channel, exit } = await exec('cat; sleep 600 & echo up; wait');
  channel.eof();
  await once(channel, 'data');
  const closed = once(channel, 'close');
  // The client's own `signal` sends nothing once stdin has ended.
  channel._client._protocol.signal(channel.outgoing.id, 'TERM');
  expect((await exit).slice(0, 2)).toEqual([null, 'SIGTERM']);
  await closed;
});

test('when the host stops, a program sees the end of stdin and runs on', async () => {
  const { channel } = await exec('echo up; cat; touch finished');
  await once(channel, 'data');
  await host.stop();
  await until(() => existsSync(join(home, 'finished')));
});

test('only the holder of the key logs in', async () => {
  const other = newKeyPair();
  const wrongSigner = Object.assign(ssh2.utils.parseKey(other.privateText), {
    getPublicSSH: () => key.publicKey.getPublicSSH(),
  });
  const authHandler = [{ type: 'publickey', username: 'deploy', key: wrongSigner }];
  for (const credentials of [{}, { password: 'x' }, { privateKey: other.privateText }, { authHandler }]) {
    await expect(login(credentials)).rejects.toThrow('authentication methods failed');
  }
});
