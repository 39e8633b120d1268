import type { Notifier, Pool, Queue } from '../../model/config.ts';
import {
  type Connection,
  JOB_DEFAULTS,
  type Job,
  type JobSettings,
  type Placement,
  type PoolMode,
  type Variable,
} from '../../model/job.ts';
import { shown } from '../../model/suggest.ts';
import { instantOf, lastInstantOf } from '../../schedule/date-time.ts';
import { type Section, titleOf } from '../ini/sections.ts';
import { CONNECTION, JOB, type JobFields } from '../keys.ts';
import { count, LIMITS } from '../limits.ts';
import type { Loading } from '../loading.ts';
import type { Report } from '../report.ts';
import { Settings } from '../settings.ts';
import { checkCycles, type Link, readLinks } from './chains.ts';
import { checkConflicts, checkRolling, checkSchedule } from './conflicts.ts';
import { Origins } from './origins.ts';
import { nameAndWord, undefinedName } from './references.ts';

const POOL_MODES: PoolMode[] = ['roundrobin', 'parallel', 'random', 'first'];

/** What jobs may refer to or inherit. */
export interface Surroundings {
  defaults: Settings;
  timezone: string;
  /** Set when `timezone` is UTC only because this value of `TZ` names no zone. */
  unreadTz: string | null;
  pools: Map<string, Pool>;
  /** Each pool's connection keys. */
  connections: Map<string, Partial<Connection>>;
  queues: Map<string, Queue>;
  notifiers: Map<string, Notifier>;
}

type Fields = Omit<JobFields, 'host' | 'pool'>;

/** What a job, or `[defaults]`, says by itself, with its references checked. */
interface Layer {
  fields: Partial<Fields>;
  connection: Partial<Connection>;
  /** Null when it names a pool that cannot be used. */
  placement: Placement | null | undefined;
}

export async function buildJobs(
  sections: Map<string, Section>,
  around: Surroundings,
  loading: Loading,
): Promise<Map<string, Job>> {
  const { report } = loading;
  const { host: _host, pool: _pool, ...builtIn } = JOB.defaults;
  const defaults = await layerOf(around.defaults, around, loading);
  const inherited = { ...builtIn, timezone: around.timezone, ...defaults.fields };
  const jobs = new Map<string, Job>();
  const chains = new Map<string, Link[]>();
  const told = new Set<string>();
  // Jobs with no connection keys of their own share one object, which a reload then looks at once.
  const sharedConnections = new Map<Partial<Connection> | undefined, Connection>();
  const now = Date.now();
  let variables = 0;
  let { unreadTz } = around;
  for (const [name, section] of sections) {
    await loading.pace();
    const settings = await Settings.read(section, loading);
    const own = await layerOf(settings, around, loading);
    const fields = merged(inherited, own.fields);
    checkComplete(settings, around.defaults, fields, report);
    variables += fields.env.length + fields.params.length;
    if (variables > LIMITS.configVariables) {
      report.fatal(section.at, `the jobs hold more than ${count(LIMITS.configVariables)} variables; use env-file`);
    }
    const links = await readLinks(fields.after, settings, sections, loading);
    if (links.length > 0) chains.set(name, links);

    const placement = own.placement === undefined ? defaults.placement : own.placement;
    const ofPool = placement?.kind === 'pool' ? around.connections.get(placement.pool) : undefined;
    const shared = sharedConnections.get(ofPool) ?? { ...CONNECTION.defaults, ...defaults.connection, ...ofPool };
    sharedConnections.set(ofPool, shared);
    const connection = Object.keys(own.connection).length === 0 ? shared : { ...shared, ...own.connection };
    const job = { ...settled(fields, links), connection };
    const origins = new Origins(settings, around.defaults, report, told);
    if (own.fields.runOnStart === false && job.runOnStart) {
      origins.error(['run-on-start'], 'it is off, but the schedule @reboot turns it on; remove one of them');
    }
    for (const [index, schedule] of job.schedules.entries()) {
      await loading.pace();
      checkSchedule(job, schedule, index, origins, now);
    }
    const zoned = job.schedules.findIndex(({ kind }) => kind === 'cron' || kind === 'at');
    if (unreadTz !== null && zoned >= 0 && settings.lacks('timezone')) {
      const fault = `TZ=${shown(unreadTz)} names no IANA zone, so schedules are read in UTC`;
      origins.warn(['schedule'], `${fault}; set timezone in [general]`, zoned);
      unreadTz = null;
    }
    checkConflicts(job, origins, now);
    if (placement) jobs.set(name, placed(name, placement, job, origins, around.pools));
  }
  await checkCycles(chains, loading);
  return jobs;
}

