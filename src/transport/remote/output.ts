import { STREAMS, type Stream } from '../../model/run.ts';
import type { Piece } from '../transport.ts';
import { type Bookmark, markOf } from './bookmark.ts';
import { BLOCK_BYTES, Cursor } from './cursor.ts';
import type { Answer } from './shell.ts';

/** `more` says that asking again at once would yield more; `moved`, that either stream went forward. */
interface Taken {
  pieces: Piece[];
  more: boolean;
  moved: boolean;
}

/** Both streams of a durable command, as far as they have been read. */
export class Output {
  readonly #cursors: Record<Stream, Cursor>;

  constructor(name: string, bookmark: Bookmark, secrets: string[]) {
    const cursor = (stream: Stream): Cursor => new Cursor(stream, markOf(name), bookmark[stream], secrets);
    this.#cursors = { stdout: cursor('stdout'), stderr: cursor('stderr') };
  }

  /** The next byte to ask for in each stream. */
  get offsets(): number[] {
    return STREAMS.map((stream) => this.#cursors[stream].offset);
  }

  get places(): Pick<Bookmark, Stream> {
    return { stdout: this.#cursors.stdout.place, stderr: this.#cursors.stderr.place };
  }

  get bytesRead(): number {
    return this.#cursors.stdout.offset + this.#cursors.stderr.offset;
  }

  get gaps(): number {
    return this.#cursors.stdout.gaps + this.#cursors.stderr.gaps;
  }

  isDone(stream: Stream): boolean {
    return this.#cursors[stream].done;
  }

  /** Takes in the reply to a look that asked for `blocks`. */
  take(answers: Answer[], blocks: number): Taken {
    const before = this.bytesRead;
    const taken = STREAMS.flatMap((stream) => {
      const part = answers.find(({ word, rest }) => word === 'part' && rest.startsWith(stream));
      return part ? [this.#cursors[stream].take(part, blocks)] : [];
    });
    const pieces = taken.flatMap(({ piece }) => piece ?? []);
    return { pieces, more: taken.some(({ more }) => more), moved: this.bytesRead !== before };
  }

  /** Takes in what has not been read yet of two whole streams. */
  takeRest(whole: Record<Stream, Buffer>): Piece[] {
    const parts = STREAMS.map((stream) => {
      const { offset } = this.#cursors[stream];
      return { word: 'part', rest: `${stream} 0 -`, data: [whole[stream].subarray(offset - (offset % BLOCK_BYTES))] };
    });
    return this.take(parts, Number.POSITIVE_INFINITY).pieces;
  }
}
