import { LRUCache } from 'lru-cache';
import { GatewayError } from '../../graph/errors.ts';
import { digestOf } from './digest.ts';

const WINDOW = 5 * 60_000;
const MAX_KEYS = 50_000;

/** Allows each key a number of failed attempts in a window that opens with the first of them. */
export class AttemptLimiter {
  readonly #limit: number;
  readonly #windows = new LRUCache<string, { attempts: number; endsAt: number }>({ max: MAX_KEYS });

  constructor(limit: number) {
    this.#limit = limit;
  }

  /**
   * Runs `attempt`, which fails by giving undefined. It counts from its start, so that parallel
   * guesses cannot outrun the limit, and is taken off again if it succeeds or throws. Earlier
   * failures stay: the owner's sign-ins must not buy a guesser more tries.
   */
  async run<T>(key: string, attempt: () => Promise<T | undefined>): Promise<T | undefined> {
    const takeOff = this.#count(digestOf(key));
    let failed = false;
    try {
      const result = await attempt();
      failed = result === undefined;
      return result;
    } finally {
      if (!failed) takeOff();
    }
  }

  #count(key: string): () => void {
    const now = Date.now();
    const known = this.#windows.get(key);
    const window = known && now < known.endsAt ? known : { attempts: 0, endsAt: now + WINDOW };
    if (window.attempts >= this.#limit) {
      const retryAfter = Math.ceil((window.endsAt - now) / 1000);
      const message = `Too many sign-in attempts. Try again in ${retryAfter} seconds.`;
      throw new GatewayError('LIMIT_EXCEEDED', message, { details: { retryAfter } });
    }
    window.attempts++;
    this.#windows.set(key, window);
    return () => {
      if (--window.attempts === 0 && this.#windows.peek(key) === window) this.#windows.delete(key);
    };
  }
}
