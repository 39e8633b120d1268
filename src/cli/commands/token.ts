import type { CreatedToken, Token, TokenBody } from '../../http/v2/types.ts';
import { connect, route } from '../daemon/client.ts';
import type { GlobalOptions } from '../options.ts';
import { print, printJson, printTable, remark, warn } from '../output.ts';
import { safe } from '../text/safe.ts';
import { relative } from '../text/words.ts';

export async function create(options: GlobalOptions & Pick<TokenBody, 'role'>, name: string): Promise<void> {
  const body: TokenBody = { name, role: options.role };
  const created = await (await connect(options)).call<CreatedToken>('POST', '/tokens', body);
  if (options.json) return printJson(created);
  print(safe(created.token));
  remark(`Created the ${safe(created.role)} token ${safe(created.name)}. It cannot be shown again.`);
}

export async function list(options: GlobalOptions): Promise<void> {
  const all = await (await connect(options)).list<Token>('/tokens');
  if (options.json) return printJson(all);
  const now = Date.now();
  printTable(
    ['NAME', 'ROLE', 'CREATED', 'NOTE'],
    all.map(({ name, role, createdAt, fromStateDir }) => [
      safe(name),
      safe(role),
      relative(createdAt, now),
      fromStateDir ? 'from a state directory' : '',
    ]),
  );
}

export async function revoke(options: GlobalOptions, name: string): Promise<void> {
  const revoked = await (await connect(options)).call<Token>('DELETE', route`/tokens/${name}`);
  if (options.json) return printJson(revoked);
  print(`Revoked the token ${safe(revoked.name)}.`);
  if (revoked.fromStateDir) {
    warn(['a daemon whose state directory holds it still accepts it; delete the file "token" there and restart it']);
  }
}
