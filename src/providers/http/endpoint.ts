import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { ZodType } from 'zod';
import { Semaphore } from '../../common/semaphore.ts';
import { distinctStrings, valuesAt } from '../attribute-path.ts';
import {
  ProviderError,
  tooManyRequestsError,
  type ProviderFailureReason,
} from '../provider-error.ts';
import type { ProviderLimits } from '../provider-options.ts';
import { backOffDelay, parseRetryAfter } from './back-off.ts';
import { describeRequest, sendRequest, type HttpReply, type HttpRequest } from './send-request.ts';

const RETRYABLE_STATUSES = [429, 500, 502, 503, 504];
/**
 * A provider can ask for a pause. While more milliseconds than this are left of the pause, requests
 * fail at once instead of waiting.
 */
const MAX_WAIT = 120_000;
/** Limits a pause, so that one wrong Retry-After header cannot block a provider until a restart. */
const MAX_PAUSE = 3_600_000;

/**
 * Sends requests to one origin, with a concurrency limit, retries and pauses for throttling. No
 * request changes the provider's data, so every request is safe to retry.
 */
export class HttpEndpoint {
  readonly #origin: string;
  readonly #limits: ProviderLimits;
  readonly #log: Logger;
  readonly #semaphore: Semaphore;
  #pausedUntil = 0;

  constructor(url: string, limits: ProviderLimits, log: Logger) {
    this.#origin = new URL(url).origin;
    this.#limits = limits;
    this.#log = log;
    this.#semaphore = new Semaphore(limits.concurrency, tooManyRequestsError);
  }

  /**
   * Returns the response's JSON, validated against the schema. Throws a ProviderError on failure.
   */
  async read<T>(request: HttpRequest, schema: ZodType<T>, signal: AbortSignal): Promise<T> {
    const { origin, username, password } = request.url;
    if (origin !== this.#origin || username || password) {
      const problem = `Refused to follow a URL to ${origin}: only ${this.#origin} is configured`;
      throw new ProviderError('invalid', problem);
    }
    for (let retry = 0; ; retry++) {
      try {
        const reply = await this.#semaphore.run(signal, () =>
          this.#attempt(request, retry, signal),
        );
        return parseReply(request, reply, schema);
      } catch (error) {
        const isRetryable = error instanceof ProviderError && error.reason === 'unavailable';
        if (!isRetryable || retry >= this.#limits.retries || this.#remainingPause > MAX_WAIT)
          throw error;
        this.#log.debug({ problem: error.message }, 'Trying a request again');
        if (this.#remainingPause <= 0) await sleep(backOffDelay(retry), undefined, { signal });
      }
    }
  }

  get #remainingPause(): number {
    return this.#pausedUntil - performance.now();
  }

  /**
   * Sends the request once. If the provider asks for a pause, all requests to the origin are
   * paused.
   */
  async #attempt(request: HttpRequest, retry: number, signal: AbortSignal): Promise<HttpReply> {
    for (let pause = this.#remainingPause; pause > 0; pause = this.#remainingPause) {
      if (pause > MAX_WAIT) {
        const problem = `asked not to be called for another ${Math.ceil(pause / 1000)} s`;
        throw new ProviderError('unavailable', `${this.#origin} ${problem}`);
      }
      await sleep(pause, undefined, { signal });
    }
    const reply = await sendRequest(request, this.#limits, signal);
    if (RETRYABLE_STATUSES.includes(reply.status)) {
      const requestedPause =
        parseRetryAfter(reply.headers) ?? (reply.status === 429 ? backOffDelay(retry) : 0);
      const until = performance.now() + Math.min(requestedPause, MAX_PAUSE);
      this.#pausedUntil = Math.max(this.#pausedUntil, until);
    }
    return reply;
  }
}

function parseReply<T>(request: HttpRequest, { status, json }: HttpReply, schema: ZodType<T>): T {
  const prefix = `${describeRequest(request)} answered`;
  if (status !== 200) {
    const code = extractErrorCode(json);
    const note = status >= 300 && status < 400 ? 'redirects are not followed' : code;
    const message = `${prefix} ${status}${note ? ` (${note})` : ''}`;
    throw new ProviderError(failureReasonFor(status), message, { status, code });
  }
  if (json === undefined) throw new ProviderError('invalid', `${prefix} with no valid JSON`);
  const result = schema.safeParse(json);
  if (result.success) return result.data;
  const { path = [], message = '' } = result.error.issues[0] ?? {};
  const field = path.join('.') || 'body';
  throw new ProviderError('invalid', `${prefix} with an unexpected ${field}: ${message}`);
}

function failureReasonFor(status: number): ProviderFailureReason {
  if (RETRYABLE_STATUSES.includes(status)) return 'unavailable';
  if (status === 404) return 'not-found';
  return status >= 400 ? 'refused' : 'invalid';
}

/** Takes only a single word from an error's body, because free text may repeat the request. */
function extractErrorCode(json: unknown): string | undefined {
  const values = ['error.code', 'error', 'scimType', 'code'].flatMap((path) =>
    valuesAt(json, path),
  );
  return distinctStrings(values).find((text) => /^[A-Za-z_]{1,64}$/.test(text));
}
