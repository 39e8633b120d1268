import { Writable } from 'node:stream';
import type { Channel, Exit } from '../link.ts';
import { deferred } from '../ssh/deferred.ts';
import { Outputs } from '../ssh/outputs.ts';
import { printable } from '../ssh/printable.ts';
import { divertOutput, type RawChannel, resumeOutput, sendSignal } from './internals.ts';
import type { Wire } from './wire.ts';

/** Gives an ssh2 channel the manners that `Channel` promises. `onGivenUp` is called if we close it first. */
export function wrapChannel(raw: RawChannel, wire: Wire, onGivenUp: () => void): Channel {
  const stdin = inputOf(raw, wire);
  const outputs = outputsOf(raw, wire);
  const exit = deferred<Exit | null>();
  const closed = deferred<string | null>();
  let open = true;

  function finish(): void {
    open = false;
    stdin.destroy();
    outputs.end();
    exit.resolve(null);
  }

  raw.on('error', ignore);
  raw.on('exit', (code: number | null, signal?: string) => {
    exit.resolve(code === null ? { code, signal: printable(signal).replace(/^SIG/, '') } : { code, signal: null });
  });
  raw.once('close', () => {
    const reason = wire.dropReason;
    finish();
    void outputs.delivered().then(() => closed.resolve(reason));
  });

  return {
    stdin,
    stdout: outputs.stdout,
    stderr: outputs.stderr,
    exit: exit.promise,
    closed: closed.promise,
    signal: (name) => wire.send((client) => sendSignal(client, raw, name)),
    close() {
      if (open) {
        wire.send(() => raw.close());
        finish();
        onGivenUp();
      }
      closed.resolve(wire.dropReason);
    },
  };
}

/** ssh2 never answers a write to a closed channel, which would hang a pipeline. This stream is destroyed instead. */
function inputOf(raw: RawChannel, wire: Wire): Writable {
  let pending: ((error?: Error) => void) | undefined;
  const answer = (error?: Error): void => {
    const done = pending;
    pending = undefined;
    done?.(error);
  };
  return new Writable({
    write(data: Buffer, _encoding, done) {
      pending = done;
      wire.send(() => raw.write(data, () => answer()));
    },
    final(done) {
      wire.send(() => raw.eof());
      done();
    },
    destroy(error, done) {
      wire.send(() => raw.eof());
      if (pending) answer(new Error(wire.dropReason ?? 'the program stopped reading its input'));
      done(error);
    },
  }).on('error', ignore);
}

function outputsOf(raw: RawChannel, wire: Wire): Outputs {
  const outputs = new Outputs(() => wire.send(() => resumeOutput(raw)));
  divertOutput(raw, (name, data) => {
    if (data !== null) return outputs.push(name, data);
    outputs.end();
    return false;
  });
  return outputs;
}

function ignore(): void {}
