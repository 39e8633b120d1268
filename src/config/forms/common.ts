// The forms that a value can take: how each is read, and how the reference and a job's page show it.
import { isIPv6 } from 'node:net';
import { basename } from 'node:path';
import type { Web } from '../../model/config.ts';
import { formatHost } from '../../model/host.ts';
import type { Upload, Variable } from '../../model/job.ts';
import { Refusal } from '../../model/refusal.ts';
import type { Schedule } from '../../model/schedule.ts';
import { shown } from '../../model/suggest.ts';
import { formatDuration, formatSize, parseDuration, parseSize } from '../../model/units.ts';
import { checkTimezone, parseSchedule } from '../../schedule/parse.ts';
import { VARIABLE_NAME, VARIABLE_NAME_RULE } from '../dotenv.ts';
import { HostList, sizeOf, userFault } from '../hosts.ts';
import { count } from '../limits.ts';
import type { FoundFile } from '../paths.ts';
import { remedy } from '../report.ts';

export interface ValueContext {
  quoted: boolean;
  warn(message: string): void;
  find(path: string, use: 'read' | 'run'): Promise<FoundFile>;
  dotenvFault(path: string): Promise<string | null>;
}

export interface Form<T> {
  label: string;
  /** Throws a refusal for a bad value. Undefined leaves the key as if it were not given. */
  read(text: string, context: ValueContext): T | undefined | Promise<T | undefined>;
  show?(value: T): string;
  /** What a key with no `=` stands for. */
  bare?: string;
  mayBeEmpty?: true;
}

export const text = (label: string): Form<string> => ({ label, read: (value) => value });

export const freeText: Form<string> = { ...text('text'), mayBeEmpty: true };

export const argument: Form<string> = {
  ...freeText,
  read(value, { quoted, warn }) {
    if (value === '' && !quoted) warn('it is empty; put a value that starts with # or ; in double quotes');
    return value;
  },
};

export const command: Form<string> = {
  label: 'shell command',
  read(value, { quoted, warn }) {
    if (value.trim() === '' || (!quoted && value.startsWith('#'))) refuse('there is nothing to run here');
    if (value.includes('\u00a0')) warn('it holds a no-break space, at which a shell does not split words; retype it');
    return value;
  },
};

export const boolean: Form<boolean> = {
  label: 'boolean',
  bare: 'true',
  show: (value) => (value ? 'on' : 'off'),
  read(value) {
    if (/^(true|yes|on|1)$/i.test(value)) return true;
    if (/^(false|no|off|0)$/i.test(value)) return false;
    return refuse(`${shown(value)} is not a boolean; write true, yes, on or 1, or false, no, off or 0`);
  },
};

export function choice<const T extends string>(...words: T[]): Form<T> {
  return {
    label: words.map((word) => `\`${word}\``).join(', '),
    read: (value) =>
      words.find((word) => word === value.toLowerCase()) ??
      refuse(`${shown(value)} is not one of ${words.join(', ')}; ${remedy(value, new Set(words), 'choose one')}`),
  };
}

/** What 0 means: the inherited value, an error, or just that. */
type Zero = 'inherits' | 'refused' | 'allowed';

export function duration(zero: Zero, longest = '3650d'): Form<number> {
  return {
    label: 'duration',
    show: formatDuration,
    read(value) {
      const ms = parseDuration(value) ?? refuse(`${shown(value)} is not a duration; write 90, 500ms, 90s, 1h30m or 2d`);
      if (ms > (parseDuration(longest) ?? 0)) refuse(`${shown(value)} is longer than the limit of ${longest}`);
      if (ms === 0 && zero === 'refused') refuse('it must be longer than 0');
      return ms === 0 && zero === 'inherits' ? undefined : ms;
    },
  };
}

export const size: Form<number> = {
  label: 'size',
  show: formatSize,
  read: (value) => parseSize(value) || refuse(`${shown(value)} is not a size above 0; write 4096, 512k or 10MiB`),
};

export function wholeNumber(zero: 'inherits' | number, most = 1_000_000_000): Form<number> {
  return {
    label: 'number',
    read(value) {
      if (!/^\d+$/.test(value) || Number(value) > most) {
        refuse(`${shown(value)} is not a whole number from 0 to ${count(most)}`);
      }
      return Number(value) || (zero === 'inherits' ? undefined : zero);
    },
  };
}

/** Lets a job turn off what `[defaults]` turned on. */
export function orNone<T>(form: Form<T>): Form<T | null> {
  return {
    label: `${form.label} or \`none\``,
    show: (value) => (value === null ? 'none' : (form.show?.(value) ?? String(value))),
    async read(value, context) {
      const read = isNone(value) ? null : await form.read(value, context);
      return read === 0 ? null : read;
    },
  };
}

export function isNone(value: string | null): boolean {
  return value?.toLowerCase() === 'none';
}

