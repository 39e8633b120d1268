import { readFileSync } from 'node:fs';

/** The one command line that sh, csh and fish all read alike. */
export const START_SHELL = 'exec /bin/sh';

export const SCRIPT = withoutLayout('./host.sh');
export const PERL_PUMP = withoutLayout('./pump.pl');

function withoutLayout(file: string): string {
  return readFileSync(new URL(file, import.meta.url), 'utf8')
    .replace(/^\s*#.*\n/gm, '')
    .replace(/^\s+/gm, '');
}
