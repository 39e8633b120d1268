import type { Stream } from '../../model/run.ts';
import type { Outcome } from '../transport.ts';

/** An outcome that may name streams of which a part never reached the store, for a reason other than `max-output`. */
export type SpoolOutcome = Outcome & { unread?: readonly Stream[] };

export function unreadIn(outcome: SpoolOutcome): readonly Stream[] {
  return outcome.unread ?? [];
}
