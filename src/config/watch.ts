// `[general] watch`. It polls, because change events miss swapped links, new folders and network file systems.
import { resolve } from 'node:path';
import type { Logger } from 'pino';
import type { Clock } from '../model/clock.ts';
import type { Config } from '../model/config.ts';
import { messageOf, Refusal } from '../model/refusal.ts';
import { noteHostsFiles } from './hosts-file.ts';
import { readSections } from './ini/sections.ts';
import { loadConfig } from './load.ts';
import { startLoading } from './loading.ts';
import { Sources } from './sources.ts';

const POLL_MS = 1000;
/** After a refusal that was not the files' fault, such as a full disk. */
const POLLS_BEFORE_RETRY = 30;

interface WatchParts {
  reload(): Promise<unknown>;
  clock: Clock;
  log: Logger;
}

/** The files as last seen, and the quiet polls still to pass before they are loaded; null when nothing waits. */
interface Seen {
  /** The files of the config in force. */
  loaded: Sources;
  sources: Sources;
  pollsLeft: number | null;
}

export class ConfigWatcher {
  readonly #file: string;
  readonly #sourcesOf = new WeakMap<Config, Sources>();
  /** Null while `watch` is off. */
  #seen: Seen | null = null;

  constructor(file: string) {
    this.#file = resolve(file);
  }

  /** Loading alone moves nothing, so a `scyctl test` cannot hide a change. */
  async load(): Promise<Config> {
    const sources = new Sources();
    const config = await loadConfig(this.#file, sources);
    this.#sourcesOf.set(config, sources);
    return config;
  }

  /** Takes note that a config from `load` is now in force. */
  follow(config: Config): void {
    const sources = this.#sourcesOf.get(config);
    this.#seen = config.general.watch && sources !== undefined ? { loaded: sources, sources, pollsLeft: null } : null;
  }

  /** Returns the function that stops it, which waits for a reload under way. */
  start(parts: WatchParts): () => Promise<void> {
    let stopped = false;
    let polling = Promise.resolve();
    const poll = (): void => {
      polling = this.#poll(parts).then(() => {
        if (!stopped) cancel = parts.clock.after(POLL_MS, poll);
      });
    };
    let cancel = parts.clock.after(POLL_MS, poll);
    return () => {
      stopped = true;
      this.#seen = null;
      cancel();
      return polling;
    };
  }

  async #poll({ reload, log }: WatchParts): Promise<void> {
    const seen = this.#seen;
    if (seen === null) return;
    if (await seen.sources.haveChanged()) {
      seen.sources = await this.#survey();
      seen.pollsLeft = 1;
      return;
    }
    if (seen.pollsLeft === null || --seen.pollsLeft > 0) return;
    seen.pollsLeft = null;
    // As `generate > FILE` leaves it for a while, or for good when it fails. Loading it would remove the file's jobs.
    const emptied = seen.sources.emptiedSince(seen.loaded);
    if (emptied !== undefined) {
      const remedy = 'if that is meant, put a # comment in it';
      return log.warn({ config: emptied }, `the file is empty, so watch leaves the old config in force; ${remedy}`);
    }
    // A reload by hand, or a stop, may have come in the meantime.
    if (this.#seen !== seen) return;
    try {
      await reload();
    } catch (error) {
      log.error({ error: messageOf(error) }, 'reload refused');
      if (!(error instanceof Refusal && error.code === 'invalid-config')) seen.pollsLeft = POLLS_BEFORE_RETRY;
    }
  }

  /** Follows the includes as they now are, so that a new file too must come to rest, and is watched even if bad. */
  async #survey(): Promise<Sources> {
    const sources = new Sources();
    const loading = startLoading(this.#file, sources);
    // The reload reports whatever is wrong.
    const sections = await readSections(this.#file, loading).catch(() => null);
    await noteHostsFiles(sections?.pool.values() ?? [], loading);
    return sources;
  }
}
