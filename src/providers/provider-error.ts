export type ProviderFailureReason =
  /** The provider cannot be reached, is too slow, or keeps throttling requests. */
  | 'unavailable'
  /** The provider rejected the credentials or the request. */
  | 'refused'
  | 'not-found'
  /** A list had fewer items than expected, or changed while it was read. */
  | 'incomplete'
  /** The response is malformed, exceeds a limit, or points to another origin. */
  | 'invalid';

interface ResponseDetails {
  readonly status?: number;
  /** The vendor's own error code. */
  readonly code?: string | undefined;
}

/**
 * A failure to read from a provider. The message is meant for the operator, and contains no secret
 * and no free text from a response body.
 */
export class ProviderError extends Error {
  override readonly name: string = 'ProviderError';
  readonly reason: ProviderFailureReason;
  readonly status: number | undefined;
  readonly code: string | undefined;

  constructor(
    reason: ProviderFailureReason,
    message: string,
    { status, code }: ResponseDetails = {},
  ) {
    super(message);
    this.reason = reason;
    this.status = status;
    this.code = code;
  }
}

/** Whether `error` reports a provider's response with one of these HTTP statuses. */
export function hasStatus(error: unknown, ...statuses: number[]): error is ProviderError {
  return error instanceof ProviderError && statuses.some((status) => status === error.status);
}

/** Adds the name of the permission that a request needs to its error, if the status is 403. */
export async function needsPermission<T>(permission: string, request: Promise<T>): Promise<T> {
  try {
    return await request;
  } catch (error) {
    if (!hasStatus(error, 403)) throw error;
    const message = `${error.message}. Check that the gateway has ${permission}`;
    throw new ProviderError('refused', message, error);
  }
}

/** Returns undefined in place of an error with the status 403. */
export async function unlessForbidden<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (hasStatus(error, 403)) return undefined;
    throw error;
  }
}

export function tooManyRequestsError(waitingCount: number): ProviderError {
  return new ProviderError('unavailable', `${waitingCount} requests are already waiting`);
}
