import { setTimeout as sleep } from 'node:timers/promises';
import { BLOCK_BYTES } from './cursor.ts';

/** The replies of all followers together stay within about this much memory. */
const READ_BUDGET_BYTES = 16 * 1024 * 1024;
const CALM_SIZE = 10;
const LONGEST_WAIT_FOR_CALM_MS = 120_000;
const CHORES_AT_ONCE = 4;

/** The durable commands under way. The more there are, the less each may ask, so that none crowds out a launch or a result. */
export class Crowd {
  #size = 0;
  readonly #chores: { chore(): Promise<void>; latest: number }[] = [];
  #workers = 0;

  async join<T>(work: () => Promise<T>): Promise<T> {
    this.#size++;
    try {
      return await work();
    } finally {
      this.#size--;
    }
  }

  /**
   * Does a chore, which must not reject, once few commands are under way, or after two minutes if there are always
   * many. Chores take turns, so that a fleet's do not all begin in one lull and then meet the next run.
   */
  whenCalm(chore: () => Promise<void>): void {
    this.#chores.push({ chore, latest: performance.now() + LONGEST_WAIT_FOR_CALM_MS });
    if (this.#workers < CHORES_AT_ONCE) void this.#work();
  }

  async #work(): Promise<void> {
    this.#workers++;
    for (let next = this.#chores.shift(); next; next = this.#chores.shift()) {
      while (this.#size > CALM_SIZE && performance.now() < next.latest) await sleep(1000, null, { ref: false });
      await next.chore();
    }
    this.#workers--;
  }

  /** What to add to the wait before a look. */
  get delayMs(): number {
    return Math.min(this.#size * 20, 3000);
  }

  /** How long a command that is known to have printed nothing may go without its first look. */
  get patienceMs(): number {
    return Math.min(this.#size * 100, 30_000);
  }

  /** How many blocks of each stream one look may ask for. */
  get blocks(): number {
    return Math.max(16, Math.min(512, Math.floor(READ_BUDGET_BYTES / this.#size / BLOCK_BYTES)));
  }
}
