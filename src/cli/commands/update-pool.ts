import { decodeText } from '../../config/decode.ts';
import { splitHostList } from '../../config/hosts.ts';
import { LIMITS } from '../../config/limits.ts';
import type { PoolBody, PoolUpdate } from '../../http/v2/types.ts';
import { count } from '../../model/words.ts';
import { connect, route } from '../daemon/client.ts';
import type { GlobalOptions } from '../options.ts';
import { paint, print, printJson, warn } from '../output.ts';
import { readStdin } from '../stdin.ts';
import { safe } from '../text/safe.ts';
import { someOf } from '../text/words.ts';

const HOSTS_NAMED = 20;

interface Options extends GlobalOptions {
  add?: boolean;
  remove?: boolean;
  allowEmpty?: boolean;
}

export async function updatePool(options: Options, pool: string): Promise<void> {
  const client = await connect(options);
  const list = decodeText(await readStdin('the host list', LIMITS.hostsFileBytes));
  const body: PoolBody = { entries: splitHostList(list), allowEmpty: options.allowEmpty };
  const suffix = options.add ? '/add' : options.remove ? '/remove' : '';
  const update = await client.call<PoolUpdate>(suffix ? 'POST' : 'PUT', route`/pools/${pool}/hosts` + suffix, body);
  if (options.json) return printJson(update);
  const { hosts, added, removed } = update;
  warn(update.warnings);
  print(`Pool ${safe(pool)} has ${count(hosts.length, 'host')}: ${added.length} added, ${removed.length} removed.`);
  if (added.length > 0) print(`  ${paint('green', 'added')}    ${someOf(added, HOSTS_NAMED)}`);
  if (removed.length > 0) print(`  ${paint('red', 'removed')}  ${someOf(removed, HOSTS_NAMED)}`);
}
