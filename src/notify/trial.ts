// `scyctl notify-test`: one run of a notifier with a sample alert, apart from the store and its queues.
import type { AlertMessage, NotifierTrial } from '../model/alert.ts';
import type { Clock } from '../model/clock.ts';
import type { Config } from '../model/config.ts';
import { Refusal } from '../model/refusal.ts';
import { named, shown } from '../model/suggest.ts';
import { invokeNotifier } from './invoke.ts';

/** The answer must come before the HTTP server closes a silent connection. */
const LONGEST_TRIAL_MS = 50_000;

/** A failure, because many notifiers pass over good news. */
const SAMPLE: Omit<AlertMessage, 'url'> = {
  test: true,
  event: 'failed',
  job: 'notify-test',
  runId: 0,
  status: 'failed',
  note: null,
  error: 'this is a test; nothing has failed',
  consecutiveFailures: 1,
  hostCount: 1,
  failedHostCount: 1,
  hosts: [
    {
      host: 'host.example.com',
      status: 'failed',
      exitCode: 1,
      error: 'exit code 1',
      output: 'This sample alert was sent by scyctl notify-test.\n',
    },
  ],
};

export type TryNotifier = (config: Config, name: string, signal: AbortSignal) => Promise<NotifierTrial>;

/** Allows one trial at a time for each notifier. */
export function createTrials(clock: Clock): TryNotifier {
  const underWay = new Set<string>();
  return async ({ notifiers, web }, name, signal) => {
    const notifier = named('notifier', notifiers, name);
    if (underWay.has(name)) {
      throw new Refusal('conflict', `notifier ${shown(name)} is being tested already; wait for that test to end`);
    }
    underWay.add(name);
    try {
      const began = performance.now();
      const timeoutMs = Math.min(notifier.timeoutMs, LONGEST_TRIAL_MS);
      const url = web.publicUrl === null ? null : `${web.publicUrl}/jobs`;
      const fault = await invokeNotifier({ ...notifier, timeoutMs }, { ...SAMPLE, url }, clock, signal);
      const durationMs = Math.round(performance.now() - began);
      return { notifier: name, delivered: fault === null, error: fault?.error ?? null, durationMs };
    } finally {
      underWay.delete(name);
    }
  };
}
