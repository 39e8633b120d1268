import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { until } from '../support/wait.ts';
import { daemonWith, rig, waitFor } from './rig.ts';

const job = (name, more = '') => `[job "${name}"]\nhost = local\ncommand = echo ${name}\n${more}\n`;
const jobNames = async (daemon) => (await daemon.api('/jobs')).items.map(({ name }) => name);

test('one test reports three errors with their lines, and reload keeps the old config', async () => {
  const daemon = await daemonWith(job('old'));
  daemon.write(job('new', 'schedule = cron 99 * * * *\nschedule = cron 0 0 31 4 *\ncomand = x'));
  for (const verb of ['test', 'reload']) {
    const { code, stderr } = await daemon.ctl([verb]);
    expect(code).toBe(2);
    expect(stderr.match(/scylla\.ini:\d+/g)).toEqual(['scylla.ini:4', 'scylla.ini:5', 'scylla.ini:6']);
    expect(stderr).toMatch(/minute 99 .*never.*did you mean command\?/s);
  }
  expect(await jobNames(daemon)).toEqual(['old']);
  expect(await daemon.run('old')).toMatchObject({ status: 'succeeded', stdout: 'old\n' });
});

test('SIGHUP applies a good file, and logs a bad one', async () => {
  const daemon = await daemonWith(job('old'));
  daemon.write(job('new', 'comand = x'));
  process.kill(daemon.pid, 'SIGHUP');
  await until(() => /scylla\.ini:4:1.*reload refused/.test(daemon.log()));
  expect(await jobNames(daemon)).toEqual(['old']);

  daemon.write(job('new'));
  process.kill(daemon.pid, 'SIGHUP');
  await until(() => daemon.log().includes('config reloaded'));
  expect(await jobNames(daemon)).toEqual(['new']);
});

test('runs in flight keep the job they started with, whether it is changed or removed', async () => {
  const slow = (name) => `[job "${name}"]\ncommand = echo began; ${waitFor('go')}\ncommand = echo old\n`;
  const { daemon, defaults, home } = await rig(slow('changed') + slow('removed'));
  for (const name of ['changed', 'removed']) {
    await daemon.trigger(name);
    await daemon.printed(name, 'began');
  }
  daemon.write(`${defaults}[job "changed"]\ncommand = echo new\n`);
  expect((await daemon.ctl(['reload'])).stdout).toMatch(/changed +job +changed\n +removed +job +removed/);
  await expect(daemon.trigger('changed')).rejects.toThrow('still running');
  await expect(daemon.trigger('removed')).rejects.toThrow('there is no job');

  writeFileSync(home('go'), '');
  for (const name of ['changed', 'removed']) {
    expect(await daemon.ended(name)).toMatchObject({ id: 1, status: 'succeeded', stdout: 'began\nold\n' });
  }
  expect(await daemon.run('changed')).toMatchObject({ id: 2, stdout: 'new\n' });
});

test('a job that is removed stops ticking, and when it returns its ids go on', async () => {
  const ticking = (name) => job(name, 'schedule = * * * * * *');
  const daemon = await daemonWith(ticking('a') + ticking('witness'));
  await daemon.ended('a', 1);
  daemon.write(ticking('witness'));
  await daemon.api('/config/reload', 'POST');
  const { id } = await daemon.ended('a');
  await daemon.ended('witness', (await daemon.show('witness')).id + 2);
  expect((await daemon.show('a')).id).toBe(id);

  daemon.write(ticking('a'));
  await daemon.api('/config/reload', 'POST');
  await daemon.ended('a', id + 1);
  expect((await daemon.api('/jobs/a')).skippedTicks).not.toContainEqual(
    expect.objectContaining({ reason: 'downtime' }),
  );
});

test.each(['__proto__', 'a/b <i>'])('%s is an ordinary name for a job and a pool', async (name) => {
  const { daemon, server } = await rig(`
[pool "${name}"]
dynamic = yes
[job "${name}"]
command = echo "$SCYLLA_JOB"
`);
  expect(await daemon.ctl(['update_pool', name], server.host)).toMatchObject({ code: 0 });
  expect(await daemon.ctl(['run', name, '--wait'])).toMatchObject({ code: 0 });
  await daemon.restart();
  expect((await daemon.ctl(['logs', name])).stdout).toBe(`${name}\n`);
  expect((await daemon.ctl(['pools', name])).stdout).toBe(`${server.host}\n`);
  expect(Object.keys(JSON.parse((await daemon.ctl(['test', '--json'])).stdout).jobs)).toEqual([name]);
  const [{ DetailURI }] = await (await daemon.fetch('/api/v1/jobs')).json();
  expect(await (await daemon.fetch(new URL(DetailURI).pathname)).json()).toMatchObject({ Name: name, RunId: 1 });
});

test('a change that needs a restart is logged, and told of at each reload until it is undone', async () => {
  const daemon = await daemonWith(job('j'));
  const needRestart = async () => (await daemon.api('/config/reload', 'POST')).needRestart;
  daemon.write(`[general]\nuser = nobody\n${job('j')}`);
  process.kill(daemon.pid, 'SIGHUP');
  await until(() => daemon.log().includes('[general] user takes effect only when scyd restarts'));
  expect(await needRestart()).toEqual(['[general] user']);
  daemon.write(job('j'));
  expect(await needRestart()).toEqual([]);
});

test('a POST with a content type and no body is one with no body', async () => {
  const daemon = await daemonWith('[job "a"]\nhost = local\ncommand = true\n');
  for (const type of ['application/json', 'application/x-www-form-urlencoded']) {
    const response = await daemon.fetch('/api/v2/config/reload', { method: 'POST', headers: { 'content-type': type } });
    expect(response.status).toBe(200);
  }
});
