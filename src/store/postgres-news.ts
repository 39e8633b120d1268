import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { clientOptions } from './postgres-pool.ts';
import type { Topic } from './topics.ts';

const CHANNEL = 'scylla';
/** A notification holds less than 8,000 bytes. */
const PAYLOAD_BYTES = 6000;
const PING_EVERY_MS = 2000;
const RETRY_MS = 500;

/** SQL that tells the other nodes of `topics` when the transaction commits. */
export function announcement(sender: string, topics: Set<Topic>): string {
  const parts: Topic[][] = [];
  let bytes = Number.POSITIVE_INFINITY;
  for (const topic of topics) {
    const size = Buffer.byteLength(JSON.stringify(topic)) + 1;
    if (bytes + size > PAYLOAD_BYTES) {
      parts.push([]);
      bytes = 0;
    }
    parts.at(-1)?.push(size > PAYLOAD_BYTES ? 'anything' : topic);
    bytes += size;
  }
  return parts.map((part) => `notify ${CHANNEL}, ${pg.escapeLiteral(JSON.stringify([sender, ...part]))};`).join('');
}

/** Hears other nodes' topics until `signal` aborts. After any gap in hearing, the topic is `anything`. */
export async function hear(
  url: string,
  self: string,
  listener: (topic: Topic) => void,
  signal: AbortSignal,
): Promise<void> {
  while (!signal.aborted) {
    const client = new pg.Client(clientOptions(url, 2 * PING_EVERY_MS));
    const ended = new AbortController();
    const end = (): void => ended.abort();
    signal.addEventListener('abort', end);
    client.on('error', end).on('notification', ({ payload }) => {
      const [sender, ...topics] = parsed(payload);
      if (sender !== self) for (const topic of topics) listener(topic);
    });
    try {
      await client.connect();
      await client.query(`listen ${CHANNEL}`);
      listener('anything');
      for (;;) {
        await sleep(PING_EVERY_MS, null, { signal: ended.signal });
        await client.query('select');
      }
    } catch {
      signal.removeEventListener('abort', end);
      // Not awaited: over a silent link it would never finish.
      client.end().catch(() => {});
      await sleep(RETRY_MS, null, { signal }).catch(() => {});
    }
  }
}

function parsed(payload = ''): Topic[] {
  try {
    return [...JSON.parse(payload)];
  } catch {
    return [];
  }
}
