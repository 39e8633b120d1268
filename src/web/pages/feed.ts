import type { Hono } from 'hono';
import { publicOrigin } from '../../http/access/origin.ts';
import { FEED_PATH } from '../../http/paths.ts';
import type { Services } from '../../http/services.ts';
import { timeOf } from '../../http/views/time.ts';
import type { Run } from '../../model/run.ts';
import { wordFor } from '../parts/status.tsx';

const ENTRIES = 100;
/** Runs are stored in the order that they began, so a long one that has just failed lies further back. */
const RUNS_READ = 1000;

/** What XML cannot hold even as a reference, and the marks that reorder the text around them. */
const UNFIT = /(?![\t\n])[\p{Cc}\p{Cs}\u202a-\u202e\u2066-\u2069\ufffe\uffff]/gu;

export function addFeed(app: Hono, { engine, store }: Services): void {
  app.get(FEED_PATH, async (c) => {
    const base = engine.config().web.publicUrl ?? publicOrigin(c.req.raw);
    // Not made of the address, or a reader would show every entry again when that changes.
    const id = `urn:scylla-cron:${store.installation}`;
    const failed = await store.read.runs.list({ failed: true, limit: RUNS_READ });
    const runs = failed.sort((a, b) => endOf(b) - endOf(a)).slice(0, ENTRIES);
    const lines = [
      '<?xml version="1.0" encoding="utf-8"?>',
      '<feed xmlns="http://www.w3.org/2005/Atom">',
      `<id>${id}</id>`,
      '<title>scylla-cron: failed runs</title>',
      `<updated>${timeOf(runs[0] ? endOf(runs[0]) : performance.timeOrigin)}</updated>`,
      '<author><name>scylla-cron</name></author>',
      `<link rel="self" type="application/atom+xml" href="${xml(base)}${FEED_PATH}"/>`,
      `<link rel="alternate" type="text/html" href="${xml(base)}/jobs"/>`,
      ...runs.flatMap((run) => entry(run, id, base)),
      '</feed>\n',
    ];
    return c.body(lines.join('\n'), 200, { 'Content-Type': 'application/atom+xml; charset=utf-8' });
  });
}

function entry(run: Run, feedId: string, base: string): string[] {
  const job = encodeURIComponent(run.job);
  const title = `${run.job}: run ${run.id} ${wordFor(run.status)}`;
  return [
    '<entry>',
    `<id>${feedId}:${job}:${run.id}</id>`,
    `<title type="text">${xml(title)}</title>`,
    `<updated>${timeOf(endOf(run))}</updated>`,
    `<link rel="alternate" type="text/html" href="${xml(base)}/jobs/${job}/${run.id}"/>`,
    `<summary type="text">${xml(run.error ?? title)}</summary>`,
    '</entry>',
  ];
}

function endOf(run: Run): number {
  return run.endedAt ?? run.scheduledAt;
}

function xml(text: string): string {
  return text.replace(UNFIT, '\ufffd').replace(/[&<>"]/g, (char) => `&#${char.charCodeAt(0)};`);
}
