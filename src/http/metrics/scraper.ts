import type { Metric } from 'prom-client';
import type { Sources } from '../views/lookup.ts';
import { type Family, readFamilies } from './families.ts';

/** Gives the handler of /metrics. Scrapes that overlap share one reading. */
export function createScraper(sources: Sources): () => Promise<Response> {
  let reading: Promise<Exposition> | null = null;
  return async () => {
    reading ??= expose(sources).finally(() => {
      reading = null;
    });
    const { text, type } = await reading;
    return new Response(text, { headers: { 'Content-Type': type, 'Cache-Control': 'no-store' } });
  };
}

interface Exposition {
  text: string;
  type: string;
}

async function expose(sources: Sources): Promise<Exposition> {
  // Loaded here, so that a daemon that nobody scrapes pays nothing for it.
  const { Registry } = await import('prom-client');
  const registry = new Registry();
  const parts: string[] = [];
  for (const family of await readFamilies(sources)) {
    registry.registerMetric(asMetric(family));
    parts.push(await registry.getSingleMetricAsString(family.name));
    // With many jobs a family takes a while, and a tick may be due.
    await new Promise(setImmediate);
  }
  return { text: `${parts.join('\n')}\n`, type: registry.contentType };
}

/** A registry asks a metric only for `get`. The library's classes cannot be given counts that were made before. */
function asMetric(family: Family): Metric {
  return { name: family.name, get: async () => family } as unknown as Metric;
}
