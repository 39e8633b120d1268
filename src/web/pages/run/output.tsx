import { isActive, type Run } from '../../../model/run.ts';
import { createScreen, type Follow, type Row } from '../../client/screen.ts';
import { href, hrefWith, usePage } from '../../page.ts';
import { shortened } from '../../parts/text.tsx';
import { clockTime } from '../../parts/time.tsx';
import { visible } from '../../visible.ts';
import type { OutputWindow, Spot } from './output-window.ts';

const LONGEST_COMMAND = 200;

export interface OutputProps {
  run: Run;
  /** Null for the only host of a run, which another may replace at a retry. */
  host: string | null;
  /** The host may print more. */
  active: boolean;
  steps: string[];
  window: OutputWindow;
}

/** One page of a host's output. At its end, `client/output.ts` follows it. */
export function Output({ run, host, active, steps, window }: OutputProps) {
  const { url, timezone } = usePage();
  const { chunks, start, end, hasEarlier, hasLater } = window;
  const timestamps = url.searchParams.has('timestamps');
  // Spelled out before they become JSON, where the browser would read the spelling back.
  const commands = steps.map((step) => visible(shortened(step, LONGEST_COMMAND)));
  const screen = createScreen(commands);
  for (const chunk of chunks) screen.write(chunk);

  const api = (route: string): string => href(['api', 'v2', 'jobs', run.job, 'runs', run.id, route], { host });
  const live = active && isActive(run.status) && !hasLater;
  const follow: Follow = {
    url: api('events'),
    from: start,
    through: end.seq,
    commands,
    timezone: timestamps ? timezone : null,
  };
  return (
    <section class="card flush" id="output">
      <host-output
        data-follow={live ? JSON.stringify(follow) : undefined}
        data-from-top={url.searchParams.has('after') ? '' : undefined}
      >
        <header>
          <h2>Output</h2>
          <span class="log-state muted" role="status" />
          <nav aria-label="Output">
            {hasEarlier && <a href={pageAt('after', { seq: 0, offset: 0 })}>Start</a>}
            <a class="log-earlier" href={pageAt('before', start)} hidden={!hasEarlier}>
              Earlier
            </a>
            {hasLater && <a href={pageAt('after', end)}>Later</a>}
            {hasLater && <a href={`${hrefWith({ before: null, after: null })}#output`}>End</a>}
            <a href={`${hrefWith({ timestamps: timestamps ? null : 'on' })}#output`}>
              {timestamps ? 'Hide timestamps' : 'Show timestamps'}
            </a>
            <a href={api('output')} download={`${[run.job, run.id, ...(host === null ? [] : [host])].join('-')}.log`}>
              Download
            </a>
          </nav>
        </header>
        <div class="log" role="log" aria-live="off" aria-label="Output" tabindex={0} data-empty={emptyWords(live)}>
          <Rows rows={screen.rows} timestamps={timestamps} />
        </div>
        <button type="button" class="log-to-end" hidden>
          Jump to the end
        </button>
      </host-output>
    </section>
  );
}

/** The last lines of a text in which the two streams cannot be told apart. */
export function OutputSample({ text, lines }: { text: string; lines: number }) {
  const screen = createScreen();
  screen.write({ seq: 0, attempt: 1, index: 0, stream: 'stdout', at: 0, data: Buffer.from(text) });
  return (
    <div class="log sample">
      <Rows rows={screen.rows.slice(-lines)} timestamps={false} />
    </div>
  );
}

function Rows({ rows, timestamps }: { rows: Row[]; timestamps: boolean }) {
  return (
    <>
      {rows.map(({ kind, at, spans }) => (
        <div class={`log-${kind}`} data-at={timestamps ? clockTime(at).slice(-8) : undefined}>
          {spans.map(({ text, look }) => (look ? <span class={look}>{text}</span> : text))}
        </div>
      ))}
    </>
  );
}

function pageAt(side: 'before' | 'after', { seq, offset }: Spot): string {
  return `${hrefWith({ before: null, after: null, [side]: `${seq}.${offset}` })}#output`;
}

function emptyWords(live: boolean): string {
  return live ? 'Nothing has been printed yet.' : 'Nothing was printed.';
}
