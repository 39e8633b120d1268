import type { CommandPlace, OutputChunk, Stream } from '../model/run.ts';
import type { Db, Tables } from './schema.ts';
import { slices } from './slices.ts';
import type { Touch } from './topics.ts';

/** No chunk is larger, so a page of them is bounded too. */
export const CHUNK_BYTES = 64 * 1024;

export type NewChunk = Omit<Tables['output'], 'seq' | 'run'>;

export interface OutputFilter extends Partial<CommandPlace> {
  stream?: Stream;
  /** The cursor: only chunks whose `seq` is above this one. */
  after?: number;
  /** Only chunks whose `seq` is below this one. */
  before?: number;
  /** How many chunks at most (32). */
  limit?: number;
  /** Take the last chunks, not the first. They still come in order. */
  last?: boolean;
}

export function outputQueries(db: Db, touch: Touch) {
  /** One page, in the order of arrival. */
  async function read(run: number, filter: OutputFilter = {}): Promise<OutputChunk[]> {
    const { after = 0, before, limit = 32, last, ...match } = filter;
    const rows = await db
      .selectFrom('output')
      .selectAll()
      .where((eb) => eb.and({ run, ...match }))
      .where('seq', '>', after)
      .$if(before !== undefined, (query) => query.where('seq', '<', before ?? 0))
      .orderBy('seq', last ? 'desc' : 'asc')
      .limit(limit)
      .execute();
    if (last) rows.reverse();
    return rows.map(({ run: _run, offset: _offset, cut, data, ...chunk }) => ({
      ...chunk,
      data: cut === 0 ? data : Buffer.concat([Buffer.from(`\n[... ${cut} bytes cut ...]\n`), data]),
    }));
  }

  return {
    read,

    /** The last `most` bytes that match, and whether there are more before them. */
    async end(run: number, match: Partial<CommandPlace>, most: number): Promise<{ bytes: Buffer; cut: boolean }> {
      // Chunks range from a byte to 64 KiB, so ask for more only when the last few are small.
      for (let limit = 2; ; limit *= 8) {
        const chunks = await read(run, { ...match, last: true, limit });
        const bytes = Buffer.concat(chunks.map(({ data }) => data.subarray(-most - 1)));
        const cut = bytes.length > most;
        if (cut || chunks.length < limit) return { bytes: bytes.subarray(-most), cut };
      }
    },

    async append(run: number, chunks: NewChunk[]): Promise<void> {
      for (const slice of slices(chunks)) {
        await db
          .insertInto('output')
          .values(slice.map((chunk) => ({ run, ...chunk })))
          .execute();
      }
      touch(run);
    },

    /** Drops a stream's bytes between two offsets. A chunk must start at or after `from`, and one must reach past `to`. */
    async cut(run: number, place: CommandPlace, stream: Stream, from: number, to: number): Promise<void> {
      const chunks = db
        .selectFrom('output')
        .select(({ fn }) => ['seq', 'offset', 'cut', fn<number>('length', ['data']).as('length')])
        .where((eb) => eb.and({ run, position: place.position, attempt: place.attempt, index: place.index, stream }))
        .orderBy('offset');
      const rows = await chunks.where('offset', '>=', from).where('offset', '<=', to).execute();
      const [first, last] = [rows[0], rows.at(-1)];
      if (!first || !last) return;
      // `to` may lie among bytes that the host dropped, and then the chunk after them is the first that stays.
      const next =
        last.offset + last.length > to ? null : await chunks.where('offset', '>', to).limit(1).executeTakeFirst();
      const kept = next ?? last;
      const dropped = rows.filter((row) => row !== kept).map((row) => row.seq);
      for (const seqs of slices(dropped)) await db.deleteFrom('output').where('seq', 'in', seqs).execute();
      const skip = Math.max(0, Math.min(to - kept.offset, kept.length));
      await db
        .updateTable('output')
        .set(({ fn, lit }) => ({
          offset: kept.offset + skip,
          cut: first.cut + kept.offset + skip - first.offset,
          // SQLite's `substr` makes null of an empty blob.
          data: skip === 0 ? undefined : fn<Buffer>('substr', ['data', lit(skip + 1)]),
        }))
        .where('seq', '=', kept.seq)
        .execute();
    },
  };
}
