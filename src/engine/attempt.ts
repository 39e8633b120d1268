import type { Logger } from 'pino';
import type { Clock } from '../model/clock.ts';
import type { Job, Variable } from '../model/job.ts';
import type { HostRun, Run } from '../model/run.ts';
import type { StoredCommand } from '../store/commands.ts';
import type { Queries } from '../store/store.ts';
import type { Errand, Observer, Outcome, StopReason, Transport } from '../transport/transport.ts';
import { capture } from './capture.ts';
import type { Inputs } from './inputs.ts';
import type { Journal } from './journal.ts';
import { complaintAbout, doubtAbout } from './output-rules.ts';
import { commandResult, goesOn, mayStillRun, type Result, SUCCESS } from './policy/results.ts';
import { sudoResult } from './sudo-result.ts';

/** What the hosts of one run share while this daemon works on it. */
export interface Assignment {
  /** Kept up to date with requests to stop. */
  run: Run;
  job: Job;
  journal: Journal;
  /** Reads the store, waiting while it is away. */
  read<T>(reading: (queries: Queries) => Promise<T>): Promise<T>;
  /** Resolves once this node is sure that no other has taken its work over. */
  confirmLease(): Promise<void>;
  transport: Transport;
  clock: Clock;
  log: Logger;
}

type Signals = Pick<Errand, 'stop' | 'detach' | 'abandon'>;

const NOT_DURABLE: Outcome = { kind: 'lost', reason: 'scyd stopped while the command ran, and it was not durable' };

const STRANDED: Outcome = { kind: 'lost', reason: 'it ran on a controller that did not come back within lost-after' };

/** Keeps a command from being sent, when its reason to stop came while its start was being recorded. */
class Overtaken extends Error {
  readonly outcome: Outcome;

  constructor(reason: StopReason) {
    super(reason);
    this.outcome = { kind: 'stopped', reason, confirmed: true, exit: null };
  }
}

/** Takes one host through its uploads and commands, going on from those that an earlier daemon `recorded`. */
export class Attempt {
  readonly #assignment: Assignment;
  readonly #inputs: Promise<Inputs>;
  readonly #signals: Signals;
  #hostRun: HostRun;
  /** By index. */
  readonly #commands: StoredCommand[];

  constructor(
    assignment: Assignment,
    hostRun: HostRun,
    recorded: StoredCommand[],
    inputs: Promise<Inputs>,
    signals: Signals,
  ) {
    this.#assignment = assignment;
    this.#hostRun = hostRun;
    this.#commands = recorded;
    this.#inputs = inputs;
    this.#signals = signals;
  }

