import type { PoolDetail, PoolSummary } from '../../http/v2/types.ts';
import { connect, route } from '../daemon/client.ts';
import type { GlobalOptions } from '../options.ts';
import { paint, print, printJson, printTable, remark } from '../output.ts';
import { safe } from '../text/safe.ts';
import { someOf } from '../text/words.ts';

const HOSTS_NAMED = 4;

export async function pools(options: GlobalOptions, name?: string): Promise<void> {
  const client = await connect(options);
  if (name !== undefined) {
    const pool = await client.get<PoolDetail>(route`/pools/${name}`);
    return options.json ? printJson(pool) : print(pool.hosts.map(safe));
  }
  const all = await client.list<PoolSummary>('/pools');
  if (options.json) return printJson(all);
  if (all.length === 0) return remark('The config has no pools.');
  printTable(
    ['POOL', 'KIND', 'SIZE', 'HOSTS'],
    all.map((pool) => [
      safe(pool.name),
      pool.dynamic ? 'dynamic' : 'static',
      String(pool.hostCount),
      someOf(pool.firstHosts, HOSTS_NAMED, pool.hostCount) || paint('yellow', 'none'),
    ]),
  );
}
