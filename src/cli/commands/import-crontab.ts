import { shown } from '../../model/suggest.ts';
import { count } from '../../model/words.ts';
import { convertCrontab } from '../crontab/convert.ts';
import { prefixFor } from '../crontab/labels.ts';
import { Failure } from '../exit.ts';
import type { GlobalOptions } from '../options.ts';
import { printJson, remark, warn, write } from '../output.ts';
import { hostOption } from '../setup/host-option.ts';
import { readStdin } from '../stdin.ts';

const LONGEST_CRONTAB_BYTES = 1024 * 1024;

interface Options extends GlobalOptions {
  host: string;
  system?: boolean;
  prefix?: string;
}

export async function importCrontab(options: Options): Promise<void> {
  const host = hostOption(options.host);
  if (!/^[\p{L}\p{N}_.@:-]{0,50}$/u.test(options.prefix ?? '')) {
    throw new Failure('usage', `--prefix ${shown(options.prefix ?? '')}: use up to 50 letters, digits and _ . @ : -`);
  }
  const bytes = await readStdin('the crontab', LONGEST_CRONTAB_BYTES);
  const prefix = options.prefix ?? prefixFor(host);
  const imported = convertCrontab(bytes, { host, system: options.system ?? false, prefix });
  warn(imported.warnings);
  if (options.json) return printJson(imported);
  await write(process.stdout, imported.ini);
  remark(`Converted ${count(imported.jobs.length, 'job')}. Take each out of cron as you load it, or it runs twice.`);
}
