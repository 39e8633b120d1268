import { join } from 'node:path';
import { LOCAL } from '../model/host.ts';
import type { Connection } from '../model/job.ts';
import { messageOf } from '../model/refusal.ts';
import { unlessAborted } from './alarm.ts';
import { runBare } from './bare.ts';
import { type Link, NotSent, type Target } from './link.ts';
import { createLocalLink } from './local.ts';
import { ping } from './ping.ts';
import { reach } from './reach.ts';
import { Account, type AccountOptions } from './remote/account.ts';
import { Crowd } from './remote/crowd.ts';
import { runDirect } from './remote/direct.ts';
import { runDurable } from './remote/durable.ts';
import { Lull } from './remote/lull.ts';
import type { Site, Task, Transport } from './transport.ts';
import { UploadCut, upload } from './upload.ts';

const DEFAULT_SPOOL = '~/.cache/scylla';
const CLOSE_WAIT_MS = 2000;

export interface TransportOptions {
  links: Record<Connection['transport'], Link>;
  installation: string;
  stateDir: string;
  bookmarksOf: AccountOptions['bookmarksOf'];
}

export function createTransport({ links, installation, stateDir, bookmarksOf }: TransportOptions): Transport {
  const local = createLocalLink(stateDir);
  // Not in the home, since the daemon's account may have none.
  const localSpool = join(stateDir, 'spool');
  const linkTo = (target: Target): Link => (target.host === LOCAL ? local : links[target.connection.transport]);
  const lull = new Lull();
  const crowd = new Crowd();
  const accounts = new Map<string, { account: Account; users: number }>();

  function accountOptions({ target, job }: Site, onEmpty = (): void => {}, inUse = () => true): AccountOptions {
    const spoolRoot = job.spoolDir ?? (target.host === LOCAL ? localSpool : DEFAULT_SPOOL);
    return { link: linkTo(target), target, spoolRoot, installation, lull, crowd, bookmarksOf, onEmpty, inUse };
  }

  async function withAccount<T>(site: Site, work: (account: Account) => Promise<T>): Promise<T> {
    const forgetIfUnused = (): void => {
      if (accounts.get(key) === entry && entry.users === 0 && entry.account.isEmpty) accounts.delete(key);
    };
    const options = accountOptions(site, forgetIfUnused, () => entry.users > 0);
    const key = JSON.stringify([site.target, options.spoolRoot]);
    const entry: { account: Account; users: number } = accounts.get(key) ?? { account: new Account(options), users: 0 };
    accounts.set(key, entry);
    entry.users++;
    try {
      return await work(entry.account);
    } finally {
      entry.users--;
      forgetIfUnused();
    }
  }

  return {
    run(task, observer) {
      const link = linkTo(task.target);
      if (task.job.durable) {
        const discard = (base: string): void => void withAccount(task, async (account) => account.discard(base));
        return crowd.join(() => withAccount(task, (account) => runDurable(link, account, task, observer, discard)));
      }
      if (!needsShell(task)) return runBare(link, task, observer);
      return withAccount(task, (account) => runDirect(link, account, task, observer));
    },

    async upload(errand, observer) {
      const { target, job } = errand;
      const signal = AbortSignal.any([errand.stop, errand.detach]);
      for (const file of job.uploads) {
        const send = () =>
          upload(linkTo(target), target, file, signal).catch((error) =>
            error instanceof NotSent || error instanceof UploadCut || signal.aborted
              ? Promise.reject(error)
              : messageOf(error),
          );
        const reached = await reach(errand, observer, send);
        if (!('ready' in reached)) return reached;
        if (reached.ready !== undefined) return { kind: 'not-started', reason: reached.ready };
      }
      return null;
    },

    // With shells of its own, since an idle one shows only how the spool was when it opened.
    ping: (site) => ping(linkTo(site.target), new Account(accountOptions(site)), site),

    prepare(site, count, inMs) {
      const ready =
        count > 0 && site.job.durable
          ? withAccount(site, async (account) => account.prepare(count, inMs))
          : linkTo(site.target).connect(site.target);
      ready.catch(() => {});
    },

    sweep: (site) => withAccount(site, (account) => account.sweep()),

    refresh(inUse) {
      for (const { account } of [...accounts.values()]) account.refresh();
      for (const link of Object.values(links)) link.refresh(inUse);
    },

    connectionCount: () => Object.values(links).reduce((sum, link) => sum + link.connectionCount(), 0),

    async close() {
      const closing = Promise.all([...accounts.values()].map(({ account }) => account.close()));
      await unlessAborted(closing, [AbortSignal.timeout(CLOSE_WAIT_MS)]);
      for (const link of Object.values(links)) link.close();
    },
  };
}

function needsShell({ target, job, env }: Task): boolean {
  return target.host === LOCAL || job.sudo || job.dir !== null || job.script !== null || env.length > 0;
}
