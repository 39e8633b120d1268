// The values of the directives that apply to a host, checked and with their tokens filled in.
import { homedir, hostname } from 'node:os';
import { resolve } from 'node:path';
import { parseJump } from '../../config/forms/connection.ts';
import { userFault } from '../../config/hosts.ts';
import { expandHome } from '../../config/locate.ts';
import { DEFAULT_SSH_PORT } from '../../model/host.ts';
import { messageOf } from '../../model/refusal.ts';
import { shown } from '../../model/suggest.ts';
import { NotSent } from '../link.ts';
import type { Block, Directive } from './read.ts';
import { type Question, select } from './select.ts';

export interface HostQuestion extends Question {
  port: number | null;
  /** The account if neither the question nor the file names one. */
  fallbackUser: string;
}

/** Null is where the file says nothing. */
export interface HostSettings {
  name: string;
  user: string;
  port: number;
  jump: { hops: string[]; place: string } | null;
  identityFiles: string[] | null;
  identitiesOnly: boolean;
  agent: string | false | null;
  hostKeyAlias: string | null;
  knownHosts: string[] | null;
  passedOver: string[];
}

type Tokens = Record<string, string>;

export function settingsIn(root: Block, question: HostQuestion): HostSettings {
  const { chosen, identityFiles, passedOver } = select(root, question);
  const read = <T>(keyword: string, form: (value: string, directive: Directive) => T): T | null => {
    const directive = chosen.get(keyword);
    return directive ? checked(directive, form) : null;
  };
  const { alias, localUser } = question;
  const name = (read('hostname', (value) => nameOf(filled(value, { h: alias }))) ?? alias).toLowerCase();
  const user = question.user ?? read('user', userOf) ?? question.fallbackUser;
  const port = question.port ?? read('port', portOf) ?? DEFAULT_SSH_PORT;
  const hostKeyAlias = read('hostkeyalias', (value) => value.toLowerCase());
  const remote = { h: name, n: alias, p: String(port), r: user };
  const pathOf = (value: string): string => {
    const local = { d: homedir(), u: localUser, i: String(process.getuid?.()), l: hostname() };
    const tokens = { ...remote, ...local, L: local.l.replace(/\..*/, ''), k: hostKeyAlias ?? alias };
    return resolve(filled(expandHome(value), tokens));
  };
  const pathsOf = (_: string, { values }: Directive): string[] => values.filter((one) => !isNone(one)).map(pathOf);

  return {
    name,
    user,
    port,
    jump: read('proxyjump', (value, { place }) => ({ hops: parseJump(filled(value, remote)), place })),
    identityFiles: identityFiles.length > 0 ? identityFiles.flatMap((directive) => checked(directive, pathsOf)) : null,
    identitiesOnly: read('identitiesonly', flagOf) ?? false,
    agent: read('identityagent', (value) => {
      if (/^\$\w+$/.test(value)) return process.env[value.slice(1)] || false;
      return value === 'SSH_AUTH_SOCK' ? null : !isNone(value) && pathOf(value);
    }),
    hostKeyAlias,
    knownHosts: read('userknownhostsfile', pathsOf),
    passedOver,
  };
}

function checked<T>(directive: Directive, form: (value: string, directive: Directive) => T): T {
  try {
    return form(directive.values.join(' '), directive);
  } catch (error) {
    throw new NotSent(`${directive.place}: ${directive.name}: ${messageOf(error)}`);
  }
}

function filled(text: string, tokens: Tokens): string {
  return text.replace(/%(.?)|\$\{(\w+)\}/g, (whole, token?: string, variable = '') => {
    if (token === undefined) return process.env[variable] ?? fail(`${whole} is not set for the daemon; set it`);
    if (token === '%') return token;
    return tokens[token] ?? fail(`the built-in client cannot fill in ${whole} here; set transport = openssh`);
  });
}

function nameOf(value: string): string {
  const name = value.replace(/^\[(.*)\]$/, '$1');
  return /^[\w:][\w.:%-]{0,252}$/.test(name) ? name : fail(`${shown(value)} is not a host name or address; correct it`);
}

function userOf(value: string): string {
  const fault = userFault(value);
  return fault === null ? value : fail(`${shown(value)} is not an account: ${fault}`);
}

function portOf(value: string): number {
  const port = /^\d+$/.test(value) ? Number(value) : 0;
  return port >= 1 && port <= 65535 ? port : fail(`${shown(value)} is not a port; write a number from 1 to 65535`);
}

function flagOf(value: string): boolean {
  return /^(yes|true)$/i.test(value) || (!/^(no|false)$/i.test(value) && fail(`${shown(value)} is not yes or no`));
}

function isNone(value: string): boolean {
  return value.toLowerCase() === 'none';
}

function fail(message: string): never {
  throw new Error(message);
}
