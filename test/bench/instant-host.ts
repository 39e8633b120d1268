import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import ssh2, { type Session } from 'ssh2';
import { newKeyPair } from '../../src/cli/setup/key-pair.ts';
import { scratchDir } from '../support/scratch.ts';
import type { Bench } from './case.ts';

/**
 * An SSH server in this process that runs nothing: it answers each bare command at once, with the command's own text
 * and exit code 0. Gives the section of a pool "instant" of `count` accounts on it.
 */
export async function instantPool(bench: Bench, count: number): Promise<string> {
  const keyfile = join(scratchDir('bench'), 'key');
  writeFileSync(keyfile, newKeyPair().privateText, { mode: 0o600 });
  const ssh = new ssh2.Server({ hostKeys: [newKeyPair().privateText] }, (client) => {
    client
      .on('authentication', (login) => login.accept())
      .on('session', (accept) => answer(accept()))
      .on('error', () => {});
  });
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    ssh.injectSocket(socket);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  bench.defer(() => {
    for (const socket of sockets) socket.destroy();
    return once(server.close(), 'close');
  });
  const { port } = server.address() as AddressInfo;
  const hosts = Array.from({ length: count }, (_, index) => `host = account${index}@127.0.0.1:${port}`);
  return ['[pool "instant"]', `keyfile = ${keyfile}`, ...hosts].join('\n');
}

function answer(session: Session): void {
  session.on('exec', (accept, _reject, { command }) => {
    const channel = accept().resume();
    channel.write(`${command}\n`);
    channel.exit(0);
    channel.end();
  });
}
