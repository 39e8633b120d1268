import type { Logger } from 'pino';
import type { Clock } from '../model/clock.ts';
import type { Job } from '../model/job.ts';
import { messageOf } from '../model/refusal.ts';
import type { JobState, Run } from '../model/run.ts';
import { slices } from '../store/slices.ts';
import type { Store } from '../store/store.ts';
import { Agenda } from './agenda.ts';
import type { ConnectAhead } from './connect-ahead.ts';
import { dispatch } from './lifecycle.ts';
import { runOnStart } from './on-start.ts';
import { restsBetweenRuns, scheduleKeyOf, upcoming } from './policy/timetable.ts';
import type { Transact } from './step.ts';
import { enrol, takeTicks, withdraw } from './ticks.ts';
import { endWaits, soonest } from './waits.ts';
import { overdueAt, warnIfOverdue } from './warnings.ts';

/** How many jobs share one transaction, so that a reload never holds the event loop for long. */
const JOBS_AT_ONCE = 200;
const AGEING_EVERY_MS = 60_000;
const COMPLAIN_EVERY_MS = 10_000;
const WAITS = Symbol('waits');
const AGEING = Symbol('ageing');
const DISPATCH = Symbol('dispatch');

export interface SchedulerParts {
  store: Store;
  transact: Transact;
  clock: Clock;
  log: Logger;
  /** Ticks from before then were missed. */
  upSince: number;
  ahead: ConnectAhead;
}

/**
 * Keeps on the agenda all that happens at a time: each job's ticks and the logins before them, the end of waits, and
 * the ageing of history.
 */
export class Scheduler {
  /** By job: what its place on the agenda was worked out from, and its next tick. */
  readonly #plans = new Map<string, { basis: string; next: number | null }>();
  /** The jobs whose next look the end of a run can move, on whichever node it ends. */
  readonly #movable = new Set<string>();
  readonly #agenda: Agenda;
  readonly #transact: Transact;
  readonly #clock: Clock;
  readonly #ahead: ConnectAhead;
  readonly #log: Logger;
  #upSince: number;
  readonly #stopWatching: () => void;
  #complainedAt = Number.NEGATIVE_INFINITY;

