/** `anything` comes with all the others, when news of another daemon's commits may have been missed. */
export const GENERAL_TOPICS = ['alerts', 'work', 'stops', 'waits', 'pruned', 'tokens', 'config', 'anything'] as const;

/** What watchers hear of after a commit: a run's key, or that there is something new for one part of the daemon. */
export type Topic = number | (typeof GENERAL_TOPICS)[number] | `job ${string}`;

export type Touch = (topic: Topic) => void;
