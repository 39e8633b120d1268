import type { ParsedKey } from 'ssh2';
import { ssh2 } from '../../transport/ssh2/library.ts';

export interface KeyPair {
  /** In OpenSSH's format. */
  privateText: string;
  /** `TYPE BASE64`, as in a known_hosts line. */
  publicText: string;
  publicKey: ParsedKey;
}

export function newKeyPair(): KeyPair {
  // Now and then ssh2 makes an ed25519 key that it cannot read back.
  for (;;) {
    const pair = ssh2.utils.generateKeyPairSync('ed25519');
    const publicKey = ssh2.utils.parseKey(pair.public);
    if (publicKey instanceof Error || ssh2.utils.parseKey(pair.private) instanceof Error) continue;
    return { privateText: pair.private, publicText: pair.public.trim(), publicKey };
  }
}