/** A section's variables, where the last of one name wins with a warning. */
export function distinctVariables(key: string, variables: Variable[], settings: Settings, report: Report): Variable[] {
  const seen = new Set<string>();
  for (const [index, { name }] of variables.entries()) {
    if (seen.has(name)) report.warn(settings.placeOf(key, index), `${key}: ${name} is set twice; the last one wins`);
    seen.add(name);
  }
  return byName(variables);
}

function byName(variables: Variable[]): Variable[] {
  return [...new Map(variables.map((variable) => [variable.name, variable])).values()];
}

function merged(inherited: Fields, own: Partial<Fields>): Fields {
  const both = (key: 'env' | 'params'): Variable[] =>
    own[key] ? byName([...inherited[key], ...own[key]]) : inherited[key];
  return { ...inherited, ...own, env: both('env'), params: both('params') };
}

/** Fills in what depends on other keys. */
function settled(fields: Fields, links: Link[]): JobSettings {
  const { notBefore, notAfter, timezone } = fields;
  return {
    ...fields,
    after: links.map(({ dependency }) => dependency),
    notBefore: notBefore && instantOf(notBefore, timezone),
    notAfter: notAfter && lastInstantOf(notAfter, timezone),
    runOnStart: fields.runOnStart || fields.schedules.some(({ kind }) => kind === 'reboot'),
  };
}

function placed(name: string, placement: Placement, job: JobSettings, origins: Origins, pools: Map<string, Pool>): Job {
  if (placement.kind === 'pool' && placement.mode === 'parallel') {
    checkRolling(job, origins, pools.get(placement.pool));
    return { name, placement, ...job };
  }
  for (const key of ['max-parallel', 'max-failures', 'allow-failures']) {
    if (!origins.isOwn(key)) continue;
    origins.error([key], 'each run of this job has one host; write pool = NAME parallel, or remove the line');
  }
  // The engine applies these to any run, so an inherited allow-failures would let the only host fail unnoticed.
  const { maxParallel, maxFailures, allowFailures } = JOB_DEFAULTS;
  return { name, placement, ...job, maxParallel, maxFailures, allowFailures };
}

async function layerOf(settings: Settings, around: Surroundings, { report, pace }: Loading): Promise<Layer> {
  const { host, pool, ...fields } = settings.given(JOB);
  if (fields.env) fields.env = distinctVariables('env', fields.env, settings, report);
  if (fields.params) fields.params = distinctVariables('param', fields.params, settings, report);
  if (fields.queue && !around.queues.has(fields.queue)) {
    report.error(settings.placeOf('queue'), `queue: ${undefinedName('queue', fields.queue, around.queues)}`);
  }

  const notifiers = new Set<string>();
  for (const [index, name] of (fields.notifiers ?? []).entries()) {
    await pace();
    const at = settings.placeOf('notifier', index);
    if (!around.notifiers.has(name)) report.error(at, `notifier: ${undefinedName('notifier', name, around.notifiers)}`);
    else if (notifiers.has(name)) report.warn(at, `notifier: ${shown(name)} is repeated and counts once`);
    notifiers.add(name);
  }
  if (fields.notifiers) fields.notifiers = [...notifiers];

  let placement: Layer['placement'] = host ? { kind: 'host', host } : undefined;
  if (pool) {
    const at = settings.placeOf('pool');
    if (host) report.error(at, `${titleOf(settings.section)} has both host and pool; keep one`);
    const read = await report.attempt(at, () => nameAndWord(pool, 'pool', around.pools, 'mode', POOL_MODES), 'pool: ');
    placement = read ? { kind: 'pool', pool: read.name, mode: read.word ?? 'roundrobin' } : null;
  }
  return { fields, connection: settings.given(CONNECTION), placement };
}

function checkComplete(
  settings: Settings,
  defaults: Settings,
  { commands, script, uploads }: Pick<Job, 'commands' | 'script' | 'uploads'>,
  report: Report,
): void {
  const { section } = settings;
  if (settings.lacks('host', 'pool') && defaults.lacks('host', 'pool')) {
    report.error(section.at, `${titleOf(section)} has nowhere to run; give it a host or a pool`);
  }
  const noUploads = uploads.length === 0 && (settings.lacks('upload') || settings.given(JOB).uploads !== undefined);
  if (settings.lacks('command', 'script') && noUploads) {
    report.error(section.at, `${titleOf(section)} has nothing to do; give it a command, a script or an upload`);
  }
  if (script !== null && commands.length > 0) {
    report.error(settings.placeOf('script'), `${titleOf(section)} has both script and command; keep one`);
  }
}