  constructor({ store, transact, clock, log, upSince, ahead }: SchedulerParts) {
    this.#ahead = ahead;
    this.#transact = transact;
    this.#clock = clock;
    this.#upSince = upSince;
    this.#log = log;
    this.#agenda = new Agenda(clock, this.#complain);
    this.#agenda.set(WAITS, () => transact((step) => endWaits(step, this.#upSince)), 0);
    this.#agenda.set(AGEING, () => this.#age(), clock.now() + AGEING_EVERY_MS);
    this.#stopWatching = store.watch((topic) => {
      if (topic === 'waits') this.#agenda.hurry(WAITS);
      else if (topic === 'anything') for (const name of this.#movable) this.#agenda.hurry(name);
      else if (typeof topic === 'string' && topic.startsWith('job ')) this.#agenda.hurry(topic.slice(4));
    });
  }

  nextOf(name: string): number | null {
    return this.#plans.get(name)?.next ?? null;
  }

  /**
   * Follows a config, even if the store cannot be written. A job whose schedule is unchanged keeps its place.
   * `gone` are jobs that the store may still know.
   */
  async follow(jobs: Map<string, Job>, gone: string[]): Promise<void> {
    for (const name of gone) {
      this.#plans.delete(name);
      this.#movable.delete(name);
      this.#agenda.delete(name);
      this.#agenda.delete(aheadOf(name));
    }
    const changed = [...jobs.values()].filter((job) => this.#plans.get(job.name)?.basis !== basisOf(job));
    for (const some of slices(changed, JOBS_AT_ONCE)) {
      const states = await this.#transact((step) =>
        enrol(
          step,
          some.map((job) => step.config.jobs.get(job.name) ?? job),
        ),
      ).catch(this.#complain);
      for (const [index, job] of some.entries()) {
        const state = states?.[index];
        // A cursor in the future is for `takeTicks` to judge, and a run may have ended since the state was read.
        const doubtful = !state || (state.tickCursor ?? 0) > this.#clock.now() || restsBetweenRuns(job);
        const due = state ? this.#plan(job, state) : null;
        this.#agenda.set(job.name, this.#take.bind(this, job.name), doubtful ? 0 : due);
      }
    }
    for (const names of slices(gone, JOBS_AT_ONCE)) {
      await this.#transact((step) => withdraw(step, names)).catch(this.#complain);
    }
  }

  /** Starts the waiting runs that have room, now or once the store can be written. Nothing else might look at them. */
  async dispatch(): Promise<void> {
    const chore = (): Promise<null> => this.#transact(dispatch).then(() => null);
    await chore().catch(() => this.#agenda.set(DISPATCH, chore, 0));
  }

  /** `inherited` are the runs that an earlier daemon left as running. */
  async runOnStart(jobs: Map<string, Job>, inherited: Run[]): Promise<void> {
    const since = this.#clock.now();
    const keys = new Set(inherited.map(({ key }) => key));
    const names = [...jobs.values()].filter((job) => job.runOnStart).map(({ name }) => name);
    await Promise.all(
      names.map(async (name) => {
        const chore = () => this.#transact((step) => runOnStart(step, name, since, keys));
        const again = await chore();
        if (again !== null) this.#agenda.set(Symbol('start'), chore, again);
      }),
    );
  }

  stall(): string | null {
    return this.#agenda.stall();
  }

  stop(): void {
    this.#agenda.stop();
    this.#stopWatching();
  }

  async #take(name: string): Promise<number | null> {
    const taken = await this.#transact(async (step) => {
      const job = step.config.jobs.get(name);
      // The clock may have gone back to before the start.
      this.#upSince = Math.min(this.#upSince, step.now);
      return job && { job, state: await warnIfOverdue(step, job, await takeTicks(step, job, this.#upSince)) };
    });
    if (taken) return this.#plan(taken.job, taken.state);
    // In a cluster the job may be back before `follow` hears that it left, and must then count as new there.
    this.#plans.delete(name);
    return null;
  }

  /** Notes a job's next tick, and gives the time to look at the job again. */
  #plan(job: Job, state: JobState): number | null {
    const tick = upcoming(job, state);
    if (restsBetweenRuns(job) || job.expectSuccessWithinMs !== null) this.#movable.add(job.name);
    this.#plans.set(job.name, { basis: basisOf(job), next: tick?.at ?? null });
    if (tick) this.#planAhead(job, tick.due);
    else this.#agenda.delete(aheadOf(job.name));
    return soonest(tick?.due ?? null, overdueAt(job, state));
  }

  #planAhead(job: Job, due: number): void {
    // A chore outlives reloads, so it holds the name and not the job.
    const { name } = job;
    const chore = () =>
      this.#ahead.connect(name, due).then(
        () => null,
        () => null,
      );
    // Halfway there at the earliest, so that a frequent job's logins do not fall in with its last run.
    this.#agenda.set(aheadOf(name), chore, Math.max(due - this.#ahead.leadFor(job), (this.#clock.now() + due) / 2));
  }

  async #age(): Promise<number> {
    const ageing = await this.#transact(async ({ config }) =>
      [...config.jobs.values()].filter((job) => job.maxRunAgeMs),
    );
    for (const some of slices(ageing, JOBS_AT_ONCE)) {
      await this.#transact(async ({ tx, now }) => {
        for (const job of some) await tx.history.prune(job.name, job.maxRunHistory, now - (job.maxRunAgeMs ?? 0));
      });
    }
    return this.#clock.now() + AGEING_EVERY_MS;
  }

  readonly #complain = (error: unknown): undefined => {
    if (Math.abs(this.#clock.now() - this.#complainedAt) < COMPLAIN_EVERY_MS) return;
    this.#complainedAt = this.#clock.now();
    this.#log.error({ error: messageOf(error) }, 'cannot record a tick, so it waits');
  };
}

/** No job's name holds a NUL. */
function aheadOf(name: string): string {
  return `\0${name}`;
}

function basisOf(job: Job): string {
  return `${scheduleKeyOf(job)} ${job.jitterMs} ${job.expectSuccessWithinMs}`;
}
