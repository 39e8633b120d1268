import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, realpathSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';

interface Source {
  /** The Debian and Ubuntu package. */
  package: string;
  /** Installing it would enable a system service, so it is only ever unpacked. */
  service?: boolean;
  /** The program needs none of its package's dependencies, so they are not fetched. Only with `service`. */
  alone?: boolean;
  /** Only tests that need root use it. */
  rootOnly?: boolean;
  /** No test uses it, so it is obtained only when a benchmark names it. */
  benchOnly?: boolean;
}

const PROGRAMS = {
  sshd: { package: 'openssh-server', service: true },
  ssh: { package: 'openssh-client' },
  'ssh-keygen': { package: 'openssh-client' },
  'ssh-agent': { package: 'openssh-client' },
  dropbear: { package: 'dropbear-bin', rootOnly: true },
  dropbearkey: { package: 'dropbear-bin', rootOnly: true },
  chromium: { package: 'chromium' },
  busybox: { package: 'busybox' },
  zsh: { package: 'zsh', rootOnly: true },
  fish: { package: 'fish', rootOnly: true },
  tcsh: { package: 'tcsh', rootOnly: true },
  sudo: { package: 'sudo', rootOnly: true },
  openssl: { package: 'openssl' },
  shellcheck: { package: 'shellcheck' },
  promtool: { package: 'prometheus', service: true, alone: true },
  ip: { package: 'iproute2', rootOnly: true },
  unshare: { package: 'util-linux', rootOnly: true },
  nsenter: { package: 'util-linux', rootOnly: true },
  mount: { package: 'mount', rootOnly: true },
  'parallel-ssh': { package: 'pssh', benchOnly: true },
  perf: { package: 'linux-perf', benchOnly: true },
  pdsh: { package: 'pdsh', benchOnly: true },
  ansible: { package: 'ansible-core', benchOnly: true },
} satisfies Record<string, Source>;

export type Program = keyof typeof PROGRAMS;

export const isRoot = process.getuid?.() === 0;

/** For `skipIf` on tests that need accounts, sudo, Dropbear or namespaces. In CI they fail instead of being skipped. */
export const skipRootTests = !isRoot && process.env.CI !== 'true';

const CACHE = fileURLToPath(new URL('../../node_modules/.cache/test-programs', import.meta.url));
const LAUNCHERS = join(CACHE, 'bin');
const POSTGRES = join(CACHE, 'postgres');
const WITH_DEPENDENCIES = ['install', '--download-only', '--reinstall', '--no-install-recommends'];
const SYSTEM_FOLDERS = ['/usr/sbin', '/usr/bin', '/sbin', '/bin'];

/** The root of the packages that were unpacked instead of installed. */
export const UNPACKED = join(CACHE, 'root');

/** The absolute path of a program, which is obtained first if it is missing. */
export function programPath(name: Program): string {
  if (!find(name)) obtainPrograms([name]);
  return find(name) as string;
}

/** Makes sure of the named programs; by default, of all that this user's tests need. */
export function obtainPrograms(names = neededPrograms()): void {
  const missing = names.filter((name) => !find(name));
  if (missing.length === 0) return;
  if (find('apt-get')) {
    console.error(`Obtaining programs for the tests: ${missing.join(', ')}`);
    const installable = missing.filter((name) => isRoot && !sourceOf(name).service);
    const others = missing.filter((name) => !installable.includes(name));
    if (installable.length > 0) install(installable);
    if (others.length > 0) unpack(others);
  }
  const absent = missing.filter((name) => !find(name));
  if (absent.length > 0) {
    throw new Error(`The tests need ${absent.join(', ')}. Install them (on Debian: ${packagesOf(absent).join(' ')}).`);
  }
}

/**
 * Where initdb and pg_ctl are, and the environment that they need. An unpacked PostgreSQL is copied into `dir`,
 * because it refuses to run as root and other users may be unable to read the checkout.
 */
export function postgresPrograms(dir: string): { folder: string; env: Record<string, string> } {
  const onPath = find('initdb');
  const installed = postgresUnder('/') ?? (onPath && dirname(realpathSync(onPath)));
  if (installed) return { folder: installed, env: {} };
  if (!postgresUnder(POSTGRES) && find('apt-get')) unpackPostgres();
  if (!postgresUnder(POSTGRES)) throw new Error('The tests need PostgreSQL. Install it, with initdb on the PATH.');
  const root = join(dir, 'programs');
  // Without its compiler, which is most of its size, the server just interprets queries.
  const filter = (path: string) =>
    !/\/(llvmjit|libLLVM|libz3|bitcode|doc$|locale$|man$)/.test(path.slice(POSTGRES.length));
  cpSync(POSTGRES, root, { recursive: true, verbatimSymlinks: true, filter });
  execFileSync('chmod', ['-R', 'a+rX', root]);
  return { folder: postgresUnder(root) as string, env: { LD_LIBRARY_PATH: librariesUnder(root) } };
}

