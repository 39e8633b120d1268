// Every key, once. These tables drive the checks, the defaults and the reference in docs/config.md.
import type { General, Notifier, Queue, Web } from '../model/config.ts';
import { CONNECTION_DEFAULTS, type Connection, JOB_DEFAULTS, type JobSettings } from '../model/job.ts';
import type { DateTime } from '../schedule/date-time.ts';
import { databaseUrl } from './database.ts';
import * as alerting from './forms/alerts.ts';
import * as forms from './forms/common.ts';
import * as reaching from './forms/connection.ts';
import * as policy from './forms/policy.ts';

export interface Key<Field extends PropertyKey = PropertyKey, Value = unknown> {
  name: string;
  field: Field;
  form: forms.Form<Value>;
  meaning: string;
  /** The key repeats, and its field is the list of its values. With `or-none`, `none` is the empty list. */
  list?: true | 'or-none';
  /** The default in words, where the value itself would not say it. */
  unset?: string;
  /** It makes no sense in `[defaults]`. */
  jobOnly?: true;
  /** Its value may be a secret. */
  secret?: true;
}

/** A key whose form fits the type of its field. */
type KeyOf<S> = {
  [F in keyof S]:
    | (Key<F, S[F]> & { list?: never })
    | (S[F] extends (infer Item)[] ? Key<F, Item> & { list: true | 'or-none' } : never);
}[keyof S];

export interface Table<S> {
  defaults: S;
  keys: Key<keyof S>[];
}

function table<S>(defaults: S, keys: KeyOf<NoInfer<S>>[]): Table<S> {
  return { defaults, keys };
}

// biome-ignore format: one row for each key
export const GENERAL = table<General & { includes: string[] }>({ user: null, includes: [], timezone: 'UTC', logLevel: 'info', shutdownTimeoutMs: 30_000, watch: false, maxConcurrentRuns: null, database: null, nodeName: null }, [
  { name: 'user', field: 'user', form: forms.user, meaning: 'Drop root for this account once the port is bound' },
  { name: 'include', field: 'includes', list: true, form: forms.text('file or glob'), meaning: 'More files to read, after this one' },
  { name: 'timezone', field: 'timezone', form: forms.timezone, unset: "the machine's", meaning: 'The zone of every schedule, unless a job or `[defaults]` names one' },
  { name: 'watch', field: 'watch', form: forms.boolean, meaning: 'Reload when the config files change' },
  { name: 'max-concurrent-runs', field: 'maxConcurrentRuns', unset: 'no limit', form: forms.orNone(policy.limit), meaning: 'Runs under way at once, over all jobs; the others wait' },
  { name: 'log-level', field: 'logLevel', form: forms.choice('trace', 'debug', 'info', 'warn', 'error'), meaning: 'The least severe level that is logged' },
  { name: 'shutdown-timeout', field: 'shutdownTimeoutMs', form: forms.duration('allowed', '7d'), meaning: 'How long a stopping daemon waits for commands that are not durable' },
  { name: 'database', field: 'database', secret: true, form: databaseUrl, unset: 'SQLite in the state directory', meaning: 'PostgreSQL, which several daemons can share' },
  { name: 'node-name', field: 'nodeName', form: forms.text('name'), unset: "the machine's name", meaning: 'What `scyctl nodes` calls this daemon' },
]);

// biome-ignore format: one row for each key
export const WEB = table<Web>({ listen: { host: '127.0.0.1', port: 8080 }, auth: 'token', tlsCert: null, tlsKey: null, publicUrl: null }, [
  { name: 'listen', field: 'listen', form: forms.listen, meaning: 'Where the daemon serves HTTP. `:port` is every address; port 0 is any free port' },
  { name: 'auth', field: 'auth', form: forms.choice('token', 'none'), meaning: 'Use `none` only behind a proxy that authenticates' },
  { name: 'tls-cert', field: 'tlsCert', form: forms.path, unset: 'plain HTTP', meaning: 'Serve [HTTPS](access.md#tls) with this PEM certificate, followed by its chain' },
  { name: 'tls-key', field: 'tlsKey', form: forms.path, meaning: "The certificate's private key, in PEM with no passphrase" },
  { name: 'public-url', field: 'publicUrl', form: alerting.publicUrl, meaning: 'Where people reach the daemon, for the links in alerts, the feed and API v1. It may have a sub-path' },
]);

