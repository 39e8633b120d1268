import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseEnv, readEnvFile } from '../../src/config/dotenv.ts';
import { folderWith, having, jobWith, load } from './support.ts';

const read = (text) => readEnvFile(join(folderWith('', { env: text }), 'env'));

test('reads every form, and expands nothing', async () => {
  const lines = [
    '\uFEFF# note',
    'A=old',
    '',
    'export B = two words # note',
    'C=a#b=$A',
    String.raw`D="x\n\"y\" \$A \d" # note`,
    "E='one",
    String.raw`two\n'`,
    'F=',
    '__proto__=p',
    'A=new',
  ];
  expect((await read(lines.join('\r\n'))).map(({ name, value }) => [name, value])).toEqual([
    ['A', 'new'],
    ['B', 'two words'],
    ['C', 'a#b=$A'],
    ['D', 'x\n"y" $A \\d'],
    ['E', 'one\ntwo\\n'],
    ['F', ''],
    ['__proto__', 'p'],
  ]);
});

test.each(['hunter2', 'hunter2+=x', '1A=hunter2', 'A="hunter2', "A='x'hunter2"])(
  '%s gives its line, not its text',
  async (line) => {
    const { message } = await read(`OK="1\n2"\n${line}\n`).catch((error) => error);
    expect(message).toContain('/env:3: ');
    expect(message).not.toContain('hunter2');
  },
);

test('a NUL or a missing file is refused by path', async () => {
  await expect(read('LONG_NAME=a\0b')).rejects.toThrow('/env: it holds NUL bytes');
  await expect(readEnvFile(join(folderWith(''), 'gone'))).rejects.toThrow('/gone: no such file');
});

test('a load warns of a bad line in each kind of dotenv file, and shows none of it', async () => {
  const job = jobWith('command = x\nenv-file = bad\nsecret-file = bad');
  const others = '[notifier "n"]\npath = tell\nsecret-file = bad\n[defaults]\nenv-file = good';
  const { warned } = await load(job + others, { bad: 'A=1\nhunter2\n', good: 'A=1' });
  const keys = ['4:12: env-file', '5:15: secret-file', '8:15: secret-file'];
  expect(warned).toEqual(having(...keys.map((key) => `${key}: bad:2: expected NAME=value`)));
  expect(warned.join()).not.toContain('hunter2');
});

test('any text gives variables or a located error', () => {
  const property = fc.property(fc.string({ unit: fc.constantFrom(...'a1="\'\\# \n', '\nA=', 'export ') }), (text) => {
    let variables;
    try {
      variables = parseEnv(text, 'f');
    } catch (error) {
      expect(error).toMatchObject({ code: 'invalid', message: expect.stringMatching(/^f:\d+: /) });
      return;
    }
    for (const { name } of variables) expect(name).toMatch(/^[A-Za-z_]\w*$/);
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});
