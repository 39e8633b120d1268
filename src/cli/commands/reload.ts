import type { Reloaded } from '../../http/v2/types.ts';
import { connect } from '../daemon/client.ts';
import type { GlobalOptions } from '../options.ts';
import { paint, print, printJson, warn } from '../output.ts';
import { safe } from '../text/safe.ts';
import { alignColumns } from '../text/table.ts';

const KINDS = [
  ['jobs', 'job'],
  ['pools', 'pool'],
  ['queues', 'queue'],
  ['notifiers', 'notifier'],
] as const;

const CHANGES = [
  ['added', 'green'],
  ['changed', 'yellow'],
  ['removed', 'red'],
] as const;

export async function reload(options: GlobalOptions): Promise<void> {
  const reloaded = await (await connect(options)).call<Reloaded>('POST', '/config/reload');
  if (options.json) return printJson(reloaded);
  const rows = KINDS.flatMap(([section, kind]) =>
    CHANGES.flatMap(([change, look]) =>
      reloaded[section][change].map((name) => [paint(look, change), kind, safe(name)]),
    ),
  );
  warn([...reloaded.warnings, ...reloaded.needRestart.map((key) => `${key} takes effect only when scyd restarts`)]);
  if (rows.length === 0) print('Reloaded. No job, pool, queue or notifier changed.');
  else print(['Reloaded.', ...alignColumns(rows).map((line) => `  ${line}`)]);
}
