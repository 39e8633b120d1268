import { test } from 'vitest';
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
