import { GatewayError } from '../common/errors.ts';
import { Semaphore } from '../common/semaphore.ts';

interface QueuedChange {
  readonly dryRun: boolean;
  /** True for a revocation, and for disabling or deleting a user. */
  readonly isRevocation?: boolean;
}

const overloadError = (): GatewayError =>
  new GatewayError('LIMIT_EXCEEDED', 'Too many changes are waiting. Try again shortly.');

/** Decides which changes run at the same time. */
export class ChangeQueues {
  /** These run one at a time, so that each is checked against the result of the previous one. */
  readonly #ordinary = new Semaphore(1, overloadError);
  /**
   * A revocation must never wait behind a wide change. It runs beside other changes, as the change
   * of another gateway would.
   */
  readonly #revocations = new Semaphore(4, overloadError);
  /** The memory of a dry run grows with the number of affected users, so only a few run at once. */
  readonly #dryRuns = new Semaphore(2, overloadError);
  readonly #unfinished = new Set<Promise<unknown>>();

  /** A change whose `signal` aborts while it waits is not started. */
  run<T>(
    { dryRun, isRevocation }: QueuedChange,
    signal: AbortSignal,
    task: () => Promise<T>,
  ): Promise<T> {
    const writeQueue = isRevocation ? this.#revocations : this.#ordinary;
    const result = (dryRun ? this.#dryRuns : writeQueue).run(signal, task);
    this.#unfinished.add(result);
    return result.finally(() => this.#unfinished.delete(result));
  }

  /** Waits until all running and waiting changes have finished. */
  async waitUntilEmpty(): Promise<void> {
    await Promise.allSettled(this.#unfinished);
  }
}
