import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { COMMANDS } from '../../src/cli/catalog/all.ts';
import { wantedAfter } from '../../src/cli/completion/wanted.ts';
import { GLOBAL_OPTIONS } from '../../src/cli/options.ts';
import { SCYCTL, startDaemon } from '../support/daemon.ts';
import { programPath, shellQuote, skipRootTests } from '../support/programs.ts';
import { scratchDir } from '../support/scratch.ts';
import { ctl, start } from './ctl.ts';

const ODD = 'x $(touch ran) `touch ran`; it\'s "<i>" * \\ é!';
const job = (name) => `[job "${name.replace(/["\\]/g, '\\$&')}"]\nhost = local\ncommand = true\n`;

/** What is typed before Tab, and the last word after it. */
const CASES = [
  ['noti', 'notify-test'],
  ['run x', ODD],
  ['run "x ', ODD],
  ["show 'x", ODD],
  ['logs --host web1 db:', 'db:night ly'],
  ['audit --job=db', '--job=db:night ly'],
  ['update-pool w', 'web pool'],
  ['test --config so', 'some.ini'],
];

let daemon;
beforeAll(async () => {
  daemon = await startDaemon(`[pool "web pool"]\ndynamic = yes\n${[ODD, 'db:night ly'].map(job).join('')}`);
});
afterAll(() => daemon.stop());

/** A folder whose `scyctl` completes as the real one does, and otherwise notes its last argument in `got`. */
function prepare() {
  const dir = scratchDir('completion');
  const real = [process.execPath, SCYCTL, '--request-timeout', '1m'].map(shellQuote).join(' ');
  const shim = `#!/bin/sh\n[ "$1" = completion ] && exec ${real} "$@"\nfor last; do :; done\nprintf '%s\\n' "$last" >> got\n`;
  writeFileSync(join(dir, 'scyctl'), shim, { mode: 0o755 });
  writeFileSync(join(dir, 'some.ini'), '');
  const env = { PATH: `${dir}:${process.env.PATH}`, SCYLLA_PATH: daemon.stateDir, TERM: 'xterm', LANG: 'C.UTF-8' };
  return { dir, env };
}

async function pressTabIn(shell, setUp) {
  const { dir, env } = prepare();
  const lines = [`cd ${shellQuote(dir)}`, setUp, ...CASES.map(([typed]) => `scyctl ${typed}\t`), 'exit', ''];
  await start('script', ['-qc', shell, '/dev/null'], { env, input: lines.join('\n') }).done;
  expect(readFileSync(join(dir, 'got'), 'utf8').split('\n')).toEqual([...CASES.map(([, word]) => word), '']);
  expect(readdirSync(dir)).not.toContain('ran');
}

test('Tab in bash', () => pressTabIn('bash --norc -i', 'eval "$(scyctl completion bash)"'), 120_000);

test.skipIf(skipRootTests)(
  'Tab in zsh',
  () => pressTabIn(`${programPath('zsh')} -fi`, 'autoload compinit; compinit -uD; eval "$(scyctl completion zsh)"'),
  120_000,
);

test.skipIf(skipRootTests)(
  'completion in fish',
  async () => {
    const { dir, env } = prepare();
    const script = 'cd $argv[1]; scyctl completion fish | source; for line in $argv[2..]; complete -C $line; end';
    const lines = CASES.map(([typed]) => `scyctl ${typed}`);
    const { stdout, stderr } = await start(programPath('fish'), ['-c', script, dir, ...lines], { env }).done;
    expect(stderr).toBe('');
    expect(stdout.split('\n').map((line) => line.split('\t')[0])).toEqual([...CASES.map(([, word]) => word), '']);
    expect(readdirSync(dir)).not.toContain('ran');
  },
  120_000,
);

test('every command of the catalog is offered, with each of its options', () => {
  const offered = (...words) => wantedAfter(words, COMMANDS, GLOBAL_OPTIONS).fixed.map(({ word }) => word);
  for (const { name, options = [] } of COMMANDS) {
    expect(offered('')).toContain(name);
    expect(offered(name, '--')).toEqual(expect.arrayContaining([...options.map(({ long }) => long), '--json']));
  }
  expect(offered('--json', 'token', '')).toEqual(['create', 'list', 'revoke']);
  expect(offered('token', 'create', 'ci', '--role', '')).toEqual(['viewer', 'operator', 'admin']);
});

test.each([
  ['ping --job ', ['/pools', '/jobs']],
  ['run -e A=1 ', ['/jobs']],
  ['run -- -', ['/jobs']],
  ['run backup ', []],
  ['run --key ', []],
  ['nonsense run ', []],
])('after "%s" the names come from %j', (line, listings) => {
  expect(wantedAfter(line.split(' '), COMMANDS, GLOBAL_OPTIONS).listings).toEqual(listings);
});

test('the line says which daemon to ask', async () => {
  const words = [`--state-dir=${daemon.stateDir}`, '--request-timeout', '1m', 'pools', ''];
  expect((await ctl(['completion', 'zsh', '--', ...words])).stdout).toBe('words\nweb pool\n');
});

test('with no daemon, or a silent one, there are no names and no message', async () => {
  const silent = createServer((socket) => socket.resume()).listen(0, '127.0.0.1');
  onTestFinished(() => void silent.close());
  await once(silent, 'listening');
  for (const env of [{}, { SCYLLA_URL: `http://127.0.0.1:${silent.address().port}` }]) {
    const answer = await ctl(['completion', 'fish', '--', 'run', ''], { env });
    expect(answer).toMatchObject({ code: 0, stdout: 'words\n', stderr: '' });
  }
});

test('another shell is refused, with the choices', async () => {
  expect(await ctl(['completion', 'csh'])).toMatchObject({ code: 2, stderr: expect.stringContaining('bash, zsh') });
});
