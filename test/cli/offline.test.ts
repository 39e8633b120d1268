import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { COMMANDS } from '../../src/cli/catalog/all.ts';
import { scratchDir } from '../support/scratch.ts';
import { ctl } from './ctl.ts';

function fileWith(name, text) {
  const file = join(scratchDir('ctl'), name);
  writeFileSync(file, text);
  return file;
}

async function serve(handler) {
  const server = createServer(handler).listen(0, '127.0.0.1');
  onTestFinished(() => server.close().closeAllConnections());
  await once(server, 'listening');
  return `http://127.0.0.1:${server.address().port}`;
}

describe('usage', () => {
  test('help shows an example and the global options', async () => {
    const { code, stdout } = await ctl(['hosts', 'forget', '--help']);
    expect(code).toBe(0);
    expect(stdout).toMatch(/--json.*Example:\n {2}scyctl hosts forget /s);
  });

  test('every command has an example, and is in the manual with its options', () => {
    const rows = readFileSync(new URL('../../docs/cli.md', import.meta.url), 'utf8').split('\n');
    for (const { name, examples, options = [] } of COMMANDS) {
      expect(examples[0]).toContain(`scyctl ${name}`);
      const row = rows.find((line) => new RegExp(`^\\| \`${name}\\b`).test(line));
      expect(row, name).toBeDefined();
      for (const option of options) expect(row).toContain(option.short ?? option.long);
    }
  });

  test.each([
    [[], 'Usage:'],
    [['stats'], 'Did you mean status?'],
    [['show', 'a', '1x'], 'whole number'],
    [['run', ''], 'cannot be empty'],
    [['run', 'a', '-e', 'NAME'], 'not NAME=value'],
    [['run', 'a', '--in', 'soon'], '--in "soon"'],
    [['run', 'a', '--in', '99999d'], '--in "99999d" is too long'],
    [['run', 'a', '--key', ''], '--key "" must be 1 to 200'],
    [['run', 'a', '--at', 'noon'], '--at "noon"'],
    [['run', 'a', '--in', '1m', '--at', '2027-03-01'], 'cannot be used with'],
    [['pause'], 'name one job or give --all'],
    [['resume', 'a', '--all'], 'name one job or give --all'],
    [['runs', '--since', 'lately'], '--since "lately"'],
    [['status', '--request-timeout', '0'], 'not a duration'],
    [['next', '99 * * * *'], '99'],
    [['next', '@daily', '--timezone', 'Mars/Base'], 'Mars/Base'],
    [['test', '--config', '/nonexistent.ini'], '/nonexistent.ini'],
  ])('%j exits 2', async (args, message) => {
    expect(await ctl(args)).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining(message) });
  });
});

describe('with no daemon', () => {
  test("next gives a schedule's ticks", async () => {
    const args = ['next', '30 2 * * *', '--timezone', 'America/New_York', '--from', '2027-03-14', '--count', '2'];
    const { stdout } = await ctl([...args, '--json']);
    expect(JSON.parse(stdout)).toEqual(['2027-03-14T07:00:00.000Z', '2027-03-15T06:30:00.000Z']);
    expect((await ctl(args)).stdout).toContain('Sun 2027-03-14 03:00:00 -04:00');
  });

  test('test --config checks a good file', async () => {
    const file = fileWith('good.ini', '[job "__proto__"]\nhost = local\ncommand = echo "a;b"\n');
    expect(await ctl(['test', '--config', file])).toMatchObject({ code: 0, stdout: expect.stringContaining('1 job,') });
    const { jobs } = JSON.parse((await ctl(['test', '--config', file, '--json'])).stdout);
    expect(Object.entries(jobs)).toMatchObject([['__proto__', { commands: ['echo "a;b"'] }]]);
  });

  test('test --config gives each problem once, with its line', async () => {
    const file = fileWith('bad.ini', '[job "a"]\nhost = local\ncommand = x\nschedule = cron 99 * * * *\ncomand = x\n');
    const { code, stdout, stderr } = await ctl(['test', '--config', file, '--json']);
    expect(code).toBe(2);
    expect(stderr.match(/bad\.ini:\d+/g)).toEqual(['bad.ini:4', 'bad.ini:5']);
    expect(JSON.parse(stdout).error).toMatchObject({ code: 'invalid-config', problems: [{ line: 4 }, { line: 5 }] });
  });

  test('other commands exit 3', async () => {
    expect(await ctl(['status'])).toMatchObject({ code: 3, stderr: expect.stringContaining('no daemon found') });
  });
});

describe('a server that is not a working daemon', () => {
  test('one that never answers is given up on, with a warning against repeating a request', async () => {
    const url = await serve(() => {});
    const { code, stderr } = await ctl(['run', 'a', '--url', url, '--request-timeout', '1s']);
    expect(code).toBe(3);
    expect(stderr).toContain('no answer in 1s. The request may still take effect');
  });

  test('so is one that stalls in mid-answer', async () => {
    const url = await serve((_, reply) => reply.setHeader('content-type', 'application/json').write('{'));
    expect((await ctl(['status', '--url', url, '--request-timeout', '300ms'])).code).toBe(3);
  });

  test("a proxy's error page is not taken for an answer", async () => {
    const url = await serve((request, reply) =>
      reply.writeHead(request.url === '/cron/api/v2/status' ? 502 : 404).end(),
    );
    const { code, stderr } = await ctl(['status', '--url', `${url}/cron/`]);
    expect(code).toBe(3);
    expect(stderr).toContain('does not answer like scyd: HTTP 502');
  });
});

test('status loads no package but commander, and not the config parser', async () => {
  const hooks = fileWith(
    'hooks.mjs',
    `import { writeSync } from 'node:fs';
     export const load = (url, context, next) => (writeSync(1, url + '\\n'), next(url, context));`,
  );
  const register = fileWith('register.mjs', `(await import('node:module')).register('file://${hooks}');`);
  const { stdout } = await ctl(['status'], { env: { NODE_OPTIONS: `--import ${register}` } });
  expect(new Set(stdout.match(/node_modules\/[^/]+|dist\/(config|http|schedule)\/.*/g))).toEqual(
    new Set(['node_modules/commander', 'dist/config/locate.js']),
  );
});
