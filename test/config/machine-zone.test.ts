import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test, vi } from 'vitest';
import { scratchDir } from '../support/scratch.ts';
import { having, jobWith, load } from './support.ts';

const DAILY = jobWith('command = x\nschedule = @daily');

afterEach(() => vi.unstubAllEnvs());

test('TZ may be the path of a zone, or of a link to one', async () => {
  const link = join(scratchDir('zone'), 'localtime');
  symlinkSync('../usr/share/zoneinfo/Asia/Tokyo', link);
  for (const tz of [`:${link}`, '/usr/share/zoneinfo/Asia/Tokyo']) {
    vi.stubEnv('TZ', tz);
    const { jobs, warned } = await load(DAILY);
    expect([jobs.get('a').timezone, warned]).toEqual(['Asia/Tokyo', []]);
  }
});

test.each(['JST-9', 'CET-1CEST,M3.5.0,M10.5.0/3', 'Europe/Berln'])(
  'TZ=%s is a warning where it matters',
  async (tz) => {
    vi.stubEnv('TZ', tz);
    expect((await load(DAILY)).warned).toEqual(having('schedules are read in UTC'));
    for (const ini of [`${DAILY}[general]\ntimezone = UTC`, `${DAILY}timezone = UTC`, jobWith('command = x')]) {
      expect((await load(ini)).warned).toEqual([]);
    }
  },
);

test.each(['', 'UTC', 'UTC0', 'Etc/UTC', ':UTC', 'GMT'])('TZ=%s is UTC', async (tz) => {
  vi.stubEnv('TZ', tz);
  expect((await load(DAILY)).warned).toEqual([]);
});
