// The bounds that both SSH clients keep to.

/** On one connection. OpenSSH allows ten, but using them all fails at times. */
export const MAX_CHANNELS = 8;
/** On one route. */
export const MAX_CONNECTIONS = 32;
export const IDLE_MS = 5 * 60_000;
/** So that a key which is taken off a server stops working there. */
export const MAX_AGE_MS = 60 * 60_000;
/** Long, because giving up on this answer leaves the command's fate unknown. */
export const EXEC_ANSWER_MS = 60_000;
