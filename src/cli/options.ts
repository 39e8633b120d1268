// The options that every command takes.

import { Option } from 'commander';

export interface GlobalOptions {
  json?: boolean;
  url?: string;
  tokenFile?: string;
  caFile?: string;
  stateDir?: string;
  requestTimeout?: string;
}

export const GLOBAL_OPTIONS = [
  new Option('--json', 'print JSON'),
  new Option('--url <url>', "the daemon's address (or SCYLLA_URL)"),
  new Option('--token-file <file>', 'a file that holds the token (or SCYLLA_TOKEN)'),
  new Option('--ca-file <file>', "the authority that signed the daemon's certificate (or SCYLLA_CA_FILE)"),
  new Option('--state-dir <dir>', 'use the daemon that has this state directory'),
  new Option('--request-timeout <duration>', 'how long the daemon may take to answer (default: 15s)'),
];
