import { type Argument, InvalidArgumentError, type Option } from 'commander';

export interface CommandSpec {
  name: string;
  aliases?: string[];
  summary: string;
  arguments?: Argument[];
  options?: Option[];
  examples: string[];
  subcommands?: CommandSpec[];
  /** The handler gets the options, global ones included, and then each argument. */
  load(): Promise<(options: never, ...args: never[]) => Promise<void>>;
}

export function wholeNumber(most?: number): (text: string) => number {
  return (text) => {
    if (/^[1-9]\d{0,14}$/.test(text) && Number(text) <= (most ?? Infinity)) return Number(text);
    throw new InvalidArgumentError(`Give a whole number from 1${most === undefined ? '' : ` to ${most}`}.`);
  };
}
