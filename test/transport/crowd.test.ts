import { setImmediate } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { Crowd } from '../../src/transport/remote/crowd.ts';
import { until } from '../support/wait.ts';

test('chores take turns, and the rest wait again when the next crowd comes', async () => {
  const crowd = new Crowd();
  const endChores = [];
  for (let n = 0; n < 6; n++) crowd.whenCalm(() => new Promise((end) => endChores.push(end)));
  expect(endChores).toHaveLength(4);

  const endCommands = [];
  for (let n = 0; n < 11; n++) void crowd.join(() => new Promise((end) => endCommands.push(end)));
  for (const end of endChores) end();
  await setImmediate();
  expect(endChores).toHaveLength(4);

  for (const end of endCommands) end();
  await until(() => endChores.length === 6);
});
