import type { Dirent } from 'node:fs';
import { opendir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { Refusal } from '../../model/refusal.ts';
import { shown } from '../../model/suggest.ts';
import { count, LIMITS } from '../limits.ts';
import { reasonOf } from '../read-text.ts';

const LONGEST_PATTERN = 4096;

export function isGlob(pattern: string): boolean {
  return /[*?[]/.test(pattern);
}

/** Expands the `include` patterns of one load, within one limit for all. Node 20 has no glob of its own. */
export class Globber {
  #entriesLeft: number = LIMITS.includeEntries;

  /** The files that match, by name. The folder is taken literally, whatever characters it holds. */
  async expand(folder: string, pattern: string): Promise<string[]> {
    if (pattern.length > LONGEST_PATTERN) throw new Refusal('invalid', `${shown(pattern)} is too long for a path`);
    if (/\{.*,/.test(pattern)) throw new Refusal('invalid', 'braces do not expand; write one include for each pattern');
    let paths = [pattern.startsWith('/') ? '/' : folder];
    for (const segment of pattern.replace(/(^|\/)\*\*$/, '$1**/*').split('/')) {
      const found: string[][] = [];
      for (const path of paths) found.push(await this.#step(path, segment));
      paths = [...new Set(found.flat())];
    }
    const files: string[] = [];
    for (const path of paths.sort()) {
      // A file that is there but cannot be looked at stays, so that reading it reports why.
      const wanted = await stat(path).then(
        (stats) => !stats.isDirectory(),
        (error: unknown) => !isMissing(error),
      );
      if (wanted) files.push(path);
    }
    return files;
  }

  async #step(folder: string, segment: string): Promise<string[]> {
    if (!isGlob(segment)) return [join(folder, segment)];
    if (segment === '**') {
      // Links are not followed, so a loop of them cannot trap the walk.
      const folders = [folder];
      for (const parent of folders) {
        for (const entry of await this.#list(parent)) {
          if (entry.isDirectory() && !entry.name.startsWith('.')) folders.push(join(parent, entry.name));
        }
      }
      return folders;
    }
    const matcher = matcherFor(segment);
    return (await this.#list(folder)).filter(({ name }) => matcher.test(name)).map(({ name }) => join(folder, name));
  }

  async #list(folder: string): Promise<Dirent[]> {
    const entries: Dirent[] = [];
    try {
      for await (const entry of await opendir(folder)) {
        if (--this.#entriesLeft < 0) break;
        entries.push(entry);
      }
    } catch (error) {
      // Passing over a folder that cannot be read would drop its jobs in silence.
      if (!isMissing(error)) throw new Refusal('invalid', `cannot list ${folder}: ${reasonOf(error)}`);
    }
    if (this.#entriesLeft >= 0) return entries;
    throw new Refusal('invalid', `the patterns search more than ${count(LIMITS.includeEntries)} names; narrow them`);
  }
}

function matcherFor(segment: string): RegExp {
  const pieces = segment.split(/\*+/).map((piece) =>
    piece.replace(/\[([!^]?)([^\]]+)\]|[^\w]/gu, (token, not: string, set: string | undefined) => {
      if (set !== undefined) return `[${not === '' ? '' : '^'}${set.replaceAll('\\', '\\\\')}]`;
      return token === '?' ? '.' : `\\u{${token.codePointAt(0)?.toString(16)}}`;
    }),
  );
  // Each middle piece takes its first match for good, so that many stars cannot make the search explode.
  const source = pieces.map((piece, index) => {
    if (index === 0) return piece;
    return index === pieces.length - 1 ? `.*${piece}` : `(?=(?<p${index}>.*?${piece}))\\k<p${index}>`;
  });
  try {
    return new RegExp(`^${segment.startsWith('.') ? '' : '(?!\\.)'}${source.join('')}$`, 'su');
  } catch {
    throw new Refusal('invalid', `${shown(segment)} is not a pattern; a set is written [abc] or [a-z]`);
  }
}

function isMissing(error: unknown): boolean {
  return error instanceof Error && 'code' in error && (error.code === 'ENOENT' || error.code === 'ENOTDIR');
}
