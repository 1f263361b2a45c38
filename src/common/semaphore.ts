const MAX_WAITING = 1000;

/** Limits how many tasks run at the same time. Other tasks wait in the order of their arrival. */
export class Semaphore {
  #freePermits: number;
  readonly #overloadError: (waitingCount: number) => Error;
  readonly #waiting = new Set<() => void>();

  /** `overloadError` creates the error for a task that finds too many others waiting. */
  constructor(permits: number, overloadError: (waitingCount: number) => Error) {
    this.#overloadError = overloadError;
    this.#freePermits = permits;
  }

  async run<T>(signal: AbortSignal | undefined, task: () => Promise<T>): Promise<T> {
    signal?.throwIfAborted();
    if (this.#freePermits > 0) this.#freePermits--;
    else await this.#waitForPermit(signal);
    try {
      return await task();
    } finally {
      const [next] = this.#waiting;
      if (next) next();
      else this.#freePermits++;
    }
  }

  #waitForPermit(signal: AbortSignal | undefined): Promise<void> {
    if (this.#waiting.size >= MAX_WAITING) throw this.#overloadError(MAX_WAITING);
    return new Promise((resolve, reject) => {
      const start = (): void => {
        this.#waiting.delete(start);
        signal?.removeEventListener('abort', cancel);
        resolve();
      };
      const cancel = (): void => {
        this.#waiting.delete(start);
        reject(signal?.reason as Error);
      };
      this.#waiting.add(start);
      signal?.addEventListener('abort', cancel, { once: true });
    });
  }
}
