/** Lines that last, and that every process sharing them reads in the same order. */
export interface Journal {
  /** The setting that names it. */
  readonly setting: string;
  /** Some of the lines not yet read; none at the end. Throws if what was read before is gone. */
  read(): Promise<readonly string[]>;
  /** Offers a line. Only a later `read` tells whether it came before another process's. */
  append(line: string): Promise<void>;
  close(): void;
}

export function lostLines(): Error {
  return new Error('it has lost numbers that were handed out; restore it from a backup');
}
