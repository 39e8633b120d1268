import type { Pool } from '../model/config.ts';
import type { Connection } from '../model/job.ts';
import { HostList } from './hosts.ts';
import { type HostEntry, HostsFiles } from './hosts-file.ts';
import { type Section, titleOf } from './ini/sections.ts';
import { CONNECTION, POOL } from './keys.ts';
import { count, LIMITS } from './limits.ts';
import type { Loading } from './loading.ts';
import { Settings } from './settings.ts';

/** `connections` holds the connection keys that each pool sets itself. */
export async function buildPools(
  sections: Iterable<Section>,
  defaults: Settings,
  loading: Loading,
): Promise<{ pools: Map<string, Pool>; connections: Map<string, Partial<Connection>> }> {
  const { report } = loading;
  const files = new HostsFiles(loading);
  const pools = new Map<string, Pool>();
  const connections = new Map<string, Partial<Connection>>();
  let total = 0;
  for (const section of sections) {
    await loading.pace();
    const settings = await Settings.read(section, loading);
    const { hosts, hostsFile, dynamic } = { ...POOL.defaults, ...settings.given(POOL) };
    const list = new HostList();
    const written = hosts.map((text, index) => ({ text, at: settings.placeOf('host', index) }));
    await addAll(list, written, 'host: ', loading);
    const filed = hostsFile === null ? null : await files.entriesOf(hostsFile, settings.placeOf('hosts-file'));
    await addAll(list, filed ?? [], '', loading);
    total += list.written;
    if (total > LIMITS.configHosts) {
      report.fatal(section.at, `the pools hold more than the limit of ${count(LIMITS.configHosts)} hosts in all`);
    }
    if (settings.lacks('host') && (settings.lacks('hosts-file') || filed?.length === 0) && !dynamic) {
      report.warn(section.at, `${titleOf(section)} has no hosts, so runs on it will fail; add a host, or dynamic = on`);
    }
    const own = settings.given(CONNECTION);
    const connection = { ...CONNECTION.defaults, ...defaults.given(CONNECTION), ...own };
    pools.set(section.name, { name: section.name, hosts: list.hosts, dynamic, connection });
    connections.set(section.name, own);
  }
  return { pools, connections };
}

async function addAll(list: HostList, entries: HostEntry[], prefix: string, { report, pace }: Loading): Promise<void> {
  for (const { text, at } of entries) {
    const add = async (): Promise<void> => {
      for (const warning of list.adding(text)) {
        if (warning === null) await pace();
        else report.warn(at, prefix + warning);
      }
    };
    await report.attempt(at, add, prefix);
  }
}