// biome-ignore format: one row for each key
export const POOL = table<{ hosts: string[]; hostsFile: string | null; dynamic: boolean }>({ hosts: [], hostsFile: null, dynamic: false }, [
  { name: 'host', field: 'hosts', list: true, form: forms.text('host or range'), meaning: 'A member of the pool' },
  { name: 'hosts-file', field: 'hostsFile', form: forms.text('`FILE` or `FILE GROUP`'), meaning: 'More members: a plain list, or a group of an [Ansible INI inventory](pools.md#ansible-inventories)' },
  { name: 'dynamic', field: 'dynamic', form: forms.boolean, meaning: '`scyctl update_pool` may change the hosts' },
]);

// biome-ignore format: one row for each key
export const QUEUE = table<Omit<Queue, 'name'>>({ concurrency: 1 }, [
  { name: 'concurrency', field: 'concurrency', form: policy.limit, meaning: "Runs under way at once, over the queue's jobs" },
]);

// biome-ignore format: one row for each key
export const CONNECTION = table<Connection>(CONNECTION_DEFAULTS, [
  { name: 'user', field: 'user', form: forms.user, unset: "the daemon's own", meaning: 'The account, for hosts that name none' },
  { name: 'keyfile', field: 'keyfiles', list: true, form: forms.neededFile, unset: 'those of the ssh config, the agent and `~/.ssh`', meaning: 'A private key to log in with' },
  { name: 'connect-timeout', field: 'connectTimeoutMs', form: forms.duration('inherits', '7d'), meaning: 'For TCP, handshake and login together; 0 means the default' },
  { name: 'host-key-check', field: 'hostKeyCheck', form: forms.choice('accept-new', 'strict', 'off'), meaning: '`accept-new` remembers the first key and refuses a change; `strict` also refuses an unknown host' },
  { name: 'known-hosts', field: 'knownHosts', form: forms.path, unset: '`~/.ssh/known_hosts`', meaning: "Host keys in OpenSSH's format; only read" },
  { name: 'jump', field: 'jump', form: reaching.jump, unset: "the ssh config's `ProxyJump`", meaning: 'The bastions to go through, first hop first' },
  { name: 'agent', field: 'agent', form: reaching.agent, unset: '`SSH_AUTH_SOCK`', meaning: 'The SSH agent to ask for keys' },
  { name: 'passphrase-file', field: 'passphraseFile', form: forms.orNone(forms.neededFile), meaning: 'Its first line is the passphrase of encrypted keys' },
  { name: 'ssh-config', field: 'sshConfig', form: reaching.sshConfig, unset: '`~/.ssh/config`', meaning: "Settings by host in OpenSSH's format; what a job or pool sets wins" },
  { name: 'transport', field: 'transport', form: forms.choice('builtin', 'openssh'), meaning: "The daemon's own SSH client, or the system's `ssh`" },
]);

type NotifierFields = Omit<Notifier, 'name' | 'mode' | 'elsewhere'> & { edgeTrigger: boolean; always: boolean };

// biome-ignore format: one row for each key
export const NOTIFIER = table<NotifierFields>({ path: '', args: [], edgeTrigger: false, always: false, onOutput: false, secretFile: null, env: [], timeoutMs: 30_000 }, [
  { name: 'path', field: 'path', form: forms.executable, unset: 'required', meaning: 'The executable' },
  { name: 'arg', field: 'args', list: true, secret: true, form: forms.argument, meaning: 'An argument, passed after `STATUS JOB RUN_ID`' },
  { name: 'edge-trigger', field: 'edgeTrigger', form: forms.boolean, meaning: 'Alert only on the first failure and on the recovery' },
  { name: 'always', field: 'always', form: forms.boolean, meaning: 'Alert on every run' },
  { name: 'env', field: 'env', list: true, secret: true, form: forms.variable, meaning: 'A variable for the executable' },
  { name: 'secret-file', field: 'secretFile', form: alerting.secretFile, meaning: 'A dotenv file of variables for the executable, read at each delivery' },
  { name: 'on-output', field: 'onOutput', form: forms.boolean, meaning: 'Also alert on any run that printed something, as cron mails it' },
  { name: 'timeout', field: 'timeoutMs', form: forms.duration('refused', '7d'), meaning: 'How long one delivery may take' },
]);

/** A job's keys as written: names are not yet looked up, and dates have no zone yet. */
export interface JobFields extends Omit<JobSettings, 'after' | 'notBefore' | 'notAfter'> {
  host: string | null;
  pool: string | null;
  after: string[];
  notBefore: DateTime | null;
  notAfter: DateTime | null;
}

