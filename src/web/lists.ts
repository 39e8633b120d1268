// Searching and paging a list that is held whole.

export interface Paging {
  /** The last one, if the one wanted lies beyond it. */
  page: number;
  total: number;
  size: number;
}

export function sliceOf<Item>(all: Item[], wanted: number | undefined, size: number): Paging & { items: Item[] } {
  const page = Math.min(wanted ?? 1, Math.ceil(all.length / size) || 1);
  return { items: all.slice((page - 1) * size, page * size), page, total: all.length, size };
}

/** A test for texts that hold every word of the search, in any case. */
export function searchFor(search = ''): (text: string) => boolean {
  const words = search.toLowerCase().split(/\s+/);
  return (text) => words.every((word) => text.toLowerCase().includes(word));
}
