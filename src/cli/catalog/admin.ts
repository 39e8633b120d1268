// The commands that look after a daemon: its config, hosts, store and access.

import { Argument, Option } from 'commander';
import { ROLES } from '../../model/access.ts';
import { type CommandSpec, wholeNumber } from './spec.ts';

export const ADMIN_COMMANDS: CommandSpec[] = [
  {
    name: 'test',
    summary: "check the daemon's config file, and change nothing",
    options: [new Option('--config <file>', 'check this file instead, which needs no daemon')],
    examples: ['scyctl test --config scylla.ini'],
    load: async () => (await import('../commands/test.ts')).test,
  },
  {
    name: 'reload',
    summary: 'apply the config file; a bad file changes nothing',
    examples: ['scyctl reload'],
    load: async () => (await import('../commands/reload.ts')).reload,
  },
  {
    name: 'pools',
    summary: "list the pools, or one pool's hosts",
    arguments: [new Argument('[pool]', "the pool's name")],
    examples: ['scyctl pools', 'scyctl pools web'],
    load: async () => (await import('../commands/pools.ts')).pools,
  },
  {
    name: 'update_pool',
    aliases: ['update-pool'],
    summary: "replace a dynamic pool's hosts with those on stdin, or add or remove those",
    arguments: [new Argument('<pool>', "the pool's name")],
    options: [
      new Option('--add', 'add the hosts, and keep the others').conflicts('remove'),
      new Option('--remove', 'remove the hosts, and keep the others'),
      new Option('--allow-empty', 'accept a list with no hosts, or a pool left with none'),
    ],
    examples: [
      "echo 'web[1-3].example.com' | scyctl update_pool web",
      'echo web4.example.com | scyctl update_pool web --add',
    ],
    load: async () => (await import('../commands/update-pool.ts')).updatePool,
  },
  {
    name: 'ping',
    summary: 'try login, host key, sudo and spool on each host of a pool or job',
    arguments: [new Argument('<pool-or-job>', 'its name')],
    options: [new Option('--job', 'take the job, where a pool has the same name')],
    examples: ['scyctl ping web'],
    load: async () => (await import('../commands/ping.ts')).ping,
  },
  {
    name: 'notify-test',
    summary: 'have the daemon send a sample alert to a notifier, and say how that went',
    arguments: [new Argument('<notifier>', 'its name')],
    examples: ['scyctl notify-test slack'],
    load: async () => (await import('../commands/notify-test.ts')).notifyTest,
  },
  {
    name: 'hosts',
    summary: 'list the hosts with their last contact and host key',
    examples: ['scyctl hosts'],
    load: async () => (await import('../commands/hosts.ts')).hosts,
    subcommands: [
      {
        name: 'forget',
        summary: "forget a host's remembered key, after it has changed for a good reason",
        arguments: [new Argument('<host>', 'as host[:port]')],
        examples: ['scyctl hosts forget web1.example.com:2222'],
        load: async () => (await import('../commands/hosts.ts')).forget,
      },
    ],
  },
  {
    name: 'backup',
    summary: "write a consistent copy of the daemon's store, while jobs run",
    arguments: [new Argument('<file>', 'where to write it, on this machine')],
    options: [new Option('--force', 'replace the file if it exists')],
    examples: ['scyctl backup /var/backups/scylla.db --force'],
    load: async () => (await import('../commands/backup.ts')).backup,
  },
  {
    name: 'nodes',
    summary: 'list the daemons that share the store, with their load, version and config, and what each lacks',
    examples: ['scyctl nodes'],
    load: async () => (await import('../commands/nodes.ts')).nodes,
  },
  {
    name: 'migrate-to',
    summary: "copy a stopped daemon's SQLite store into an empty PostgreSQL database",
    arguments: [new Argument('<url>', 'a postgres:// URL, or env:NAME, which keeps its password out of ps')],
    examples: ['scyctl migrate-to env:SCYLLA_DATABASE'],
    load: async () => (await import('../commands/migrate-to.ts')).migrateTo,
  },
  {
    name: 'token',
    summary: 'create, list and revoke tokens',
    examples: ['scyctl token create alice --role operator', 'scyctl token list', 'scyctl token revoke alice'],
    load: async () => (await import('../commands/token.ts')).list,
    subcommands: [
      {
        name: 'create',
        summary: 'make a token, and print it this once',
        arguments: [new Argument('<name>', 'who or what will use it, as the audit log will say')],
        options: [new Option('--role <role>', 'what it may do').choices(ROLES).makeOptionMandatory()],
        examples: ['scyctl token create alice --role operator > alice.token'],
        load: async () => (await import('../commands/token.ts')).create,
      },
      {
        name: 'list',
        summary: 'list the tokens with their roles',
        examples: ['scyctl token list'],
        load: async () => (await import('../commands/token.ts')).list,
      },
      {
        name: 'revoke',
        summary: 'end a token at once, with its open streams',
        arguments: [new Argument('<name>', "the token's name")],
        examples: ['scyctl token revoke alice'],
        load: async () => (await import('../commands/token.ts')).revoke,
      },
    ],
  },
  {
    name: 'ui',
    summary: 'print a one-time link that signs a browser in to the pages, with your role',
    examples: ['scyctl ui'],
    load: async () => (await import('../commands/ui.ts')).ui,
  },
  {
    name: 'audit',
    summary: 'show who ran, cancelled, paused, reloaded or changed what, newest first',
    options: [
      new Option('--job <job>', 'only what was done to this job'),
      new Option('--limit <n>', 'at most this many').argParser(wholeNumber()).default(50),
      new Option('--before <id>', 'only entries older than this one').argParser(wholeNumber()),
    ],
    examples: ['scyctl audit --job backup', 'scyctl audit --before 1200 --limit 200'],
    load: async () => (await import('../commands/audit.ts')).audit,
  },
];
