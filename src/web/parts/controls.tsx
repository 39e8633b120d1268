import type { Child } from 'hono/jsx';
import { allows, type Role } from '../../model/access.ts';
import type { Paging } from '../lists.ts';
import { href, hrefWith, usePage } from '../page.ts';

export function may(needs: Role): boolean {
  const { visitor } = usePage();
  return visitor !== null && allows(visitor.role, needs);
}

export interface ActionProps {
  to: (string | number)[];
  label: string;
  look?: 'primary' | 'danger' | 'quiet';
  /** The least role that may; without it, operator. */
  needs?: Role;
  /** The form's fields. */
  children?: Child;
}

/** A button that changes something. It is left out for a visitor who may not. */
export function Action({ to, label, look, needs = 'operator', children }: ActionProps) {
  if (!may(needs)) return null;
  return (
    <form method="post" action={href(to)}>
      <input type="hidden" name="form-token" value={usePage().formToken} />
      {children}
      <button type="submit" class={look}>
        {label}
      </button>
    </form>
  );
}

/** `page` counts from 1, and is kept in the query under `name`. */
export function Pager(props: Paging & { name?: string }) {
  const { page, total, size, name = 'page' } = props;
  if (total <= size) return null;
  const last = Math.min(page * size, total);
  return (
    <nav class="pager" aria-label="Pages">
      <span class="muted">{`${(page - 1) * size + 1}–${last} of ${total}`}</span>
      {page > 1 && <a href={hrefWith({ [name]: page - 1 })}>Previous</a>}
      {last < total && <a href={hrefWith({ [name]: page + 1 })}>Next</a>}
    </nav>
  );
}

/** For a list that runs newest first and is paged by `before`. `anchor` keeps the list in view. */
export function OlderPager(props: { isNewest: boolean; nextCursor: string | null; anchor?: string }) {
  const { isNewest, nextCursor, anchor = '' } = props;
  if (isNewest && nextCursor === null) return null;
  return (
    <nav class="pager" aria-label="Newer and older">
      {!isNewest && <a href={hrefWith({ before: null }) + anchor}>Newest</a>}
      {nextCursor !== null && <a href={hrefWith({ before: nextCursor }) + anchor}>Older</a>}
    </nav>
  );
}
