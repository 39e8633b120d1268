import { STREAMS, type Stream } from '../../model/run.ts';
import { markOf } from './bookmark.ts';
import { learn, noFacts } from './facts.ts';

/** What shells and pumps told us of one command unasked, as against what its record says. */
export class Notices {
  readonly facts = noFacts();
  /** The runner's last word: the command ended, by itself or after a stop, or was refused. */
  end: 'plain' | 'stopped' | 'stale' | 'unwritable' | null = null;
  /** Only the perl pump says so. */
  wrote = false;
  readonly #mark: Buffer;
  /** For each stream that has ended, all of its bytes with the mark, if the pump told them. */
  readonly #streams = new Map<Stream, Buffer | null>();

  constructor(name: string) {
    this.#mark = markOf(name);
  }

  /** Every process has closed both streams. */
  get drained(): boolean {
    return this.#streams.size === STREAMS.length;
  }

  /** Takes in a notice, and says whether it calls for action now. */
  hear(notice: string): boolean {
    const [word, value = '', extra, hex = ''] = notice.split(' ');
    if (word === 'eof') {
      this.#streams.set(value === 'stderr' ? 'stderr' : 'stdout', this.#bytesOf(Number(extra), hex));
      return this.end !== null && this.drained;
    }
    if (word === 'wrote') this.wrote = true;
    else if (word === 'stale' || word === 'unwritable') this.end = word;
    else if (word === 'ended') {
      learn(this.facts, `exit ${value}`);
      this.end = extra === undefined ? 'plain' : 'stopped';
    } else learn(this.facts, notice);
    return word !== 'pid' && word !== 'wrote';
  }

  /** The common case needs no further word with the host: an ordinary exit, and little or no output. */
  get whole(): ({ code: number } & Record<Stream, Buffer>) | null {
    const code = this.facts.status;
    const [stdout, stderr] = STREAMS.map((stream) => this.#streams.get(stream));
    // A higher status may stand for a signal, which only the record tells.
    return this.end === 'plain' && code !== null && code <= 128 && stdout && stderr ? { code, stdout, stderr } : null;
  }

  #bytesOf(total: number, hex: string): Buffer | null {
    if (total === this.#mark.length) return this.#mark;
    const bytes = Buffer.from(hex, 'hex');
    return bytes.length === total && bytes.includes(this.#mark) ? bytes : null;
  }
}
