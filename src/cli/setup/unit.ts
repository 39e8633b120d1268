// A systemd unit for one installation, confined as far as its config allows.
import { dirname, join } from 'node:path';
import type { Config } from '../../model/config.ts';
import { LOCAL } from '../../model/host.ts';
import type { Job } from '../../model/job.ts';
import { unitCommand, unitWord } from './unit-quoting.ts';

/** After `shutdown-timeout` the daemon still waits for notifiers, and closes its store. */
const STOP_MARGIN_SECONDS = 30;
const FIRST_UNPRIVILEGED_PORT = 1024;
const SYSTEM_PATH = ['/usr/local/sbin', '/usr/local/bin', '/usr/sbin', '/usr/bin', '/sbin', '/bin'];

export interface Installation {
  node: string;
  packageDir: string;
  configFile: string;
  config: Config;
  /** What a load of the config looks at: its files, include patterns and hosts files. */
  sources: string[];
  stateDir: string;
  stateDirExists: boolean;
  user: string;
}

export function unitFor(installation: Installation): string[] {
  const { node, packageDir, configFile, config, stateDir, user } = installation;
  const program = (name: string): string => join(packageDir, 'dist/bin', `${name}.js`);
  const managed = managedName(stateDir);
  return [
    '# From "scyctl systemd-unit". Print it anew when Node or the package moves, or when the config gains',
    '# a local job, a notifier of your own, transport = openssh or another shutdown-timeout.',
    '[Unit]',
    'Description=scylla-cron, which runs cron jobs over SSH',
    'Wants=network-online.target',
    'After=network-online.target time-sync.target',
    '',
    '[Service]',
    `User=${user}`,
    `ExecStart=${unitCommand(node, program('scyd'), '--config', configFile, '--state-dir', stateDir)}`,
    '# Unlike SIGHUP, this makes "systemctl reload" fail on a bad config.',
    `ExecReload=${unitCommand(node, program('scyctl'), '--state-dir', stateDir, 'reload')}`,
    `Environment=${unitWord(`PATH=${[...new Set([dirname(node), ...SYSTEM_PATH])].join(':')}`)}`,
    ...(managed === null ? [] : [`StateDirectory=${managed}`, 'StateDirectoryMode=0700']),
    'Restart=on-failure',
    'RestartSec=5',
    '# Exit code 2 is a bad config, which a restart does not mend.',
    'RestartPreventExitStatus=2',
    '# Durable local commands outlive a restart, and one that runs out of memory does not stop the daemon.',
    'KillMode=process',
    'OOMPolicy=continue',
    `TimeoutStopSec=${Math.ceil(config.general.shutdownTimeoutMs / 1000) + STOP_MARGIN_SECONDS}`,
    'LimitNOFILE=65536',
    ...(needsLowPort(config) ? ['AmbientCapabilities=CAP_NET_BIND_SERVICE'] : []),
    '',
    ...hardening(installation),
    '',
    '[Install]',
    'WantedBy=multi-user.target',
  ];
}

function hardening(installation: Installation): string[] {
  const { config, stateDir, stateDirExists, user } = installation;
  if ([...config.jobs.values()].some((job) => runsLocally(job, config))) {
    return [
      '# Relaxed, because the config has local jobs. They would inherit a sandbox, which stops sudo and writes',
      '# to the system, and a private /tmp would vanish under them at a restart.',
      'ProtectControlGroups=yes',
    ];
  }
  const writable = `ReadWritePaths=${unitWord(`-${stateDir}`)} -/run/scylla`;
  if (startsOtherPrograms(installation)) {
    return [
      "# Relaxed, because the config starts a notifier of your own or the system's ssh. Those may need the home,",
      '# /tmp, a hardware key or a setgid program such as sendmail, which the other protections would stop.',
      'ProtectSystem=full',
      writable,
      'ProtectControlGroups=yes',
    ];
  }
  return [
    ...(stateDirExists || managedName(stateDir) !== null
      ? ['# Keys in the home can be read, but not changed.', 'ProtectSystem=strict', 'ProtectHome=read-only']
      : [
          '# The daemon has yet to create its state directory. After that, a new unit is stricter.',
          'ProtectSystem=full',
        ]),
    writable,
    ...(usesTmp(installation)
      ? ['# No PrivateTmp, which would hide a file that the daemon needs.', 'ReadWritePaths=/tmp /var/tmp']
      : ['PrivateTmp=yes']),
    // Root needs its capabilities to read others' files, and to become the user of [general].
    ...(user === 'root' ? [] : [`CapabilityBoundingSet=${needsLowPort(config) ? 'CAP_NET_BIND_SERVICE' : ''}`]),
    'NoNewPrivileges=yes',
    'PrivateDevices=yes',
    'ProtectClock=yes',
    'ProtectControlGroups=yes',
    'ProtectKernelLogs=yes',
    'ProtectKernelModules=yes',
    'ProtectKernelTunables=yes',
    'RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6 AF_NETLINK',
    'RestrictNamespaces=yes',
    'RestrictRealtime=yes',
    'RestrictSUIDSGID=yes',
    'LockPersonality=yes',
    'SystemCallArchitectures=native',
    'UMask=0077',
  ];
}

/** systemd itself creates a directory right under /var/lib, and gives it to the user. */
function managedName(stateDir: string): string | null {
  return /^\/var\/lib\/([\w.-]+)$/.exec(stateDir)?.[1] ?? null;
}

function needsLowPort({ web: { listen } }: Config): boolean {
  return listen.port > 0 && listen.port < FIRST_UNPRIVILEGED_PORT;
}

function runsLocally({ placement }: Job, { pools }: Config): boolean {
  const hosts = placement.kind === 'host' ? [placement.host] : pools.get(placement.pool)?.hosts;
  return hosts?.includes(LOCAL) ?? false;
}

function startsOtherPrograms({ config, packageDir }: Installation): boolean {
  return (
    [...config.notifiers.values()].some(({ path }) => dirname(path) !== join(packageDir, 'notifiers')) ||
    [...config.jobs.values()].some(({ connection }) => connection.transport === 'openssh')
  );
}

function usesTmp({ node, packageDir, stateDir, config, sources }: Installation): boolean {
  const ofJobs = [...config.jobs.values()].flatMap(({ connection, script, envFile, secretFile, uploads }) => [
    ...Object.values(connection).flat(),
    ...uploads.map(({ local }) => local),
    script,
    envFile,
    secretFile,
  ]);
  const ofPools = [...config.pools.values()].flatMap(({ connection }) => Object.values(connection).flat());
  const ofNotifiers = [...config.notifiers.values()].map(({ secretFile }) => secretFile);
  const { tlsCert, tlsKey } = config.web;
  const paths = [node, packageDir, stateDir, ...sources, ...ofJobs, ...ofPools, ...ofNotifiers, tlsCert, tlsKey];
  return paths.some((path) => /^(\/var)?\/tmp\//.test(String(path)));
}
