// As much of a host's output as one page shows.
import type { OutputChunk } from '../../../model/run.ts';
import type { Store } from '../../../store/store.ts';
import { ROW_WEIGHT, SPAN_WEIGHT } from '../../client/screen.ts';

/** A place between two bytes of output. One chunk can hold more lines than a page. */
export interface Spot {
  seq: number;
  offset: number;
}

export interface Anchor extends Spot {
  side: 'before' | 'after';
}

export interface OutputWindow {
  chunks: OutputChunk[];
  start: Spot;
  end: Spot;
  hasEarlier: boolean;
  hasLater: boolean;
}

export const OUTPUT_END: Anchor = { side: 'before', seq: Number.MAX_SAFE_INTEGER, offset: 0 };

const MOST_WEIGHT = 250_000;
const CHUNKS_AT_ONCE = 32;
/** How far a page's edge moves to fall between two lines. */
const SLACK_BYTES = 4000;
const NEWLINE = 0x0a;
const ESCAPE = 0x1b;

export async function outputWindow(store: Store, run: number, position: number, anchor: Anchor): Promise<OutputWindow> {
  const backward = anchor.side === 'before';
  const parts: Part[] = [];
  let left = MOST_WEIGHT;
  let more = false;
  for await (const part of partsFrom(store, run, position, anchor)) {
    const { data } = part;
    // A change of stream or command starts a row too.
    if (sourceOf(part) !== sourceOf(parts.at(-1) ?? part)) left -= ROW_WEIGHT;
    left -= SPAN_WEIGHT;
    let taken = 0;
    while (taken < data.length && left > 0) left -= weightOf(data[backward ? data.length - ++taken : taken++]);
    more = taken < data.length;
    parts.push(backward ? slice(part, data.length - taken) : slice(part, 0, taken));
    if (more) break;
  }
  if (backward) parts.reverse();
  const chunks = (more ? withCleanEdge(parts, backward) : parts).filter(({ data }) => data.length > 0);
  const [first, last] = [chunks[0], chunks.at(-1)];
  return {
    chunks,
    start: { seq: first?.seq ?? 0, offset: first?.offset ?? 0 },
    end: last ? { seq: last.seq, offset: last.offset + last.data.length } : { seq: 0, offset: 0 },
    hasEarlier: backward ? more : anchor.seq > 0,
    hasLater: backward ? anchor !== OUTPUT_END : more,
  };
}

/** `offset` is where `data` begins in the stored chunk. */
type Part = OutputChunk & Spot;

/** The output on one side of the anchor, nearest first. */
async function* partsFrom(store: Store, run: number, position: number, anchor: Anchor): AsyncGenerator<Part> {
  const backward = anchor.side === 'before';
  let cursor = backward ? anchor.seq + 1 : anchor.seq - 1;
  for (;;) {
    const range = backward ? { before: cursor, last: true } : { after: cursor };
    const chunks = await store.read.output.read(run, { position, ...range, limit: CHUNKS_AT_ONCE });
    for (const chunk of backward ? chunks.reverse() : chunks) {
      const part = { ...chunk, offset: 0 };
      cursor = chunk.seq;
      if (chunk.seq !== anchor.seq) yield part;
      else yield backward ? slice(part, 0, anchor.offset) : slice(part, anchor.offset);
    }
    if (chunks.length < CHUNKS_AT_ONCE) return;
  }
}

/** Gives up the broken line at the far edge; or of a very long one, the broken escape or character. */
function withCleanEdge(parts: Part[], atStart: boolean): Part[] {
  const bytes = Buffer.concat(parts.map(({ data }) => data));
  const base = atStart ? 0 : Math.max(bytes.length - SLACK_BYTES, 0);
  const edge = bytes.subarray(base, base + SLACK_BYTES);
  const find = (test: (byte: number) => boolean): number => (atStart ? edge.findIndex(test) : edge.findLastIndex(test));
  const newline = find((byte) => byte === NEWLINE);
  const places = [newline < 0 ? -1 : newline + 1, find((byte) => byte === ESCAPE), find((byte) => byte >> 6 !== 0b10)];
  const place = places.find(
    (index) => index >= 0 && base + index > 0 && base + index <= bytes.length - Number(atStart),
  );
  if (place === undefined) return parts;
  let cut = base + place;
  return parts.map((part) => {
    const within = Math.max(cut, 0);
    cut -= part.data.length;
    return atStart ? slice(part, within) : slice(part, 0, within);
  });
}

function slice(part: Part, from: number, to?: number): Part {
  return { ...part, offset: part.offset + from, data: part.data.subarray(from, to) };
}

function sourceOf({ attempt, index, stream }: Part): string {
  return `${attempt} ${index} ${stream}`;
}

function weightOf(byte: number | undefined): number {
  if (byte === NEWLINE) return ROW_WEIGHT;
  return byte === ESCAPE ? SPAN_WEIGHT : 1;
}
