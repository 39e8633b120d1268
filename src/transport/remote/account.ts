import { randomBytes } from 'node:crypto';
import { posix } from 'node:path';
import { onShortage } from '../descriptors.ts';
import type { Link, Target } from '../link.ts';
import type { Bookmark } from './bookmark.ts';
import type { Crowd } from './crowd.ts';
import type { Lull } from './lull.ts';
import { hostPath, quote } from './payload.ts';
import { PERL_PUMP } from './programs.ts';
import { Shell } from './shell.ts';

const IDLE_MS = 3 * 60_000;
/** A shell keeps the environment of its login, so this is how stale that can be. */
const OLDEST_MS = 15 * 60_000;
const IDLE_RUNNERS = 32;
/** A burst of short commands is served sooner by a few runners in turn than by a new one for each. */
const OPENING_AT_ONCE = 2;

/** A shell with its pumps started, which runs one command at a time. */
export interface Runner {
  shell: Shell;
  /** The absolute path of this installation's folder on the host. */
  spool: string;
  /** Its pump says when a command first prints. */
  tellsOfOutput: boolean;
}

export class SpoolUnwritable extends Error {}

export interface AccountOptions {
  link: Link;
  target: Target;
  spoolRoot: string;
  installation: string;
  lull: Lull;
  crowd: Crowd;
  /** The bookmarks of those runs' commands whose results are not committed yet. */
  bookmarksOf(runs: number[]): Promise<string[]>;
  /** Called when no shell is left open, and none is about to be. */
  onEmpty(): void;
  /** Whether a command is under way, which may need the control shell at any moment. */
  inUse(): boolean;
}

/** The open shells of one account on one host: runners for commands, and one more for questions about them. */
export class Account {
  readonly #options: AccountOptions;
  readonly #spoolArguments: string;
  readonly #open = new Set<Shell>();
  readonly #runners = new Set<Shell>();
  readonly #waiters: { resolve(runner: Runner): void; reject(error: unknown): void }[] = [];
  #idle: Runner[] = [];
  /** How many more runners to open with nobody waiting for them. */
  #spare = 0;
  readonly #idleTimers = new Map<Shell, NodeJS.Timeout>();
  #control: Shell | null = null;
  #openingControl: Promise<Shell> | null = null;
  #runnersOpening = 0;
  #staleBefore = 0;
  #discards: string[] = [];
  #sweepDue = false;
  #sweepWaiting = false;

  constructor(options: AccountOptions) {
    this.#options = options;
    this.#spoolArguments = `${hostPath(options.spoolRoot)} ${options.installation}`;
  }

  get crowd(): Crowd {
    return this.#options.crowd;
  }

  get isEmpty(): boolean {
    return this.#open.size + this.#runnersOpening + this.#discards.length === 0 && this.#openingControl === null;
  }

