import { posix } from 'node:path';
import { messageOf } from '../../model/refusal.ts';
import { STREAMS, type Stream } from '../../model/run.ts';
import { formatDuration } from '../../model/units.ts';
import { Alarm, unlessAborted } from '../alarm.ts';
import { Limits } from '../limits.ts';
import { retryDelay } from '../reach.ts';
import { Detached, type Observer, type Outcome, type Piece, type StopReason, type Task } from '../transport.ts';
import type { Account, Runner } from './account.ts';
import type { Bookmark } from './bookmark.ts';
import { type Facts, learn, noFacts } from './facts.ts';
import { haltPatienceMs, stopRequest } from './halt.ts';
import { Notices } from './notices.ts';
import { Output } from './output.ts';
import { quote } from './payload.ts';
import type { Answer, Shell } from './shell.ts';
import { verdict } from './verdict.ts';

/** A command that ends sooner is never polled. */
const FIRST_LOOK_MS = 300;
/** How long the pumps get to report after the command's end, before we look for ourselves. */
const PUMP_WAIT_MS = 150;

/** `revoked`: the launch never started and now never will. `unwritable`: the same, and the spool is of no use. */
type Result = Outcome | 'revoked' | 'unwritable';

/** Follows one launch to its outcome, over as many connections as that takes. It never starts anything. */
export class Follower {
  readonly #account: Account;
  readonly #task: Task;
  readonly #observer: Observer;
  readonly #runner: Runner | null;
  readonly #name: string;
  readonly #alarm = new Alarm();
  readonly #limits: Limits;
  readonly #output: Output;
  readonly #told: Notices;
  readonly #withheld = new Set<Stream>();
  #bookmark: Bookmark;
  #asked: { reason: StopReason; at: number } | null = null;
  #stopSeenAt: number | null = null;
  /** When it was first seen dead with no new output. */
  #idleSince: number | null = null;
  #gapsAtExit: number | null = null;
  readonly #stopListening: (() => void) | undefined;
  #control: { shell: Shell; letGo(): void } | null = null;

  constructor(
    account: Account,
    task: Task,
    observer: Observer,
    bookmark: Bookmark,
    runner: Runner | null,
    timeLeftMs: number | null,
  ) {
    this.#account = account;
    this.#task = task;
    this.#observer = observer;
    this.#bookmark = bookmark;
    this.#runner = runner;
    this.#name = posix.basename(bookmark.base);
    this.#limits = new Limits(task, timeLeftMs, true);
    this.#output = new Output(this.#name, bookmark, task.secrets.values);
    this.#told = new Notices(this.#name);
    if (runner) this.#stopListening = this.#listenTo(runner.shell);
  }

