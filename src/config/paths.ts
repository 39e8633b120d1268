import { access, constants, stat } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { messageOf } from '../model/refusal.ts';
import { readEnvFile } from './dotenv.ts';
import { expandHome } from './locate.ts';
import { reasonOf } from './read-text.ts';

export const PACKAGE_DIR = resolve(fileURLToPath(new URL('../..', import.meta.url)));

export interface FoundFile {
  /** Absolute. For a missing file, the first place tried. */
  path: string;
  /** Why it cannot be used, or null. */
  fault: string | null;
}

/** Resolves the paths in a config, and asks the disk once about each. */
export class FileFinder {
  readonly #mainDir: string;
  readonly #found = new Map<string, FoundFile>();
  readonly #dotenvFaults = new Map<string, Promise<string | null>>();

  constructor(mainDir: string) {
    this.#mainDir = mainDir;
  }

  async find(written: string, namedIn: string, use: 'read' | 'run'): Promise<FoundFile> {
    const key = `${use}\0${namedIn}\0${written}`;
    const known = this.#found.get(key);
    if (known !== undefined) return known;
    const found = await firstOf(this.candidates(written, namedIn, use), use);
    this.#found.set(key, found);
    return found;
  }

  /** Why a readable file is not a dotenv file, with its path and line and none of its text; or null. */
  dotenvFault(path: string): Promise<string | null> {
    const fault = this.#dotenvFaults.get(path) ?? readEnvFile(path).then(() => null, messageOf);
    this.#dotenvFaults.set(path, fault);
    return fault;
  }

  /** The places where a path is looked for, in order. */
  candidates(written: string, namedIn: string, use: 'read' | 'run'): string[] {
    const folders = [dirname(namedIn), this.#mainDir, '.', ...(use === 'run' ? [PACKAGE_DIR] : [])];
    return [...new Set(folders.map((folder) => resolve(folder, expandHome(written))))];
  }
}

async function firstOf(paths: string[], use: 'read' | 'run'): Promise<FoundFile> {
  const [first = '', ...others] = paths;
  let reason: string | undefined;
  for (const path of paths) {
    try {
      return { path, fault: (await stat(path)).isFile() ? await accessFault(path, use) : 'it is not a regular file' };
    } catch (error) {
      reason ??= reasonOf(error);
    }
  }
  return { path: first, fault: others.length === 0 ? `${reason}` : `${reason} (also tried ${others.join(', ')})` };
}

function accessFault(path: string, use: 'read' | 'run'): Promise<string | null> {
  return access(path, use === 'run' ? constants.X_OK : constants.R_OK).then(
    () => null,
    (error: unknown) => (use === 'run' ? 'it is not executable; run chmod +x on it' : reasonOf(error)),
  );
}
