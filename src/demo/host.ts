import { once, setMaxListeners } from 'node:events';
import { createServer, type Socket } from 'node:net';
import type { AuthContext, ParsedKey } from 'ssh2';
import { newKeyPair } from '../cli/setup/key-pair.ts';
import { ssh2 } from '../transport/ssh2/library.ts';
import { listenNear } from './ports.ts';
import { serveSession } from './session.ts';

export interface DemoHost {
  port: number;
  /** `TYPE BASE64`, as in a known_hosts line. */
  hostKey: string;
  /** Drops its connections. As under sshd, commands run on, so that the next start can take them up. */
  stop(): Promise<void>;
}

/** An SSH server on loopback that runs commands in `home`, as this process's user, for the holder of one key. */
export async function startHost(home: string, clientKey: ParsedKey, wantedPort: number): Promise<DemoHost> {
  const hostKey = newKeyPair();
  const ssh = new ssh2.Server({ hostKeys: [hostKey.privateText] }, (client) => {
    const gone = new AbortController();
    setMaxListeners(0, gone.signal);
    client
      .on('authentication', (login) => (isAllowed(login, clientKey) ? login.accept() : login.reject(['publickey'])))
      .on('session', (accept) => serveSession(accept(), { home, gone: gone.signal }))
      .on('close', () => gone.abort())
      .on('error', ignore);
  });

  // The sockets are kept here, because ssh2 gives no way to drop a client that does not answer.
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket)).on('error', ignore);
    ssh.injectSocket(socket);
  });
  ssh.on('error', ignore);

  return {
    port: await listenNear(server, wantedPort),
    hostKey: hostKey.publicText,
    async stop() {
      for (const socket of sockets) socket.destroy();
      await once(server.close(), 'close');
    },
  };
}

function isAllowed(login: AuthContext, key: ParsedKey): boolean {
  if (login.method !== 'publickey' || !login.key.data.equals(key.getPublicSSH())) return false;
  // With no signature the client only asks whether the key would do, and accepting that logs no one in.
  if (login.signature === undefined) return true;
  // On a fault `verify` returns an Error, which is truthy.
  return login.blob !== undefined && key.verify(login.blob, login.signature, login.hashAlgo) === true;
}

/** A client's faults are its own: the connection closes, and the host goes on. */
function ignore(): void {}
