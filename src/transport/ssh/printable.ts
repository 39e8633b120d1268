import { messageOf } from '../../model/refusal.ts';

/** An error's message made safe for a terminal and a stored row, since a server may have written it. */
export function printable(error: unknown): string {
  return messageOf(error)
    .slice(0, 200)
    .replace(/\p{C}+/gu, ' ')
    .trim();
}
