import type { NotifierTrial } from '../../http/v2/types.ts';
import { roughly } from '../../model/words.ts';
import { connect, route } from '../daemon/client.ts';
import { EXIT } from '../exit.ts';
import type { GlobalOptions } from '../options.ts';
import { paint, print, printJson } from '../output.ts';
import { safe } from '../text/safe.ts';

/** Longer than the daemon lets a test take. */
const PATIENCE = '1m';

export async function notifyTest(options: GlobalOptions, name: string): Promise<void> {
  const client = await connect({ ...options, requestTimeout: options.requestTimeout ?? PATIENCE });
  const trial = await client.call<NotifierTrial>('POST', route`/notifiers/${name}/test`);
  process.exitCode = trial.delivered ? EXIT.done : EXIT.failed;
  if (options.json) return printJson(trial);
  print(
    trial.error === null
      ? `${safe(name)} ${paint('green', 'took the sample alert')} in ${roughly(trial.durationMs)}.`
      : `${safe(name)} ${paint('red', 'did not take the sample alert')}: ${safe(trial.error)}`,
  );
}
