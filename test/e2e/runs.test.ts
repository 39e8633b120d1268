import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { SQLITE_FILE } from '../../src/store/sqlite.ts';
import { loadSqlite } from '../../src/store/sqlite-module.ts';
import { until } from '../support/wait.ts';
import { daemonWith, rig, waitFor } from './rig.ts';

test('a running job refuses a manual run, and counts the ticks that it skips', async () => {
  const { daemon, home, read, appears } = await rig(`
[job "slow"]
command = echo "$SCYLLA_RUN_ID" >> starts; ${waitFor('go')}
schedule = * * * * * *
`);
  await appears('starts');
  const { code, stderr } = await daemon.ctl(['run', 'slow']);
  expect({ code, stderr }).toEqual({ code: 1, stderr: expect.stringContaining('still running (run 1)') });
  await until(async () => {
    const { skippedTicks } = await daemon.api('/jobs/slow');
    return skippedTicks.some(({ reason, count }) => reason === 'overlap' && count >= 2);
  });
  expect(read('starts')).toBe('1\n');
  expect((await daemon.show('slow')).id).toBe(1);

  writeFileSync(home('go'), '');
  expect(await daemon.ended('slow', 2)).toMatchObject({ status: 'succeeded' });
});

test('of many triggers at once, one starts a run', async () => {
  const { daemon } = await rig(`[job "slow"]\ncommand = ${waitFor('go')}\n`);
  const replies = await Promise.all(
    Array.from({ length: 20 }, () => daemon.fetch('/api/v2/jobs/slow/runs', { method: 'POST' })),
  );
  expect(replies.map(({ status }) => status).sort()).toEqual([201, ...Array(19).fill(409)]);
});

test('run-on-start runs at each start, not at a reload, and not beside a run that lives on', async () => {
  const { daemon, home, read, appears } = await rig(`
[job "boot"]
command = echo "$SCYLLA_RUN_ID" >> starts; ${waitFor('go')}
run-on-start = yes
connect-timeout = 3s
`);
  await appears('starts');
  await daemon.restart();
  await until(async () => (await daemon.api('/jobs/boot')).skippedTicks.length > 0, 'the start to be skipped');
  writeFileSync(home('go'), '');
  expect(await daemon.ended('boot')).toMatchObject({ id: 1, status: 'succeeded', trigger: { kind: 'start' } });
  await daemon.api('/config/reload', 'POST');
  expect((await daemon.show('boot')).id).toBe(1);
  await daemon.restart();
  expect(await daemon.ended('boot')).toMatchObject({ id: 2, status: 'succeeded' });
  expect(read('starts')).toBe('1\n2\n');
});

test('max-run-history prunes old runs with their output, and ids are not reused', async () => {
  const daemon = await daemonWith('[job "a"]\nhost = local\ncommand = echo "$SCYLLA_RUN_ID"\nmax-run-history = 2\n');
  for (let count = 0; count < 4; count++) await daemon.run('a');
  await daemon.restart();
  await daemon.run('a');
  expect((await daemon.api('/runs')).items.map(({ id }) => id)).toEqual([5, 4]);
  expect((await daemon.ctl(['logs', 'a', '3'])).stderr).toContain('has been pruned');

  const file = new (loadSqlite())(join(daemon.stateDir, SQLITE_FILE), { readonly: true });
  onTestFinished(() => void file.close());
  await until(() => file.prepare('select data from output order by seq').pluck().all().join('') === '4\n5\n');
});

test('a tick finds its connection open', async () => {
  const at = new Date(Date.now() + 10_000).toISOString().slice(0, 19);
  const { daemon, relay, server } = await rig(`[job "j"]\nschedule = at ${at}\ncommand = true`);
  await until(() => server.log().includes('Accepted publickey'));
  expect((await daemon.api('/runs')).items).toEqual([]);
  expect([(await daemon.ended('j')).status, relay.connections]).toEqual(['succeeded', 1]);
});
