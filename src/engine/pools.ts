import { identityOf, parseHosts } from '../config/hosts.ts';
import { count, LIMITS } from '../config/limits.ts';
import type { Pool } from '../model/config.ts';
import { LOCAL, splitHost } from '../model/host.ts';
import type { Job } from '../model/job.ts';
import { Refusal } from '../model/refusal.ts';
import { named, shown } from '../model/suggest.ts';
import type { Queries } from '../store/store.ts';
import type { PoolChange, PoolUpdate } from './api.ts';
import type { Transact, View } from './step.ts';

/** All the hosts that a job may run on. */
export async function membersOf({ tx, config }: View, { placement }: Job): Promise<string[]> {
  return placement.kind === 'host' ? [placement.host] : hostsOf(tx, config.pools.get(placement.pool));
}

/** A pool that has left the config, as it may have since a run was queued, has no hosts. */
export async function hostsOf(tx: Queries, pool: Pool | undefined): Promise<string[]> {
  return (pool?.dynamic ? await tx.pools.hosts(pool.name) : null) ?? pool?.hosts ?? [];
}

/** The old list is read and the new one written in one step, so updates that cross lose nothing. */
export async function updatePool(
  transact: Transact,
  name: string,
  entries: string[],
  { mode = 'replace', allowEmpty }: PoolChange,
): Promise<PoolUpdate> {
  const given = parseHosts(entries);
  return transact(async ({ tx, config, news }) => {
    const pool = named('pool', config.pools, name);
    if (!pool.dynamic) refuse(`pool "${name}" is not dynamic; add "dynamic = yes" to it and reload, or edit its hosts`);
    if (mode !== 'remove' && given.hosts.includes(LOCAL)) {
      refuse('"local" would run jobs on the controller itself, so only the config file may name it');
    }
    if (given.hosts.length === 0 && !allowEmpty) {
      const aim = mode === 'replace' ? 'to empty it' : 'to accept that';
      refuse(`the list is empty, so pool "${name}" is unchanged; ${aim}, use --allow-empty`);
    }
    const before = await hostsOf(tx, pool);
    const hosts = applied(mode, before, given.hosts);
    if (hosts.length === 0 && before.length > 0 && !allowEmpty) {
      refuse(`that would remove the last host, so pool "${name}" is unchanged; to empty it, use --allow-empty`);
    }
    if (hosts.length > LIMITS.poolHosts) {
      refuse(`that would take pool "${name}" past its limit of ${count(LIMITS.poolHosts)} hosts, so it is unchanged`);
    }
    const [added, removed] = [without(hosts, before), without(before, hosts)];
    // A stored list hides the config's hosts from then on, so a change of nothing must not make one.
    if (mode === 'replace' || hosts.length !== before.length) await tx.pools.save(name, hosts);
    const fields = { pool: name, hosts: hosts.length, added: added.length, removed: removed.length };
    news.push({ level: 'info', message: 'pool updated', fields });
    const absent = mode === 'remove' ? absences(without(given.hosts, before, identityOf), hosts) : [];
    return { hosts, added, removed, warnings: [...given.warnings, ...absent] };
  });
}

function applied(mode: PoolChange['mode'], before: string[], given: string[]): string[] {
  if (mode === 'add') return [...before, ...without(given, before, identityOf)];
  return mode === 'remove' ? without(before, given, identityOf) : given;
}

function without(hosts: string[], others: string[], keyOf = (host: string) => host): string[] {
  const keys = new Set(others.map(keyOf));
  return hosts.filter((host) => !keys.has(keyOf(host)));
}

function absences(absent: string[], members: string[]): string[] {
  const nameOf = (host: string): string => splitHost(host).name.toLowerCase();
  const byName = new Map(absent.length === 0 ? [] : members.map((host) => [nameOf(host), host]));
  const warnings = absent.slice(0, LIMITS.problems).map((host) => {
    const near = byName.get(nameOf(host));
    return `host ${shown(host)} is not in the pool${near === undefined ? '' : `; did you mean ${shown(near)}?`}`;
  });
  const more = absent.length - warnings.length;
  return more === 0 ? warnings : [...warnings, `${count(more)} more hosts are not in the pool`];
}

function refuse(message: string): never {
  throw new Refusal('invalid', message);
}
