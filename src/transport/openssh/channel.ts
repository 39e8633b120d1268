import { Writable } from 'node:stream';
import type { Stream } from '../../model/run.ts';
import type { Channel, Exit } from '../link.ts';
import { deferred } from '../ssh/deferred.ts';
import { Outputs } from '../ssh/outputs.ts';
import { printable } from '../ssh/printable.ts';
import { type Field, MESSAGE, type Reader } from './packets.ts';

export const WINDOW_BYTES = 2 * 1024 * 1024;
export const PACKET_BYTES = 32 * 1024;

export interface ChannelTerms {
  /** Sends a message, with the server's number for the channel before `fields`. */
  send(type: number, ...fields: Field[]): void;
  window: number;
  packetBytes: number;
  /** Called once, when either side has closed the channel. */
  onOver(): void;
}

/** One open channel: a session, or a tunnel to the next hop. */
export class MuxChannel implements Channel {
  readonly #outputs = new Outputs(() => this.#acknowledge());
  readonly stdin = this.#input();
  readonly stdout = this.#outputs.stdout;
  readonly stderr = this.#outputs.stderr;
  readonly #exit = deferred<Exit | null>();
  readonly #closed = deferred<string | null>();
  readonly exit = this.#exit.promise;
  readonly closed = this.#closed.promise;
  readonly #terms: ChannelTerms;
  readonly #answer = deferred<boolean | null>();
  #mayWrite: number;
  #unacknowledged = 0;
  #writing: { data: Buffer; done(error?: Error): void } | null = null;
  #inputEnded = false;
  #over = false;

  constructor(terms: ChannelTerms) {
    this.#terms = terms;
    this.#mayWrite = terms.window;
  }

  get isOver(): boolean {
    return this.#over;
  }

  /** Whether the server started `command`; null if the channel went before it said. */
  exec(command: string): Promise<boolean | null> {
    this.#send(MESSAGE.request, 'exec', true, command);
    return this.#answer.promise;
  }

  offerVariable(name: string, value: string): void {
    this.#send(MESSAGE.request, 'env', false, name, value);
  }

  signal(name: 'TERM' | 'KILL'): void {
    this.#send(MESSAGE.request, 'signal', false, name);
  }

  close(): void {
    this.#finish();
    this.#closed.resolve(null);
  }

  /** The server has closed the channel, or the link has dropped for `reason`. */
  end(reason: string | null): void {
    this.#finish();
    void this.#outputs.delivered().then(() => this.#closed.resolve(reason));
  }

  hear(type: number, packet: Reader): void {
    if (type === MESSAGE.data) this.#receive('stdout', packet.bytes());
    else if (type === MESSAGE.extendedData) {
      packet.number();
      this.#receive('stderr', packet.bytes());
    } else if (type === MESSAGE.window) {
      this.#mayWrite += packet.number();
      this.#write();
    } else if (type === MESSAGE.eof) this.#outputs.end();
    else if (type === MESSAGE.request) this.#onRequest(packet);
    else if (type === MESSAGE.success || type === MESSAGE.failure) this.#answer.resolve(type === MESSAGE.success);
  }

  #onRequest(packet: Reader): void {
    const name = packet.text();
    // A server's keepalive comes this way, and any answer satisfies it.
    if (packet.byte() !== 0) this.#send(MESSAGE.failure);
    if (name === 'exit-status') this.#exit.resolve({ code: packet.number(), signal: null });
    else if (name === 'exit-signal') this.#exit.resolve({ code: null, signal: printable(packet.text()) });
  }

  #input(): Writable {
    const endInput = (): void => {
      if (!this.#inputEnded) this.#send(MESSAGE.eof);
      this.#inputEnded = true;
    };
    return new Writable({
      write: (data: Buffer, _encoding, done) => {
        this.#writing = { data, done };
        this.#write();
      },
      final(done) {
        endInput();
        done();
      },
      destroy: (error, done) => {
        endInput();
        this.#writing?.done(new Error('the program stopped reading its input'));
        this.#writing = null;
        done(error);
      },
    }).on('error', () => {});
  }

  #write(): void {
    const writing = this.#writing;
    if (!writing) return;
    while (writing.data.length > 0) {
      const size = Math.min(writing.data.length, this.#mayWrite, this.#terms.packetBytes, PACKET_BYTES);
      if (size === 0) return;
      this.#send(MESSAGE.data, writing.data.subarray(0, size));
      this.#mayWrite -= size;
      writing.data = writing.data.subarray(size);
    }
    this.#writing = null;
    writing.done();
  }

  #receive(stream: Stream, data: Buffer): void {
    this.#unacknowledged += data.length;
    if (this.#unacknowledged > WINDOW_BYTES) throw new Error('the server sent more than it was allowed to');
    if (this.#outputs.push(stream, data)) this.#acknowledge();
  }

  #acknowledge(): void {
    if (this.#unacknowledged < WINDOW_BYTES / 4) return;
    this.#send(MESSAGE.window, this.#unacknowledged);
    this.#unacknowledged = 0;
  }

  #finish(): void {
    if (this.#over) return;
    this.stdin.destroy();
    this.#send(MESSAGE.close);
    this.#over = true;
    this.#outputs.end();
    this.#answer.resolve(null);
    this.#exit.resolve(null);
    this.#terms.onOver();
  }

  #send(type: number, ...fields: Field[]): void {
    if (!this.#over) this.#terms.send(type, ...fields);
  }
}
