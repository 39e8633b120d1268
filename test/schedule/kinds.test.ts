import fc from 'fast-check';
import { expect, test } from 'vitest';
import { nextTick, nextTickOf } from '../../src/schedule/next.ts';
import { parseSchedule } from '../../src/schedule/parse.ts';
import { describeSchedule } from '../../src/schedule/words.ts';

const read = (text) => parseSchedule(text).schedule;
const time = (text) => (text === null ? null : Date.parse(text));

test.each([
  ['every 90s', '2027-01-01T00:00:00Z', '2027-01-01T00:01:30Z'],
  ['every 90s', '2027-01-01T00:01:29.999Z', '2027-01-01T00:01:30Z'],
  ['EVERY 1d', '2027-03-14T00:00Z', '2027-03-15T00:00Z'],
  ['every 1w', '2027-01-01T00:00Z', '2027-01-07T00:00Z'],
  ['every 5m after finish', '2027-01-01T00:00Z', null],
  ['@reboot', '2027-01-01T00:00Z', null],
  ['at 2027-03-01 09:00', '2027-01-01T00:00Z', '2027-03-01T14:00Z'],
  ['at 2027-03-01 9:00', '2027-03-01T13:59:59.999Z', '2027-03-01T14:00Z'],
  ['at 2027-03-01 09:00', '2027-03-01T14:00Z', null],
  ['at 2027-03-01t09:00:30z', '2027-01-01T00:00Z', '2027-03-01T09:00:30Z'],
  ['at 2027-03-01 09:00 +05:30', '2027-01-01T00:00Z', '2027-03-01T03:30Z'],
  ['at 2027-03-01T09:00-0330', '2027-01-01T00:00Z', '2027-03-01T12:30Z'],
  ['at 2027-03-14 02:30', '2027-01-01T00:00Z', '2027-03-14T07:00Z'],
  ['at 2027-11-07 01:30', '2027-01-01T00:00Z', '2027-11-07T05:30Z'],
  ['at 2027-11-07 01:30', '2027-11-07T06:10Z', null],
])('%s in New York, from %s', (text, from, expected) => {
  expect(nextTick([read(text)], 'America/New_York', time(from))).toBe(time(expected));
});

test.each([
  ['every', 'is not an interval'],
  ['every monday', 'is not an interval'],
  ['every 5m after start', 'is not an interval'],
  ['every 0s', 'whole seconds, from 1s'],
  ['every 500ms', 'whole seconds'],
  ['every 1.5s after finish', 'whole seconds'],
  ['every 3651d', 'to 3650d'],
  ['@every 5m', 'write "every 5m"'],
  ['@rebot', 'did you mean @reboot?'],
  ['at 09:00', 'is not a date and time'],
  ['at 2027-03-01', 'has no time of day'],
  ['at 2027-02-29 09:00', 'does not exist'],
  ['at 2027-03-01 24:00', 'does not exist'],
  ['at 2027-03-01 09:00+25:00', 'out of range'],
  ['at 2027-03-01 09:00+14:01', 'out of range'],
])('refuses "%s"', (text, message) => {
  expect(() => parseSchedule(text)).toThrow(message);
});

test.each([
  ['every 90s', 'Every 1 minute 30 seconds'],
  ['every 60m', 'Every hour'],
  ['every 2 days', 'Every 2 days'],
  ['every 5 min  After Finish', '5 minutes after each run ends'],
  ['at 2027-03-01 09:00', 'Once, on 2027-03-01 at 09:00'],
  ['at 2027-03-01T09:00:30Z', 'Once, on 2027-03-01 at 09:00:30 UTC'],
  ['at 2027-03-01 09:00-03:30', 'Once, on 2027-03-01 at 09:00 UTC-03:30'],
  ['cron @reboot', 'When the daemon starts'],
])('describes %s', (text, words) => {
  expect(describeSchedule(read(text))).toBe(words);
});

test("a job's ticks are those of its schedules within its dates, both ends included", () => {
  const second = fc.integer({ min: 0, max: 400 }).map((n) => 1.8e12 + n * 1000);
  const bound = fc.option(second, { freq: 3 });
  const property = fc.property(
    fc.integer({ min: 1, max: 20 }),
    bound,
    bound,
    second,
    (n, notBefore, notAfter, from) => {
      const schedules = [read(`every ${n}s`), read('* * * * *')];
      const job = { schedules, timezone: 'Asia/Tokyo', enabled: true, notBefore, notAfter };
      let expected = from + 1000;
      while ((expected % (n * 1000) !== 0 && expected % 60_000 !== 0) || expected < notBefore) expected += 1000;
      expect(nextTickOf(job, from)).toBe(notAfter !== null && expected > notAfter ? null : expected);
      expect(nextTickOf({ ...job, enabled: false }, from)).toBeNull();
    },
  );
  fc.assert(property, { seed: 4, numRuns: 2000 });
});
