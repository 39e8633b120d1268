import type { IncomingMessage } from 'node:http';
import type { ErrorReply, Page } from '../../http/v2/types.ts';
import { Failure } from '../exit.ts';
import type { GlobalOptions } from '../options.ts';
import { type Endpoint, findEndpoint } from './endpoint.ts';
import { type ApiRequest, type Method, readBody, send } from './request.ts';

const DEFAULT_TIMEOUT_MS = 15_000;
const LONGEST_TIMEOUT_MS = 86_400_000;
const LONGEST_REPLY = 256 * 1024 * 1024;
const LARGEST_PAGE = 1000;

export type Query = Record<string, string | number | boolean | undefined>;

/** The daemon's API. What it turns down, and what goes wrong on the way, is thrown as a `Failure`. */
export interface Client {
  get<Reply>(path: string, query?: Query): Promise<Reply>;
  call<Reply>(method: Method, path: string, body?: unknown): Promise<Reply>;
  /** The items of every page, up to `most`. A `cursor` in the query says where to start. */
  list<Item>(path: string, query?: Query, most?: number): Promise<Item[]>;
  /** The text of a reply as it comes. With a body, the request is a POST. */
  stream(path: string, query: Query, silenceMs: number, body?: unknown): AsyncGenerator<string>;
}

/** Builds a path whose names stay names: route`/jobs/${job}`. */
export function route(fixed: TemplateStringsArray, ...names: (string | number)[]): string {
  if (names.includes('')) throw new Failure('usage', 'a name cannot be empty');
  // No escape keeps these from being read as steps, by which `pause ..` would reach the route that pauses every job.
  const dots = names.find((name) => name === '.' || name === '..');
  if (dots !== undefined) throw new Failure('usage', `"${dots}" cannot be a name; check what you typed`);
  return String.raw(fixed, ...names.map(encodeURIComponent));
}

export async function connect(options: GlobalOptions): Promise<Client> {
  const timeoutMs = await timeoutOf(options);

  const open = async (request: ApiRequest, type: string): Promise<IncomingMessage> => {
    const endpoint = await findEndpoint(options, process.env);
    const reply = await send(endpoint, request, timeoutMs);
    if ((reply.statusCode ?? 500) < 300 && reply.headers['content-type']?.startsWith(type)) return reply;
    throw errorOf(endpoint, reply, await readJson(reply, timeoutMs));
  };
  const call = async <Reply>(method: Method, path: string, body?: unknown): Promise<Reply> => {
    const value = await readJson(await open({ method, path, body }, 'application/json'), timeoutMs);
    if (value === undefined) throw new Failure('unreachable', "the daemon's answer is not valid JSON.");
    return value as Reply;
  };
  const get = <Reply>(path: string, query: Query = {}): Promise<Reply> => call('GET', withQuery(path, query));

  return {
    call,
    get,
    async list<Item>(path: string, query: Query = {}, most = Infinity) {
      const items: Item[] = [];
      let { cursor } = query;
      do {
        const limit = Math.min(most - items.length, LARGEST_PAGE);
        const page = await get<Page<Item>>(path, { ...query, limit, cursor });
        items.push(...page.items);
        cursor = page.nextCursor ?? undefined;
      } while (cursor !== undefined && items.length < most);
      return items;
    },
    async *stream(path, query, silenceMs, body) {
      const method = body === undefined ? 'GET' : 'POST';
      yield* readBody(await open({ method, path: withQuery(path, query), body }, 'text/event-stream'), silenceMs);
    },
  };
}

async function timeoutOf({ requestTimeout }: GlobalOptions): Promise<number> {
  if (requestTimeout === undefined) return DEFAULT_TIMEOUT_MS;
  const { parseDuration } = await import('../../model/units.ts');
  const ms = parseDuration(requestTimeout);
  if (ms !== null && ms > 0 && ms <= LONGEST_TIMEOUT_MS) return ms;
  throw new Failure('usage', `--request-timeout "${requestTimeout}" is not a duration from 1ms to 1d, such as 30s`);
}

function withQuery(path: string, query: Query): string {
  const pairs = Object.entries(query).flatMap(([key, value]) =>
    value === undefined ? [] : `${key}=${encodeURIComponent(value)}`,
  );
  return pairs.length === 0 ? path : `${path}?${pairs.join('&')}`;
}

/** Gives undefined for a body that is not JSON. */
async function readJson(reply: IncomingMessage, silenceMs: number): Promise<unknown> {
  let text = '';
  for await (const piece of readBody(reply, silenceMs)) {
    text += piece;
    if (text.length > LONGEST_REPLY) return undefined;
  }
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function errorOf({ url, token }: Endpoint, reply: IncomingMessage, body: unknown): Error {
  const error = (body as Partial<ErrorReply> | null | undefined)?.error;
  if (reply.statusCode === 401 || error?.code === 'rate-limited') {
    const fault = token === null ? 'needs a token' : 'does not accept this token';
    const remedy = 'Give one with --token-file or SCYLLA_TOKEN: the file "token" in its state directory holds one.';
    return new Failure('unauthorized', `the daemon at ${url} ${fault}. ${remedy}`);
  }
  if (typeof error?.message !== 'string' || !Array.isArray(error.problems)) {
    const moved = reply.headers.location === undefined ? '' : `, pointing to ${reply.headers.location}`;
    return new Failure('unreachable', `${url} does not answer like scyd: HTTP ${reply.statusCode}${moved}.`);
  }
  return new Failure(error.code, error.message, error.problems);
}
