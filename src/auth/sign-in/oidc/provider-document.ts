import { setTimeout as delay } from 'node:timers/promises';

/** The longest that anything is believed without the provider's word: a withdrawn key, say. */
const MAX_AGE = 10 * 60_000;
/** However many tokens name unknown keys, the provider is asked no more often than this. */
const MIN_INTERVAL = 1_000;

interface Copy<T> {
  readonly value: T;
  /** In milliseconds since the epoch. */
  readonly until: number;
}

/** Something that the provider publishes, fetched when first needed and kept for a while. */
export class ProviderDocument<T> {
  readonly #fetch: () => Promise<T>;
  #copy: Copy<T> | undefined;
  #fetching: Promise<Copy<T>> | undefined;
  #lastFetch = -Infinity;

  constructor(fetch: () => Promise<T>) {
    this.#fetch = fetch;
  }

  /** Renewed in the background from half its age, so that a short outage goes unnoticed. */
  async current(): Promise<Copy<T>> {
    const copy = this.#copy;
    if (!copy || Date.now() >= copy.until) return this.renew();
    // The request has logged its failure, and this copy still holds.
    if (Date.now() >= copy.until - MAX_AGE / 2) this.renew().catch(() => undefined);
    return copy;
  }

  renew(): Promise<Copy<T>> {
    this.#fetching ??= this.#fetchInTurn().finally(() => (this.#fetching = undefined));
    return this.#fetching;
  }

  async #fetchInTurn(): Promise<Copy<T>> {
    await delay(Math.max(0, this.#lastFetch + MIN_INTERVAL - performance.now()));
    this.#lastFetch = performance.now();
    const until = Date.now() + MAX_AGE;
    this.#copy = { value: await this.#fetch(), until };
    return this.#copy;
  }
}
