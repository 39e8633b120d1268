import type { HttpBindings } from '@hono/node-server';
import type { Context } from 'hono';
import type { Logger } from 'pino';
import { Refusal } from '../model/refusal.ts';
import type { OnRevoked } from './access/revocation.ts';

export const MAX_STREAMS = 256;

/** Not a literal type, from which @hono/zod-openapi would demand a body that is a whole string. */
export const TEXT_TYPE: string = 'text/plain; charset=utf-8';

/** Makes a body piece by piece. The signal says that the client has gone. */
export type Pieces = (signal: AbortSignal) => AsyncGenerator<string | Uint8Array>;

export type Streamer = (c: Context, contentType: string, pieces: Pieces) => Response;

/** Answers with a body that is made only as fast as the client takes it, to a bounded number of clients. */
export function createStreamer(log: Logger, onRevoked: OnRevoked): Streamer {
  let open = 0;
  return (c, contentType, pieces) => {
    const headers = { 'Content-Type': contentType, 'X-Accel-Buffering': 'no' };
    // Hono drops the body of a HEAD request without cancelling it, which would hold its place for ever.
    if (c.req.method === 'HEAD') return c.body(null, 200, headers);
    if (open >= MAX_STREAMS) {
      throw new Refusal('unavailable', `${MAX_STREAMS} streams are open, which is the limit. Close one and try again.`);
    }
    const over = new AbortController();
    const source = pieces(over.signal);
    open += 1;
    over.signal.addEventListener('abort', () => {
      open -= 1;
      void source.return(undefined);
    });

    function start(body: ReadableStreamDefaultController<Uint8Array>): void {
      onRevoked(c.get('identity'), over.signal, () => {
        cut(c, body, new Error('the token was revoked'));
        over.abort();
      });
    }

    async function pull(body: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
      try {
        const { done, value } = await source.next();
        if (over.signal.aborted) return;
        if (!done) return body.enqueue(typeof value === 'string' ? Buffer.from(value) : value);
        body.close();
      } catch (error) {
        if (over.signal.aborted) return;
        log.warn({ err: error, path: c.req.path }, 'a stream was cut');
        cut(c, body, error);
      }
      over.abort();
    }

    return c.body(new ReadableStream({ start, pull, cancel: () => over.abort() }, { highWaterMark: 0 }), 200, headers);
  };
}

/** Breaks off, so that half a download is not taken for the whole. */
function cut(c: Context, body: ReadableStreamDefaultController<Uint8Array>, error: unknown): void {
  const bindings: HttpBindings | undefined = c.env;
  // Given the error, @hono/node-server would print its stack among the log's JSON lines.
  if (bindings) bindings.outgoing.destroy();
  else body.error(error);
}