export const user: Form<string> = {
  label: 'account',
  read(value) {
    const fault = userFault(value);
    return fault === null ? value : refuse(`${shown(value)} is not an account: ${fault}`);
  },
};

export const timezone: Form<string> = { label: 'IANA zone', read: checkTimezone };

export const schedule: Form<Schedule> = {
  label: 'schedule',
  read(value, { warn }) {
    // Scylla drops quotes anywhere in a value, so `cron "0 3 * * *"` works there.
    const parsed = parseSchedule(value.replaceAll('"', ''));
    for (const warning of parsed.warnings) warn(warning);
    return parsed.schedule;
  },
};

export const oneHost: Form<string> = {
  label: 'host',
  read(value, { warn }) {
    if (sizeOf(value) > 1) refuse(`${shown(value)} is several hosts; put them in a [pool "name"] and use pool = name`);
    const list = new HostList();
    for (const warning of list.add(value)) warn(warning);
    return list.hosts[0];
  },
};

export const listen: Form<Web['listen']> = {
  label: '`host:port` or `:port`',
  show: ({ host, port }) => formatHost({ user: null, name: host, port }),
  read(value) {
    const [, ipv6, name, port] = /^(?:\[(.+)\]|([\w.-]*)):(\d+)$/.exec(value) ?? [];
    if (port === undefined || (ipv6 !== undefined && !isIPv6(ipv6))) {
      refuse(`${shown(value)} is not an address; write 127.0.0.1:8080, [::1]:8080, or :8080 for every address`);
    }
    if (Number(port) > 65535) refuse(`port ${shown(port)} is out of range 0-65535`);
    return { host: ipv6 ?? name ?? '', port: Number(port) };
  },
};

export const path: Form<string> = { label: 'file', read: async (value, { find }) => (await find(value, 'read')).path };

/** It may be put in place later, so its absence is only a warning. */
export const neededFile: Form<string> = { label: 'file', read: findNeeded };

/** It is read anew at each use, and may be put in place or mended by then, so a fault is only a warning. */
export function dotenvFile(consequence: string): Form<string> {
  return {
    label: 'file',
    async read(value, { find, dotenvFault, warn }) {
      const { path, fault } = await find(value, 'read');
      const why = fault === null ? await dotenvFault(path) : `cannot read ${path}: ${fault}`;
      if (why !== null) warn(`${why}; ${consequence}`);
      return path;
    },
  };
}

export const envFile = dotenvFile('runs that need it will fail');

export const executable: Form<string> = {
  label: 'file',
  async read(value, { find }) {
    const found = await find(value, 'run');
    return found.fault === null ? found.path : refuse(`cannot run ${found.path}: ${found.fault}`);
  },
};

export const upload: Form<Upload> = {
  label: '`LOCAL,REMOTE` or `LOCAL`',
  async read(value, context) {
    const [local = '', remote = './', ...more] = value.split(',').map((part) => withoutQuotes(part.trim()));
    if (local === '' || remote === '' || more.length > 0) {
      refuse(`${shown(value)} is not LOCAL,REMOTE or LOCAL; give each file its own upload line`);
    }
    if (/^~[^/]/.test(remote)) refuse(`${shown(remote)} names another account's home; write its full path`);
    const folder = /^~$|(^|\/)\.\.?$/.test(remote) ? `${remote}/` : remote;
    const target = folder.endsWith('/') ? folder + basename(local) : folder;
    return { local: await findNeeded(local, context), remote: target.replace(/^[~.]\/+/, '') };
  },
};

export const variable: Form<Variable> = {
  label: '`NAME=value`',
  read: (value, { quoted }) => assignment('env', value, quoted),
};

/** Its messages show nothing of the text, since even a bad name may be a stray secret. */
export function assignment(key: string, value: string, quoted: boolean): Variable {
  const equals = value.indexOf('=');
  const name = value.slice(0, Math.max(0, equals)).trim();
  if (!VARIABLE_NAME.test(name)) refuse(`write NAME=value, where ${VARIABLE_NAME_RULE}`);
  const rest = value.slice(equals + 1);
  if (quoted) return { name, value: rest };
  if (/^\s*'[^']*$/.test(rest)) refuse(`a quote is never closed; write ${key} = "NAME=value" to keep # ; or a quote`);
  return { name, value: withoutQuotes(rest.trim()) };
}

export function withoutQuotes(value: string): string {
  return /^("[^"]*"|'[^']*')$/.test(value) ? value.slice(1, -1) : value;
}

async function findNeeded(value: string, { find, warn }: ValueContext): Promise<string> {
  const found = await find(value, 'read');
  if (found.fault !== null) warn(`cannot read ${found.path}: ${found.fault}; runs that need it will fail`);
  return found.path;
}

export function refuse(message: string): never {
  throw new Refusal('invalid', message);
}
