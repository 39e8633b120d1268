import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startSshd } from '../support/sshd.ts';
import { until } from '../support/wait.ts';
import { clusterWith } from './cluster-rig.ts';
import { owned, waitFor } from './rig.ts';

test('a stranded command on local is lost alone, and the rest of its run is taken over', async () => {
  const server = await owned(startSshd());
  const ini = `[pool "p"]\nkeyfile = ${server.keyfile}\nhost = local\nhost = ${server.host}
    [job "j"]\npool = p parallel\nlost-after = 1\ncommand = echo one; ${waitFor('~/go')}`;
  const { nodes, database } = await clusterWith(ini, 1);
  const [first] = nodes;
  await first.trigger('j');
  await until(async () => (await first.hostsOf('j')).every(({ commands }) => commands[0].stdoutBytes > 0));
  await first.stop();
  const stoppedAt = Date.now();
  await until(() => Date.now() > stoppedAt + 1000);

  const [second] = (await clusterWith(ini, 1, database)).nodes;
  await until(async () => (await second.hostsOf('j'))[0].status === 'lost');
  for (const home of [server.home, first.dir]) writeFileSync(join(home, 'go'), '');
  await second.ended('j');
  expect((await second.hostsOf('j')).map(({ status }) => status)).toEqual(['lost', 'succeeded']);
});

test('a command on local that is not durable is lost when its lease ends, with no wait for its node', async () => {
  const { nodes, byOwner } = await clusterWith(
    `shutdown-timeout = 1\n[job "j"]\nhost = local\ndurable = false\ncommand = echo one; ${waitFor('~/go')}`,
  );
  await nodes[0].trigger('j');
  await nodes[0].printed('j', 'one');
  const [owner, other] = await byOwner();
  await owner.stop();
  writeFileSync(join(owner.dir, 'go'), '');
  expect(await other.ended('j', 1, 30_000)).toMatchObject({
    status: 'lost',
    error: expect.stringContaining('not durable'),
  });
});