  async follow(): Promise<Result> {
    try {
      return await this.#alarm.during([this.#task.stop, this.#task.detach], () => this.#loop());
    } finally {
      this.#stopListening?.();
      this.#letGoOfControl();
      // Only when both pipes have reached their end can no background process write into the next command's output.
      if (this.#runner && this.#told.end === 'plain' && this.#told.drained) this.#account.giveBack(this.#runner);
      else this.#runner?.shell.close();
    }
  }

  async #loop(): Promise<Result> {
    const { job, detach } = this.#task;
    let lookedAt = performance.now();
    let awaySince: number | null = null;
    await this.#waitForFirstLook();
    for (let delay = performance.now() - lookedAt; ; await this.#alarm.wait(delay)) {
      if (this.#told.end === 'plain' && !this.#told.drained && this.#gapsAtExit === null) {
        await this.#alarm.wait(PUMP_WAIT_MS + this.#account.crowd.delayMs);
      }
      if (this.#told.end === 'unwritable') return 'unwritable';
      if (this.#told.end === 'stale') return 'revoked';
      const whole = this.#asked ? null : this.#told.whole;
      if (whole) {
        await this.#commit(this.#output.takeRest(whole), this.#told.facts);
        return { kind: 'exited', exit: { code: whole.code, signal: null } };
      }
      if (detach.aborted) throw new Detached();

      const look = await unlessAborted(this.#look(), [detach]).catch((error: Error) => error);
      if (look === null) throw new Detached();
      if (look instanceof Error) {
        awaySince ??= performance.now();
        const awayMs = performance.now() - awaySince;
        if (awayMs >= job.lostAfterMs && !this.#attached) {
          const reason = `the host was out of contact for ${formatDuration(job.lostAfterMs)} (lost-after)`;
          return { kind: 'lost', reason: `${reason}: ${messageOf(look)}` };
        }
        this.#observer.outOfContact(messageOf(look));
        delay = retryDelay(awayMs);
        continue;
      }
      // A look that took long hung on a silent link, which is time out of contact too.
      const unheardMs = performance.now() - lookedAt;
      this.#limits.excuse(awaySince === null ? Math.max(0, unheardMs - delay - 1000) : unheardMs);
      awaySince = null;
      this.#observer.outOfContact(null);

      const next = await this.#weigh(look);
      if (typeof next !== 'number') return next;
      delay = next;
      lookedAt = performance.now();
    }
  }

  get #attached(): boolean {
    return this.#runner?.shell.closedBecause === null;
  }

  /** Spares a short command any look at all, and a silent one for as long as the crowd warrants. */
  async #waitForFirstLook(): Promise<void> {
    const began = performance.now();
    while (this.#attached && !this.#limits.passed && !this.#task.detach.aborted) {
      if (await this.#alarm.wait(Math.min(FIRST_LOOK_MS + this.#account.crowd.delayMs, this.#limits.leftMs))) return;
      const silent = this.#runner?.tellsOfOutput && !this.#told.wrote;
      if (!silent || performance.now() - began >= this.#account.crowd.patienceMs) return;
      // As a look would, so that a restarted daemon knows of the start even if the record is gone by then.
      await this.#commit([], this.#told.facts);
    }
  }

  #listenTo(shell: Shell): () => void {
    return shell.listen(this.#name, (notice) => {
      if (notice === null || this.#told.hear(notice)) this.#alarm.ring();
    });
  }

  /** It is kept while it is open, since a new login may lead elsewhere, as after an edit of the ssh config or of DNS. */
  async #controlShell(): Promise<Shell> {
    if (this.#control?.shell.closedBecause === null) return this.#control.shell;
    const shell = await this.#account.control();
    // A look that was given up must hold nothing.
    if (!this.#task.detach.aborted) this.#control = { shell, letGo: this.#listenTo(shell) };
    return shell;
  }

  #letGoOfControl(): void {
    this.#control?.letGo();
    this.#control = null;
  }

  async #look(): Promise<Look> {
    const free = this.#told.end === 'plain' || (this.#told.end === 'stopped' && this.#control === null);
    const idleRunner = free && this.#attached ? this.#runner?.shell : undefined;
    const shell = idleRunner ?? (await this.#controlShell());
    const { base, supervisor } = this.#bookmark;
    const leader = this.#bookmark.leader ?? this.#told.facts.leader;
    const { blocks } = this.#account.crowd;
    const { offsets } = this.#output;
    const words = [base, supervisor.pid, supervisor.born, blocks, ...offsets, ...(leader ? Object.values(leader) : [])];
    const attached = this.#attached;
    const sentAt = performance.now();
    const answers = await shell.ask(`inspect ${words.map(quote).join(' ')}`);
    const found = answers.some(({ word }) => word === 'supervised' || word === 'fact');
    if (this.#attached && !(found && shell.boot === this.#bookmark.boot)) {
      this.#letGoOfControl();
      throw new Error('a new login does not find the command, so it may lead to another machine or account');
    }
    return { shell, blocks, attached, sentAt, answers };
  }

  /** Commits what a look showed, acts on it, and gives the result or the time until the next look. */
  async #weigh(look: Look): Promise<Result | number> {
    const { shell, answers } = look;
    const has = (word: string): boolean => answers.some((answer) => answer.word === word);
    const facts = this.#factsIn(answers);
    const { pieces, more, moved } = this.#output.take(answers, look.blocks);
    if (moved) {
      this.#limits.heard();
      this.#idleSince = null;
    }
    await this.#commit(pieces, facts);
    const rebooted = shell.boot !== this.#bookmark.boot;
    const { gaps } = this.#output;
    if (facts.status !== null) this.#gapsAtExit ??= gaps;
    this.#idleSince = has('alive') ? null : (this.#idleSince ?? performance.now());

    const found = verdict({
      facts,
      asked: this.#asked?.reason ?? null,
      rebooted,
      supervised: has('supervised'),
      attached: look.attached,
      alive: has('alive'),
      // A background process can flood the spool so fast that the mark is dropped before we reach it.
      drained:
        gaps > (this.#gapsAtExit ?? gaps) + 6 ||
        STREAMS.every((stream) => this.#output.isDone(stream) || (facts.broken.includes(stream) && !more)),
      caughtUp: !more,
      // Between two looks, since one look says nothing of the time that its answer or its commit then took.
      idleMs: Math.max(0, look.sentAt - (this.#idleSince ?? look.sentAt)),
    });
    if (found === 'in-doubt') return this.#revoke(shell);
    if (found && this.#withheld.size === 0) return found;
    if (found) return { ...found, unread: [...(found.unread ?? []), ...this.#withheld], remark: WITHHELD };

    if (!rebooted) await this.#enforceLimits(facts);
    if (facts.status !== null) return more ? 0 : facts.stop ? 100 : 25;
    // Past the part that is kept anyway, reading as fast as the command prints would only load the store.
    if (more) return this.#output.bytesRead > this.#task.job.maxOutputBytes ? 100 : 0;
    if (this.#limits.passed || facts.stop) return 250;
    return Math.min(
      Math.max(100, this.#account.crowd.delayMs / 4, this.#limits.silentMs / 4),
      this.#attached ? 2000 : 1000,
      this.#limits.leftMs,
    );
  }

  #factsIn(answers: Answer[]): Facts {
    const facts = noFacts();
    for (const { word, rest } of answers) if (word === 'fact') learn(facts, rest);
    facts.leader ??= this.#bookmark.leader ?? this.#told.facts.leader;
    facts.halt ??= this.#told.facts.halt;
    facts.stop ??= facts.claim === null ? this.#told.facts.stop : null;
    // What a wiped or full spool cannot say, the supervisor may have. A record can also lag behind a notice.
    const recordFailed = facts.claim === null || facts.broken.length > 0;
    if (recordFailed) facts.status ??= this.#told.facts.status;
    return facts;
  }

  /** Secrets that changed since the launch cannot be found in the output, so none of it may be kept. */
  get #masks(): boolean {
    return this.#bookmark.secrets === this.#task.secrets.stamp;
  }

  /** Stores new output, and the process of a command that is still running. */
  async #commit(pieces: Piece[], facts: Facts): Promise<void> {
    const kept = this.#masks ? pieces : [];
    if (!this.#masks) for (const { stream } of pieces) this.#withheld.add(stream);
    const leader = this.#bookmark.leader ?? facts.leader;
    if (kept.length === 0 && (leader === this.#bookmark.leader || facts.status !== null)) return;
    // What is withheld stays ahead of the bookmark, so that the next daemon meets it too.
    this.#bookmark = { ...this.#bookmark, leader, ...(this.#masks ? this.#output.places : {}) };
    const began = performance.now();
    await this.#observer.progress(kept, JSON.stringify(this.#bookmark));
    this.#limits.excuse(performance.now() - began);
  }

  async #enforceLimits(facts: Facts): Promise<void> {
    const { job } = this.#task;
    if (facts.stop) this.#stopSeenAt ??= performance.now();
    const reason = facts.stop ?? (facts.status === null ? this.#limits.passed : null);
    if (reason === null || facts.leader === null || facts.halt !== null) return;
    const since = Math.max(this.#asked?.at ?? 0, this.#stopSeenAt ?? 0);
    if (since > 0 && performance.now() - since < haltPatienceMs(job)) return;
    try {
      const shell = await this.#controlShell();
      await shell.ask(stopRequest(job, this.#name, `${this.#bookmark.base}.job`, reason, facts.leader));
      this.#asked = { reason, at: performance.now() };
    } catch {
      // The next look finds the link down, and the one that finds it up sends the stop again.
    }
  }

  async #revoke(shell: Shell): Promise<Result | number> {
    const { base, supervisor } = this.#bookmark;
    const answers = await shell
      .ask(`revoke ${[base, supervisor.pid, supervisor.born].map(quote).join(' ')}`)
      .catch(() => []);
    if (answers[1]?.word === 'revoked') return 'revoked';
    if (answers[1]?.word !== 'no-spool') return 50;
    return { kind: 'lost', reason: 'the spool on the host is gone, so it cannot be known whether the command started' };
  }
}

interface Look {
  shell: Shell;
  answers: Answer[];
  blocks: number;
  attached: boolean;
  sentAt: number;
}

const WITHHELD = 'later output was not kept: the secret-file changed while scyd was down, so it could not be masked';
