import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { JOB_DEFAULTS } from '../../src/model/job.ts';
import { runBare } from '../../src/transport/bare.ts';

test.each([
  [null, undefined],
  ['connection reset', ['stdout', 'stderr']],
])('after the exit status the channel closes with %s, which leaves unread: %s', async (dropped, unread) => {
  const [stdin, stdout, stderr] = [new PassThrough(), new PassThrough(), new PassThrough()];
  const exit = Promise.resolve({ code: 0, signal: null });
  const channel = { stdin, stdout, stderr, exit, closed: exit.then(() => dropped), close() {} };
  const link = { async connect() {}, exec: async () => channel };
  const never = new AbortController().signal;
  const task = { job: JOB_DEFAULTS, timeLeftMs: () => null, stop: never, detach: never, abandon: never };
  const outcome = await runBare(link, task, { outOfContact() {}, async starting() {} });
  expect([outcome.exit.code, outcome.unread]).toEqual([0, unread]);
});
