import { Duplex } from 'node:stream';
import type { ClientChannel } from 'ssh2';
import { NotSent } from '../link.ts';
import { placeOf } from '../ssh/address.ts';
import { connectionRefused } from '../ssh/not-sent.ts';
import { printable } from '../ssh/printable.ts';
import type { Route } from './route.ts';
import type { Wire } from './wire.ts';

const ADMINISTRATIVELY_PROHIBITED = 1;

/**
 * A TCP connection that a bastion makes for us, with the manners of a socket. ssh2's bare channel cannot be destroyed
 * without the other end's consent, nor says why it ended.
 */
export class Tunnel extends Duplex {
  /** ssh2 waits for `connect` while this is set. */
  connecting = true;
  readonly #bastion: Wire;
  readonly #unwatch: () => void;
  #channel: ClientChannel | undefined;

  constructor(bastion: Wire, route: Route) {
    super();
    this.#bastion = bastion;
    this.#unwatch = bastion.onDrop((reason) => this.destroy(new Error(reason)));
    this.once('end', () => this.destroy());
    bastion.send((client) =>
      client.forwardOut('127.0.0.1', 0, route.name, route.port, (error, channel) => {
        if (error) this.destroy(refusalOf(error, bastion.address, route));
        else this.#adopt(channel);
      }),
    );
  }

  override _read(): void {
    this.#bastion.send(() => this.#channel?.resume());
  }

  override _writev(chunks: { chunk: Buffer }[], done: () => void): void {
    const data = Buffer.concat(chunks.map(({ chunk }) => chunk));
    this.#bastion.send(() => this.#channel?.write(data, () => done()));
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.#unwatch();
    this.#bastion.send(() => this.#channel?.resume().close());
    done(error);
  }

  #adopt(channel: ClientChannel): void {
    this.#channel = channel;
    channel.on('error', (error: Error) => this.destroy(error));
    if (this.destroyed) {
      this.#bastion.send(() => channel.resume().close());
      return;
    }
    channel.on('data', (data: Buffer) => this.destroyed || this.push(data) || channel.pause());
    channel.on('end', () => this.push(null));
    this.connecting = false;
    this.emit('connect');
  }
}

function refusalOf(error: Error, bastion: string, route: Route): NotSent {
  const cause = printable(error).replace(/^\(SSH\) Channel open failure: ?/, '');
  const place = placeOf(route);
  if ('reason' in error && error.reason === ADMINISTRATIVELY_PROHIBITED) {
    return new NotSent(
      `the jump host ${bastion} does not forward to ${place}; check its AllowTcpForwarding and PermitOpen, and the key's options`,
    );
  }
  if (/refused/i.test(cause)) return connectionRefused(route.address);
  if (/name|resolv/i.test(cause)) {
    return new NotSent(
      `the jump host ${bastion} cannot find the host name ${route.name} (${cause}); check its spelling and the DNS there`,
    );
  }
  return new NotSent(`the jump host ${bastion} cannot reach ${place} (${cause}); check that the host is up`);
}
