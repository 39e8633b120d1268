import type { Connection, Job, Variable } from '../model/job.ts';
import type { HostPing } from '../model/ping.ts';
import type { Stream } from '../model/run.ts';
import type { Exit, Target } from './link.ts';

/** Runs one command on one host. What lies beneath (ssh2, a local shell) is a `Link`. */
export interface Transport {
  /** Never rejects for a fault of the host or the link; only with `Detached`, or with what the observer threw. */
  run(task: Task, observer: Observer): Promise<Outcome>;
  /** Sends the job's uploads. Null when all are in place; else what kept the commands from starting. */
  upload(errand: Errand, observer: ContactObserver): Promise<Outcome | null>;
  /** Tries login, host key, spool and sudo as the job would use them. A fault is in the answer, and never thrown. */
  ping(site: Site): Promise<HostPing>;
  /**
   * Logs in ahead of a command that is due in `inMs`, and readies shells for `count` such commands at once.
   * It starts none of them, and leaves any fault for the command to meet.
   */
  prepare(site: Site, count: number, inMs: number): void;
  /** Removes what a crash left in the spool. */
  sweep(site: Site): Promise<void>;
  /** Has later commands log in afresh, so that they see a changed login environment, key or route. */
  refresh(inUse: Connection[]): void;
  /** Open connections to hosts, without those to jump hosts. */
  connectionCount(): number;
  /** Sends the removals still owed, and drops every connection. Durable commands run on. */
  close(): Promise<void>;
}

/** A job on one host. */
export interface Site {
  target: Target;
  job: Job;
}

/** Some work there. */
export interface Errand extends Site {
  /** What is left of the job's timeout; null without one. */
  timeLeftMs(): number | null;
  /** The host has begun its part, so an outage is waited out rather than taken as failure. */
  patient: boolean;
  /** Asks for the work to be stopped. */
  stop: AbortSignal;
  /** Asks to start nothing more, and to let go of a durable command without stopping it. */
  detach: AbortSignal;
  /** Asks to let go even of a command that is not durable. */
  abandon: AbortSignal;
}

/** One command. */
export interface Task extends Errand {
  /** The run's key. It names the command's files on the host. */
  run: number;
  /** The command, or the script's text. */
  text: string;
  /** The `SCYLLA_` variables. */
  standardEnv: Variable[];
  /** The job's own variables, secret ones included. */
  env: Variable[];
  secrets: Secrets;
  /** Why it must not be launched, though a launch that has begun is still followed. */
  fault: string | null;
  /** The last one given to the observer, when an earlier daemon started the command. */
  bookmark: string | null;
}

export interface Secrets {
  values: string[];
  /** Changes when the values may have, and reveals nothing of them. */
  stamp: string;
}

export interface ContactObserver {
  /** Null when in contact again. */
  outOfContact(reason: string | null): void;
}

/** Each promise resolves once the news is committed, which is also what holds back a flood of output. */
export interface Observer extends ContactObserver {
  /** Comes before each launch. With a bookmark the command is durable, and the bookmark finds it again. */
  starting(bookmark: string | null): Promise<void>;
  /** The output and the bookmark must be committed together. */
  progress(pieces: Piece[], bookmark: string | null): Promise<void>;
}

export interface Piece {
  stream: Stream;
  /** Bytes that the host dropped just before `data`. */
  skipped: number;
  data: Buffer;
}

export type StopReason = 'request' | 'timeout' | 'silence';

export type Outcome = (
  | { kind: 'exited'; exit: Exit }
  /** `confirmed`: the command is known to be dead. */
  | { kind: 'stopped'; reason: StopReason; confirmed: boolean; exit: Exit | null }
  | { kind: 'lost'; reason: string }
  | { kind: 'not-started'; reason: string; unreachable?: true }
) & {
  /** Something that the operator should know even if the command succeeded. */
  remark?: string | undefined;
  /** Streams of which a part may never have reached the store, for a reason other than `max-output`. */
  unread?: readonly Stream[];
  /** Removes the command's files from the host. Call it only once the outcome is committed. */
  release?: (() => void) | undefined;
};

/** The daemon let go of a command; the next one takes it up from the store. */
export class Detached extends Error {}

/** The outcome of a command that was told to stop, or ran out of time, before it was sent. */
export function stoppedEarly(task: Errand): Outcome | null {
  if (task.detach.aborted) throw new Detached();
  const reason = task.stop.aborted ? 'request' : (task.timeLeftMs() ?? 1) <= 0 ? 'timeout' : null;
  return reason && { kind: 'stopped', reason, confirmed: true, exit: null };
}
