import { resolve } from 'node:path';
import type { Config, Notifier, Queue } from '../model/config.ts';
import { machineZone, unreadTz } from '../schedule/zone.ts';
import { isNone } from './forms/common.ts';
import { readSections, type Section, titleOf } from './ini/sections.ts';
import { buildJobs, distinctVariables } from './jobs/build.ts';
import { GENERAL, NOTIFIER, QUEUE, type SectionKind, WEB } from './keys.ts';
import { type Loading, startLoading } from './loading.ts';
import { buildPools } from './pools.ts';
import { Settings } from './settings.ts';
import { Sources } from './sources.ts';
import { checkTls } from './tls.ts';

/** Reads and checks a config. Its refusal lists every error, each with its place. */
export async function loadConfig(path: string, sources = new Sources()): Promise<Config> {
  const file = resolve(path);
  const loading = startLoading(file, sources);
  const sections = await readSections(file, loading);
  const single = (kind: SectionKind): Promise<Settings> => {
    const absent: Section = { kind, name: '', at: { file, line: 0, column: 0 }, entries: [], damaged: false };
    return Settings.read(sections[kind].get('') ?? absent, loading);
  };

  const generalSettings = await single('general');
  const { includes: _includes, ...general } = {
    ...GENERAL.defaults,
    timezone: machineZone(),
    ...generalSettings.given(GENERAL),
  };
  const webSettings = await single('web');
  const web = { ...WEB.defaults, ...webSettings.given(WEB) };
  await checkTls(web, webSettings, loading.report);
  const defaults = await single('defaults');
  const { pools, connections } = await buildPools(sections.pool.values(), defaults, loading);
  const notifiers = new Map<string, Notifier>();
  for (const section of sections.notifier.values()) notifiers.set(section.name, await buildNotifier(section, loading));
  const queues = new Map<string, Queue>();
  for (const section of sections.queue.values()) queues.set(section.name, await buildQueue(section, loading));
  const tz = generalSettings.lacks('timezone') && defaults.lacks('timezone') ? unreadTz() : null;
  const around = { defaults, timezone: general.timezone, unreadTz: tz, pools, connections, queues, notifiers };
  const jobs = await buildJobs(sections.job, around, loading);

  const warnings = loading.report.finish();
  return { files: loading.report.files, general, web, jobs, pools, queues, notifiers, warnings };
}

async function buildQueue(section: Section, loading: Loading): Promise<Queue> {
  await loading.pace();
  if (isNone(section.name)) {
    loading.report.error(section.at, `no job can join ${titleOf(section)}: "queue = none" means no queue; rename it`);
  }
  return { name: section.name, ...QUEUE.defaults, ...(await Settings.read(section, loading)).given(QUEUE) };
}

async function buildNotifier(section: Section, loading: Loading): Promise<Notifier> {
  const { report } = loading;
  const settings = await Settings.read(section, loading);
  const { edgeTrigger, always, env, ...fields } = { ...NOTIFIER.defaults, ...settings.given(NOTIFIER) };
  const title = titleOf(section);
  if (settings.lacks('path')) report.error(section.at, `${title} has no path; name the executable that it runs`);
  if (isNone(section.name)) report.warn(section.at, `${title} is never told: "notifier = none" turns alerts off`);
  if (always && edgeTrigger) {
    report.warn(settings.placeOf('edge-trigger'), `${title} has both always and edge-trigger; always wins`);
  }
  const mode = always ? 'always' : edgeTrigger ? 'edge-trigger' : 'default';
  return {
    name: section.name,
    ...fields,
    mode,
    elsewhere: false,
    env: distinctVariables('env', env, settings, report),
  };
}
