import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchDir } from '../support/scratch.ts';
import { until } from '../support/wait.ts';
import { clusterWith } from './cluster-rig.ts';

const watching = (job: string) => `watch = on\n[job "${job}"]\nhost = local\ncommand = true`;

test("a node that has followed another's reload still watches its own file", async () => {
  const { nodes } = await clusterWith(watching('old'));
  const [first, second] = nodes;
  first.write(first.general + watching('first'));
  await until(() => second.log().includes('config reloaded'));
  second.write(second.general + watching('second'));
  await until(() => first.api('/jobs/second'));
});

test('a node whose file has a notifier but not yet its arg leaves the alerts to the node that has it', async () => {
  const dir = scratchDir();
  writeFileSync(join(dir, 'tell'), `#!/bin/sh\necho "$@" >>${dir}/told\n`, { mode: 0o755 });
  const ini = `[job "j"]\nhost = local\nnotifier = n\ncommand = false\n[notifier "n"]\npath = ${dir}/tell\n`;
  const [first, second] = (await clusterWith(ini)).nodes;
  first.write(`${first.general}${ini}arg = hook`);
  await first.api('/config/reload', 'POST');
  await until(() => second.log().includes('config reloaded'));
  expect((await second.api('/nodes')).items[0].lacksNotifiers).toEqual(['n']);
  await second.run('j');
  await until(async () => (await second.show('j')).alerts[0].state === 'delivered');
  expect(readFileSync(join(dir, 'told'), 'utf8')).toBe('failed j 1 hook\n');
});

test('nodes that share an id say so, and name each other', async () => {
  const [first, second] = (await clusterWith('')).nodes;
  await second.stop();
  copyFileSync(join(first.stateDir, 'id'), join(second.stateDir, 'id'));
  await second.start();
  await until(() => /"node":"n1".*has this one's id/.test(first.log()));
  await until(() => /"node":"n0".*has this one's id/.test(second.log()));
  expect(first.log()).not.toContain('silent for too long');
});
