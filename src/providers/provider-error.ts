export type FailureReason =
  /** It cannot be reached, is too slow, or keeps throttling. */
  | 'unavailable'
  /** It turned down the credentials or the request. */
  | 'refused'
  | 'not-found'
  /** A list came up short, or changed while it was read. */
  | 'incomplete'
  /** Its answer is malformed, over a limit, or leads to another origin. */
  | 'invalid';

interface Answer {
  readonly status?: number;
  /** The vendor's own error code. */
  readonly code?: string | undefined;
}

/** The message is for the operator. It holds no secret and no part of a response's body. */
export class ProviderError extends Error {
  override readonly name: string = 'ProviderError';
  readonly reason: FailureReason;
  readonly status: number | undefined;
  readonly code: string | undefined;

  constructor(reason: FailureReason, message: string, { status, code }: Answer = {}) {
    super(message);
    this.reason = reason;
    this.status = status;
    this.code = code;
  }
}

/** Whether `error` is a provider's answer with one of these HTTP statuses. */
export function hasStatus(error: unknown, ...statuses: number[]): error is ProviderError {
  return error instanceof ProviderError && statuses.some((status) => status === error.status);
}
