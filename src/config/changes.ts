import type { Changes, Config, ConfigChanges } from '../model/config.ts';

/** What a reload from `before` to `after` does, by name. Some keys keep the value that the daemon `started` with. */
export function changesBetween(
  before: Config,
  after: Config,
  started: Pick<Config, 'general' | 'web'> = before,
): ConfigChanges {
  const needRestart: string[] = [];
  if (!same(started.web.listen, after.web.listen)) needRestart.push('[web] listen');
  if ((started.web.tlsCert === null) !== (after.web.tlsCert === null)) needRestart.push('[web] tls-cert');
  if (started.general.user !== after.general.user) needRestart.push('[general] user');
  if (started.general.database !== after.general.database) needRestart.push('[general] database');
  return {
    jobs: compare(before.jobs, after.jobs),
    pools: compare(before.pools, after.pools),
    queues: compare(before.queues, after.queues),
    notifiers: compare(before.notifiers, after.notifiers),
    needRestart,
  };
}

function compare<T>(before: Map<string, T>, after: Map<string, T>): Changes {
  const names = [...after.keys()];
  return {
    added: names.filter((name) => !before.has(name)),
    changed: names.filter((name) => before.has(name) && !same(before.get(name), after.get(name))),
    removed: [...before.keys()].filter((name) => !after.has(name)),
  };
}

/** For plain data of one type. `isDeepStrictEqual` would hold up the ticks when there are thousands of jobs. */
function same(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a !== 'object' || typeof b !== 'object' || a === null || b === null) return false;
  if (Array.isArray(a) && Array.isArray(b)) return a.length === b.length && a.every((item, at) => same(item, b[at]));
  // No field is optional, and the variants of a union differ in `kind`, so the fields of one side are enough.
  for (const field in a) {
    if (!same((a as Record<string, unknown>)[field], (b as Record<string, unknown>)[field])) return false;
  }
  return true;
}
