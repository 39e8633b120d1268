import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseReport } from '../../src/notifiers/report.ts';
import { slackDestination } from '../../src/notifiers/slack-destination.ts';
import { slackMessage } from '../../src/notifiers/slack-message.ts';
import { alert, execute, host, LINK, neverRan, notify, receiver, recovery, reportOf } from './rig.ts';

const texts = ({ blocks }) => blocks.map(({ text }) => text.text);
const messageFor = (details, job = 'backup') =>
  slackMessage(parseReport({ status: 'failed', job, runId: 7 }, JSON.stringify(details)));

test('posts the job, the failed hosts, their exit codes, their output and a link', async () => {
  const { origin, posts } = await receiver();
  const hosts = [host('web1'), host('web2'), host('web3', { status: 'succeeded', exitCode: 0 })];
  const failure = alert({ hostCount: 3, failedHostCount: 2, consecutiveFailures: 2, hosts });
  expect(await notify('slack', failure, {}, [origin])).toEqual({ code: 0, said: '' });
  expect(posts.map(({ body }) => texts(JSON.parse(body)))).toEqual([
    [
      ':x: Job `backup` failed on 2 of 3 hosts (run 7, 2 failures in a row)',
      '`web1, web2`: 2 hosts, exit code 2\n```\ndisk full\n```',
      `<${LINK}|Open the run>`,
    ],
  ]);
});

test('an error that says more than the exit code keeps the rest', () => {
  const hosts = [host('a', { error: 'exit code 2: sudo wants a password', output: '' })];
  expect(texts(messageFor(alert({ hosts })))[1]).toBe('`a`: exit code 2\nsudo wants a password');
});

test('works with empty stdin and the URL in a variable', async () => {
  const { origin, posts } = await receiver();
  expect((await execute('slack', ['succeeded', 'backup', '8'], '', { SLACK_WEBHOOK_URL: origin })).code).toBe(0);
  expect(JSON.parse(posts[0].body).text).toBe(':white_check_mark: Job `backup` succeeded (run 8)');
});

test.each([
  [429, 'rate_limited', 1, '429 (rate_limited)'],
  [500, 'cannot POST /services/top_secret', 1, '500'],
  [404, 'top_secret', 1, '404'],
  [400, 'invalid_payload', 65, '400 (invalid_payload)'],
])('%i %s exits %i without showing the URL', async (status, body, code, shown) => {
  const { origin } = await receiver([status, body]);
  const result = await notify('slack', alert(), {}, [`${origin}/services/top_secret`]);
  expect(result).toEqual({ code, said: `slack: the server answered ${shown}\n` });
});

test('explains wrong usage and posts nothing', async () => {
  const { origin, posts } = await receiver();
  expect(await execute('slack', [origin], '')).toEqual({ code: 2, said: expect.stringContaining('usage:') });
  const garbled = await execute('slack', ['failed', 'a', '1', origin], '{');
  expect(garbled).toEqual({ code: 2, said: expect.stringContaining('not JSON') });
  expect(posts).toEqual([]);
});

const fine = { status: 'succeeded', exitCode: 0 };
const twoHosts = { hostCount: 2, failedHostCount: 0 };

test.each([
  ['overdue', neverRan, [':x: Job `backup` is overdue', 'no success for 1h']],
  ['recovered', recovery(), [':white_check_mark: Job `backup` recovered (run 8)']],
  [
    'paused',
    alert({ event: 'paused', note: 'resume it', hosts: [host('a', { output: '' })] }),
    [':x: Job `backup` paused itself (run 7)', 'resume it', '`a`: exit code 2'],
  ],
  [
    'output',
    alert({ event: 'output', ...twoHosts, hosts: [host('a', { ...fine, output: '' }), host('b', fine)] }),
    [':warning: Job `backup` printed output (run 7)', '`b`: exit code 0\n```\ndisk full\n```', '… and 1 other host'],
  ],
  [
    'slow',
    alert({ event: 'slow', ...twoHosts, hosts: [host('a', fine), host('b', { status: 'running', exitCode: null })] }),
    [':warning: Job `backup` is slow (run 7)', '`b`: running\n```\ndisk full\n```', '… and 1 other host'],
  ],
  [
    'test',
    { ...neverRan, event: 'failed', note: null, test: true },
    [':x: [TEST] Job `backup` failed', 'This is a test of the notifier. No job has failed.'],
  ],
])('words the %s alert', (_, payload, sections) => {
  expect(texts(slackMessage(reportOf({ ...payload, url: null })))).toEqual(sections);
});

test("Scylla's three arguments give its URL and a channel", () => {
  const { url, channel } = slackDestination(['acme', 'a&b', '#ops'], undefined);
  expect([url.href, channel]).toEqual(['https://acme.slack.com/services/hooks/incoming-webhook?token=a%26b', '#ops']);
});

test.each([[[]], [['s3cret']], [['acme', 's3cret']], [['a.b/s3cret', 's3cret', '#ops']]])('%j is refused', (args) => {
  expect(() => slackDestination(args, undefined)).toThrow(/^(?!.*s3cret).*(give|copy)/);
});

test('a failure of 1,000 hosts is summed up', () => {
  const hosts = Array.from({ length: 50 }, (_, index) =>
    host(`web${index}`, { output: `${'<'.repeat(1990)}${index}` }),
  );
  const sections = texts(messageFor({ hostCount: 1000, failedHostCount: 1000, hosts }));
  expect(sections).toHaveLength(7);
  expect(sections[5]).toMatch(/^`web4`: exit code 2\n```\n…(&lt;)+4\n```$/);
  expect(sections[6]).toBe('… and 995 more failed hosts');
});

test('no name or output mentions anyone, leaves its code block or passes the size limit', () => {
  const pieces = ['<!channel>', '<@U1>', '@here', '@\0here', '```', '&', '\x1b[31m', '😀', '\ud83d', '\n', '"', 'x'];
  const text = fc
    .tuple(fc.array(fc.constantFrom(...pieces)), fc.constantFrom(1, 500))
    .map(([parts, times]) => parts.join('').repeat(times));
  const property = fc.property(text, text, text, text, (job, name, error, output) => {
    const message = messageFor({ hosts: [host(name, { error, output: `${output}.` })] }, job);
    for (const section of [message.text, ...texts(message)]) {
      expect(section.length).toBeLessThanOrEqual(3000);
      expect(section).not.toMatch(/[<>]|@here|&(?!amp;|lt;|gt;)|\p{Cs}|[^\P{Cc}\n]/u);
    }
    expect(texts(message)[1].match(/`/g)).toHaveLength(8);
  });
  fc.assert(property, { seed: 1 });
});

test.each(['overdue', 'paused'])('the link of an alert that a job is %s is named for the job', async (event) => {
  const { origin, posts } = await receiver();
  await notify('slack', alert({ event }), {}, [origin]);
  expect(texts(JSON.parse(posts[0].body)).at(-1)).toBe(`<${LINK}|Open the job>`);
});
