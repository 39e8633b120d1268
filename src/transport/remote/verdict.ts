import { STREAMS } from '../../model/run.ts';
import type { Outcome, StopReason } from '../transport.ts';
import { exitOf, type Facts } from './facts.ts';
import { haltOutcome } from './halt.ts';

/** How long the spool may lag behind a dead command before what is missing is taken as gone for good. */
const SETTLE_MS = 15_000;

/** All that is known of a durable command after one look at its host. */
export interface Evidence {
  facts: Facts;
  /** The stop that we sent, which the record misses if the spool was wiped. */
  asked: StopReason | null;
  rebooted: boolean;
  /** The shell that was sent the launch lives. */
  supervised: boolean;
  /** We still hear that shell, so it will tell us of the end. */
  attached: boolean;
  /** The command's first process lives. */
  alive: boolean;
  /** Both streams have been read to their end. */
  drained: boolean;
  /** Nothing was left to read just now. */
  caughtUp: boolean;
  /** How long the command has been dead with no new output. */
  idleMs: number;
}

/** `in-doubt`: nothing shows that the launch arrived. Null: look again later. It never guesses an outcome. */
export function verdict(evidence: Evidence): Outcome | 'in-doubt' | null {
  const { facts, rebooted, attached, drained, caughtUp } = evidence;
  const supervised = evidence.supervised && !rebooted;
  const wiped = facts.claim === null;
  const exit = exitOf(facts);
  const settled = caughtUp && (rebooted || evidence.idleMs > SETTLE_MS);

  if (facts.claim === 'void') return 'in-doubt';
  const reason = facts.stop ?? (wiped ? evidence.asked : null);
  if (reason !== null && !rebooted) {
    if (facts.halt === null) return null;
    const over = facts.halt === 'survived' || (exit ? drained || wiped : !supervised && caughtUp) || settled;
    return over ? haltOutcome(reason, facts) : null;
  }
  if (reason !== null) return caughtUp ? haltOutcome(reason, { ...facts, halt: 'gone' }) : null;

  if (exit) {
    if (drained && facts.broken.length === 0) return { kind: 'exited', exit };
    if (!drained && !wiped && !settled) return null;
    const why = wiped ? 'was removed' : facts.broken.length > 0 ? 'could not be written' : 'is incomplete';
    const unread = drained ? facts.broken : STREAMS;
    return { kind: 'exited', exit, unread, remark: `output is missing, as the spool on the host ${why}` };
  }

  if (!caughtUp) return null;
  if (rebooted)
    return {
      kind: 'lost',
      reason: 'the host rebooted before the command ended, or its name now leads to another machine',
    };
  if (evidence.alive) return null;
  if (wiped && facts.leader === null) return attached ? null : 'in-doubt';
  if (wiped && !attached)
    return { kind: 'lost', reason: 'the spool on the host was removed before the result was read' };
  if (supervised && !settled) return null;
  return { kind: 'lost', reason: 'the command is gone and left no exit status: its supervising shell was killed' };
}
