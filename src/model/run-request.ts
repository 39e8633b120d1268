// What a manual run may ask for. scyctl checks it too, so that its message can name the flag.

export const LONGEST_DELAY_DAYS = 3650;
export const LONGEST_DELAY_MS = LONGEST_DELAY_DAYS * 86_400_000;

export const LONGEST_KEY = 200;
export const KEY_RULE = `must be 1 to ${LONGEST_KEY} characters, none of them a control character`;

export function isRunKey(text: string): boolean {
  return text.length >= 1 && text.length <= LONGEST_KEY && !/\p{Cc}/u.test(text);
}
