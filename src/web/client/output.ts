// Follows a host's output from the run's event stream. It is a custom element so that it also starts when a
// refresh brings it into the page, as when a queued run begins.
import { createScreen, type Follow, keepEnd, type Piece, type Row } from './screen.ts';

const MOST_WEIGHT = 500_000;
const PAINT_EVERY_MS = 100;
const RECONNECT_MS = 1500;
const NEAR_END_PX = 24;

function follow(root: HTMLElement, { url, from, through, commands, timezone }: Follow): void {
  const log = root.querySelector<HTMLElement>('.log');
  const state = root.querySelector('.log-state');
  const earlier = root.querySelector<HTMLAnchorElement>('.log-earlier');
  const toEnd = root.querySelector<HTMLButtonElement>('.log-to-end');
  if (!log || !state || !earlier || !toEnd) return;
  const screen = createScreen(commands);
  const draw = painter(log, timezone);
  let cursor = Math.max(from.seq - 1, 0);
  let dropped = false;
  let unpainted = false;
  let due = false;

  const paint = (): void => {
    due = false;
    if (!unpainted || !draw(screen.rows, dropped)) return;
    unpainted = false;
    if (!dropped) return;
    const link = new URL(earlier.href);
    link.searchParams.set('before', `${(screen.rows[0]?.seq ?? cursor) + 1}.0`);
    Object.assign(earlier, { href: link.href, hidden: false });
  };
  const paintSoon = (): void => {
    if (!due) setTimeout(paint, PAINT_EVERY_MS);
    due = true;
  };

  log.addEventListener('scroll', () => {
    toEnd.hidden = isAtEnd(log);
    paintSoon();
  });
  toEnd.addEventListener('click', () => {
    log.scrollTop = log.scrollHeight;
    log.focus({ preventScroll: true });
  });

  listen(
    () => `${url}${url.includes('?') ? '&' : '?'}cursor=${cursor}`,
    (words) => state.replaceChildren(words),
    (piece) => {
      cursor = piece.seq;
      screen.write(piece.seq === from.seq ? { ...piece, data: piece.data.subarray(from.offset) } : piece);
      dropped = keepEnd(screen.rows, MOST_WEIGHT) || dropped;
      unpainted = cursor > through;
      paintSoon();
    },
  );
}

/** Connects again by itself: EventSource gives up for good when a proxy answers for a daemon that is restarting. */
function listen(url: () => string, say: (words: string) => void, hear: (piece: Piece) => void): void {
  let source: EventSource | undefined;
  let timer: number | undefined;
  const connect = (): void => {
    source?.close();
    clearTimeout(timer);
    // A browser allows one server about six connections, over all its tabs.
    if (document.hidden) return;
    source = new EventSource(url());
    source.addEventListener('open', () => say('Following'));
    source.addEventListener('output', (event) => hear(pieceOf(event)));
    source.addEventListener('error', () => {
      source?.close();
      say('Connecting again…');
      timer = setTimeout(connect, RECONNECT_MS);
    });
    source.addEventListener('end', () => {
      source?.close();
      document.removeEventListener('visibilitychange', connect);
      say('Ended');
    });
  };
  document.addEventListener('visibilitychange', connect);
  connect();
}

function pieceOf(event: MessageEvent<string>): Piece {
  const { attempt, command, stream, at, data } = JSON.parse(event.data);
  const binary = atob(data);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return { seq: Number(event.lastEventId), attempt, index: command, stream, at: Date.parse(at), data: bytes };
}

/** Gives a function that makes `log` show these rows, or returns false if that would take away what is being read. */
function painter(log: HTMLElement, timeZone: string | null): (rows: Row[], dropped: boolean) => boolean {
  const clock = timeZone === null ? null : new Intl.DateTimeFormat('en-GB', { timeZone, timeStyle: 'medium' });
  let shown: Row[] = [];
  return (rows, dropped) => {
    const atEnd = isAtEnd(log);
    const top = log.scrollTop;
    const firstKept = rows[0] ? shown.indexOf(rows[0]) : -1;
    if (!atEnd && dropped && firstKept !== 0) return false;
    if (firstKept < 0) log.replaceChildren();
    else {
      for (let gone = 0; gone < firstKept; gone++) log.firstChild?.remove();
      log.lastChild?.remove();
    }
    log.append(...rows.slice(log.childElementCount).map((row) => elementOf(row, clock)));
    shown = [...rows];
    log.scrollTop = atEnd ? log.scrollHeight : top;
    return true;
  };
}

/** The same markup as `Rows` in pages/run/output.tsx. */
function elementOf({ kind, at, spans }: Row, clock: Intl.DateTimeFormat | null): HTMLElement {
  const row = Object.assign(document.createElement('div'), { className: `log-${kind}` });
  if (clock) row.dataset.at = clock.format(at);
  for (const { text, look } of spans) {
    row.append(look ? Object.assign(document.createElement('span'), { className: look, textContent: text }) : text);
  }
  return row;
}

function isAtEnd(log: HTMLElement): boolean {
  return log.scrollHeight - log.scrollTop - log.clientHeight < NEAR_END_PX;
}

customElements.define(
  'host-output',
  class extends HTMLElement {
    connectedCallback(): void {
      const log = this.querySelector('.log');
      if (log && !this.hasAttribute('data-from-top')) log.scrollTop = log.scrollHeight;
      if (this.dataset.follow) follow(this, JSON.parse(this.dataset.follow));
    }
  },
);
