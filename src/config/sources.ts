import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { messageOf } from '../model/refusal.ts';
import { Globber } from './ini/glob.ts';

interface Look {
  stamp: string;
  /** Null for a file that is not there. */
  size: bigint | null;
}

/** What one load looked at on disk, and how it looked then. Each is noted before it is read, so no edit is missed. */
export class Sources {
  readonly #files = new Map<string, Look>();
  readonly #globs: { folder: string; pattern: string; matches: string }[] = [];

  /** The file need not exist: its arrival is a change too. */
  async noteFile(path: string): Promise<void> {
    if (!this.#files.has(path)) this.#files.set(path, await lookAt(path));
  }

  async noteGlob(folder: string, pattern: string, expansion: Promise<string[]>): Promise<void> {
    this.#globs.push({ folder, pattern, matches: await outcomeOf(expansion) });
  }

  /** Each file and pattern, as an absolute path. */
  paths(): string[] {
    return [...this.#files.keys(), ...this.#globs.map(({ folder, pattern }) => resolve(folder, pattern))];
  }

  /** A file among these that is now empty, though it had text when `earlier` noted it. */
  emptiedSince(earlier: Sources): string | undefined {
    const hadText = (path: string): boolean => (earlier.#files.get(path)?.size ?? 0n) > 0n;
    return [...this.#files].find(([path, { size }]) => size === 0n && hadText(path))?.[0];
  }

  async haveChanged(): Promise<boolean> {
    for (const [path, { stamp }] of this.#files) if ((await lookAt(path)).stamp !== stamp) return true;
    const globber = new Globber();
    for (const { folder, pattern, matches } of this.#globs) {
      if ((await outcomeOf(globber.expand(folder, pattern))) !== matches) return true;
    }
    return false;
  }
}

/** The inode shows a swapped link or a renamed file, and the change time a copy that keeps its date. */
function lookAt(path: string): Promise<Look> {
  return stat(path, { bigint: true }).then(
    ({ dev, ino, size, mtimeNs, ctimeNs }) => ({ stamp: `${dev} ${ino} ${size} ${mtimeNs} ${ctimeNs}`, size }),
    (error: unknown) => ({ stamp: messageOf(error), size: null }),
  );
}

function outcomeOf(expansion: Promise<string[]>): Promise<string> {
  return expansion.then((paths) => paths.join('\0'), messageOf);
}
