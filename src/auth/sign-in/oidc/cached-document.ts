import { setTimeout as delay } from 'node:timers/promises';

/**
 * How long a cached copy is trusted. A signing key that the issuer has withdrawn can work for this
 * long.
 */
const MAX_AGE = 10 * 60_000;
/** The shortest time between two fetches, no matter how many tokens name unknown keys. */
const MIN_INTERVAL = 1_000;

interface Copy<T> {
  readonly value: T;
  /** When the copy expires, on the clock of `performance.now()`. */
  readonly validUntil: number;
}

/** A document that the issuer publishes. It is fetched when it is first needed, and then cached. */
export class CachedDocument<T> {
  readonly #fetch: () => Promise<T>;
  #copy: Copy<T> | undefined;
  #fetching: Promise<Copy<T>> | undefined;
  #lastFetch = -Infinity;

  constructor(fetch: () => Promise<T>) {
    this.#fetch = fetch;
  }

  /**
   * Returns the cached copy, or fetches it if there is no valid copy. After half of its lifetime,
   * the copy is renewed in the background, so that a short outage has no effect.
   */
  async current(): Promise<Copy<T>> {
    const copy = this.#copy;
    if (!copy || performance.now() >= copy.validUntil) return this.renew();
    // A failure can be ignored here: the download has logged it, and this copy is still valid.
    if (performance.now() >= copy.validUntil - MAX_AGE / 2) this.renew().catch(() => undefined);
    return copy;
  }

  renew(): Promise<Copy<T>> {
    this.#fetching ??= this.#fetchThrottled().finally(() => (this.#fetching = undefined));
    return this.#fetching;
  }

  async #fetchThrottled(): Promise<Copy<T>> {
    await delay(Math.max(0, this.#lastFetch + MIN_INTERVAL - performance.now()));
    this.#lastFetch = performance.now();
    const validUntil = this.#lastFetch + MAX_AGE;
    this.#copy = { value: await this.#fetch(), validUntil };
    return this.#copy;
  }
}
