import { randomBytes } from 'node:crypto';
import { STREAMS } from '../../model/run.ts';
import { Alarm } from '../alarm.ts';
import { exitedButCut, lostWithLink, openChannel } from '../bare.ts';
import { Limits } from '../limits.ts';
import type { Link } from '../link.ts';
import { Outflow } from '../outflow.ts';
import { Detached, type Observer, type Outcome, type StopReason, type Task } from '../transport.ts';
import type { Account } from './account.ts';
import { exitOf, learn, noFacts } from './facts.ts';
import { frameSplitter } from './frames.ts';
import { haltOutcome, haltPatienceMs, stopRequest } from './halt.ts';
import { launchArguments } from './payload.ts';
import { SCRIPT, START_SHELL } from './programs.ts';
import { NoShell } from './shell.ts';

/** Runs a command through `host.sh` but with no spool: variables, sudo and kills work, and a dropped link loses it. */
export async function runDirect(link: Link, account: Account, task: Task, observer: Observer): Promise<Outcome> {
  const channel = await openChannel(link, task, observer, START_SHELL);
  if ('kind' in channel) return channel;
  const token = randomBytes(9).toString('hex');
  const name = `${task.run}-${randomBytes(8).toString('hex')}`;
  channel.stdin.end(`${SCRIPT}{ hello ${token}; direct ${name} ${launchArguments(task, name)}; }\n`);

  const alarm = new Alarm();
  const facts = noFacts();
  const limits = new Limits(task, task.timeLeftMs(), true);
  const outflow = new Outflow(observer, [channel.stdout, channel.stderr], task.secrets.values);
  const phases = { stdout: 'login', stderr: 'login' };
  const seen = { closed: false, dropped: null as string | null, greeting: '' };
  const hear = (notice: string | null): void => {
    if (notice !== null) learn(facts, notice);
    alarm.ring();
  };
  for (const stream of STREAMS) {
    const onData = (data: Buffer): void => {
      limits.heard();
      if (phases[stream] === 'begin') outflow.push(stream, data);
      else if (phases[stream] === 'login') seen.greeting = (seen.greeting + data.toString()).slice(-500);
    };
    const onFrame = (line: string): void => {
      if (line === 'begin' || line === 'end') phases[stream] = line;
      hear(line.startsWith(`! ${name} `) ? line.slice(name.length + 3) : null);
    };
    channel[stream].on('data', frameSplitter(token, onData, onFrame));
  }
  void channel.closed.then((dropped) => {
    Object.assign(seen, { closed: true, dropped });
    alarm.ring();
  });

  const whole = (): boolean => phases.stdout === 'end' && phases.stderr === 'end';
  let asked: { reason: StopReason; at: number } | null = null;
  let stopListening = (): void => {};

  async function halt(reason: StopReason): Promise<void> {
    if (!facts.leader) return;
    const shell = await account.control().catch(() => null);
    if (!shell || facts.status !== null) return;
    stopListening = shell.listen(name, hear);
    shell.send(stopRequest(task.job, name, '', reason, facts.leader));
    asked = { reason, at: performance.now() };
  }

  async function follow(): Promise<Outcome> {
    for (;;) {
      if (task.abandon.aborted) throw new Detached();
      if (outflow.busy) limits.heard();
      const reason = facts.stop ?? asked?.reason ?? null;
      const exit = exitOf(facts);
      const drained = whole() || seen.closed;
      if (reason === null && exit && drained) return whole() ? { kind: 'exited', exit } : exitedButCut(exit);
      if (reason !== null && facts.halt && (drained || facts.halt === 'survived')) return haltOutcome(reason, facts);
      if (asked && performance.now() - asked.at > haltPatienceMs(task.job)) {
        return { kind: 'lost', reason: 'the command was told to stop, but the host did not confirm it' };
      }
      if (seen.closed && drained && !asked) {
        if (seen.dropped !== null || phases.stdout !== 'login') return lostWithLink(seen.dropped);
        return { kind: 'not-started', reason: new NoShell(seen.greeting).message };
      }
      const passed = limits.passed;
      if (passed && reason === null && !exit) {
        if (phases.stdout === 'login' && limits.silentMs > 5000) {
          return { kind: 'lost', reason: "the account's login did not finish in time, so the channel was closed" };
        }
        await halt(passed);
      }
      await alarm.wait(passed || seen.closed ? 500 : limits.leftMs);
    }
  }

  try {
    const outcome = await alarm.during([task.stop, task.abandon], follow);
    await outflow.end(whole());
    return outcome;
  } finally {
    stopListening();
    channel.close();
  }
}
