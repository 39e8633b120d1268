import type { AuditEntry } from '../../http/v2/types.ts';
import { connect } from '../daemon/client.ts';
import type { GlobalOptions } from '../options.ts';
import { paint, printJson, printTable, remark } from '../output.ts';
import { safe } from '../text/safe.ts';
import { NONE } from '../text/words.ts';

interface Options extends GlobalOptions {
  job?: string;
  before?: number;
  limit: number;
}

export async function audit(options: Options): Promise<void> {
  const { job, before, limit } = options;
  // One more than we show tells whether any are left out.
  const found = await (await connect(options)).list<AuditEntry>('/audit', { job, cursor: before }, limit + 1);
  const shown = found.slice(0, limit);
  if (options.json) printJson(shown);
  else if (shown.length === 0) remark('No entries found.');
  else printTable(['ID', 'TIME', 'WHO', 'FROM', 'ACTION', 'ON', 'OUTCOME', 'DETAIL'], shown.map(rowOf));
  if (found.length > limit) remark(`There are older entries too: --before ${shown.at(-1)?.id} shows them.`);
}

function rowOf({ id, at, actor, address, action, job, target, outcome, detail }: AuditEntry): string[] {
  return [
    ...[String(id), at.replace(/\.\d+Z$/, 'Z'), actor, address ?? NONE, action, job ?? target ?? NONE].map(safe),
    outcome === 'done' ? outcome : paint('red', safe(outcome)),
    safe(detail ?? ''),
  ];
}
