import type { HostRun, OutputChunk } from '../../model/run.ts';
import type { OutputFilter } from '../../store/output.ts';
import type { Store } from '../../store/store.ts';
import type { HostGroup } from '../v2/types.ts';
import { eachPage, numberOf, toPage } from './paging.ts';

/** At most 1 MiB, which is what one slow reader can make the daemon hold. */
export const CHUNKS_AT_ONCE = 16;

const END_BYTES = 2000;

export interface OutputMatch extends Pick<OutputFilter, 'position' | 'attempt' | 'index' | 'stream'> {
  /** In full. */
  host?: string;
}

/** A chunk with the host that printed it. */
export type HostChunk = OutputChunk & { host: string };

/** The output that is stored now, from after a cursor. It ends even while a command prints faster than it is read. */
export async function* outputSoFar(
  store: Store,
  runKey: number,
  match: OutputMatch,
  after = 0,
): AsyncGenerator<HostChunk[]> {
  const stored = await filterFor(store, runKey, match);
  const [last] = await store.read.output.read(runKey, { ...stored, after, last: true, limit: 1 });
  if (!last) return;
  const pages = eachPage(async (cursor) => {
    const filter = { ...stored, after: numberOf(cursor) ?? after, limit: CHUNKS_AT_ONCE + 1 };
    const chunks = (await store.read.output.read(runKey, filter)).filter(({ seq }) => seq <= last.seq);
    return toPage(chunks, CHUNKS_AT_ONCE, ({ seq }) => seq);
  });
  for await (const chunks of pages) {
    const wanted = await withHosts(store, runKey, chunks, match.host);
    if (wanted.length > 0) yield wanted;
  }
}

/** As near to `match` as the store can come, once the run has started. `withHosts` does the rest. */
export async function filterFor(store: Store, runKey: number, { host, ...filter }: OutputMatch): Promise<OutputFilter> {
  if (host === undefined) return filter;
  // Only in a run on one host does another take its place.
  const position = (await store.read.hostRuns.of(runKey)).find((each) => each.host === host)?.position ?? 0;
  return { ...filter, position };
}

/** Names each chunk's host, which may differ from one attempt to the next, and with `only` drops the other hosts'. */
export async function withHosts(
  store: Store,
  runKey: number,
  chunks: OutputChunk[],
  only?: string,
): Promise<HostChunk[]> {
  if (chunks.length === 0) return [];
  const positions = [...new Set(chunks.map((chunk) => chunk.position))];
  const latest = await store.read.hostRuns.list(runKey, { positions, limit: positions.length });
  const earlier = latest.some(({ attempt }) => attempt > 1) ? await store.read.attempts.of(runKey, positions) : [];
  const attempts = [...earlier.filter(({ status }) => status !== 'skipped'), ...latest];
  return chunks.flatMap((chunk) => {
    const host = attempts.find(
      ({ position, attempt }) => position === chunk.position && attempt === chunk.attempt,
    )?.host;
    // A pruned run's output outlives its hosts for a moment.
    return host === undefined || (only !== undefined && host !== only) ? [] : { ...chunk, host };
  });
}

export async function* outputBytes(store: Store, runKey: number, match: OutputMatch): AsyncGenerator<Buffer> {
  for await (const chunks of outputSoFar(store, runKey, match)) yield Buffer.concat(chunks.map(({ data }) => data));
  // Failing cuts the connection, so that the reader does not take a part for the whole.
  if (!(await store.read.runs.byKey(runKey))) throw new Error('the run was pruned while its output was being read');
}

/** The last lines that a host printed, both streams in the order of arrival. */
export async function outputEnd(
  store: Store,
  runKey: number,
  { position, attempt }: HostRun,
): Promise<Pick<HostGroup, 'output' | 'outputTruncated'>> {
  const { bytes, cut } = await store.read.output.end(runKey, { position, attempt }, END_BYTES);
  return { output: cut ? fromWholeLine(bytes) : bytes.toString(), outputTruncated: cut };
}

/** Drops what the cut left of a line, or where that is all there is, of a character. */
function fromWholeLine(bytes: Buffer): string {
  const text = bytes.toString();
  const rest = text.slice(text.indexOf('\n') + 1);
  return (rest.trim() === '' ? text : rest).replace(/^\uFFFD{1,3}/, '');
}
