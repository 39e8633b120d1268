// Keeps the elements marked `data-live` up to date, by asking for the same page again.

const REQUEST_TIMEOUT_MS = 15_000;

async function refresh(): Promise<void> {
  const response = await fetch(location.href, { signal: AbortSignal.timeout(REQUEST_TIMEOUT_MS) });
  // The session has ended, or what the page shows is gone.
  if (response.redirected || response.status === 404) return location.reload();
  if (!response.ok) throw new Error(response.statusText);
  const fresh = new DOMParser().parseFromString(await response.text(), 'text/html');
  document.title = fresh.title;
  document.body.dataset.refresh = fresh.body.dataset.refresh ?? '';
  for (const old of document.querySelectorAll('[data-live]')) {
    const next = fresh.getElementById(old.id);
    if (next && !isInUse(old)) replace(old, next);
  }
}

/** Replacing it would take away what someone is typing or selecting, or lose a click that has begun. */
function isInUse(region: Element): boolean {
  const selection = getSelection();
  const selecting = selection !== null && !selection.isCollapsed && region.contains(selection.anchorNode);
  return selecting || region.querySelector('input:focus, :is(a, button, summary):active') !== null;
}

/** Keeps the focus, what was unfolded, and how far wide things were scrolled. */
function replace(old: Element, next: Element): void {
  for (const details of old.querySelectorAll<HTMLDetailsElement>('details[id]')) {
    next.querySelector(`#${CSS.escape(details.id)}`)?.toggleAttribute('open', details.open);
  }
  if (old.isEqualNode(next)) return;
  const focused = old.contains(document.activeElement) ? document.activeElement : null;
  const scrolled = [...old.querySelectorAll('.scroll')].map((box) => [box.scrollLeft, box.scrollTop] as const);
  old.replaceWith(next);
  for (const [index, box] of [...next.querySelectorAll('.scroll')].entries())
    box.scrollTo(...(scrolled[index] ?? [0, 0]));
  if (!focused) return;
  const nameOf = (element: Element): string | null =>
    element.getAttribute('href') ?? element.getAttribute('aria-label') ?? element.textContent;
  const twin = [...next.querySelectorAll<HTMLElement>(focused.tagName)].find((one) => nameOf(one) === nameOf(focused));
  twin?.focus({ preventScroll: true });
}

async function keepFresh(): Promise<void> {
  for (
    let seconds = Number(document.body.dataset.refresh);
    seconds > 0;
    seconds = Number(document.body.dataset.refresh)
  ) {
    await new Promise((resolve) => setTimeout(resolve, seconds * 1000));
    if (document.hidden)
      await new Promise((resolve) => document.addEventListener('visibilitychange', resolve, { once: true }));
    const answered = await refresh().then(
      () => true,
      () => false,
    );
    document.getElementById('stale')?.toggleAttribute('hidden', answered);
  }
}

// Back can restore a page whose Run form has been used, and which would lead to that same run again.
addEventListener('pageshow', ({ persisted }) => persisted && location.reload());
void keepFresh();
