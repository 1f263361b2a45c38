import { randomUUID } from 'node:crypto';
import { DirectoryError } from '../directory-error.ts';
import type { Position } from '../directory.ts';
import type { Entry } from '../entry.ts';

/** What a write did to one entry. An addition has no `before`, a deletion no `after`. */
export interface Change {
  readonly before?: Entry;
  readonly after?: Entry;
}

const MAX_WRITES = 4096;

/** The latest writes, numbered from 1. A cookie or position from another History proves nothing. */
export class History {
  readonly #origin = randomUUID().slice(0, 8);
  readonly #writes: (readonly Change[])[] = [];
  readonly #waiting = new Set<() => void>();
  #latest = 0;

  get latest(): number {
    return this.#latest;
  }

  record(changes: readonly Change[]): void {
    this.#latest++;
    if (this.#writes.push(changes) > MAX_WRITES) this.#writes.shift();
    this.wake();
  }

  /** The changes of every write after the one numbered `seen`. */
  since(seen: number): Change[] {
    const missed = this.#latest - seen;
    if (missed >= 0 && missed <= this.#writes.length) {
      return this.#writes.slice(this.#writes.length - missed).flat();
    }
    throw new DirectoryError('staleCookie', 'the embedded directory no longer has those changes');
  }

  positionAt(write: number): Position {
    return { [this.#origin]: String(write).padStart(16, '0') };
  }

  cookieAt(write: number): string {
    return `${this.#origin}:${write}`;
  }

  /** NaN, which `since` refuses, for a cookie that is not ours. */
  writeOf(cookie: string): number {
    const [, origin, write] = /^(\w+):(\d+)$/.exec(cookie) ?? [];
    return origin === this.#origin ? Number(write) : NaN;
  }

  /** Settles at the next write or `wake`, when the signal aborts, or after the time given. */
  next(signal: AbortSignal, milliseconds: number): Promise<void> {
    return new Promise((resolve) => {
      const settle = (): void => {
        clearTimeout(timer);
        signal.removeEventListener('abort', settle);
        this.#waiting.delete(settle);
        resolve();
      };
      const timer = setTimeout(settle, milliseconds);
      signal.addEventListener('abort', settle);
      this.#waiting.add(settle);
    });
  }

  wake(): void {
    for (const settle of this.#waiting) settle();
  }
}
