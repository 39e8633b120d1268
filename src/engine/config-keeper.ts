import type { Logger } from 'pino';
import { changesBetween } from '../config/changes.ts';
import { type Config, type ConfigChanges, formatProblem } from '../model/config.ts';
import { messageOf, Refusal } from '../model/refusal.ts';
import type { Queries, Store } from '../store/store.ts';
import { merged, publishable } from './cluster/shared-config.ts';

export interface KeeperParts {
  store: Store;
  log: Logger;
  /** Reads the config file anew. */
  load(): Promise<Config>;
  /** Called, one at a time, once `config` is in force. */
  apply(config: Config, changes: ConfigChanges): Promise<void>;
}

/** Holds the config in force. In a cluster that is the one last published, whichever node's file it came from. */
export class ConfigKeeper {
  config: Config;
  /** Counts the cluster's reloads; 0 on SQLite. */
  version = 0;
  /** This node's file says something else than the config in force. */
  fileDiffers = false;
  readonly #parts: KeeperParts;
  /** The batches of writes that have looked for a newer config already. */
  readonly #checked = new WeakSet<Queries>();
  readonly #started: Pick<Config, 'general' | 'web'>;
  #own: Config;
  #applied: Config;
  #published = '';
  #turn: Promise<unknown> = Promise.resolve();

  constructor(own: Config, parts: KeeperParts) {
    this.config = own;
    this.#own = own;
    this.#applied = own;
    this.#started = { general: own.general, web: own.web };
    this.#parts = parts;
  }

  /** Only the very first node publishes its file by starting, so that a restart never rolls the cluster back. */
  async start(): Promise<void> {
    const { store, log } = this.#parts;
    if (!store.shared) return;
    await store.write(async (tx) => (await tx.meta.get('config-version')) ?? this.#publish(tx, publishable(this.#own)));
    await store.write((tx) => this.#fetch(tx));
    this.#applied = this.config;
    this.fileDiffers = publishable(this.#own) !== this.#published;
    if (this.fileDiffers) {
      log.warn(
        "this node's file differs from the cluster's config, which stays in force; a reload here would publish it",
      );
    }
  }

  /** Comes before each step, so that none is taken on a config that another node has replaced. */
  async catchUp(tx: Queries): Promise<void> {
    if (!this.#parts.store.shared || this.#checked.has(tx)) return;
    this.#checked.add(tx);
    if (await this.#fetch(tx)) void this.#inTurn(() => this.#follow());
  }

  /** Applies the file whole, or not at all. */
  reload(): Promise<ConfigChanges> {
    const { store, log, load } = this.#parts;
    return this.#inTurn(async () => {
      const next = await load();
      const text = store.shared ? publishable(next) : '';
      const fault = await store.probe();
      if (fault !== null) throw new Refusal('unavailable', `${fault}; the old config stays in force`);
      const version = store.shared ? await store.write((tx) => this.#publish(tx, text)) : 0;
      this.#own = next;
      if (version >= this.version) Object.assign(this, { version, config: next, fileDiffers: false });
      if (version === this.version) this.#published = text;
      for (const warning of next.warnings) log.warn(formatProblem(warning));
      return this.#apply();
    });
  }

  async #publish(tx: Queries, text: string): Promise<number> {
    // Later steps of this batch go by the config before this one, and must not take in what may yet be rolled back.
    await this.catchUp(tx);
    const version = Number(await tx.meta.get('config-version')) + 1;
    await tx.meta.set('config', text);
    await tx.meta.set('config-version', String(version));
    tx.meta.announce('config');
    return version;
  }

  async #fetch(tx: Queries): Promise<boolean> {
    const version = Number(await tx.meta.get('config-version'));
    if (version === this.version) return false;
    this.#published = (await tx.meta.get('config')) ?? '';
    this.config = merged(this.#published, this.#own);
    this.version = version;
    return true;
  }

  /** The node's own file may have been updated along with the publisher's, and only it has the notifiers' secrets. */
  async #follow(): Promise<void> {
    const { load, log } = this.#parts;
    try {
      const { notifiers, ...rest } = await load();
      this.#own = { ...this.#own, notifiers };
      this.fileDiffers = publishable({ ...rest, notifiers }) !== this.#published;
    } catch (error) {
      this.fileDiffers = true;
      log.warn({ error: messageOf(error) }, "cannot read this node's own file, so its notifiers stay as they were");
    }
    this.config = merged(this.#published, this.#own);
    await this.#apply();
  }

  async #apply(): Promise<ConfigChanges> {
    const { config } = this;
    const changes = changesBetween(this.#applied, config, this.#started);
    this.#applied = config;
    await this.#parts.apply(config, changes);
    for (const key of changes.needRestart) this.#parts.log.warn(`${key} takes effect only when scyd restarts`);
    const { added, changed, removed } = changes.jobs;
    this.#parts.log.info({ added: added.length, changed: changed.length, removed: removed.length }, 'config reloaded');
    return changes;
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.#turn.then(work);
    this.#turn = done.catch(() => {});
    return done;
  }
}
