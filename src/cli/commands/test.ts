import type { ConfigSummary } from '../../config/summary.ts';
import { count } from '../../model/words.ts';
import { connect } from '../daemon/client.ts';
import type { GlobalOptions } from '../options.ts';
import { paint, print, printJson, warn } from '../output.ts';

interface Options extends GlobalOptions {
  config?: string;
}

export async function test(options: Options): Promise<void> {
  const summary =
    options.config === undefined
      ? await (await connect(options)).call<ConfigSummary>('POST', '/config/test')
      : await checkFile(options.config);
  if (options.json) return printJson(summary);
  const { jobs, pools, notifiers, warnings } = summary;
  const contents = [
    count(Object.keys(jobs).length, 'job'),
    count(Object.keys(pools).length, 'pool'),
    count(Object.keys(notifiers).length, 'notifier'),
    count(warnings.length, 'warning'),
  ];
  warn(warnings);
  print(`${paint('green', 'The config is valid')}: ${contents.join(', ')}.`);
}

async function checkFile(file: string): Promise<ConfigSummary> {
  const { findConfig } = await import('../../config/locate.ts');
  const { loadConfig } = await import('../../config/load.ts');
  const { summarize } = await import('../../config/summary.ts');
  return summarize(await loadConfig(findConfig(file, process.env)));
}
