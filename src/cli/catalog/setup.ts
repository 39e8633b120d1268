// The commands that write the files of a new installation.

import { Option } from 'commander';
import type { CommandSpec } from './spec.ts';

export const SETUP_COMMANDS: CommandSpec[] = [
  {
    name: 'init',
    summary: 'write a starter config and a key pair; it overwrites nothing',
    options: [
      new Option('--config <file>', 'where to write it (default: where scyd looks)'),
      new Option('--host <host>', "the first job's host, as [user@]host[:port] (default: local)"),
    ],
    examples: ['scyctl init --host deploy@web1.example.com'],
    load: async () => (await import('../commands/init.ts')).init,
  },
  {
    name: 'import-crontab',
    summary: 'print the crontab on stdin as job sections, and name what does not carry over',
    options: [
      new Option('--host <host>', 'where the jobs run, as [user@]host[:port]').makeOptionMandatory(),
      new Option('--system', 'it has a user column, as /etc/crontab and /etc/cron.d do'),
      new Option('--prefix <text>', "the start of each job's name (default: the host's short name and a dot)"),
    ],
    examples: [
      'scyctl import-crontab --host deploy@web1 < crontab > web1.ini',
      'scyctl import-crontab --host admin@db1 --system < /etc/crontab',
    ],
    load: async () => (await import('../commands/import-crontab.ts')).importCrontab,
  },
  {
    name: 'systemd-unit',
    summary: 'print a hardened systemd unit for this installation',
    options: [
      new Option('--config <file>', 'the config of the service (default: the one that scyd finds)'),
      new Option('--user <account>', "the service's account (default: the user of [general], or yours)"),
    ],
    examples: ['scyctl systemd-unit | sudo tee /etc/systemd/system/scyd.service'],
    load: async () => (await import('../commands/systemd-unit.ts')).systemdUnit,
  },
];
