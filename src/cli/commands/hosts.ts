import type { ForgottenHost, Host } from '../../http/v2/types.ts';
import { connect, route } from '../daemon/client.ts';
import type { GlobalOptions } from '../options.ts';
import { paint, print, printJson, printTable, remark } from '../output.ts';
import { safe } from '../text/safe.ts';
import { NONE, relative } from '../text/words.ts';

export async function hosts(options: GlobalOptions): Promise<void> {
  const all = await (await connect(options)).list<Host>('/hosts');
  if (options.json) return printJson(all);
  if (all.length === 0) return remark('The daemon has not contacted any host yet.');
  const now = Date.now();
  const troubleFirst = all.toSorted((a, b) => Number(a.lastError === null) - Number(b.lastError === null));
  printTable(
    ['HOST', 'LAST CONTACT', 'KEY TYPE', 'FINGERPRINT', 'ERROR'],
    troubleFirst.map(({ address, lastContactAt, hostKey, lastError }) => [
      safe(address),
      lastContactAt === null ? 'never' : relative(lastContactAt, now),
      safe(hostKey?.type ?? NONE),
      safe(hostKey?.fingerprint ?? NONE),
      paint('red', safe(lastError ?? '')),
    ]),
  );
}

export async function forget(options: GlobalOptions, host: string): Promise<void> {
  const forgotten = await (await connect(options)).call<ForgottenHost>('DELETE', route`/hosts/${host}`);
  if (options.json) printJson(forgotten);
  else print(`Forgot the host key of ${safe(forgotten.address)}.`);
}
