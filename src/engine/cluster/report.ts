import { hostname } from 'node:os';
import type { Config } from '../../model/config.ts';
import type { NodeReport } from '../../model/node.ts';
import { VERSION } from '../../model/version.ts';
import type { ConfigKeeper } from '../config-keeper.ts';
import { unreadableFiles } from './shared-config.ts';

const LOOK_AT_FILES_EVERY_MS = 10_000;

/** Gives the way to say how this node is. The files are looked at in the background, so a heartbeat never waits. */
export async function createReporter(
  keeper: ConfigKeeper,
  { endpoint, startedAt, load }: { endpoint: string; startedAt: number; load(): number },
  shared: boolean,
): Promise<() => Omit<NodeReport, 'upSince' | 'leaving'>> {
  let lacksFiles: string[] = [];
  // Weakly, or a reload would have a third config in memory until the next heartbeat.
  let looked: { config: WeakRef<Config>; at: number } | null = null;

  async function lookAtFiles(): Promise<void> {
    const { config } = keeper;
    if (looked?.config.deref() === config && performance.now() - looked.at < LOOK_AT_FILES_EVERY_MS) return;
    looked = { config: new WeakRef(config), at: performance.now() };
    lacksFiles = await unreadableFiles(config);
  }

  // Alone, a node gets all the work whatever it lacks, so its start need not wait to know.
  if (shared) await lookAtFiles();
  return () => {
    void lookAtFiles();
    const { config, version: configVersion, fileDiffers } = keeper;
    const lacksNotifiers = [...config.notifiers.values()].filter((one) => one.elsewhere).map(({ name }) => name);
    const name = config.general.nodeName ?? hostname();
    return {
      name,
      version: VERSION,
      endpoint,
      startedAt,
      configVersion,
      fileDiffers,
      load: load(),
      lacksFiles,
      lacksNotifiers,
    };
  };
}
