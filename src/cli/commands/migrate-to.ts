import { takeDatabaseUrl } from '../../config/database.ts';
import { findStateDir } from '../../config/locate.ts';
import { moveToPostgres } from '../../store/move.ts';
import { asUsage, Failure } from '../exit.ts';
import type { GlobalOptions } from '../options.ts';
import { print, printJson, printTable } from '../output.ts';
import { safe } from '../text/safe.ts';

export async function migrateTo(options: GlobalOptions, target: string): Promise<void> {
  if (options.url !== undefined) {
    throw new Failure('usage', 'migrate-to reads a state directory on this machine: give --state-dir, not --url');
  }
  const url = asUsage(() => takeDatabaseUrl(target));
  const stateDir = asUsage(() => findStateDir(options.stateDir, process.env));
  const moved = await moveToPostgres(stateDir, url);
  if (options.json) return printJson(moved);
  printTable(
    ['TABLE', 'ROWS'],
    Object.entries(moved.rows).map(([table, rows]) => [table, String(rows)]),
  );
  const setting = target.startsWith('env:') ? `${target}, and give scyd that variable` : 'the same URL';
  print([
    '',
    `Copied ${safe(moved.from)} to ${safe(moved.to)}. The counts match, and the source is unchanged.`,
    '',
    'Next:',
    `  1. In [general], set database = ${setting}.`,
    moved.fromBackup
      ? '  2. Start scyd. The source was a backup, so that start counts as a restore and repeats nothing.'
      : '  2. Start scyd with this state directory. It attaches to the durable commands that are running.',
    '  3. Start any other nodes, and check them with: scyctl nodes',
    'Do not start scyd on the SQLite store as well: both would run every tick.',
  ]);
}
