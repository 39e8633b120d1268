import { stat } from 'node:fs/promises';
import { messageOf } from '../model/refusal.ts';
import { Globber } from './ini/glob.ts';

/** What one load looked at on disk, and how it looked then. Each is noted before it is read, so no edit is missed. */
export class Sources {
  readonly #files = new Map<string, string>();
  readonly #globs: { folder: string; pattern: string; matches: string }[] = [];

  /** The file need not exist: its arrival is a change too. */
  async noteFile(path: string): Promise<void> {
    if (!this.#files.has(path)) this.#files.set(path, await stampOf(path));
  }

  async noteGlob(folder: string, pattern: string, expansion: Promise<string[]>): Promise<void> {
    this.#globs.push({ folder, pattern, matches: await outcomeOf(expansion) });
  }

  async haveChanged(): Promise<boolean> {
    for (const [path, stamp] of this.#files) if ((await stampOf(path)) !== stamp) return true;
    const globber = new Globber();
    for (const { folder, pattern, matches } of this.#globs) {
      if ((await outcomeOf(globber.expand(folder, pattern))) !== matches) return true;
    }
    return false;
  }
}

/** The inode shows a swapped link or a renamed file, and the change time a copy that keeps its date. */
function stampOf(path: string): Promise<string> {
  return stat(path, { bigint: true }).then(
    ({ dev, ino, size, mtimeNs, ctimeNs }) => `${dev} ${ino} ${size} ${mtimeNs} ${ctimeNs}`,
    messageOf,
  );
}

function outcomeOf(expansion: Promise<string[]>): Promise<string> {
  return expansion.then((paths) => paths.join('\0'), messageOf);
}
