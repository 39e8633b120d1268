/** Lets a loop sleep until a time has passed or something has happened. A ring that nobody waited for is kept. */
export class Alarm {
  #rung = false;
  #wake: (() => void) | null = null;

  readonly ring = (): void => {
    this.#rung = true;
    this.#wake?.();
  };

  /** Sleeps an hour at most, which keeps clear of Node's timer limit; callers check their own deadlines. True if rung. */
  async wait(ms: number): Promise<boolean> {
    if (!this.#rung && ms > 0) {
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        this.#wake = resolve;
        timer = setTimeout(resolve, Math.min(ms, 3_600_000));
      });
      clearTimeout(timer);
    }
    const rung = this.#rung;
    this.#rung = false;
    this.#wake = null;
    return rung;
  }

  /** Rings whenever one of `signals` aborts while `work` runs. */
  async during<T>(signals: AbortSignal[], work: () => Promise<T>): Promise<T> {
    for (const signal of signals) signal.addEventListener('abort', this.ring);
    try {
      return await work();
    } finally {
      for (const signal of signals) signal.removeEventListener('abort', this.ring);
    }
  }
}

/** Settles as `promise` does, or with null as soon as one of `signals` aborts. */
export function unlessAborted<T>(promise: Promise<T>, signals: AbortSignal[]): Promise<T | null> {
  return new Promise((resolve, reject) => {
    const abort = (): void => resolve(null);
    for (const signal of signals) signal.addEventListener('abort', abort);
    if (signals.some((signal) => signal.aborted)) abort();
    promise.then(resolve, reject).finally(() => {
      for (const signal of signals) signal.removeEventListener('abort', abort);
    });
  });
}
