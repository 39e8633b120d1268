import type { Node } from '../../http/v2/types.ts';
import { roughly } from '../../model/words.ts';
import { connect } from '../daemon/client.ts';
import type { GlobalOptions } from '../options.ts';
import { paint, print, printJson, printTable } from '../output.ts';
import { safe } from '../text/safe.ts';
import { NONE, relative, someOf } from '../text/words.ts';

/** Three heartbeats. */
const SILENT_AFTER_MS = 3000;
const MOST_NAMED = 5;

export async function nodes(options: GlobalOptions): Promise<void> {
  const { items } = await (await connect(options)).call<{ items: Node[] }>('GET', '/nodes');
  if (options.json) return printJson(items);
  const all = items.toSorted((a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }));
  const now = Date.now();
  printTable(
    ['NODE', 'STATE', 'LOAD', 'VERSION', 'CONFIG', 'STARTED', 'ENDPOINT'],
    all.map((node) => [
      safe(node.name),
      stateOf(node),
      String(node.load),
      safe(node.version),
      node.configVersion === 0 ? NONE : String(node.configVersion),
      relative(node.startedAt, now),
      safe(node.endpoint),
    ]),
  );
  for (const node of all) {
    for (const [fault, remedy] of troublesOf(node)) {
      print(['', paint('yellow', `${safe(node.name)} ${fault}.`), `  ${remedy}`]);
    }
  }
}

function stateOf({ silentMs, leaving }: Node): string {
  if (silentMs >= SILENT_AFTER_MS) return paint('red', 'silent');
  return leaving ? paint('yellow', 'leaving') : 'up';
}

function* troublesOf(node: Node): Generator<[fault: string, remedy: string]> {
  if (node.silentMs >= SILENT_AFTER_MS) {
    yield [
      `has been silent for ${roughly(node.silentMs)}`,
      'Check its scyd and its link to the database. If it stays silent, the others take its work over.',
    ];
  }
  if (node.lacksFiles.length > 0) {
    yield [
      `cannot read ${someOf(node.lacksFiles, MOST_NAMED)}`,
      "Put each file at that path there, readable by the daemon's user.",
    ];
  }
  if (node.lacksNotifiers.length > 0) {
    yield [
      `lacks the arg and env of notifier ${someOf(node.lacksNotifiers, MOST_NAMED)}, so it leaves those alerts to other nodes`,
      'Copy each [notifier] section into its config file, then run: scyctl reload',
    ];
  }
  if (node.fileDiffers) {
    yield [
      'has a config file that differs from the config in force',
      'Bring its file up to date before any reload there, which would publish that file to every node.',
    ];
  }
}
