import { randomBytes } from 'node:crypto';
import type { Link } from '../link.ts';
import { reach } from '../reach.ts';
import type { Observer, Outcome, Task } from '../transport.ts';
import { type Account, type Runner, SpoolUnwritable } from './account.ts';
import { type Bookmark, markOf } from './bookmark.ts';
import { runDirect } from './direct.ts';
import { Follower } from './follower.ts';
import { launchArguments } from './payload.ts';

/** A host whose shells die at every launch gets this many before the command counts as unable to start. */
const LAUNCHES = 20;

/**
 * Runs a command so that it outlives the link and the daemon. Each launch has a name of its own, committed before it
 * is sent, and another is made only after the host has promised that the last one will never start.
 * `discard` removes a launch's files once its result is committed, by which time `account` may be out of use.
 */
export async function runDurable(
  link: Link,
  account: Account,
  first: Task,
  observer: Observer,
  discard: (base: string) => void,
): Promise<Outcome> {
  let task = first;
  let bookmark: Bookmark | null = task.bookmark === null ? null : JSON.parse(task.bookmark);

  async function withoutSpool(reason: string): Promise<Outcome> {
    const outcome = await runDirect(link, account, task, observer);
    return { ...outcome, remark: outcome.remark ?? `not durable, as the spool cannot be written: ${reason}` };
  }

  for (let launches = 0; launches < LAUNCHES; launches++) {
    let follower: Follower;
    if (bookmark !== null && launches === 0) {
      follower = new Follower(account, task, observer, bookmark, null, task.timeLeftMs());
    } else {
      if (task.fault !== null) return { kind: 'not-started', reason: task.fault };
      const reached = await reach(task, observer, () => takeRunner(account), giveBackTo(account));
      if (!('ready' in reached)) return reached;
      const runner = reached.ready;
      if (runner instanceof SpoolUnwritable) return withoutSpool(runner.message);
      const revoked = bookmark;
      const name = `${task.run}-${randomBytes(8).toString('hex')}`;
      bookmark = newBookmark(task, runner, name);
      await observer.starting(JSON.stringify(bookmark)).catch((error) => {
        // Whoever finds the bookmark revokes the launch by killing this shell, so it must run nothing else.
        runner.shell.close();
        throw error;
      });
      if (revoked) account.discard(revoked.base);
      const segmentBytes = Math.ceil(task.job.maxOutputBytes / 2) + markOf(name).length;
      follower = new Follower(account, task, observer, bookmark, runner, task.timeLeftMs());
      runner.shell.send(`launch ${name} ${segmentBytes} ${launchArguments(task, name)}`);
    }

    const { base } = bookmark;
    const result = await follower.follow();
    if (result === 'unwritable') return withoutSpool('the disk is full or read-only');
    if (result !== 'revoked') return { ...result, release: () => discard(base) };
    task = { ...task, patient: true };
  }
  const reason = `the shell on the host ended ${LAUNCHES} times before it could start the command`;
  return { kind: 'not-started', reason };
}

function takeRunner(account: Account): Promise<Runner | SpoolUnwritable> {
  return account.take().catch((error) => (error instanceof SpoolUnwritable ? error : Promise.reject(error)));
}

function giveBackTo(account: Account): (taken: Runner | SpoolUnwritable) => void {
  return (taken) => (taken instanceof SpoolUnwritable ? undefined : account.giveBack(taken));
}

function newBookmark(task: Task, { shell, spool }: Runner, name: string): Bookmark {
  return {
    base: `${spool}/${name}`,
    supervisor: shell.self,
    boot: shell.boot,
    leader: null,
    secrets: task.secrets.stamp,
    stdout: { offset: 0, skipped: 0 },
    stderr: { offset: 0, skipped: 0 },
  };
}
