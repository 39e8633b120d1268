/** Splits a directive's values as ssh does, up to a word that begins with `#`. Empty if a quote is left open. */
export function wordsOf(text: string): string[] {
  const words: string[] = [];
  let word: string | null = null;
  let quote: string | null = null;
  for (let at = 0; at < text.length; at++) {
    const char = text.charAt(at);
    if (word === null && char === '#') break;
    if (quote === null && /[ \t]/.test(char)) {
      if (word) words.push(word);
      word = null;
      continue;
    }
    word ??= '';
    const escapable = quote === null ? /['"\\ ]/ : /['"\\]/;
    if (char === '\\' && escapable.test(text.charAt(at + 1))) word += text.charAt(++at);
    else if (char === quote) quote = null;
    else if (quote === null && /['"]/.test(char)) quote = char;
    else word += char;
  }
  if (word) words.push(word);
  return quote === null ? words : [];
}
