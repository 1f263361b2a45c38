import { randomUUID } from 'node:crypto';
import type { Position } from '../directory.ts';

/**
 * Makes positions for servers that have none. Such a position is a time on this process's monotonic
 * clock, and stands for the writes that one server had finished by then. Each server gets a random
 * name, so the position cannot be compared with that of another server or another process.
 */
export class ClockPositions {
  readonly #names = new Map<string, string>();

  now(url: string): Position {
    const name = this.#names.get(url) ?? randomUUID();
    this.#names.set(url, name);
    return { [name]: performance.now().toFixed(6).padStart(22, '0') };
  }
}