  /** Resolves once the host's result is committed; rejects with `Detached` if the daemon lets go first. */
  async carryOut(): Promise<void> {
    const { job, transport, journal } = this.#assignment;
    const { texts, fault } = await this.#inputs;
    if (this.#commands.length === 0 && fault === null && job.uploads.length > 0) {
      const failure = await transport.upload(this.#errand(), { outOfContact: (reason) => this.#noteContact(reason) });
      if (failure) return this.#end(commandResult(failure, job, this.#assignment.run.stopRequest, null), failure);
    }
    for (let index = this.#commands.filter(({ endedAt }) => endedAt !== null).length; index < texts.length; index++) {
      const outcome = await this.#runCommand(index);
      const result = await this.#resultOf(index, outcome);
      const command = this.#endCommand(index, outcome, result);
      const last = index === texts.length - 1 || !goesOn(outcome, result, job);
      await (last ? this.#end(this.#hostResult(result), outcome, command) : journal.write({ command }));
      outcome.release?.();
      if (last) return;
    }
    await this.#end(fault === null ? SUCCESS : { status: 'failed', error: fault });
  }

  /** In place of `carryOut`, for a host run on `local` that began on a node that has not come back. */
  async writeOff(): Promise<void> {
    const result = commandResult(STRANDED, this.#assignment.job, null, null);
    const index = this.#commands.findIndex(({ endedAt }) => endedAt === null);
    await this.#end(result, STRANDED, this.#endCommand(index, STRANDED, result));
  }

  async #runCommand(index: number): Promise<Outcome> {
    const { run, transport } = this.#assignment;
    const { texts, env, secrets, fault } = await this.#inputs;
    const recorded = this.#commands[index];
    if (recorded && recorded.bookmark === null) return NOT_DURABLE;
    if (!recorded && fault !== null) return { kind: 'not-started', reason: fault };
    const task = {
      ...this.#errand(),
      run: run.key,
      text: texts[index] ?? '',
      standardEnv: this.#standardEnv(),
      env,
      secrets,
      fault,
      bookmark: recorded?.bookmark ?? null,
    };
    return transport
      .run(task, this.#observer(index))
      .catch((error) => (error instanceof Overtaken ? error.outcome : Promise.reject(error)));
  }

  async #resultOf(index: number, outcome: Outcome): Promise<Result> {
    const { read, run, job } = this.#assignment;
    const command = this.#commands[index];
    const declined = await read((queries) => sudoResult(queries, run.key, command, job, outcome));
    if (declined) return declined;
    const complaint = command ? await read((queries) => complaintAbout(queries, run.key, command, job)) : null;
    const objection = complaint ?? doubtAbout(outcome.unread ?? [], job);
    return commandResult(outcome, job, this.#assignment.run.stopRequest, objection);
  }

  #errand(): Errand {
    const { job } = this.#assignment;
    return {
      ...this.#signals,
      job,
      target: { host: this.#hostRun.host, connection: job.connection },
      patient: this.#commands.length > 0,
      timeLeftMs: () => this.#timeLeftMs(),
    };
  }

  #timeLeftMs(): number | null {
    const { job, clock } = this.#assignment;
    const began = this.#commands[0]?.startedAt;
    return job.timeoutMs === null ? null : job.timeoutMs - (began === undefined ? 0 : clock.now() - began);
  }

  #standardEnv(): Variable[] {
    const { run } = this.#assignment;
    return [
      { name: 'SCYLLA_JOB', value: run.job },
      { name: 'SCYLLA_RUN_ID', value: String(run.id) },
      { name: 'SCYLLA_HOST', value: this.#hostRun.host },
      { name: 'SCYLLA_ATTEMPT', value: String(this.#hostRun.attempt) },
      { name: 'SCYLLA_SCHEDULED_AT', value: new Date(run.scheduledAt).toISOString().replace(/\.\d+Z/, 'Z') },
    ];
  }

  #observer(index: number): Observer {
    const { job, journal, clock, confirmLease } = this.#assignment;
    return {
      starting: async (bookmark) => {
        const command = newCommand(this.#hostRun, index, clock.now(), bookmark);
        this.#commands[index] = command;
        await journal.write({ command });
        await confirmLease();
        // On a full disk that can take hours, in which the command has not run.
        this.#commands[index] = { ...command, startedAt: clock.now() };
        if (this.#signals.stop.aborted) throw new Overtaken('request');
        if (index > 0 && (this.#timeLeftMs() ?? 1) <= 0) throw new Overtaken('timeout');
      },
      progress: async (pieces, bookmark) => {
        const before = this.#commands[index];
        if (!before) return;
        const entry = capture({ ...before, bookmark }, pieces, job.maxOutputBytes, clock.now());
        this.#commands[index] = entry.command;
        await journal.write(entry);
      },
      outOfContact: (reason) => this.#noteContact(reason),
    };
  }

  #noteContact(reason: string | null): void {
    const { run, journal, clock, log } = this.#assignment;
    if ((reason === null) === (this.#hostRun.outOfContactSince === null)) return;
    this.#hostRun = { ...this.#hostRun, outOfContactSince: reason === null ? null : clock.now() };
    const fields = { job: run.job, run: run.id, host: this.#hostRun.host };
    if (reason === null) log.info(fields, 'in contact again');
    else log.warn({ ...fields, reason }, 'out of contact');
    // It fails only when the daemon stops, which the next write that matters will report.
    journal.write({ hostRun: this.#hostRun }).catch(() => {});
  }

  #endCommand(index: number, outcome: Outcome, result: Result): StoredCommand | undefined {
    const before = this.#commands[index];
    if (!before) return undefined;
    const exit = 'exit' in outcome ? outcome.exit : null;
    this.#commands[index] = {
      ...before,
      status: outcome.kind === 'not-started' ? 'skipped' : result.status,
      error: result.error,
      exitCode: exit?.code ?? null,
      signal: exit?.signal ?? null,
      endedAt: this.#assignment.clock.now(),
      bookmark: null,
    };
    return this.#commands[index];
  }

  /** With `keep-going` an earlier failure stands, unless something graver ended the host's part. */
  #hostResult(last: Result): Result {
    if (last.status !== 'succeeded' && last.status !== 'failed') return last;
    const failed = this.#commands.find(({ status }) => status === 'failed' || status === 'timed-out');
    return failed ?? (last.status === 'failed' ? last : SUCCESS);
  }

  #end({ status, error }: Result, last?: Outcome, command?: StoredCommand): Promise<void> {
    const { journal, clock } = this.#assignment;
    this.#hostRun = { ...this.#hostRun, status, error, endedAt: clock.now(), outOfContactSince: null };
    const unreached = last?.kind === 'not-started' && last.unreachable;
    const untouched = unreached && this.#commands.every((one) => one.status === 'skipped');
    const left = untouched ? 'untouched' : last && mayStillRun(last) ? 'unsettled' : undefined;
    return journal.write({ ending: { hostRun: this.#hostRun, left }, command });
  }
}

function newCommand(
  { position, attempt }: HostRun,
  index: number,
  now: number,
  bookmark: string | null,
): StoredCommand {
  return {
    position,
    attempt,
    index,
    status: 'running',
    exitCode: null,
    signal: null,
    error: null,
    durable: bookmark !== null,
    startedAt: now,
    endedAt: null,
    stdoutBytes: 0,
    stderrBytes: 0,
    stdoutCrc: 0,
    stderrCrc: 0,
    bookmark,
  };
}
