import type { Run } from '../../http/v2/types.ts';
import { connect } from '../daemon/client.ts';
import type { GlobalOptions } from '../options.ts';
import { paint, printJson, printTable, remark } from '../output.ts';
import { parseSince } from '../times.ts';
import { QUEUED_HEADS, queuedRow, RUN_HEADS, runRow } from '../views/run-table.ts';

interface Options extends GlobalOptions {
  failed?: boolean;
  queued?: boolean;
  since?: string;
  limit: number;
}

export async function runs(options: Options, job?: string): Promise<void> {
  const { failed, queued, limit } = options;
  const status = queued ? 'queued' : undefined;
  const now = Date.now();
  const since = options.since === undefined ? undefined : new Date(parseSince(options.since, now)).toISOString();
  // One more than we show tells whether any are left out.
  const found = await (await connect(options)).list<Run>('/runs', { job, status, failed, since }, limit + 1);
  const shown = found.slice(0, limit);
  if (options.json) printJson(shown);
  else if (shown.length === 0) remark('No runs found.');
  else if (queued)
    printTable(
      QUEUED_HEADS,
      shown.map((run) => queuedRow(run, now)),
    );
  else
    printTable(
      RUN_HEADS,
      shown.map((run) => runRow(run, paint, now)),
    );
  if (found.length > limit) remark('There are older runs too: raise --limit to see them.');
}
