import { readFileSync, statSync } from 'node:fs';

const MAX_FILES = 1000;

/** Gives a reader that parses a file again only once it has changed. The reader throws what `fs` throws. */
export function cachedReader<T>(maxBytes: number, parse: (data: Buffer) => T): (path: string) => T {
  const cache = new Map<string, { stamp: string; value: T }>();
  return (path) => {
    const stamp = stampOf(path);
    const cached = cache.get(path);
    if (cached?.stamp === stamp) return cached.value;
    const value = parse(readSmallFile(path, maxBytes));
    if (cache.size >= MAX_FILES) cache.clear();
    cache.set(path, { stamp, value });
    return value;
  };
}

/** Text that differs once the file has changed, come or gone. */
export function stampOf(path: string): string {
  // Its times move whenever anyone writes to it.
  if (path === '/dev/null') return 'empty';
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats ? `${stats.ino} ${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}` : 'missing';
  } catch {
    return 'out of reach';
  }
}

export function readSmallFile(path: string, maxBytes: number): Buffer {
  const stats = statSync(path);
  // Reading a pipe would block the whole daemon. /dev/null is the usual way to say "no file".
  if (!stats.isFile() && path !== '/dev/null') throw new Error('it is not a regular file');
  if (stats.size > maxBytes) throw new Error(`it is larger than ${maxBytes} bytes`);
  return readFileSync(path);
}
