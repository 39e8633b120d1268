import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { statusWordOf } from '../../src/model/alert.ts';
import { parseReport } from '../../src/notifiers/report.ts';

export const HOSTILE = 'x"}\r\nBcc: thief@example.com\r\n.\r\n<!channel> \x1b[31m😀\u2028';
export const LINK = 'https://cron.example.com/jobs/backup/7';

export const host = (name, more = {}) => ({
  host: name,
  status: 'failed',
  exitCode: 2,
  error: more.status ? null : `exit code ${more.exitCode ?? 2}`,
  output: 'disk full\n',
  ...more,
});

export const alert = (more = {}) => ({
  event: 'failed',
  job: 'backup',
  runId: 7,
  status: 'failed',
  note: null,
  error: null,
  consecutiveFailures: 1,
  hostCount: 1,
  failedHostCount: 1,
  hosts: [host('web1')],
  url: LINK,
  ...more,
});

export const recovery = (more = {}) =>
  alert({
    event: 'recovered',
    status: 'succeeded',
    runId: 8,
    consecutiveFailures: 0,
    failedHostCount: 0,
    hosts: [],
    ...more,
  });

export const neverRan = alert({
  event: 'overdue',
  runId: 0,
  status: null,
  note: 'no success for 1h',
  consecutiveFailures: 0,
  hostCount: 0,
  failedHostCount: 0,
  hosts: [],
});

/** As large as the daemon makes one: 50 hosts that all differ, with every text at its longest. */
export const fleetFailure = alert({
  job: HOSTILE.repeat(20),
  hostCount: 1000,
  failedHostCount: 1000,
  hosts: Array.from({ length: 50 }, (_, index) =>
    host(`web${index}`, { error: '語'.repeat(1000), output: `${'"'.repeat(1900)}\0${HOSTILE}${index}` }),
  ),
});

export const reportOf = (payload) =>
  parseReport({ status: statusWordOf(payload), job: payload.job, runId: payload.runId }, JSON.stringify(payload));

/** Runs a bundled notifier as the daemon does, but with none of the tester's own variables. */
export function notify(name, payload, env = {}, args = []) {
  return execute(
    name,
    [statusWordOf(payload), payload.job, String(payload.runId), ...args],
    JSON.stringify(payload),
    env,
  );
}

export function execute(name, args, stdin, env = {}) {
  return new Promise((resolve) => {
    const done = (error, stdout, stderr) => resolve({ code: error ? error.code : 0, said: stdout + stderr });
    execFile(`notifiers/${name}`, args, { env: { PATH: process.env.PATH, ...env } }, done).stdin.end(stdin);
  });
}

/** A server for one test. It gives `replies` in turn, each `[status, body, headers]` or 'drop', and then 200. */
export async function receiver(...replies) {
  const posts = [];
  const server = createServer(async (request, response) => {
    posts.push({ path: request.url, headers: request.headers, body: await text(request), at: performance.now() });
    const reply = replies.shift() ?? [200];
    if (reply === 'drop') request.socket.destroy();
    else response.writeHead(reply[0], reply[2]).end(reply[1]);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return { origin: `http://127.0.0.1:${server.address().port}`, posts };
}
