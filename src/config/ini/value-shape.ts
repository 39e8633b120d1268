/** Follows a value's quotes, line by line, to find where its comment starts. */
export class ValueShape {
  state: 'empty' | 'in-opening-quote' | 'wholly-quoted' | 'plain' | 'in-quote' = 'empty';
  /** An index into all that was fed. */
  comment: number | null = null;
  readonly #verbatim: boolean;
  #fed = 0;
  #previous = '';

  /** A verbatim value, such as a command, has a comment only when it is wholly quoted. */
  constructor(verbatim: boolean) {
    this.#verbatim = verbatim;
  }

  feed(piece: string): void {
    for (let index = 0; index < piece.length && this.comment === null; index++, this.#fed++) {
      if (this.#verbatim && this.state === 'plain') return;
      this.#step(piece.charAt(index));
    }
  }

  #step(char: string): void {
    const previous = this.#previous;
    const escaped = previous === '\\';
    this.#previous = escaped && char === '\\' ? '' : char;
    if (this.state === 'in-opening-quote' || this.state === 'in-quote') {
      if (char === '"' && !escaped) this.state = this.state === 'in-quote' ? 'plain' : 'wholly-quoted';
    } else if ('#;'.includes(char) && (this.state === 'wholly-quoted' || (!this.#verbatim && /\s/.test(previous)))) {
      this.comment = this.#fed;
    } else if (char === '"' && this.state === 'empty') {
      this.state = 'in-opening-quote';
    } else if (char === '"' && !this.#verbatim && /[\s=,]/.test(previous)) {
      // Only at the start of a word, so the quote in `5" disk` opens nothing.
      this.state = 'in-quote';
    } else if (/\S/.test(char)) {
      this.state = 'plain';
    }
  }
}

/** The index of the first `;` that follows white space outside shell quotes, or null. */
export function ambiguousSemicolon(command: string): number | null {
  // Quotes nest through substitution, as in "$(echo "a ;b")".
  const open: ('"' | '(')[] = [];
  let afterSpace = false;
  for (let index = 0; index < command.length; index++) {
    const char = command.charAt(index);
    const inner = open.at(-1);
    if (char === '\\') index++;
    else if (char === inner && char === '"') open.pop();
    else if (inner === '"') {
      if (command.startsWith('$(', index - 1)) open.push('(');
    } else if (char === '"' || (char === '(' && inner === '(')) open.push(char);
    else if (char === ')') open.pop();
    else if (char === "'") index = command.indexOf("'", index + 1);
    else if (afterSpace && inner === undefined && char === ';') return index;
    else if (afterSpace && inner === undefined && char === '#') return null;
    if (index < 0) return null;
    afterSpace = /\s/.test(char);
  }
  return null;
}
