import { closeSync, openSync } from 'node:fs';

/** SQLite would create it readable by all. An existing file is not opened: closing it would drop this process's locks. */
export function createPrivately(path: string): void {
  try {
    closeSync(openSync(path, 'wx', 0o600));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
  }
}
