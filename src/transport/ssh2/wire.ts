import type { Duplex } from 'node:stream';
import type { Client } from 'ssh2';
import type { HostKey } from '../../model/host.ts';
import { printable } from '../ssh/printable.ts';
import { sendPing } from './internals.ts';

const BEAT_MS = 3000;
/** Counted in beats, so that a stall of our own is not blamed on the server. */
const SILENT_BEATS = 4;

/** One logged-in connection, watched for silence. */
export class Wire {
  /** Why the connection is gone; null while it lasts. */
  dropReason: string | null = null;
  readonly address: string;
  readonly hostKey: HostKey;
  readonly #client: Client;
  readonly #socket: Duplex;
  readonly #watchers = new Set<(reason: string) => void>();
  readonly #heartbeat: NodeJS.Timeout;

  constructor(client: Client, socket: Duplex, address: string, hostKey: HostKey) {
    this.hostKey = hostKey;
    this.#client = client;
    this.#socket = socket;
    this.address = address;
    client.on('error', (error) => this.#fail(printable(error)));
    // ssh2 reports these before it closes the channels, which therefore see the reason.
    for (const event of ['end', 'close'] as const) client.on(event as 'end', () => this.#fail('the server closed it'));

    let quietBeats = 0;
    socket.on('data', () => {
      quietBeats = 0;
    });
    this.#heartbeat = setInterval(() => {
      quietBeats++;
      if (quietBeats > SILENT_BEATS) this.#fail('the server stopped answering keepalives');
      else if (quietBeats > 1) this.send(sendPing);
    }, BEAT_MS);
  }

  /** Calls `watcher` when the connection goes, or soon if it has gone. Gives the way to stop watching. */
  onDrop(watcher: (reason: string) => void): () => void {
    const { dropReason } = this;
    if (dropReason === null) this.#watchers.add(watcher);
    else queueMicrotask(() => watcher(dropReason));
    return () => void this.#watchers.delete(watcher);
  }

  /** Every call into ssh2 goes through here, because it throws once its connection has ended. */
  send(action: (client: Client) => void): void {
    if (this.dropReason !== null) return;
    try {
      action(this.#client);
    } catch (error) {
      this.#fail(printable(error));
    }
  }

  close(): void {
    this.send((client) => client.end());
    this.#drop(`the connection to ${this.address} was closed by the daemon`);
  }

  #fail(cause: string): void {
    this.#drop(`the connection to ${this.address} was lost: ${cause}`);
  }

  #drop(reason: string): void {
    if (this.dropReason !== null) return;
    this.dropReason = reason;
    clearInterval(this.#heartbeat);
    // ssh2 would wait for the other end, which may never answer.
    this.#socket.destroy();
    for (const watcher of this.#watchers) watcher(reason);
  }
}
