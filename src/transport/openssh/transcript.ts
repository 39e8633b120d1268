import { LinkDropped, NotSent } from '../link.ts';
import { connectionRefused, unknownName } from '../ssh/not-sent.ts';
import { printable } from '../ssh/printable.ts';
import type { Route } from './route.ts';
import type { Trust } from './trust.ts';

const KEPT_LINES = 40;
const KEPT_FILES = 200;

/** What one ssh has written to its stderr, and what that means to an operator. */
export class Transcript {
  /** The host key or certificate that the server showed. */
  shown = '';
  /** The configs and keys that ssh looked at. */
  readonly files = new Set<string>();
  #acceptedKey = '';
  #complaints: string[] = [];

  hear(line: string): void {
    if (!/^(debug\d: |OpenSSH_|Transferred: |Bytes per second|Authenticated to |Warning: Permanently|$)/.test(line)) {
      this.#complaints = [...this.#complaints.slice(-KEPT_LINES), printable(line)];
    }
    const file = /^debug1: (?:Reading configuration data|identity file|certificate file) (.*?)( type -?\d+)?$/.exec(
      line,
    );
    if (file?.[1] && this.files.size < KEPT_FILES) this.files.add(file[1]);
    const shown = /^debug1: Server host (?:key|certificate): (.*?)( valid .*)?$/.exec(line)?.[1];
    if (shown) this.shown ||= printable(shown.replace(/, .* CA /, ' signed by '));
    this.#acceptedKey = /^debug1: Server accepts key: (.*?) \S+ SHA256:/.exec(line)?.[1] ?? this.#acceptedKey;
  }

  /** Forgets the server's banner and the keys that were passed over. */
  loggedIn(): void {
    this.#complaints = [];
  }

  get lastWords(): string {
    return this.#complaints.at(-1) ?? 'ssh ended without a reason';
  }

  /** Why the login failed. The last line decides, as a server's banner may be among the others. */
  failure(route: Route, trust: Trust): NotSent {
    const { address } = route;
    const last = this.lastWords;
    if (last === 'Host key verification failed.') {
      const revoked = this.#complaints.some((line) => /REVOKED HOST KEY|revoked by file/.test(line));
      const flaw = this.#complaints.find((line) => line.startsWith('Certificate invalid'));
      return trust.refusal(flaw ? `${this.shown} (${flaw})` : this.shown, revoked);
    }
    const [, name, cause = ''] = /^ssh: Could not resolve hostname (.*?): (.*)/.exec(last) ?? [];
    if (name) return unknownName(name, cause);
    if (/^ssh: connect to host .*: Connection refused/.test(last)) return connectionRefused(address);
    if (this.#complaints.slice(-2).some((line) => /Permission denied \(|Too many authentication fail/.test(line))) {
      return new NotSent(this.#keyFault(route));
    }
    const said = this.#complaints.slice(-3).join('; ') || last;
    if (/Connection (closed|reset)|Broken pipe/.test(last)) {
      return new LinkDropped(
        `${address} dropped the connection during the login (${said}); see the SSH server's log, and any ProxyCommand`,
      );
    }
    return new NotSent(`cannot connect to ${address} (${said}); try ssh -v as the daemon's user`);
  }

  #keyFault({ address, settings, target }: Route): string {
    const user = settings.get('user');
    const unreadable = this.#complaints.flatMap((line) => {
      const [, path, cause] = /^(?:Load key "|no such identity: )(.*?)"?: (.*)/.exec(line) ?? [];
      if (!path) return [];
      const remedy = "keyfile must be a private key that the daemon's user can read, and nobody else (chmod 600)";
      return [`cannot read key file ${path} (${cause}); ${remedy}`];
    });
    if (unreadable.length > 0) return `${unreadable.join('; ')}; ${address} let ${user} in with no other key`;
    if (this.#acceptedKey && !this.#complaints.some((line) => line.includes('with partial success'))) {
      const verb = target.connection.passphraseFile === null ? 'set' : 'correct';
      return (
        `${address} would take the key ${printable(this.#acceptedKey)}, but ssh cannot sign with it; ` +
        `if it is encrypted, ${verb} passphrase-file or add it to an agent`
      );
    }
    if (this.#complaints.some((line) => line.includes('Too many authentication fail'))) {
      return (
        `${address} refused the keys for ${user} until it hung up at its limit on tries, so some may be untried; ` +
        'name only the right one in keyfile, or raise its MaxAuthTries'
      );
    }
    return `${address} refused the key for ${user} (${this.lastWords}); check user and keyfile, and the account's authorized_keys`;
  }
}
