import type { Context } from 'hono';
import { createContext, useContext } from 'hono/jsx';
import { tryDecode } from 'hono/utils/url';
import type { Role } from '../model/access.ts';

/** What every part of a page may need to know of the request. */
export interface Page {
  /** Null on the sign-in page. */
  visitor: { name: string; role: Role } | null;
  /** By cookie, so that there is something to sign out of. */
  signedIn: boolean;
  /** Goes in every form that changes something. */
  formToken: string;
  url: URL;
  now: number;
  /** The zone that times are shown in. */
  timezone: string;
}

export const PageContext = createContext<Page | null>(null);

export function usePage(): Page {
  const page = useContext(PageContext);
  if (!page) throw new Error('a part was rendered outside a page');
  return page;
}

export type Query = Record<string, string | number | null | undefined>;

/**
 * A link from `from` to the page whose path has these parts. It is relative, so it holds under whatever sub-path a
 * proxy serves the pages at.
 */
export function linkFrom(from: URL, parts: (string | number)[], query: Query = {}): string {
  const up = '../'.repeat(from.pathname.split('/').length - 2) || './';
  const pairs = Object.entries(query).flatMap(([name, value]) => ((value ?? '') === '' ? [] : [[name, String(value)]]));
  return up + parts.map(encodeURIComponent).join('/') + (pairs.length > 0 ? `?${new URLSearchParams(pairs)}` : '');
}

export function href(parts: (string | number)[], query?: Query): string {
  return linkFrom(usePage().url, parts, query);
}

/** This page, with some of its query changed. */
export function hrefWith(change: Query): string {
  const { url } = usePage();
  return linkFrom(url, partsOf(url), { ...Object.fromEntries(url.searchParams), ...change });
}

/** A stray `%` stays as it is, which is how the router reads it. */
export function partsOf({ pathname }: URL): string[] {
  return pathname
    .split('/')
    .slice(1)
    .map((part) => tryDecode(part, decodeURIComponent));
}

export function redirect(c: Context, parts: (string | number)[], query?: Query): Response {
  return c.redirect(linkFrom(new URL(c.req.url), parts, query), 303);
}
