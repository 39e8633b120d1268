import { Readable } from 'node:stream';
import type { Stream } from '../../model/run.ts';

/** A channel's stdout and stderr. They share one window, so the sender is held back while either is full. */
export class Outputs {
  readonly stdout = this.#stream();
  readonly stderr = this.#stream();
  readonly #full = new Set<Readable>();
  readonly #onRoom: () => void;
  #ended = false;

  /** `onRoom` is called when they were full, and take more again. */
  constructor(onRoom: () => void) {
    this.#onRoom = onRoom;
  }

  /** Says whether the sender may go on. */
  push(name: Stream, data: Buffer): boolean {
    if (this.#ended) return false;
    const stream = this[name];
    if (!stream.destroyed && !stream.push(data)) this.#full.add(stream);
    return this.#full.size === 0;
  }

  end(): void {
    if (this.#ended) return;
    this.#ended = true;
    this.stdout.push(null);
    this.stderr.push(null);
  }

  /** Resolves once each stream that has a reader has given it everything. */
  async delivered(): Promise<void> {
    // A reader may not be attached yet if the program ended as soon as it began.
    await new Promise(setImmediate);
    const reading = [this.stdout, this.stderr].filter((stream) => !stream.closed && stream.readableFlowing !== null);
    await Promise.all(reading.map((stream) => new Promise((resolve) => stream.once('close', resolve))));
  }

  #stream(): Readable {
    const makeRoom = (): void => {
      if (this.#full.delete(stream) && this.#full.size === 0 && !this.#ended) this.#onRoom();
    };
    const stream: Readable = new Readable({
      read: makeRoom,
      destroy(error, done) {
        makeRoom();
        done(error);
      },
    });
    return stream.on('error', () => {});
  }
}
