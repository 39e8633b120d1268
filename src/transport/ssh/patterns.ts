export type Matcher = (text: string) => boolean;

/** A list with `*`, `?` and `!`. The ssh-config package's own `glob` lets `?` match nothing, and so other hosts. */
export function matcherOf(patterns: string[]): Matcher {
  const wanted = patterns.filter((pattern) => !pattern.startsWith('!')).map(matcherOfOne);
  const barred = patterns.filter((pattern) => pattern.startsWith('!')).map((pattern) => matcherOfOne(pattern.slice(1)));
  return (text) => wanted.some((fits) => fits(text)) && !barred.some((fits) => fits(text));
}

function matcherOfOne(pattern: string): Matcher {
  if (!/[*?]/.test(pattern)) return (text) => text === pattern;
  const [first, ...rest] = pattern
    .split(/\*+/)
    .map((piece) => piece.replace(/[$()+.[\\\]^{|}]/g, '\\$&').replaceAll('?', '.'));
  const last = rest.pop();
  // Each middle piece keeps its first match, so that many stars cannot make the search explode.
  const middle = rest.map((piece, index) => `(?=(.*?${piece}))(?:\\${index + 1})`).join('');
  const expression = new RegExp(`^${first}${middle}${last === undefined ? '' : `.*${last}`}$`);
  return (text) => expression.test(text);
}
