import type { Context } from 'hono';
import { bearerOf } from '../../http/access/auth.ts';
import { type Refused, STATUS_OF } from '../../http/errors.ts';
import type { Services } from '../../http/services.ts';
import { closest, shown } from '../../model/suggest.ts';
import { sendTo } from '../entry.ts';
import { href, partsOf } from '../page.ts';
import { Layout } from '../parts/layout.tsx';
import { render } from '../render.tsx';

const TITLES: Partial<Record<Refused['code'], string>> = {
  unauthorized: 'Not signed in',
  forbidden: 'Not allowed',
  'not-found': 'Not found',
  internal: 'Something went wrong',
  unavailable: 'Not available now',
};

/** A label, and the parts of a path. */
type Way = [string, (string | number)[]];

interface Help {
  /** The job or pool that was probably meant. */
  meant?: [section: string, name: string];
  ways: Way[];
}

/** Answers a refused request for a page: with why and where to go next, or by sending the visitor to sign in. */
export async function showRefusal(c: Context, services: Services, { code, message }: Refused): Promise<Response> {
  if (code === 'unauthorized' && bearerOf(c) === undefined) return sendToSignIn(c, services);
  // Names are for those who have signed in, and a store in trouble is not asked again.
  const mayLookUp = c.get('identity') !== undefined && STATUS_OF[code] < 500;
  const help = mayLookUp ? await helpFor(c, services) : { ways: [ALL_JOBS] };
  const title = TITLES[code] ?? (c.req.method === 'POST' ? 'Nothing was done' : 'This cannot be shown');
  return render(c, services, <ErrorPage title={title} message={message} {...help} />, STATUS_OF[code]);
}

const ALL_JOBS: Way = ['All jobs', ['jobs']];

function sendToSignIn(c: Context, services: Services): Response {
  const { pathname, search } = new URL(c.req.url);
  const query = new URLSearchParams();
  const isAction = c.req.method === 'POST';
  // An action's address is its page's and one more word.
  const next = isAction ? pathname.replace(/\/[^/]*$/, '') : pathname + search;
  if (next.length > 1) query.set('next', next);
  if (next.length > 1 && isAction) query.set('notice', 'ended');
  c.header('WWW-Authenticate', undefined);
  return sendTo(c, services, query.size > 0 ? `/sign-in?${query}` : '/sign-in');
}

async function helpFor(c: Context, { engine, store }: Services): Promise<Help> {
  const [section, name, runId = '', beyond] = partsOf(new URL(c.req.url));
  if (!name || (section !== 'jobs' && section !== 'pools')) return { ways: [ALL_JOBS] };
  const all: Way = [`All ${section}`, [section]];
  const known = engine.config()[section];
  const latest = section === 'jobs' ? await store.read.runs.find(name) : null;
  if (!known.has(name) && !latest) {
    const near = closest(name, known.keys());
    return near === null ? { ways: [all] } : { meant: [section, near], ways: [all] };
  }
  const ways: Way[] = [[`Back to ${shown(name)}`, [section, name]]];
  if (latest && /^\d{1,15}$/.test(runId)) {
    const run = beyond === undefined ? null : await store.read.runs.find(name, Number(runId));
    if (run) ways.unshift([`Back to run ${run.id}`, [section, name, run.id]]);
    else ways.push([`Latest run (${latest.id})`, [section, name, latest.id]]);
  }
  return { ways: [...ways, all] };
}

function ErrorPage({ title, message, meant, ways }: Help & { title: string; message: string }) {
  const said = meant ? message.replace(`; did you mean ${shown(meant[1])}?`, '') : message;
  return (
    <Layout title={title}>
      <section class="card lone">
        <h1>{title}</h1>
        <p>
          {said.replace(/^[a-z]+ /, (word) => word.charAt(0).toUpperCase() + word.slice(1)).replace(/[^.?]$/, '$&.')}
        </p>
        {meant && (
          <p>
            Did you mean <a href={href(meant)}>{shown(meant[1])}</a>?
          </p>
        )}
        <nav class="actions" aria-label="Ways on">
          {ways.map(([label, parts]) => (
            <a class="button" href={href(parts)}>
              {label}
            </a>
          ))}
        </nav>
      </section>
    </Layout>
  );
}
