import type { SignInLink } from '../../http/v2/types.ts';
import { connect } from '../daemon/client.ts';
import { findEndpoint } from '../daemon/endpoint.ts';
import type { GlobalOptions } from '../options.ts';
import { print, printJson, remark } from '../output.ts';
import { safe } from '../text/safe.ts';
import { relative } from '../text/words.ts';

export async function ui(options: GlobalOptions): Promise<void> {
  const { publicUrl, path, role, expiresAt } = await (await connect(options)).call<SignInLink>(
    'POST',
    '/sign-in-links',
  );
  const url = (publicUrl ?? (await findEndpoint(options, process.env)).url) + path;
  if (options.json) return printJson({ url, role, expiresAt });
  print(safe(url));
  if (expiresAt === null) remark('The daemon has auth = none, so there is no need to sign in.');
  else remark(`It signs one browser in with the role ${safe(role)}, and expires ${relative(expiresAt, Date.now())}.`);
}
