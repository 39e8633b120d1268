import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { fingerprintOf } from '../../src/model/fingerprint.ts';
import { parseKnownHosts } from '../../src/transport/ssh/known-hosts.ts';
import { programPath } from '../support/programs.ts';
import { scratchDir } from '../support/scratch.ts';
import { makeKey } from '../support/ssh-server.ts';

const dir = scratchDir();
const key = makeKey(join(dir, 'key'));
const KEY = `${key.type} ${key.key}`;
const keygen = (...args) => execFileSync(programPath('ssh-keygen'), args, { encoding: 'utf8', stdio: 'pipe' });
const trusts = (text, name, port = 22) => parseKnownHosts(text)(name, port).trusted.length > 0;

test.each([
  ['web1', 'web1', 22, true],
  ['WEB1,10.0.0.1', 'Web1', 22, true],
  ['web1', 'web10', 22, false],
  ['web1', 'web1', 2222, false],
  ['[web1]:2222', 'web1', 2222, true],
  ['[web1]:2222', 'web1', 22, false],
  ['::1', '::1', 22, true],
  ['[::1]:2222', '::1', 2222, true],
  ['*.example.com', 'a.b.example.com', 22, true],
  ['*.example.com', 'aexample.com', 22, false],
  ['web?', 'web12', 22, false],
  ['[web?]:*', 'web1', 2222, true],
  ['web*,!web2', 'web1', 22, true],
  ['!web2,web*', 'web2', 22, false],
  ['!web2', 'web1', 22, false],
  ['__proto__', '__proto__', 22, true],
  ['#web1,web1', 'web1', 22, false],
  ['@cert-authority web1', 'web1', 22, false],
  ['@revoked web1', 'web1', 22, false],
  [`${'*a'.repeat(40)}b`, 'a'.repeat(200), 22, false],
])('%s for %s port %i: %s', (hosts, name, port, expected) => {
  expect(trusts(`${hosts} ${KEY}`, name, port)).toBe(expected);
});

test('gives line numbers, and passes over comments and broken lines', () => {
  const lines = [
    '\uFEFF# note',
    '',
    'web1 ssh-rsa',
    `web1 ssh-rsa ${key.key}`,
    `  web1\t${KEY} a comment`,
    `@revoked web1 ${KEY}`,
  ];
  const lookUp = parseKnownHosts(lines.join('\r\n'));
  expect(lookUp('web1', 22)).toEqual({ trusted: [{ ...key, line: 5 }], revoked: [{ ...key, line: 6 }] });
  expect(lookUp('web1', 2222)).toEqual({ trusted: [], revoked: [{ ...key, line: 6 }] });
});

test('reads names that ssh-keygen has hashed', () => {
  const file = join(dir, 'hashed');
  writeFileSync(file, `web1 ${KEY}\n[web2]:2222 ${KEY}\n`);
  keygen('-H', '-f', file);
  const text = readFileSync(file, 'utf8');
  expect(text).not.toContain('web1 ');
  expect([trusts(text, 'web1'), trusts(text, 'web2', 2222), trusts(text, 'web2')]).toEqual([true, true, false]);
});

test("a fingerprint is ssh-keygen's", () => {
  expect(keygen('-l', '-f', join(dir, 'key.pub')).split(' ')[1]).toBe(fingerprintOf(key));
});

test('patterns match as the equivalent regular expression does', () => {
  const word = (letters) => fc.string({ unit: fc.constantFrom(...letters), minLength: 1, maxLength: 7 });
  const property = fc.property(word('ab*?'), word('ab'), (pattern, name) => {
    const expected = new RegExp(`^${pattern.replaceAll('?', '.').replaceAll('*', '.*')}$`).test(name);
    expect(trusts(`${pattern} ${KEY}`, name)).toBe(expected);
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});

test('no rubbish crashes the parser or hides the line after it', () => {
  const pieces = [
    ' ',
    '\n',
    '\r',
    '|1|',
    '|',
    '@revoked ',
    '*',
    '!',
    ',',
    '=',
    ` ${KEY}`,
    key.type,
    '/////w==',
    'AAAA',
  ];
  const piece = fc.oneof(fc.constantFrom(...pieces), fc.string({ unit: 'binary' }), fc.base64String());
  const property = fc.property(fc.array(piece, { maxLength: 30 }), (parts) => {
    const text = `${parts.join('')}\nweb1 ${KEY}`;
    expect(parseKnownHosts(text)('web1', 22).trusted.at(-1)).toEqual({ ...key, line: text.split('\n').length });
  });
  fc.assert(property, { seed: 1, numRuns: 2000 });
});
