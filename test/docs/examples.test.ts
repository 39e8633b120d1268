// Holds the examples and links of the README and the manual against the product.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { afterEach, expect, test, vi } from 'vitest';
import { COMMANDS } from '../../src/cli/catalog/all.ts';
import { findEndpoint } from '../../src/cli/daemon/endpoint.ts';
import { runProgram } from '../../src/cli/program.ts';
import { loadConfig } from '../../src/config/load.ts';
import { folderWith, load } from '../config/support.ts';
import { SCYD } from '../support/daemon.ts';
import { programPath } from '../support/programs.ts';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const MANUAL = readdirSync(join(ROOT, 'docs')).filter((name) => name.endsWith('.md'));
const PAGES = ['README.md', ...MANUAL.map((name) => `docs/${name}`)];
const FENCE = /^( *)```(\w*)\n(.*?)^\1```$/gms;

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  process.exitCode = undefined;
});

// A block is an scyd config, unless it is one of these two kinds.
const isCtlIni = ({ text }) => /^#.*ctl\.ini\n/.test(text);
const isInventory = ({ text }) => /\bansible_/.test(text);
const INI = blocks('ini');

// A config is completed only with what lies outside it: the files, programs and variable that it names.
test.each(INI.filter((block) => !isCtlIni(block) && !isInventory(block)))(
  'the config at $place loads without a warning',
  async ({ text }) => {
    vi.stubEnv('SCYLLA_DATABASE', 'postgres://scylla@db.example.com/scylla');
    const named = (key) => [...text.matchAll(new RegExp(`^${key} = (\\S+)`, 'gm'))].map(([, file]) => file);
    const dir = folderWith(text.replace(/^path = \/.*/gm, 'path = tell'), {
      ...Object.fromEntries([...named('keyfile'), ...named('secret-file')].map((file) => [file, ''])),
      'jobs.d/empty.ini': '',
      'cache-hosts.txt': 'cache1.example.com',
      'inventory.ini': INI.find(isInventory).text,
    });
    for (const cert of named('tls-cert')) makeCertificate(dir, cert, named('tls-key')[0]);
    expect((await loadConfig(join(dir, 'main.ini'))).warnings).toEqual([]);
  },
);

test.each(INI.filter(isInventory))('the inventory at $place loads without a warning', async ({ text }) => {
  expect((await load('[pool "p"]\nhosts-file = inventory all', { inventory: text })).warned).toEqual([]);
});

test.each(INI.filter(isCtlIni))('the ctl.ini at $place names a daemon', async ({ text }) => {
  const XDG_CONFIG_HOME = folderWith('', { 'scylla/ctl.ini': text });
  const { url, token } = await findEndpoint({}, { XDG_CONFIG_HOME, SCYLLA_PATH: XDG_CONFIG_HOME });
  expect(text).toContain(`url = ${url}\ntoken = ${token}\n`);
});

test.each(calls('scyctl'))('scyctl takes the line at $place', async ({ args }) => {
  // The real parser, with each command's work left out.
  const handler = vi.fn();
  for (const spec of COMMANDS.flatMap((command) => [command, ...(command.subcommands ?? [])])) {
    vi.spyOn(spec, 'load').mockResolvedValue(handler);
  }
  await runProgram(args);
  expect(handler, args.join(' ')).toHaveBeenCalledOnce();
});

test('scyd has every flag that an example gives it', () => {
  const help = execFileSync(process.execPath, [SCYD, '--help'], { encoding: 'utf8' });
  const flags = [...help.matchAll(/^ {2}(?:-\w, )?(--[\w-]+)( <)?/gm)];
  const usage = new RegExp(`^(${flags.map(([, flag, value]) => ` ${flag}${value ? ' \\S+' : ''}`).join('|')})*$`);
  const examples = calls('scyd');
  expect(examples).not.toEqual([]);
  for (const { place, args } of examples) expect(['', ...args].join(' '), place).toMatch(usage);
});

test.each(PAGES)('every relative link in %s leads somewhere', (page) => {
  const targets = [...prose(page).matchAll(/\]\((?![a-z]+:)([^)]+)\)/g)].map(([, target]) => target);
  const broken = targets.filter((target) => {
    const [path, anchor] = target.split('#');
    const file = path ? join(dirname(page), path) : page;
    return !existsSync(join(ROOT, file)) || (anchor !== undefined && !anchors(file).includes(anchor));
  });
  expect(broken).toEqual([]);
});

function read(page) {
  return readFileSync(join(ROOT, page), 'utf8');
}

function prose(page) {
  return read(page).replace(FENCE, '');
}

/** As GitHub makes them from the headings. */
function anchors(page) {
  return [...prose(page).matchAll(/^#+ (.+)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

function blocks(language) {
  return PAGES.flatMap((page) =>
    [...read(page).matchAll(FENCE)]
      .filter((match) => match[2] === language)
      .map(({ 1: indent, 3: body, index, input }) => {
        const line = input.slice(0, index).split('\n').length + 1;
        return { page, line, place: `${page}:${line}`, text: body.replace(new RegExp(`^${indent}`, 'gm'), '') };
      }),
  );
}

/** The arguments of each call of a program in the `sh` blocks, up to a comment, pipe or redirection. */
function calls(program) {
  const call = new RegExp(`(?<=^|[\\s(/])${program}(?=\\s|$)((?:'[^']*'|"[^"]*"|[^#|&;<>)])*)`, 'g');
  return blocks('sh').flatMap(({ page, line, text }) =>
    text.split('\n').flatMap((row, offset) => {
      // For systemctl, scyd is the name of a service.
      const code = row.replace(/(^|\s)#.*|systemctl .*/, '').replace('npm run ctl --', 'scyctl');
      return [...code.matchAll(call)].map(([, rest]) => ({
        place: `${page}:${line + offset}`,
        args: [...rest.matchAll(/'([^']*)'|"([^"]*)"|(\S+)/g)].map(
          ([, single, double, bare]) => single ?? double ?? bare,
        ),
      }));
    }),
  );
}

function makeCertificate(cwd, cert, key) {
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=cron.example.com'.split(' ');
  execFileSync(programPath('openssl'), [...request, '-out', cert, '-keyout', key], { cwd, stdio: 'pipe' });
}
