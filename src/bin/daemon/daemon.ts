import type { Logger } from 'pino';
import { takeDatabaseUrl } from '../../config/database.ts';
import { readTlsPair } from '../../config/tls.ts';
import { ConfigWatcher } from '../../config/watch.ts';
import { startEngine } from '../../engine/engine.ts';
import { registerOwnToken } from '../../http/access/own-token.ts';
import { createLink } from '../../http/access/sessions.ts';
import { createApp } from '../../http/app.ts';
import { auditReload, createAudit } from '../../http/audit.ts';
import { listen } from '../../http/server.ts';
import { systemClock as clock } from '../../model/clock.ts';
import { type Config, formatProblem, type Web } from '../../model/config.ts';
import { isLoopback } from '../../model/host.ts';
import { messageOf } from '../../model/refusal.ts';
import { startDelivery } from '../../notify/delivery.ts';
import { lockStateDir } from '../../store/lock.ts';
import { patiently } from '../../store/patience.ts';
import { openSqliteStore } from '../../store/sqlite.ts';
import type { Store } from '../../store/store.ts';
import { createTransport } from '../../transport/create.ts';
import { warnOfShortages } from '../../transport/descriptors.ts';
import type { HostMemory } from '../../transport/link.ts';
import { createOpensshLink } from '../../transport/openssh/link.ts';
import { createSsh2Link } from '../../transport/ssh2/link.ts';
import type { Transport } from '../../transport/transport.ts';
import { addPages } from '../../web/site.ts';
import { renewCertificates } from './certificates.ts';
import { createLog } from './log.ts';
import { accountToBecome, become } from './privileges.ts';
import { announce, prepareStateDir } from './state-dir.ts';

export interface Daemon {
  /** A one-time link that signs a browser in as admin. */
  signInLink(): Promise<string>;
  /** For SIGHUP. A bad file is logged, and changes nothing. */
  reload(): Promise<void>;
  stop(): Promise<void>;
}

/** Joins the parts. Nothing else knows which store, link and clock are in use. */
export async function startDaemon(configFile: string, stateDir: string, runDir: string | null): Promise<Daemon> {
  const watcher = new ConfigWatcher(configFile);
  let config = await watcher.load();
  const log = await createLog(config.general.logLevel);
  const account = accountToBecome(config.general.user, log);
  prepareStateDir(stateDir, account);
  // The lock before the port, so that a second daemon is told the real reason.
  const unlock = lockStateDir(stateDir);
  const tls = await readTlsPair(config.web);
  const server = await listen(config.web.listen, tls);
  if (account) {
    // These are loaded late, and that account may be unable to read the package.
    await import('prom-client');
    if (config.general.database !== null) await import('../../store/postgres.ts');
    become(account, stateDir);
    // `~` now means that account's home, and a file that it cannot read should fail now, not at the first reload.
    config = await watcher.load();
  }
  for (const warning of config.warnings) log.warn(formatProblem(warning));
  const { listen: bound } = config.web;
  warnIfOpen(config.web, log);

  const store = await openStore(config.general.database, stateDir);
  const ownToken = await registerOwnToken(store, stateDir);
  const transport = transportFor(store, stateDir, log);
  const certificates = renewCertificates(server, stateDir, log);
  const fromOwnFile = new WeakSet<Config>();
  const load = async (): Promise<Config> => {
    const next = await certificates.prepare(await watcher.load());
    fromOwnFile.add(next);
    return next;
  };
  const onReload = (next: Config): void => {
    log.level = next.general.logLevel;
    // What another node published changes nothing about which files this one watches.
    if (fromOwnFile.has(next)) watcher.follow(next);
    certificates.apply(next);
    // A new `listen` waits for the next start, but a new `auth` does not.
    warnIfOpen({ ...next.web, listen: bound }, log);
  };
  const engine = await startEngine({
    config,
    load,
    onReload,
    seat: ownToken.stateDirId ?? stateDir,
    endpoint: server.address,
    store,
    transport,
    clock,
    log,
  });
  watcher.follow(config);
  const audit = createAudit(store, log);
  const reloadAs = (actor: string) => auditReload(audit, actor, engine.reload());
  const stopWatching = watcher.start({ reload: () => reloadAs('(watch)'), clock, log });
  const delivery = startDelivery({ store, clock, log, config: engine.config, lease: engine.lease });
  server.serve(createApp({ engine, store, log, ownToken, addPages }));
  const withdraw = announce(stateDir, runDir, server.address, tls?.leaf.toString() ?? null);
  log.info(
    { config: configFile, stateDir, endpoint: server.address, jobs: engine.config().jobs.size },
    'scyd is ready',
  );

  return {
    async signInLink() {
      const base = engine.config().web.publicUrl ?? `${tls ? 'https' : 'http'}://${server.address}`;
      return base + (await createLink(store, ownToken.hash)).path;
    },
    async reload() {
      await reloadAs('(SIGHUP)').catch((error) => log.error({ error: messageOf(error) }, 'reload refused'));
    },
    async stop() {
      log.info('stopping; durable commands run on');
      await stopWatching();
      await engine.shutDown();
      await Promise.all([transport.close(), delivery.stop(), server.close()]);
      await engine.leave();
      await store.close();
      withdraw();
      unlock();
      log.info('stopped');
    },
  };
}

/** The PostgreSQL client is loaded only where it is used. */
async function openStore(database: string | null, stateDir: string): Promise<Store> {
  if (database === null) return openSqliteStore(stateDir);
  return (await import('../../store/postgres.ts')).openPostgresStore(takeDatabaseUrl(database));
}

function transportFor(store: Store, stateDir: string, log: Logger): Transport {
  const memory: HostMemory = {
    keyOf: async (address) => (await patiently(store, () => store.read.hosts.get(address)))?.hostKey ?? null,
    remember: (address, key) => patiently(store, () => store.write((tx) => tx.hosts.remember(address, key))),
    // Only a display depends on it, and a store that cannot be written is reported elsewhere.
    noteContact: (address, error) =>
      void store.write((tx) => tx.hosts.noteContact(address, clock.now(), error)).catch(() => {}),
  };
  warnOfShortages(log);
  return createTransport({
    links: { builtin: createSsh2Link(memory, log), openssh: createOpensshLink(memory, stateDir, log) },
    installation: store.installation,
    stateDir,
    bookmarksOf: store.read.commands.bookmarks,
  });
}

function warnIfOpen(web: Web, log: Logger): void {
  if (web.auth === 'none' && !isLoopback(web.listen.host)) {
    log.warn('auth = none on an address beyond loopback: anyone who can reach the port can run jobs');
  }
}
