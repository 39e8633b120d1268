import type { Job } from '../model/job.ts';
import type { Run } from '../model/run.ts';
import type { Queries } from '../store/store.ts';
import { type Inputs, readInputs } from './inputs.ts';

/** Gives all the hosts of a rolling run the same inputs, though they start at different times. */
export class HeldInputs {
  readonly #held = new Map<number, Promise<Inputs>>();

  /** For hosts that start together, by their attempt. A retry reads anew, since a file may be what failed. */
  forClaim(run: Run, job: Job): (attempt: number) => Promise<Inputs> {
    let first = this.#held.get(run.key);
    let retry: Promise<Inputs> | undefined;
    return (attempt) => {
      if (attempt > 1) {
        retry ??= readInputs(job, run.params);
        return retry;
      }
      first ??= readInputs(job, run.params);
      if (job.maxParallel !== null) this.#held.set(run.key, first);
      return first;
    };
  }

  /** The store is asked, since a run can end with no host of it at work here. */
  async forgetEnded({ runs }: Queries): Promise<void> {
    for (const key of [...this.#held.keys()]) if ((await runs.byKey(key))?.endedAt !== null) this.#held.delete(key);
  }
}
