import { fingerprintOf } from '../model/fingerprint.ts';
import type { Job } from '../model/job.ts';
import { CHECKS, type Check, type HostPing } from '../model/ping.ts';
import { messageOf } from '../model/refusal.ts';
import { sudoFault } from '../model/sudo.ts';
import { formatDuration } from '../model/units.ts';
import { unlessAborted } from './alarm.ts';
import { HostKeyRefused, type Link, NotSent } from './link.ts';
import { type Account, SpoolUnwritable } from './remote/account.ts';
import { quote, sudoOf } from './remote/payload.ts';
import { type Answer, Shell } from './remote/shell.ts';
import type { Site } from './transport.ts';

const SKIPPED: Check = { status: 'skipped', message: null };
const ROUND_TRIPS = 3;
/** Below the time after which a `Shell` gives up by itself. */
const LONGEST_SUDO_MS = 30_000;
const SUDO_PROOF = 'scylla-sudo-works';

type Findings = Omit<HostPing, 'host' | 'ok'>;

/** Tries what a run of the job would need, and runs none of its commands. `account` is new, and is closed afterwards. */
export async function ping(link: Link, account: Account, site: Site): Promise<HostPing> {
  const found: Findings = { login: SKIPPED, hostKey: SKIPPED, sudo: SKIPPED, spool: SKIPPED, roundTripMs: null };
  try {
    const key = await link.check(site.target);
    found.login = passed(null);
    if (key) found.hostKey = passed(`${key.type} ${fingerprintOf(key)}`);
    // Any other job's account may have a forced command, which asking for a shell would run.
    if (site.job.durable) await tryShell(link, account, site, found);
  } catch (error) {
    const advice = error instanceof NotSent ? '' : "; check the network and the host's load, and ping again";
    found[error instanceof HostKeyRefused ? 'hostKey' : 'login'] = failed(messageOf(error) + advice);
  } finally {
    await account.close();
  }
  return { host: site.target.host, ok: CHECKS.every((name) => found[name].status !== 'failed'), ...found };
}

async function tryShell(link: Link, account: Account, site: Site, found: Findings): Promise<void> {
  const shell = await account.control();
  const trips: number[] = [];
  while (trips.length < ROUND_TRIPS) {
    const start = performance.now();
    await shell.ask(':');
    trips.push(performance.now() - start);
  }
  found.roundTripMs = Math.round(Math.min(...trips) * 10) / 10;
  found.spool = await trySpool(account);
  if (site.job.sudo) found.sudo = await trySudo(link, shell, site);
}

async function trySpool(account: Account): Promise<Check> {
  const unwritable = (reason: string): Check =>
    failed(`the spool cannot be written, so commands are not durable (${reason}); mend that, or set spool-dir`);
  try {
    const { shell, spool } = await account.take();
    // A full disk still takes empty files. The name is one that a sweep removes.
    const file = `${quote(spool)}/pipe-$$-ping.0`;
    const [, written] = await shell.ask(`if echo ping 2>/dev/null >${file}; then say = yes; fi; rm -f ${file}`);
    return written ? passed(spool) : unwritable('the disk is full');
  } catch (error) {
    if (error instanceof SpoolUnwritable) return unwritable(error.message.slice(0, 300));
    throw error;
  }
}

/** As `as_job` in host.sh, but it keeps what sudo says, and gives it a process group that can be killed. */
async function trySudo(link: Link, shell: Shell, { target, job }: Site): Promise<Check> {
  let pid = '';
  shell.listen('sudo', (notice) => {
    pid = notice ?? pid;
  });
  const become = quote(`exec \${_setsid:+"$_setsid"} ${sudoOf(job)}`);
  const start = `echo 'echo ${SUDO_PROOF}; exit' | (umask "$_login_umask"; eval ${become}) 2>&1 &`;
  const limitMs = Math.min(job.connection.connectTimeoutMs, LONGEST_SUDO_MS);
  const asking = shell.ask(`${start} say "! sudo $!"; wait $!; say "= $?"`);
  const answers = await unlessAborted(asking, [AbortSignal.timeout(limitMs)]);
  if (answers !== null) return sudoVerdict(job, answers);
  if (/^\d{2,}$/.test(pid)) {
    const other = await Shell.open(link, target);
    await other.ask(`kill -KILL -${pid} ${pid} 2>/dev/null`).finally(() => other.close());
  }
  const late = `sudo did not finish in ${formatDuration(limitMs)}`;
  return failed(`${late}; check that the host resolves its own name, and that no login script waits for input`);
}

function sudoVerdict(job: Job, [printed, ending]: Answer[]): Check {
  const said = Buffer.concat(printed?.data ?? []).toString();
  const status = Number(ending?.word);
  if (status === 0 && said.includes(SUDO_PROOF)) return passed(null);
  const words = said.trim() === '' ? '' : `, and said ${JSON.stringify(said.trim().slice(-200))}`;
  const unknown = `sudo-command ran no shell: it ended with status ${status}${words}; check it, and sudoers on the host`;
  return failed(sudoFault(job.sudoCommand, status, said) ?? unknown);
}

function passed(message: string | null): Check {
  return { status: 'ok', message };
}

function failed(message: string): Check {
  return { status: 'failed', message };
}