// biome-ignore format: one row for each key
export const JOB = table<JobFields>({ ...JOB_DEFAULTS, host: null, pool: null, after: [], notBefore: null, notAfter: null }, [
  { name: 'host', field: 'host', form: forms.oneHost, meaning: 'The one host to run on' },
  { name: 'pool', field: 'pool', form: forms.text('`NAME` or `NAME MODE`'), meaning: 'Run on one host of a pool, by `roundrobin` (the default mode), `random` or `first` reachable; or with `parallel` on all' },
  { name: 'max-parallel', field: 'maxParallel', unset: 'all', form: forms.orNone(policy.share('refused')), meaning: 'For `parallel`: hosts under way at once' },
  { name: 'max-failures', field: 'maxFailures', unset: 'every host runs', form: forms.orNone(policy.share('allowed')), meaning: 'For `parallel`: once more hosts than this have failed, no further host starts' },
  { name: 'allow-failures', field: 'allowFailures', form: policy.share('allowed'), meaning: 'For `parallel`: the run still succeeds with this many failed hosts' },
  { name: 'description', field: 'description', jobOnly: true, form: forms.freeText, meaning: 'Shown beside the name' },
  { name: 'command', field: 'commands', list: true, jobOnly: true, form: forms.command, meaning: "Run in order, each in the account's own shell; the first failure ends that host's run" },
  { name: 'script', field: 'script', jobOnly: true, form: forms.neededFile, meaning: 'A local file to send and run, in place of commands' },
  { name: 'keep-going', field: 'keepGoing', form: forms.boolean, meaning: 'Run the remaining commands after a failure' },
  { name: 'upload', field: 'uploads', list: 'or-none', form: forms.upload, meaning: 'A file to send before the commands and outside their `timeout`; it fails after two minutes with no progress. `REMOTE` is relative to the remote home; when it is absent or ends in `/`, the file keeps its name' },
  { name: 'sudo', field: 'sudo', form: forms.boolean, meaning: 'Run the commands through `sudo-command`' },
  { name: 'sudo-command', field: 'sudoCommand', form: forms.text('text'), meaning: 'It need not end in `-c`: `sudo -u www-data` works too' },
  { name: 'dir', field: 'dir', form: forms.text('remote path'), unset: 'the remote home', meaning: 'The working directory' },
  { name: 'env', field: 'env', list: true, secret: true, form: forms.variable, meaning: 'A variable for the commands. It is stored with each run, so keep secrets in `secret-file`' },
  { name: 'env-file', field: 'envFile', form: forms.orNone(forms.envFile), meaning: 'A dotenv file of variables' },
  { name: 'secret-file', field: 'secretFile', form: forms.orNone(forms.envFile), meaning: 'A dotenv file whose values are never shown or stored, and are masked in output' },
  { name: 'param', field: 'params', list: true, secret: true, form: policy.parameter, meaning: 'A variable that a manual run may set' },
  { name: 'durable', field: 'durable', form: forms.boolean, meaning: 'The command outlives its connection' },
  { name: 'spool-dir', field: 'spoolDir', form: forms.text('remote path'), unset: '`~/.cache/scylla`', meaning: 'Where a durable command keeps its output and status' },
  { name: 'schedule', field: 'schedules', list: 'or-none', form: forms.schedule, unset: 'manual only', meaning: 'When to run; see [Schedules](schedules.md)' },
  { name: 'timezone', field: 'timezone', form: forms.timezone, unset: 'that of `[general]`', meaning: 'The zone of the schedules' },
  { name: 'run-on-start', field: 'runOnStart', form: forms.boolean, meaning: 'Also run when the daemon starts' },
  { name: 'jitter', field: 'jitterMs', form: forms.duration('allowed'), meaning: 'Delay each tick by up to this long' },
  { name: 'not-before', field: 'notBefore', form: forms.orNone(policy.dateTime), meaning: 'No tick falls before this' },
  { name: 'not-after', field: 'notAfter', form: forms.orNone(policy.dateTime), meaning: 'No tick falls after this; a bare date includes that day' },
  { name: 'max-runs', field: 'maxRuns', form: forms.orNone(policy.limit), meaning: 'How many runs its ticks may start' },
  { name: 'enabled', field: 'enabled', form: forms.boolean, meaning: 'When off, only a person can start the job' },
  { name: 'catch-up', field: 'catchUp', form: forms.choice('none', 'latest', 'all'), meaning: 'Which missed ticks still run' },
  { name: 'catch-up-window', field: 'catchUpWindowMs', form: forms.duration('refused'), meaning: 'How far back `catch-up` looks' },
  { name: 'after', field: 'after', list: true, jobOnly: true, form: forms.text('`JOB`, `JOB failed`, `JOB finished`'), meaning: 'Run when that job has succeeded, failed, or ended either way. With several, all must have happened since this job last started' },
  { name: 'overlap', field: 'overlap', form: forms.choice('skip', 'queue', 'allow', 'replace'), meaning: 'What any trigger does while the job has a run under way' },
  { name: 'queue', field: 'queue', form: forms.orNone(forms.text('name')), meaning: 'The queue whose concurrency the job shares' },
  { name: 'priority', field: 'priority', form: policy.integer, meaning: 'A higher one leaves any wait first' },
  { name: 'read-timeout', field: 'readTimeoutMs', form: forms.duration('inherits'), meaning: 'The longest silence of a command; 0 means the default' },
  { name: 'timeout', field: 'timeoutMs', form: forms.orNone(forms.duration('allowed')), meaning: "The longest time for a host's commands; 0 means none" },
  { name: 'kill-timeout', field: 'killTimeoutMs', form: forms.duration('allowed', '7d'), meaning: 'From TERM to KILL' },
  { name: 'lost-after', field: 'lostAfterMs', form: forms.duration('refused'), meaning: 'How long a host with a durable command may stay out of contact before the run is `lost`' },
  { name: 'max-output', field: 'maxOutputBytes', form: forms.size, meaning: 'Kept for each stream and command: the start and the end, with the cut marked' },
  { name: 'max-run-history', field: 'maxRunHistory', form: forms.wholeNumber('inherits'), meaning: 'Runs kept; 0 means the default' },
  { name: 'max-run-age', field: 'maxRunAgeMs', form: forms.orNone(forms.duration('allowed')), meaning: 'Older runs are removed, but the newest run is always kept; 0 means none' },
  { name: 'retries', field: 'retries', form: forms.wholeNumber(0, 10_000), meaning: 'Further attempts inside one run, on the failed hosts only' },
  { name: 'retry-delay', field: 'retryDelayMs', form: forms.duration('allowed'), meaning: 'The wait before the first retry' },
  { name: 'retry-backoff', field: 'retryBackoff', form: policy.factor, meaning: 'Each further wait is this many times the last' },
  { name: 'retry-max-delay', field: 'retryMaxDelayMs', form: forms.duration('allowed'), meaning: 'The wait grows no longer than this' },
  { name: 'retry-lost', field: 'retryLost', form: forms.boolean, meaning: 'Also retry a `lost` host, where the command may have run' },
  { name: 'success-exit-codes', field: 'successExitCodes', form: policy.exitCodes, meaning: 'The only codes that count as success, such as `0, 3` or `0 2-4`' },
  { name: 'fail-on-stderr', field: 'failOnStderr', form: forms.boolean, meaning: 'A command that writes to stderr has failed' },
  { name: 'fail-on-output', field: 'failOnOutput', form: forms.orNone(policy.pattern), meaning: 'A command with a matching line on either stream has failed' },
  { name: 'pause-after-failures', field: 'pauseAfterFailures', form: forms.orNone(forms.wholeNumber(0)), meaning: 'Pause the job after this many failed runs in a row; 0 means none' },
  { name: 'notifier', field: 'notifiers', list: 'or-none', form: forms.text('name'), meaning: 'A notifier to tell' },
  { name: 'fails-to-notify', field: 'failsToNotify', form: forms.wholeNumber(1), meaning: 'Stay silent until this many runs in a row have failed; 0 reads as 1' },
  { name: 'warn-after', field: 'warnAfterMs', form: forms.orNone(forms.duration('allowed')), meaning: 'Alert when a run has been running for this long; 0 means never' },
  { name: 'expect-success-within', field: 'expectSuccessWithinMs', form: forms.orNone(forms.duration('allowed')), meaning: 'Alert when the job has had no success for this long; 0 means never' },
]);

export const SECTIONS = {
  general: section(false, GENERAL.keys),
  web: section(false, WEB.keys),
  defaults: section(false, [...JOB.keys.filter((key) => !key.jobOnly), ...CONNECTION.keys]),
  pool: section(true, [...POOL.keys, ...CONNECTION.keys]),
  queue: section(true, QUEUE.keys),
  notifier: section(true, NOTIFIER.keys),
  job: section(true, [...JOB.keys, ...CONNECTION.keys]),
};

export type SectionKind = keyof typeof SECTIONS;

export function isSectionKind(word: string): word is SectionKind {
  return Object.hasOwn(SECTIONS, word);
}

function section(named: boolean, keys: Key[]): { named: boolean; keys: Map<string, Key> } {
  return { named, keys: new Map(keys.map((key) => [key.name, key])) };
}
