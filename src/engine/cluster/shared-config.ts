// What the nodes of a cluster share of a config, and what each takes from its own file.
import { access, constants } from 'node:fs/promises';
import type { Config, Notifier, Pool, Queue } from '../../model/config.ts';
import { completed, filesOf, type Job } from '../../model/job.ts';

const MOST_LACKS_LISTED = 200;

interface Shared {
  general: Pick<Config['general'], 'timezone' | 'maxConcurrentRuns'>;
  jobs: Job[];
  pools: Pool[];
  queues: Queue[];
  notifiers: Notifier[];
}

/** It holds no secret, so of a notifier with `arg` or `env` it says only that its settings are elsewhere. */
export function publishable({ general, jobs, pools, queues, notifiers }: Config): string {
  const shared: Shared = {
    general: { timezone: general.timezone, maxConcurrentRuns: general.maxConcurrentRuns },
    jobs: [...jobs.values()],
    pools: [...pools.values()],
    queues: [...queues.values()],
    notifiers: [...notifiers.values()].map((one) => ({
      ...one,
      args: [],
      env: [],
      elsewhere: hasSettings(one),
    })),
  };
  return JSON.stringify(shared);
}

/** The published config, completed from this node's `own`. */
export function merged(published: string, own: Config): Config {
  const shared: Shared = JSON.parse(published);
  const byName = <T extends { name: string }>(all: T[]): Map<string, T> => new Map(all.map((one) => [one.name, one]));
  const notifiers = shared.notifiers.map((notifier) => {
    const copy = notifier.elsewhere ? own.notifiers.get(notifier.name) : undefined;
    // A section from before `arg` or `env` was added would run the notifier without them, and use the alert up.
    if (!copy || !hasSettings(copy)) return notifier;
    return {
      ...notifier,
      path: copy.path,
      args: copy.args,
      env: copy.env,
      secretFile: copy.secretFile,
      elsewhere: false,
    };
  });
  return {
    ...own,
    general: { ...own.general, ...shared.general },
    jobs: byName(shared.jobs.map(completed)),
    pools: byName(shared.pools),
    queues: byName(shared.queues),
    notifiers: byName(notifiers),
  };
}

function hasSettings({ args, env }: Notifier): boolean {
  return args.length + env.length > 0;
}

export async function unreadableFiles({ jobs, notifiers }: Config): Promise<string[]> {
  const files = new Set([...jobs.values()].flatMap(filesOf));
  for (const { path, secretFile } of notifiers.values()) files.add(path).add(secretFile ?? path);
  const lacking: string[] = [];
  for (const file of files) {
    if (lacking.length < MOST_LACKS_LISTED) await access(file, constants.R_OK).catch(() => lacking.push(file));
  }
  return lacking;
}
