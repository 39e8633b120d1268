import { JOB } from '../keys.ts';
import type { Place, Report } from '../report.ts';
import type { Settings } from '../settings.ts';

/** Knows whether a job's key is its own or comes from `[defaults]`, and reports a problem at that line. */
export class Origins {
  readonly #own: Settings;
  readonly #defaults: Settings;
  readonly #report: Report;
  readonly #told: Set<string>;

  /** `told` is shared by all jobs, so that a fault in `[defaults]` is reported once. */
  constructor(own: Settings, defaults: Settings, report: Report, told: Set<string>) {
    this.#own = own;
    this.#defaults = defaults;
    this.#report = report;
    this.#told = told;
  }

  isOwn(key: string): boolean {
    return this.#own.has(key);
  }

  isWritten(key: string): boolean {
    return this.#own.has(key) || this.#defaults.has(key);
  }

  /** False when one of the keys was refused, so that a check resting on it would report one slip twice. */
  areSound(...keys: string[]): boolean {
    return keys.every((key) => this.#own.isSound(key) && this.#defaults.isSound(key));
  }

  /** Of several keys, the first that the job itself sets takes the blame. */
  error(keys: string[], message: string, index = 0): void {
    this.#tell('error', keys, message, index);
  }

  warn(keys: string[], message: string, index = 0): void {
    this.#tell('warn', keys, message, index);
  }

  /** At the job's own line for that variable, whether `param` or `env`, or else at the `param` in `[defaults]`. */
  variableError(name: string, message: string): void {
    const places = [this.#own, this.#defaults].flatMap((settings) => {
      const { params = [], env = [] } = settings.given(JOB);
      return Object.entries({ param: params, env }).flatMap(([key, variables]) => {
        const index = variables.findIndex((variable) => variable.name === name);
        return index < 0 ? [] : [{ at: settings.placeOf(key, index), key }];
      });
    });
    if (places[0]) this.#once('error', places[0].at, `${places[0].key}: ${message}`);
  }

  #tell(level: 'error' | 'warn', keys: string[], message: string, index: number): void {
    const key = keys.find((one) => this.isOwn(one)) ?? keys[0] ?? '';
    this.#once(level, (this.isOwn(key) ? this.#own : this.#defaults).placeOf(key, index), `${key}: ${message}`);
  }

  #once(level: 'error' | 'warn', at: Place, message: string): void {
    const identity = `${at.file}:${at.line}:${message}`;
    if (this.#told.has(identity)) return;
    this.#told.add(identity);
    this.#report[level](at, message);
  }
}
