// A host's name comes to mean another account while a command runs there.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { isAlive } from '../support/processes.ts';
import { skipRootTests } from '../support/programs.ts';
import { scratchDir } from '../support/scratch.ts';
import { startSshd } from '../support/sshd.ts';
import { until } from '../support/wait.ts';
import { rig, waitFor } from './rig.ts';

describe.skipIf(skipRootTests)('after the ssh config gives a host another user', () => {
  async function start(jobs) {
    const file = join(scratchDir(), 'config');
    writeFileSync(file, '');
    const parts = await rig(
      `ssh-config = ${file}\n${jobs.replaceAll('\ncommand', '\nhost = web\ncommand')}`,
      startSshd(),
    );
    const repoint = async (user) => {
      writeFileSync(file, `HostName 127.0.0.1\nPort ${parts.relay.port}\nUser ${user}\n`);
      expect((await parts.daemon.ctl(['reload'])).code).toBe(0);
    };
    await repoint('user');
    return { ...parts, repoint };
  }

  test('a running command is still read and cancelled, while new ones go to the new account', async () => {
    const { daemon, repoint, home } = await start(
      `[job "old"]\ncommand = echo $$; ${waitFor('go')}; echo more; sleep 300\n` +
        '[job "new"]\ncommand = id -un; sleep 300\n',
    );
    await daemon.trigger('old');
    await daemon.printed('old', '\n');
    await repoint('sudoer');
    await daemon.trigger('new');
    await daemon.printed('new', 'sudoer');
    writeFileSync(home('go'), '');
    await daemon.printed('old', 'more');
    for (const job of ['old', 'new']) await daemon.ctl(['cancel', job]);
    const old = await daemon.ended('old');
    expect([old.status, (await daemon.ended('new')).status]).toEqual(['cancelled', 'cancelled']);
    expect(isAlive(Number.parseInt(old.stdout, 10))).toBe(false);
  });

  test('one that only its own shell can still see is out of contact, and ends with its true result', async () => {
    const { daemon, repoint, home, server } = await start(
      `[job "old"]\ncommand = echo $PPID; ${waitFor('go')}; echo more; exit 3\n`,
    );
    await daemon.trigger('old');
    await daemon.printed('old', '\n');
    await repoint('sudoer');
    const runner = Number(await daemon.bytes('old'));
    const control = server.processes().filter(({ pid, command }) => command.trim() === '/bin/sh' && pid !== runner);
    expect(control).toHaveLength(1);
    process.kill(control[0].pid, 'SIGKILL');
    await until(async () => (await daemon.show('old')).outOfContactCount === 1);
    writeFileSync(home('go'), '');
    expect(await daemon.ended('old')).toMatchObject({ stdout: `${runner}\nmore\n`, command: { exitCode: 3 } });
  });
});
