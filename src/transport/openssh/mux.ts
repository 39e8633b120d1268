import { connect, type Socket } from 'node:net';
import { messageOf } from '../../model/refusal.ts';
import { printable } from '../ssh/printable.ts';
import { MuxChannel, PACKET_BYTES, WINDOW_BYTES } from './channel.ts';
import { encode, type Field, MESSAGE, packetSplitter, type Reader } from './packets.ts';

const HELLO = 1;
const VERSION = 4;
const ASK_PROXY = 0x1000000f;
const PROXY_GRANTED = 0x8000000f;

/** `held` is the most channels that the server can have had open when it refused. */
export type Opening = { channel: MuxChannel } | { refusal: string; held: number } | { dropped: string };

/**
 * The control socket of a master, in the proxy mode of OpenSSH's PROTOCOL.mux: ssh logs in and encrypts, and passes
 * channel messages through. An `ssh` process for each command would fold a signal and a dropped link into status 255,
 * could send no signal, and would connect by itself when the master refuses it.
 */
export class Mux {
  /** Whether the master agreed to proxy mode. */
  readonly ready: Promise<boolean>;
  /** Null while it is open. */
  dropReason: string | null = null;
  /** Called when a channel or the connection ends. */
  onChange = (): void => {};
  readonly #socket: Socket;
  /** Also those that we closed: OpenSSH counts each against MaxSessions until its program ends. */
  readonly #channels = new Map<number, MuxChannel>();
  readonly #openings = new Map<number, { closedBefore: number; resolve(opening: Opening): void }>();
  #nextId = 0;
  #opened = 0;
  #closed = 0;

  /** `onClose` must end the master, and gives the reason if it went by itself. */
  constructor(path: string, onClose: () => string) {
    this.#socket = connect(path).on('error', () => {});
    this.#socket.write(encode([encode([HELLO, VERSION]), encode([ASK_PROXY, 0])]));
    this.ready = new Promise((resolve) => {
      let proxying = false;
      const split = packetSplitter((packet) => {
        if (proxying) return this.#hear(packet);
        const type = packet.number();
        proxying = type === PROXY_GRANTED;
        if (type !== HELLO) resolve(proxying);
      });
      this.#socket.on('data', (data: Buffer) => {
        try {
          split(data);
        } catch (error) {
          this.close(`the server broke the SSH protocol: ${messageOf(error)}`);
        }
      });
      // A turn later, ssh's last words have been read.
      this.#socket.once('close', () =>
        setImmediate(() => {
          this.close(onClose());
          resolve(false);
        }),
      );
    });
  }

  /** Places taken on the server. */
  get load(): number {
    return this.#channels.size + this.#openings.size;
  }

  get isIdle(): boolean {
    return this.#openings.size === 0 && [...this.#channels.values()].every(({ isOver }) => isOver);
  }

  open(kind: string, ...details: Field[]): Promise<Opening> {
    if (this.dropReason !== null) return Promise.resolve({ dropped: this.dropReason });
    const id = this.#nextId++;
    this.#send(MESSAGE.open, [kind, id, WINDOW_BYTES, PACKET_BYTES, ...details]);
    return new Promise((resolve) => this.#openings.set(id, { closedBefore: this.#closed, resolve }));
  }

  close(reason = 'the daemon closed the connection'): void {
    if (this.dropReason !== null) return;
    this.dropReason = reason;
    this.#socket.destroy();
    for (const { resolve } of this.#openings.values()) resolve({ dropped: reason });
    for (const channel of this.#channels.values()) channel.end(reason);
    this.#openings.clear();
    this.#channels.clear();
    this.onChange();
  }

  #hear(packet: Reader): void {
    packet.byte(); // The length of the padding, of which there is none.
    const type = packet.byte();
    const id = packet.number();
    if (type === MESSAGE.opened || type === MESSAGE.refused) this.#onAnswer(id, type === MESSAGE.opened, packet);
    else if (type !== MESSAGE.close) this.#channels.get(id)?.hear(type, packet);
    else {
      this.#channels.get(id)?.end(null);
      if (this.#channels.delete(id)) this.#closed++;
      this.onChange();
    }
  }

  #onAnswer(id: number, opened: boolean, packet: Reader): void {
    const opening = this.#openings.get(id);
    if (!opening) return;
    const idOrCode = packet.number();
    if (opened) {
      const channel = new MuxChannel({
        send: (type, ...fields) => this.#send(type, [idOrCode, ...fields]),
        window: packet.number(),
        packetBytes: packet.number(),
        onOver: () => this.onChange(),
      });
      this.#opened++;
      this.#channels.set(id, channel);
      opening.resolve({ channel });
    } else opening.resolve({ refusal: printable(packet.text()), held: this.#opened - opening.closedBefore });
    this.#openings.delete(id);
  }

  #send(type: number, fields: Field[]): void {
    if (this.dropReason === null) this.#socket.write(encode([Buffer.concat([Buffer.of(0, type), encode(fields)])]));
  }
}
