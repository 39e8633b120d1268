// A list's search box, whose words are kept in the address.
import type { Child } from 'hono/jsx';
import { href, hrefWith, usePage } from '../page.ts';
import { Empty } from './layout.tsx';

export function Search(props: { to: string[]; label: string; name?: string; children?: Child }) {
  const { to, label, name = 'q', children } = props;
  const value = usePage().url.searchParams.get(name) ?? '';
  return (
    <search>
      <form class="list-search" action={href(to)}>
        {children}
        <input type="search" name={name} value={value} aria-label={label} placeholder={label} />
        <button type="submit">Search</button>
      </form>
    </search>
  );
}

export function NothingFound({ what }: { what: string }) {
  return (
    <Empty title={`No ${what} fits the search`}>
      <a href={hrefWith({ q: null, page: null })}>Show all</a>
    </Empty>
  );
}