export function shellQuote(text: string): string {
  return `'${text.replaceAll("'", "'\\''")}'`;
}

function install(names: Program[]): void {
  apt(['update']);
  apt(['install', '--no-install-recommends', ...packagesOf(names)]);
}

function unpack(names: Program[]): void {
  unpackInto(UNPACKED, (options, archives) => {
    const whole = packagesOf(names.filter((name) => !sourceOf(name).alone));
    if (whole.length > 0) apt([...options, ...WITH_DEPENDENCIES, ...whole]);
    for (const name of names.filter((name) => sourceOf(name).alone)) {
      // Newer releases have split the program into a package of its own name.
      const own = execFileSync('apt-cache', [...options, 'search', '--names-only', `^${name}$`]).length > 0;
      apt([...options, 'download', own ? name : sourceOf(name).package], archives);
    }
  });
  mkdirSync(LAUNCHERS, { recursive: true });
  for (const name of names) writeLauncher(name);
}

function unpackPostgres(): void {
  console.error('Obtaining PostgreSQL for the tests');
  // Renamed once whole, so that an interrupted run leaves nothing that looks usable.
  const partial = `${POSTGRES}-${process.pid}`;
  unpackInto(partial, (options) => {
    const needs = execFileSync('apt-cache', [...options, 'depends', 'postgresql'], { encoding: 'utf8' });
    apt([...options, ...WITH_DEPENDENCIES, /postgresql-\d+/.exec(needs)?.[0] ?? 'postgresql', 'libpq5']);
  });
  renameSync(partial, POSTGRES);
}

/** Needs no privileges and runs no package script: apt works on lists of its own, and only downloads. */
function unpackInto(root: string, download: (options: string[], archives: string) => void): void {
  const work = join(CACHE, `apt-${process.pid}`);
  const archives = join(work, 'archives');
  for (const folder of [join(work, 'lists/partial'), join(archives, 'partial'), root]) {
    mkdirSync(folder, { recursive: true });
  }
  const settings = [`Dir::State::Lists=${work}/lists`, `Dir::Cache=${work}`, 'Debug::NoLocking=1'];
  const options = settings.flatMap((setting) => ['-o', setting]);
  try {
    apt([...options, 'update']);
    download(options, archives);
    for (const file of readdirSync(archives).filter((name) => name.endsWith('.deb'))) {
      execFileSync('dpkg', ['-x', join(archives, file), root]);
    }
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}

/** An unpacked program has to be told where its unpacked libraries are. */
function writeLauncher(name: Program): void {
  const program = SYSTEM_FOLDERS.map((folder) => join(UNPACKED, folder, name)).find(existsSync);
  if (!program) return;
  const script = `#!/bin/sh\nLD_LIBRARY_PATH=${shellQuote(librariesUnder(UNPACKED))} exec ${shellQuote(program)} "$@"\n`;
  writeFileSync(join(LAUNCHERS, name), script, { mode: 0o755 });
}

function librariesUnder(root: string): string {
  return [join(root, 'usr/lib'), join(root, 'lib')]
    .filter(existsSync)
    .flatMap((lib) => readdirSync(lib).flatMap((entry) => (entry.includes('-linux-') ? [join(lib, entry)] : [])))
    .join(':');
}

function postgresUnder(root: string): string | undefined {
  const versions = join(root, 'usr/lib/postgresql');
  const folders = existsSync(versions) ? readdirSync(versions).map((version) => join(versions, version, 'bin')) : [];
  return folders.findLast((folder) => existsSync(join(folder, 'initdb')));
}

function apt(args: string[], cwd?: string): void {
  execFileSync('apt-get', ['-qq', '-y', '-o', 'DPkg::Lock::Timeout=120', ...args], {
    cwd,
    env: { ...process.env, DEBIAN_FRONTEND: 'noninteractive' },
    stdio: ['ignore', 'ignore', 'pipe'],
  });
}

function find(name: string): string | undefined {
  const path = (process.env.PATH ?? '').split(delimiter).filter((folder) => folder.startsWith('/'));
  return [...SYSTEM_FOLDERS, ...path, LAUNCHERS].map((folder) => join(folder, name)).find(existsSync);
}

function neededPrograms(): Program[] {
  const forTests = (Object.keys(PROGRAMS) as Program[]).filter((name) => !sourceOf(name).benchOnly);
  return forTests.filter((name) => isRoot || !sourceOf(name).rootOnly);
}

function packagesOf(names: Program[]): string[] {
  return [...new Set(names.map((name) => sourceOf(name).package))];
}

function sourceOf(name: Program): Source {
  return PROGRAMS[name];
}
