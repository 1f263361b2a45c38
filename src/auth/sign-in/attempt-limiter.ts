import { LRUCache } from 'lru-cache';
import { GatewayError } from '../../common/errors.ts';
import { sha256Hex } from './digest.ts';

const FAILURE_WINDOW = 5 * 60_000;
const MAX_KEYS = 50_000;
const MAX_WAITING = 1_000;

interface AttemptCounter {
  failures: number;
  /** When the failure count is reset, on the clock of `performance.now()`. */
  resetsAt: number;
  running: number;
  readonly waiting: (() => void)[];
}

/**
 * Limits the failed attempts for each key, such as a username or an IP address, in a time window
 * that starts at the first failure.
 */
export class AttemptLimiter {
  readonly #limit: number;
  readonly #counters = new LRUCache<string, AttemptCounter>({ max: MAX_KEYS });
  #waitingCount = 0;

  constructor(limit: number) {
    this.#limit = limit;
  }

  /**
   * Runs `attempt`, which returns undefined to report a failure.
   *
   * A running attempt counts against the limit, so parallel guesses cannot exceed it. Further
   * attempts wait for the running ones to end. A success does not reset the count, because the real
   * user's sign-ins would then give an attacker more guesses.
   */
  async run<T>(key: string, attempt: () => Promise<T | undefined>): Promise<T | undefined> {
    const counter = await this.#reserveAttempt(sha256Hex(key));
    try {
      const result = await attempt();
      if (result === undefined && counter.failures++ === 0)
        counter.resetsAt = performance.now() + FAILURE_WINDOW;
      return result;
    } finally {
      counter.running--;
      for (const wake of counter.waiting.splice(0)) wake();
    }
  }

  async #reserveAttempt(key: string): Promise<AttemptCounter> {
    for (;;) {
      const counter = this.#counters.get(key) ?? {
        failures: 0,
        resetsAt: 0,
        running: 0,
        waiting: [],
      };
      const remaining = counter.resetsAt - performance.now();
      if (remaining <= 0) counter.failures = 0;
      if (counter.failures >= this.#limit) throw tooManyAttemptsError(Math.ceil(remaining / 1000));
      if (counter.failures + counter.running < this.#limit) {
        counter.running++;
        this.#counters.set(key, counter);
        return counter;
      }
      if (this.#waitingCount >= MAX_WAITING) throw tooManyAttemptsError(1);
      this.#waitingCount++;
      await new Promise<void>((wake) => counter.waiting.push(wake));
      this.#waitingCount--;
    }
  }
}

function tooManyAttemptsError(retryAfter: number): GatewayError {
  const message = `Too many sign-in attempts. Try again in ${retryAfter} s.`;
  return new GatewayError('LIMIT_EXCEEDED', message, { details: { retryAfter } });
}
