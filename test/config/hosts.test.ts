import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeText } from '../../src/config/decode.ts';
import { parseHosts, splitHostList } from '../../src/config/hosts.ts';
import { Refusal } from '../../src/model/refusal.ts';

const read = (input) => parseHosts(splitHostList(decodeText(Buffer.from(input)))).hosts;

test.each([
  ['::1 deploy@[::1]:2222 c09 c010', ['::1', 'deploy@[::1]:2222', 'c09', 'c010']],
  ['[::1]:22 [fe80::1%eth0] local', ['[::1]:22', 'fe80::1%eth0', 'local']],
  ['me@corp.example@Web_1.example.com:022', ['me@corp.example@Web_1.example.com:22']],
  ['a.example.com. a.example.com a a.', ['a.example.com.', 'a', 'a.']],
  ['2001:db8::1 [2001:0DB8:0:0:0:0:0:1]:22 [2001:db8::1]:23', ['2001:db8::1', '[2001:db8::1]:23']],
  ['fe80::1%eth0 fe80:0::1%eth0 fe80::1%eth1', ['fe80::1%eth0', 'fe80::1%eth1']],
  ['web[08-10]', ['web08', 'web09', 'web10']],
  ['r[1-2]n[9-10]', ['r1n9', 'r1n10', 'r2n9', 'r2n10']],
  ['10.0.0.[1-2]:22', ['10.0.0.1:22', '10.0.0.2:22']],
  ['# nothing\n', []],
  ['[]', []],
  ['null1 null@a None.example.com', ['null1', 'null@a', 'None.example.com']],
  ['["null"]', ['null']],
])('%s', (text, hosts) => {
  expect(read(text)).toEqual(hosts);
});

test.each([
  '\uFEFFa\r\nb\r\n',
  '\n\ta\t\tb\n\n',
  'a, b,',
  '# c, d\na # e\nb',
  '# made by a script\n["a",\n "b"]',
  Buffer.from('a\r\nb', 'utf16le'),
])('%j is the clean list', (text) => {
  expect(read(text)).toEqual(['a', 'b']);
});

test('a doubled @ and a repeat are warnings', () => {
  expect(parseHosts(['u@@a', 'u@A:22', 'a'])).toEqual({
    hosts: ['u@a', 'a'],
    warnings: [expect.stringContaining('doubled @'), expect.stringContaining('"u@A:22" is repeated')],
  });
});

test.each([
  ['a -oProxyCommand=x', 'entry 2: "-oProxyCommand=x" is not a host'],
  ['null\n', 'entry 1: "null" is what a tool prints for a missing value'],
  ['192.0.2.1\tNone', 'entry 2: "None"'],
  ['deploy@undefined:22', 'a missing value'],
  ['u@-a', 'a name holds'],
  ['a;id', 'a name holds'],
  ['a\u200b', String.raw`"a\u{200b}"`],
  ['$(id)@a', 'a user name holds'],
  ['@a', 'a user name holds'],
  ['u@', 'the name is missing'],
  ['a:0', 'out of range'],
  ['a:ssh', 'a number as the port'],
  ['ssh://a', 'it is a URL'],
  ['10.0.0.256', 'an IPv4 address'],
  ['010.0.0.1', 'an IPv4 address'],
  ['root@local', 'takes no user or port'],
  ['a[3-1]', 'runs backwards'],
  ['a[1,2]', 'brackets hold a range'],
  ['a[1-999999999]', 'limit of 100,000 hosts'],
  ['a[1-999]b[1-999]', 'limit of 100,000 hosts'],
  ['a a[1-100000]', 'entry 2'],
  ['["a", 1]', 'entry 2'],
  ['["a b"]', 'white space'],
  ['["a",', 'not valid JSON'],
  ['{"hosts": []}', 'must be an array'],
])('refuses %s', (text, message) => {
  expect(() => read(text)).toThrow(message);
});

test('any text gives a refusal, or hosts that read back as themselves', () => {
  const unit = fc.constantFrom(...'ab10@:[]-.,#" \n%', '::', '[1-3]', 'local');
  const property = fc.property(fc.oneof(fc.string({ unit }), fc.uint8Array()), (input) => {
    let hosts;
    try {
      hosts = read(input);
    } catch (error) {
      expect(error).toBeInstanceOf(Refusal);
      return;
    }
    expect(parseHosts(hosts)).toEqual({ hosts, warnings: [] });
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
});
