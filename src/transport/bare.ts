import { messageOf } from '../model/refusal.ts';
import { STREAMS } from '../model/run.ts';
import { Alarm } from './alarm.ts';
import { Limits } from './limits.ts';
import { type Channel, type ExecOptions, type Exit, type Link, LinkDropped, NotSent } from './link.ts';
import { Outflow } from './outflow.ts';
import { reach } from './reach.ts';
import { Detached, type Observer, type Outcome, type StopReason, stoppedEarly, type Task } from './transport.ts';

/** After the exit status, a channel that a background process holds open is given up once it is quiet this long. */
const QUIET_MS = 500;
/** The same for one that never falls quiet: more than this cannot have been in flight when the command ended. */
const IN_FLIGHT_BYTES = 8 * 1024 * 1024;
const KILL_WAIT_MS = 2000;

/** Opens the channel of a command that is not durable, or gives the outcome if it gets no further. */
export async function openChannel(
  link: Link,
  task: Task,
  observer: Observer,
  command: string,
  options: ExecOptions = {},
  tries = 3,
): Promise<Channel | Outcome> {
  const reached = await reach(task, observer, () => link.connect(task.target));
  if (!('ready' in reached)) return reached;
  await observer.starting(null);
  try {
    return await link.exec(task.target, command, { ...options, signal: task.stop });
  } catch (error) {
    if (error instanceof LinkDropped && tries > 1)
      return openChannel(link, task, observer, command, options, tries - 1);
    if (error instanceof NotSent)
      return stoppedEarly(task) ?? { kind: 'not-started', reason: error.message, unreachable: true };
    return { kind: 'lost', reason: `the link dropped as the command was sent: ${messageOf(error)}` };
  }
}

export function lostWithLink(dropped: string | null): Outcome {
  const what = dropped === null ? 'the host gave no exit status' : `the link dropped (${dropped})`;
  return { kind: 'lost', reason: `${what}, and the command is not durable` };
}

export function exitedButCut(exit: Exit): Outcome {
  const remark = 'the link dropped after the exit status, so output may be missing';
  return { kind: 'exited', exit, unread: STREAMS, remark };
}

/** Sends the command exactly as written, for appliances and forced commands. Only the server can stop it. */
export async function runBare(link: Link, task: Task, observer: Observer): Promise<Outcome> {
  const channel = await openChannel(link, task, observer, task.text, { env: task.standardEnv });
  if ('kind' in channel) return channel;
  channel.stdin.end();

  const alarm = new Alarm();
  const limits = new Limits(task, task.timeLeftMs(), false);
  const outflow = new Outflow(observer, [channel.stdout, channel.stderr], []);
  const seen = { exit: null as Exit | null, closed: false, dropped: null as string | null, lateBytes: 0 };
  for (const stream of STREAMS) {
    channel[stream].on('data', (data: Buffer) => {
      limits.heard();
      outflow.push(stream, data);
      if (seen.exit) seen.lateBytes += data.length;
    });
  }
  void channel.exit.then((exit) => {
    seen.exit = exit;
    limits.heard();
    alarm.ring();
  });
  void channel.closed.then((dropped) => {
    Object.assign(seen, { closed: true, dropped });
    alarm.ring();
  });

  async function waitFor(done: () => boolean, leftMs: () => number): Promise<void> {
    for (;;) {
      if (task.abandon.aborted) throw new Detached();
      if (outflow.busy) limits.heard();
      if (seen.closed || done() || leftMs() <= 0) return;
      await alarm.wait(leftMs());
    }
  }

  async function waitForExit(ms: number): Promise<void> {
    const until = performance.now() + ms;
    await waitFor(hasExit, () => until - performance.now());
  }

  const hasExit = (): boolean => seen.exit !== null;
  let reason: StopReason | null = null;
  try {
    await alarm.during([task.stop, task.abandon], async () => {
      await waitFor(
        () => hasExit() || task.stop.aborted,
        () => limits.leftMs,
      );
      if (!hasExit() && !seen.closed) {
        reason = limits.passed ?? 'silence';
        channel.signal('TERM');
        await waitForExit(task.job.killTimeoutMs);
        if (!hasExit()) channel.signal('KILL');
        await waitForExit(KILL_WAIT_MS);
      }
      const until = performance.now() + 10 * QUIET_MS;
      await waitFor(
        () => !hasExit() || seen.lateBytes > IN_FLIGHT_BYTES,
        () => Math.min(QUIET_MS - limits.silentMs, seen.lateBytes < 65536 ? until - performance.now() : QUIET_MS),
      );
    });
  } finally {
    channel.close();
  }
  await outflow.end(true);
  if (reason !== null && (seen.exit || seen.dropped === null)) {
    return { kind: 'stopped', reason, confirmed: seen.exit !== null, exit: seen.exit };
  }
  if (!seen.exit) return lostWithLink(seen.dropped);
  return seen.dropped === null ? { kind: 'exited', exit: seen.exit } : exitedButCut(seen.exit);
}
