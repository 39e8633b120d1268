import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { isOutOfDescriptors } from '../../src/transport/error-codes.ts';
import { trustFor } from '../../src/transport/openssh/trust.ts';
import { scratchDir } from '../support/scratch.ts';

vi.mock('node:fs', { spy: true });

test('a want of descriptors is left for the login to wait out, and not blamed on known_hosts', async () => {
  const knownHosts = join(scratchDir('trust'), 'known_hosts');
  writeFileSync(knownHosts, '');
  const target = { connection: { hostKeyCheck: 'strict', knownHosts } };
  const route = { target, settings: new Map(), name: 'web1', port: 22, address: 'web1:22', hostKeyAlias: null };
  const memory = { keyOf: async () => null };
  vi.mocked(readFileSync).mockImplementationOnce(() => {
    throw Object.assign(new Error('too many open files'), { code: 'EMFILE' });
  });
  await expect(trustFor(route, memory)).rejects.toSatisfy(isOutOfDescriptors);
  expect(await trustFor(route, memory)).toMatchObject({ files: [knownHosts] });
});
