import fc from 'fast-check';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { JOB_DEFAULTS } from '../../src/model/job.ts';
import { markOf } from '../../src/transport/remote/bookmark.ts';
import { Crowd } from '../../src/transport/remote/crowd.ts';
import { Follower } from '../../src/transport/remote/follower.ts';
import { Notices } from '../../src/transport/remote/notices.ts';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const NAME = '1-ab';
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const answer = (word, rest = '', data = []) => ({ word, rest, data });
const parts = (data) => ['stdout', 'stderr'].map((stream) => answer('part', `${stream} 0 -`, data));
const STARTED = [answer('supervised'), answer('fact', 'claimed'), answer('fact', 'pid 77 1')];
/** The moment between a command's death and its supervisor's note of it. */
const JUST_DEAD = [...STARTED, ...parts([])];
const ENDED = [...STARTED, answer('fact', 'exit 0'), ...parts([markOf(NAME)])];

/** Attaches to a command whose host gives these replies in turn, and then the last for ever. */
async function follow(replies, { answerMs = 0, commitMs = 0 } = {}) {
  const shell = {
    boot: 'boot',
    listen: () => () => {},
    ask: () => pause(answerMs).then(() => (replies.length > 1 ? replies.shift() : replies[0])),
  };
  const account = { crowd: new Crowd(), control: async () => shell };
  const never = new AbortController().signal;
  const task = { job: JOB_DEFAULTS, secrets: { values: [], stamp: '' }, stop: never, detach: never };
  const place = { offset: 0, skipped: 0 };
  const bookmark = { base: `/spool/${NAME}`, supervisor: { pid: '7', born: '1' }, boot: 'boot', leader: null };
  const observer = { outOfContact() {}, progress: () => pause(commitMs) };
  const whole = { ...bookmark, secrets: '', stdout: place, stderr: place };
  const outcome = new Follower(account, task, observer, whole, null, null).follow();
  await vi.advanceTimersByTimeAsync(120_000);
  return outcome;
}

test.each([{ answerMs: 20_000 }, { commitMs: 20_000 }])(
  'a slow look at a command that just died loses nothing: %o',
  async (slow) => {
    expect(await follow([JUST_DEAD, ENDED], slow)).toEqual({ kind: 'exited', exit: { code: 0, signal: null } });
  },
);

test('a command that stays dead with no exit status is lost', async () => {
  expect(await follow([JUST_DEAD])).toMatchObject({ kind: 'lost' });
});

test('garbled notices never pass for a whole result', () => {
  const mark = markOf(NAME);
  const good = ['ended 0', `eof stdout ${mark.length + 1} 78${mark.toString('hex')}`, `eof stderr ${mark.length}`];
  const word = fc.constantFrom(
    ...'eof ended wrote pid stdout stderr stopped - 0 1 3 -1 137 NaN 78 787878 zz'.split(' '),
  );
  const junk = fc.array(word, { maxLength: 4 }).map((words) => words.join(' '));
  let wholes = 0;
  const property = fc.property(fc.array(fc.oneof(junk, fc.constantFrom(...good)), { minLength: 6 }), (lines) => {
    const notices = new Notices(NAME);
    for (const line of lines) notices.hear(line);
    const { whole } = notices;
    if (whole === null) return;
    wholes++;
    expect(lines).toEqual(expect.arrayContaining(good.slice(1)));
    expect([`${whole.stdout}`, `${whole.stderr}`]).toEqual([`x${mark}`, `${mark}`]);
    expect(whole.code).toBeLessThanOrEqual(128);
  });
  fc.assert(property, { seed: 1, numRuns: 1000 });
  expect(wholes).toBeGreaterThan(50);
});