  /** The shell for questions and kills. It never runs a command, so it is never busy for long. */
  control(): Promise<Shell> {
    this.#retireStaleControl();
    if (this.#control?.closedBecause === null) {
      this.#idleTimers.get(this.#control)?.refresh();
      return Promise.resolve(this.#control);
    }
    this.#openingControl ??= this.#openShell()
      .then((shell) => {
        this.#control = shell;
        this.#closeWhenIdle(shell);
        return shell;
      })
      .finally(() => {
        this.#openingControl = null;
        if (this.isEmpty) this.#options.onEmpty();
      });
    return this.#openingControl;
  }

  /** A runner for the caller alone, until it is given back or closed: the first that is opened or comes free. */
  take(): Promise<Runner> {
    for (let runner = this.#idle.pop(); runner; runner = this.#idle.pop()) {
      clearTimeout(this.#idleTimers.get(runner.shell));
      if (this.#isFresh(runner.shell)) return Promise.resolve(runner);
      runner.shell.close();
    }
    return new Promise((resolve, reject) => {
      this.#waiters.push({ resolve, reject });
      this.#openRunners();
    });
  }

  giveBack(runner: Runner): void {
    const fresh = this.#isFresh(runner.shell);
    const waiter = fresh ? this.#waiters.shift() : undefined;
    if (waiter) waiter.resolve(runner);
    else if (fresh && this.#idle.length < IDLE_RUNNERS) {
      this.#idle.push(runner);
      this.#closeWhenIdle(runner.shell);
    } else runner.shell.close();
  }

  /** Sees to it that `count` runners will be there in `inMs`, which must be less than they stay open when idle. */
  prepare(count: number, inMs: number): void {
    for (const { shell } of [...this.#idle]) {
      if (shell.isBusy || this.#isFresh(shell, inMs)) this.#idleTimers.get(shell)?.refresh();
      else shell.close();
    }
    this.#spare = Math.max(this.#spare, Math.min(count, IDLE_RUNNERS) - this.#runners.size - this.#runnersOpening);
    this.#openRunners();
  }

  /** Lets no shell that is open now run another command. */
  refresh(): void {
    this.#staleBefore = performance.now();
    void this.#tidy().then(() => {
      for (const { shell } of [...this.#idle]) if (!shell.isBusy && !this.#isFresh(shell)) shell.close();
      this.#retireStaleControl();
    });
  }

  /** Removes a command's files soon. If the host is away by then, a later sweep does. */
  discard(base: string): void {
    this.#discards.push(base);
    this.#options.lull.whenQuiet(this.#tidy);
  }

  /** Removes the files that a crash or an outage left. A launch is bookmarked before it is sent, so none in use goes. */
  async sweep(): Promise<void> {
    const found = (await this.#ask(`list ${this.#spoolArguments}`)).slice(1).map(({ rest }) => rest);
    this.#sweepDue = false;
    if (found.length === 0) return;
    const runs = new Set(found.map((base) => Number.parseInt(posix.basename(base), 10)));
    const bookmarks = await this.#options.bookmarksOf([...runs].filter(Number.isSafeInteger));
    const inUse = new Set(bookmarks.map((text) => posix.basename((JSON.parse(text) as Bookmark).base)));
    const left = found.filter((base) => !inUse.has(posix.basename(base)));
    while (left.length > 0) await this.#ask(`discard ${left.splice(0, 100).map(quote).join(' ')}`);
  }

  async close(): Promise<void> {
    this.#spare = 0;
    await this.#tidy();
    for (const shell of this.#open) shell.close();
  }

  readonly #tidy = async (): Promise<void> => {
    if (this.#discards.length === 0) return;
    const bases = this.#discards.splice(0);
    try {
      await this.#ask(`discard ${bases.map(quote).join(' ')}`);
      if (this.#sweepDue) this.#sweepWhenCalm();
    } catch {
      this.#sweepDue = true;
    }
  };

  /** Hosts that share a home would each list the files of all the others, so a sweep lets a crowd pass. */
  #sweepWhenCalm(): void {
    if (this.#sweepWaiting) return;
    this.#sweepWaiting = true;
    this.crowd.whenCalm(async () => {
      this.#sweepWaiting = false;
      if (this.#open.size === 0) return;
      await this.sweep().catch(() => {
        this.#sweepDue = true;
      });
    });
  }

  /** An idle shell holds descriptors. Pending removals go first, or they would open one again; a later call closes it. */
  readonly #closeIdle = (): void => {
    void this.#tidy();
    const unused = [...this.#idle.map(({ shell }) => shell), this.#options.inUse() ? null : this.#control];
    for (const shell of unused) if (shell && !shell.isBusy) shell.close();
  };

  async #ask(request: string): ReturnType<Shell['ask']> {
    return (this.#idle[0]?.shell ?? (await this.control())).ask(request);
  }

  #openRunners(): void {
    while (this.#runnersOpening < OPENING_AT_ONCE && (this.#runnersOpening < this.#waiters.length || this.#spare > 0)) {
      this.#spare = Math.max(0, this.#spare - 1);
      // Runners could take every channel that the server allows, and leave none to stop them through.
      if (this.#runners.size >= 3) this.control().catch(() => {});
      this.#runnersOpening++;
      this.#openRunner()
        .then(
          (runner) => this.giveBack(runner),
          (error) => {
            // The others would meet the same fate, one after another.
            this.#spare = 0;
            for (const { reject } of this.#waiters.splice(0)) reject(error);
          },
        )
        .finally(() => {
          this.#runnersOpening--;
          this.#openRunners();
          if (this.isEmpty) this.#options.onEmpty();
        });
    }
  }

  async #openRunner(): Promise<Runner> {
    const shell = await this.#openShell();
    const fresh = randomBytes(4).toString('hex');
    const [said, spool] = await shell.ask(`open_spool ${this.#spoolArguments} ${fresh} ${quote(PERL_PUMP)}`);
    if (!spool) {
      shell.close();
      const reason = Buffer.concat(said?.data ?? []).toString();
      throw new SpoolUnwritable(reason.trim().split('\n')[0] || 'it is not writable');
    }
    if (shell.closedBecause === null) this.#runners.add(shell);
    return { shell, spool: spool.rest, tellsOfOutput: spool.word === 'perl' };
  }

  async #openShell(): Promise<Shell> {
    const shell = await Shell.open(this.#options.link, this.#options.target);
    // With no shell open before, there may have been a crash or an outage.
    if (this.#open.size === 0) this.#sweepDue = true;
    this.#open.add(shell);
    const stopSweeping = onShortage(this.#closeIdle);
    shell.listen('', () => {
      clearTimeout(this.#idleTimers.get(shell));
      this.#idleTimers.delete(shell);
      this.#open.delete(shell);
      if (this.#open.size === 0) stopSweeping();
      this.#runners.delete(shell);
      this.#idle = this.#idle.filter((runner) => runner.shell !== shell);
      if (this.isEmpty) this.#options.onEmpty();
    });
    return shell;
  }

  /** The commands that use it keep it, and later ones get a new one, so no old connection stays open for good. */
  #retireStaleControl(): void {
    if (!this.#control || this.#isFresh(this.#control)) return;
    this.#control.retire();
    this.#control = null;
  }

  #closeWhenIdle(shell: Shell): void {
    const timer = setTimeout(() => (shell.isBusy ? timer.refresh() : shell.close()), IDLE_MS);
    this.#idleTimers.set(shell, timer.unref());
  }

  #isFresh(shell: Shell, inMs = 0): boolean {
    const oldest = Math.max(this.#staleBefore, performance.now() + inMs - OLDEST_MS);
    return shell.closedBecause === null && shell.openedAt > oldest;
  }
}
