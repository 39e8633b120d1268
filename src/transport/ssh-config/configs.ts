import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Connection } from '../../model/job.ts';
import { NotSent } from '../link.ts';
import { stampOf } from '../ssh/file-cache.ts';
import { type Block, readTree, type Tree } from './read.ts';
import { type HostQuestion, type HostSettings, settingsIn } from './settings.ts';

interface Loaded {
  tree: Tree | NotSent;
  checkedAt: number;
  answers: Map<string, HostSettings>;
}

const RECHECK_MS = 1000;
const MAX_ANSWERS = 50_000;
const EMPTY: Block = { place: '', criteria: [], entries: [] };

/** The ssh configs in use. Each is parsed once, and again when one of its files changes. */
export class SshConfigs {
  readonly #loaded = new Map<Connection['sshConfig'], Loaded>();

  /** Throws `NotSent`, or the system's error when descriptors have run out. */
  settingsFor(file: Connection['sshConfig'], question: HostQuestion): HostSettings {
    if (file === false) return settingsIn(EMPTY, question);
    const { tree, answers } = this.#load(file);
    if (tree instanceof NotSent) throw tree;
    const key = JSON.stringify(question);
    const settings = answers.get(key) ?? settingsIn(tree.root, question);
    if (answers.size >= MAX_ANSWERS) answers.clear();
    answers.set(key, settings);
    return settings;
  }

  forget(): void {
    this.#loaded.clear();
  }

  #load(file: string | null): Loaded {
    const now = performance.now();
    const old = this.#loaded.get(file);
    if (old && now - old.checkedAt < RECHECK_MS) return old;
    const loaded = old && isCurrent(old.tree) ? old : { tree: tryRead(file), answers: new Map() };
    const checked = { ...loaded, checkedAt: performance.now() };
    this.#loaded.set(file, checked);
    return checked;
  }
}

function isCurrent(tree: Loaded['tree']): boolean {
  return !(tree instanceof NotSent) && [...tree.stamps].every(([path, stamp]) => stampOf(path) === stamp);
}

function tryRead(file: string | null): Loaded['tree'] {
  try {
    return readTree(file ?? join(homedir(), '.ssh', 'config'), file !== null);
  } catch (error) {
    if (error instanceof NotSent) return error;
    throw error;
  }
}
