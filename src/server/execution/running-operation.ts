import type { Identity } from '../../auth/identity.ts';
import { GatewayError } from '../../common/errors.ts';
import { LimitError, type ServerLimits } from '../limits/limits.ts';
import type { OperationRequest } from '../service.ts';

/** The deadline is checked once per this many rows, because reading the clock is slow. */
const ROWS_PER_DEADLINE_CHECK = 256;
/** A field that ResolverScheduler has deferred counts as this many rows against LIMIT_ROWS. */
const ROWS_PER_DEFERRED_FIELD = 4;

/**
 * Registers a listener for a client that disconnects before its response is complete. The listener
 * is called immediately if the client has already disconnected.
 */
export type OnDisconnect = (listener: () => void) => void;

/**
 * Stops an operation whose client has disconnected, so no client ever reads this error. It is a
 * GatewayError so that it is not logged as a bug.
 */
class AbandonedError extends GatewayError {
  constructor() {
    super('CONFLICT', 'The client left before the operation ended.');
  }
}

/** Enforces the row limit and the deadline of one operation, and owns its abort signal. */
export class RunningOperation implements OperationRequest {
  identity: Identity | undefined;
  operation: OperationRequest['operation'] = 'query';
  consistency: string | undefined;
  /** How many rows each reported row counts as. Rows with many values count as more than one. */
  rowWeight = 1;
  readonly remoteAddress: string | undefined;
  readonly #limits: ServerLimits;
  readonly #onDisconnect: OnDisconnect;
  #controller: AbortController | undefined;
  #stopReason: GatewayError | undefined;
  #rejectPending: ((reason: Error) => void) | undefined;
  #deadline: number;
  #hasWritten = false;
  #rows = 0;
  #rowsSinceDeadlineCheck = 0;

  constructor(
    limits: ServerLimits,
    startedAt: number,
    address: string | undefined,
    onDisconnect: OnDisconnect,
  ) {
    this.#limits = limits;
    this.#deadline = startedAt + limits.executionTime;
    this.remoteAddress = address;
    this.#onDisconnect = onDisconnect;
  }

  /** The error that stopped the operation, or undefined if the operation may continue. */
  get stopReason(): GatewayError | undefined {
    return this.#stopReason;
  }

  /**
   * Whether the operation is stopped and its result is no longer needed. A stopped mutation
   * continues, so that it can report what it has written.
   */
  get isCancelled(): boolean {
    return this.#stopReason !== undefined && this.operation !== 'mutation';
  }

  get isAbandoned(): boolean {
    return this.#stopReason instanceof AbandonedError;
  }

  readonly signal = (): AbortSignal => {
    if (!this.#controller) {
      this.#controller = new AbortController();
      if (this.#stopReason) this.#controller.abort(this.#stopReason);
      else this.#onDisconnect(() => this.abandon());
    }
    return this.#controller.signal;
  };

  readonly countRows = (rows: number): void => {
    if (this.#stopReason) throw this.#stopReason;
    if (this.#deadline === Infinity) return;
    this.#rows += rows * this.rowWeight;
    if (this.#rows > this.#limits.rows) throw this.#stopForRowLimit();
    // Even an empty list may have needed a long search, so every call adds a fixed amount.
    this.#rowsSinceDeadlineCheck += rows + 16;
    if (this.#rowsSinceDeadlineCheck < ROWS_PER_DEADLINE_CHECK) return;
    this.#rowsSinceDeadlineCheck = 0;
    if (performance.now() > this.#deadline) throw this.#stopForTimeout();
  };

  onWrite(): void {
    this.#hasWritten = true;
  }

  /** Stops the operation if it has deferred so many fields that they could exhaust the memory. */
  checkDeferredCount(fieldCount: number): void {
    if (fieldCount * ROWS_PER_DEFERRED_FIELD > this.#limits.rows) this.#stopForRowLimit();
  }

  /** Stops the operation. If it was already stopped, the first reason is kept and returned. */
  #stop(reason: GatewayError): GatewayError {
    this.#stopReason ??= reason;
    this.#controller?.abort(this.#stopReason);
    if (this.isCancelled) this.#rejectPending?.(this.#stopReason);
    return this.#stopReason;
  }

  abandon(): void {
    this.#stop(new AbandonedError());
  }

  /**
   * Abandons the operation while its client is still connected, and sends the client this error.
   */
  rejectWith(reason: Error): void {
    this.#rejectPending?.(reason);
    this.abandon();
  }

  /** Settles like `work`, but rejects early at the deadline or when the operation is cancelled. */
  withDeadline<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const remaining = Math.max(0, this.#deadline - performance.now());
      const timer = setTimeout(() => reject(this.#stopForTimeout()), remaining);
      this.#rejectPending = (reason) => {
        clearTimeout(timer);
        reject(reason);
      };
      void work.then(resolve, reject).finally(() => clearTimeout(timer));
      if (this.#stopReason) this.#stop(this.#stopReason);
    });
  }

  /** Suspends the limits while a subscription waits for its next event. */
  suspendLimits(): void {
    this.#deadline = Infinity;
  }

  /** Resets the row count and the deadline for the next event of a subscription. */
  startEvent(): void {
    this.#rows = 0;
    this.#deadline = performance.now() + this.#limits.executionTime;
  }

  #stopForRowLimit(): GatewayError {
    const advice = 'Ask for smaller pages with `first`, or fewer fields.';
    return this.#stop(new LimitError('rows', this.#limits, advice));
  }

  #stopForTimeout(): GatewayError {
    const advice = {
      query: undefined,
      mutation: this.#hasWritten
        ? 'A change has begun to write, and the gateway goes on with it. The audit log has its outcome.'
        : 'Nothing was written.',
      subscription: 'Subscribe again: the first snapshot may still be loading.',
    };
    return this.#stop(new LimitError('executionTime', this.#limits, advice[this.operation]));
  }
}
