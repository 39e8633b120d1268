import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { expandHome, findStateDir, userConfigDir } from '../../config/locate.ts';
import { messageOf } from '../../model/refusal.ts';
import { asUsage, Failure } from '../exit.ts';
import type { GlobalOptions } from '../options.ts';
import type { Trust } from './trust.ts';

export interface Endpoint {
  /** With no slash at its end. */
  url: string;
  token: string | null;
  /** For https. Without it, the authorities that Node knows. */
  trust?: Trust | undefined;
}

interface Saved {
  url: string | null;
  token: string | null;
  caFile: string | null;
}

const NOTHING_SAVED: Saved = { url: null, token: null, caFile: null };

/** Where the daemon is. It reads the files afresh, because a restarted daemon may have another port. */
export async function findEndpoint(options: GlobalOptions, env: NodeJS.ProcessEnv): Promise<Endpoint> {
  // A flag beats the surroundings, and --state-dir names a daemon just as --url does.
  const surroundings = options.stateDir === undefined;
  const named =
    options.url !== undefined
      ? checkUrl(options.url, '--url')
      : surroundings && env.SCYLLA_URL
        ? checkUrl(env.SCYLLA_URL, 'SCYLLA_URL')
        : null;
  const given =
    options.tokenFile !== undefined
      ? readTokenFile(options.tokenFile)
      : surroundings && env.SCYLLA_TOKEN
        ? checkToken(env.SCYLLA_TOKEN, 'SCYLLA_TOKEN')
        : null;
  const givenCa = options.caFile ?? ((surroundings && env.SCYLLA_CA_FILE) || null);
  if (named !== null && given !== null && (givenCa !== null || !isHttps(named))) {
    return { url: named, token: given, trust: authorities(givenCa) };
  }

  const saved = surroundings ? await readCtlIni(env) : NOTHING_SAVED;
  const stateDir = asUsage(() => findStateDir(options.stateDir, env));
  const url = named ?? saved.url ?? readLocalUrl(stateDir);
  // What is stored beside an address holds for no other address.
  const { token, caFile } = saved.url === null || saved.url === url ? saved : NOTHING_SAVED;
  // An authority in the surroundings is meant for daemons that are named, and must not break the local one.
  const authority = (named ?? saved.url) === null ? options.caFile : (givenCa ?? caFile);
  const local = isLocal(url, stateDir);
  const pinned: Trust | undefined =
    local && isHttps(url) ? { kind: 'pinned', file: join(stateDir, 'endpoint.crt') } : undefined;
  return {
    url,
    token: given ?? token ?? (local ? localToken(stateDir) : null),
    trust: authorities(authority) ?? pinned,
  };
}

function authorities(file: string | null = null): Trust | undefined {
  return file === null ? undefined : { kind: 'authorities', file };
}

function isHttps(url: string): boolean {
  return url.startsWith('https://');
}

async function readCtlIni(env: NodeJS.ProcessEnv): Promise<Saved> {
  const file = join(userConfigDir(env), 'ctl.ini');
  if (!existsSync(file)) return NOTHING_SAVED;
  let bytes: Buffer;
  try {
    bytes = readFileSync(file);
  } catch (error) {
    throw new Failure('usage', `cannot read ${file}: ${messageOf(error)}`);
  }
  const { default: ini } = await import('ini');
  const values: Record<string, unknown> = ini.parse(new TextDecoder().decode(bytes));
  for (const [key, value] of Object.entries(values)) {
    // The key is not quoted back: a token pasted on a line of its own reads as one.
    if (!['url', 'token', 'ca-file'].includes(key) || typeof value !== 'string') {
      throw new Failure(
        'usage',
        `${file} may hold only the lines "url = URL", "token = TOKEN" and "ca-file = FILE", with no section`,
      );
    }
  }
  return {
    url: typeof values.url === 'string' ? checkUrl(values.url, `the url in ${file}`) : null,
    token: typeof values.token === 'string' ? checkToken(values.token, `the token in ${file}`) : null,
    caFile: typeof values['ca-file'] === 'string' ? resolve(dirname(file), expandHome(values['ca-file'])) : null,
  };
}

function readLocalUrl(stateDir: string): string {
  const file = join(stateDir, 'endpoint');
  let place: string;
  try {
    place = readFileSync(file, 'utf8').trim();
  } catch (error) {
    const reason =
      (error as NodeJS.ErrnoException).code === 'ENOENT'
        ? `${file} does not exist. Start scyd`
        : `${messageOf(error)}. Run scyctl as the daemon's user`;
    throw new Failure('unreachable', `no daemon found: ${reason}, or name a daemon with --state-dir or --url.`);
  }
  // A daemon that listens on every address is reached on loopback.
  const url = isHttps(place)
    ? place
    : `http://${place.replace(/^(0\.0\.0\.0)?:(?=\d+$)/, '127.0.0.1:').replace(/^\[::\]:/, '[::1]:')}`;
  if (!URL.canParse(url)) throw new Failure('unreachable', `no daemon found: ${file} does not hold host:port.`);
  return new URL(url).origin;
}

function isLocal(url: string, stateDir: string): boolean {
  try {
    return readLocalUrl(stateDir) === url;
  } catch {
    return false;
  }
}

function localToken(stateDir: string): string | null {
  try {
    return checkToken(readFileSync(join(stateDir, 'token'), 'utf8'), 'the token');
  } catch {
    // With `auth = none` no token is needed, and otherwise the daemon's 401 leads to the remedy.
    return null;
  }
}

function readTokenFile(file: string): string {
  let text: string;
  try {
    text = readFileSync(file, 'utf8');
  } catch (error) {
    throw new Failure('usage', `cannot read --token-file: ${messageOf(error)}`);
  }
  return checkToken(text, file);
}

function checkToken(text: string, source: string): string {
  const token = text.trim();
  if (/^[!-~]+$/.test(token)) return token;
  throw new Failure('usage', `${source} must hold one token: printable ASCII with no spaces`);
}

function checkUrl(text: string, source: string): string {
  const whole = text.includes('://') ? text : `http://${text}`;
  const url = URL.canParse(whole) ? new URL(whole) : null;
  // The value is not quoted back, since it may hold a password.
  if (url === null || !/^https?:$/.test(url.protocol) || url.username || url.password || url.search || url.hash) {
    throw new Failure('usage', `${source} must look like http://host:8080 or https://host/path, with no user or query`);
  }
  return url.origin + url.pathname.replace(/\/+$/, '');
}
