import { randomBytes } from 'node:crypto';
import { type Channel, type Link, NotSent, type Target } from '../link.ts';
import { firstWord, frameSplitter } from './frames.ts';
import { SCRIPT, START_SHELL } from './programs.ts';

/** A host that keeps its link up but does not answer for this long, as on a hung NFS mount, counts as out of contact. */
const ANSWER_TIMEOUT_MS = 60_000;
const LARGEST_REPLY = 4 * 1024 * 1024;

/** One `=` frame of a reply, with the data that followed it. The first entry holds what came before any frame. */
export interface Answer {
  word: string;
  rest: string;
  data: Buffer[];
}

/** A process on a host. Its start time tells it from a later one with the same number. */
export interface Process {
  pid: string;
  born: string;
}

/** The account gave no POSIX shell. Asking again would only run a forced command once more. */
export class NoShell extends NotSent {
  constructor(output: string) {
    const said = output.trim().slice(-200);
    super(
      `the account gave no POSIX shell${said && ` (it said ${JSON.stringify(said)})`}. ` +
        'Check its shell and login scripts; for an appliance or a forced command set durable = false.',
    );
  }
}

/** A long-lived `sh` on a host that has read `host.sh` and answers requests in order. */
export class Shell {
  readonly token = randomBytes(9).toString('hex');
  readonly openedAt = performance.now();
  readonly channel: Channel;
  self: Process = { pid: '', born: '' };
  /** Changes when the host restarts. */
  boot = '';
  /** Null while it is open. */
  closedBecause: string | null = null;
  readonly #asked: { resolve(reply: Answer[]): void; reject(error: Error): void }[] = [];
  readonly #listeners = new Map<string, (notice: string | null) => void>();
  #reply: Answer[] = [{ word: '', rest: '', data: [] }];
  #replyBytes = 0;
  #stderr = '';
  #timer: NodeJS.Timeout | undefined;
  #retired = false;

  private constructor(channel: Channel) {
    this.channel = channel;
    const onData = (data: Buffer): void => this.#onData(data);
    channel.stdout.on(
      'data',
      frameSplitter(this.token, onData, (line) => this.#onFrame(line)),
    );
    channel.stderr.on('data', (data: Buffer) => {
      this.#stderr = (this.#stderr + data.toString()).slice(-500);
    });
    void channel.closed.then((reason) => this.close(reason ?? 'the shell on the host ended'));
    // The pumps hold the channel open, so a shell that has ended is known by its exit status alone.
    void channel.exit.then((exit) => exit && setTimeout(() => this.close('the shell on the host ended'), 200).unref());
  }

  static async open(link: Link, target: Target): Promise<Shell> {
    const shell = new Shell(await link.exec(target, START_SHELL));
    shell.channel.stdin.write(SCRIPT);
    try {
      const hello = (await shell.ask(`hello ${shell.token}`))[1];
      const [born = '', boot = ''] = hello?.rest.split(' ') ?? [];
      shell.self = { pid: hello?.word ?? '', born };
      shell.boot = boot;
      return shell;
    } catch (error) {
      const dropped = await Promise.race([shell.channel.closed, new Promise((done) => setTimeout(done, 100, null))]);
      if (dropped !== null) throw error;
      throw new NoShell(shell.#stderr || Buffer.concat(shell.#reply[0]?.data ?? []).toString());
    }
  }

  /** Somebody waits for an answer, or for news of a command. */
  get isBusy(): boolean {
    return this.#asked.length > 0 || [...this.#listeners.keys()].some((name) => name !== '');
  }

  /** Rejects if the shell closes first, in which case the request may or may not have arrived. */
  ask(request: string): Promise<Answer[]> {
    return new Promise((resolve, reject) => {
      if (this.closedBecause !== null) return reject(new Error(this.closedBecause));
      this.#asked.push({ resolve, reject });
      this.#timer ??= setTimeout(() => this.close('the host stopped answering'), ANSWER_TIMEOUT_MS);
      this.send(`${request}; say .`);
    });
  }

  /** In braces, so that a request cut short by a dropped link is a syntax error and not a shorter request. */
  send(request: string): void {
    if (this.closedBecause === null) this.channel.stdin.write(`{ ${request}; }\n`);
  }

  /** Passes on the notices about one command, and then null if the shell closes. Returns the way to stop. */
  listen(name: string, listener: (notice: string | null) => void): () => void {
    this.#listeners.set(name, listener);
    return () => {
      this.#listeners.delete(name);
      this.#closeIfDone();
    };
  }

  /** Closes as soon as it is not busy. */
  retire(): void {
    this.#retired = true;
    this.#closeIfDone();
  }

  close(reason = 'the shell was closed'): void {
    if (this.closedBecause !== null) return;
    this.closedBecause = reason;
    clearTimeout(this.#timer);
    this.channel.stdin.end();
    this.channel.close();
    for (const { reject } of this.#asked.splice(0)) reject(new Error(reason));
    for (const listener of this.#listeners.values()) listener(null);
  }

  #closeIfDone(): void {
    if (this.#retired && !this.isBusy) this.close();
  }

  #onData(data: Buffer): void {
    if (this.#asked.length === 0) return;
    this.#replyBytes += data.length;
    if (this.#replyBytes > LARGEST_REPLY) this.close('the host sent more than it was asked for');
    else if (this.boot !== '') this.#timer?.refresh();
    this.#reply.at(-1)?.data.push(data);
  }

  #onFrame(line: string): void {
    const [kind, body] = firstWord(line);
    const [word, rest] = firstWord(body);
    if (kind === '!') this.#listeners.get(word)?.(rest);
    else if (kind === '=' && this.#reply.length < 100_000) this.#reply.push({ word, rest, data: [] });
    else if (kind === '.') {
      this.#asked.shift()?.resolve(this.#reply);
      this.#reply = [{ word: '', rest: '', data: [] }];
      this.#replyBytes = 0;
      if (this.#asked.length > 0) this.#timer?.refresh();
      else {
        clearTimeout(this.#timer);
        this.#timer = undefined;
        this.#closeIfDone();
      }
    }
  }
}
