import { mkdirSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { ConfigWatcher } from '../../src/config/watch.ts';
import { Refusal } from '../../src/model/refusal.ts';
import { folderWith } from './support.ts';

const ON = '[general]\nwatch = on\n';
const job = (name) => `[job "${name}"]\nhost = h\ncommand = x\n`;

/** A watcher whose polls the test takes one by one. `applied` lists the job names of each reload. */
async function watching(dir, beforeStart = () => {}) {
  const watcher = new ConfigWatcher(join(dir, 'main.ini'));
  const rig = { watcher, applied: [], logged: [], fault: null };
  let timer = null;
  let onArmed = () => {};
  const after = (_ms, callback) => {
    timer = callback;
    onArmed();
    return () => {
      timer = null;
    };
  };
  const note = (fields, message) => rig.logged.push(fields.error ?? message);
  rig.write = (name, text) => writeFileSync(join(dir, name), text);
  rig.isArmed = () => timer !== null;
  rig.reload = async () => {
    if (rig.fault) throw rig.fault;
    const config = await watcher.load();
    watcher.follow(config);
    rig.applied.push([...config.jobs.keys()].join());
  };
  rig.poll = async (times = 4) => {
    for (let n = 0; n < times; n++) {
      await new Promise((resolve) => {
        onArmed = resolve;
        timer();
      });
    }
  };
  const first = await watcher.load();
  beforeStart(rig);
  watcher.follow(first);
  rig.stop = watcher.start({ reload: rig.reload, clock: { after }, log: { warn: note, error: note } });
  onTestFinished(rig.stop);
  return rig;
}

test('reloads once for each change to the main file, an include or the matches of a pattern', async () => {
  const main = `${ON}include = one.ini\ninclude = d/*.ini\n`;
  const dir = folderWith(main, { 'one.ini': job('a') });
  const { write, poll, applied } = await watching(dir);
  await poll();
  write('one.ini', job('bb'));
  await poll();
  mkdirSync(join(dir, 'd'));
  write('d/new.ini', job('c'));
  await poll();
  write('d/.new.ini.swp', 'x');
  await poll();
  rmSync(join(dir, 'd/new.ini'));
  await poll();
  write('main.ini', main + job('m'));
  await poll();
  expect(applied).toEqual(['bb', 'bb,c', 'bb', 'm,bb']);
});

test('sees a swapped link to a folder', async () => {
  const dir = folderWith(`${ON}include = live/j.ini`, { 'v1/j.ini': job('a'), 'v2/j.ini': job('b') });
  symlinkSync('v1', join(dir, 'live'));
  const { poll, applied } = await watching(dir);
  symlinkSync('v2', join(dir, 'next'));
  renameSync(join(dir, 'next'), join(dir, 'live'));
  await poll();
  expect(applied).toEqual(['b']);
});

test('waits until every file has stopped changing, a newly included one too', async () => {
  const { write, poll, applied } = await watching(folderWith(ON));
  write('main.ini', `${ON}include = new.ini`);
  for (const name of ['a', 'bb', 'ccc']) {
    write('new.ini', job(name));
    await poll(1);
  }
  expect(applied).toEqual([]);
  await poll(1);
  expect(applied).toEqual(['ccc']);
});

test('a bad or missing file is logged once, and mending a new include reloads', async () => {
  const { write, poll, applied, logged } = await watching(folderWith(ON));
  write('main.ini', `${ON}include = new.ini`);
  await poll(40);
  write('new.ini', `${job('a')}comand = x`);
  await poll();
  expect([applied, logged]).toEqual([[], [expect.stringContaining('cannot read'), expect.stringContaining('comand')]]);
  write('new.ini', job('a'));
  await poll();
  expect(applied).toEqual(['a']);
});

test('a main file that is emptied or removed leaves the config in force, and is still watched', async () => {
  const dir = folderWith(ON + job('a'));
  const { write, poll, applied, logged } = await watching(dir);
  write('main.ini', '');
  await poll();
  rmSync(join(dir, 'main.ini'));
  await poll();
  write('main.ini', ON + job('b'));
  await poll();
  expect([applied, logged]).toEqual([['b'], [expect.stringContaining('empty'), expect.stringContaining('no such')]]);
});

test('an included file that is emptied keeps its jobs, until it has text again or is no longer included', async () => {
  const dir = folderWith(`${ON}include = d/*.ini`, { 'd/a.ini': job('a'), 'd/b.ini': job('b'), 'd/blank.ini': '' });
  const { write, poll, applied, logged } = await watching(dir);
  write('d/a.ini', '');
  await poll(40);
  expect([applied, logged]).toEqual([[], [expect.stringContaining('empty')]]);
  write('d/a.ini', '# no jobs');
  await poll();
  write('d/b.ini', '');
  write('main.ini', ON + job('m'));
  await poll();
  expect(applied).toEqual(['b', 'm']);
});

test('a reload turns it on and off, and one by hand is not repeated', async () => {
  const { write, poll, reload, applied } = await watching(folderWith(job('a')));
  write('main.ini', ON + job('b'));
  await poll();
  expect(applied).toEqual([]);
  await reload();
  await poll();
  write('main.ini', job('c'));
  await poll();
  write('main.ini', ON + job('d'));
  await poll();
  expect(applied).toEqual(['b', 'c']);
});

test('a change during the start is not missed, nor hidden by a load that only checks', async () => {
  const { watcher, poll, applied } = await watching(folderWith(ON), ({ write }) => write('main.ini', ON + job('a')));
  await watcher.load();
  await poll();
  expect(applied).toEqual(['a']);
});

test("a refusal that is not the files' fault is tried again", async () => {
  const rig = await watching(folderWith(ON));
  rig.fault = new Refusal('unavailable', 'the disk is full');
  rig.write('main.ini', ON + job('a'));
  await rig.poll();
  rig.fault = null;
  await rig.poll(30);
  expect([rig.applied, rig.logged]).toEqual([['a'], ['the disk is full']]);
});

test('a stop in the middle of a poll reloads nothing and leaves no timer', async () => {
  const { write, poll, stop, applied, isArmed } = await watching(folderWith(ON));
  write('main.ini', ON + job('a'));
  await poll(1);
  void poll(1);
  await stop();
  expect([applied, isArmed()]).toEqual([[], false]);
});

test('follows a hosts-file, also after a change to it was refused', async () => {
  const rig = await watching(folderWith(`${ON}${job('a')}[pool "p"]\nhosts-file = inv web\n`, { inv: '[web]\nw1' }));
  for (const [text, reloads] of [
    ['[web]\nw1\nw2', 1],
    ['', 1],
    ['[web]\nw3', 2],
  ]) {
    rig.write('inv', text);
    await rig.poll();
    expect(rig.applied).toHaveLength(reloads);
  }
  expect(rig.logged).toEqual([expect.stringContaining('is empty')]);
});
