import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { ZodType } from 'zod';
import { distinctTexts, valuesAt } from '../attribute-path.ts';
import { ProviderError, type FailureReason } from '../provider-error.ts';
import type { Limits } from '../provider-options.ts';
import { backOff, retryAfter } from './back-off.ts';
import { describe, exchange, type HttpReply, type HttpRequest } from './exchange.ts';
import { Slots } from './slots.ts';

const PASSING_STATUSES = [429, 500, 502, 503, 504];
/** A longer pause is kept too, but calls fail during it rather than wait. */
const LONGEST_WAIT = 120_000;
/** So that one absurd header cannot silence a provider until the next restart. */
const LONGEST_PAUSE = 3_600_000;

/** One origin, and the pace at which it is asked. Every request is a read, so any may be repeated. */
export class Endpoint {
  readonly #origin: string;
  readonly #limits: Limits;
  readonly #log: Logger;
  readonly #slots: Slots;
  #pausedUntil = 0;

  constructor(url: string, limits: Limits, log: Logger) {
    this.#origin = new URL(url).origin;
    this.#limits = limits;
    this.#log = log;
    this.#slots = new Slots(limits.concurrency);
  }

  /** The answer's JSON in the given shape, or a ProviderError. */
  async read<T>(request: HttpRequest, shape: ZodType<T>, signal: AbortSignal): Promise<T> {
    const { origin, username, password } = request.url;
    if (origin !== this.#origin || username || password) {
      const problem = `Refused to follow a link to ${origin}: only ${this.#origin} is configured`;
      throw new ProviderError('invalid', problem);
    }
    for (let retry = 0; ; retry++) {
      try {
        const reply = await this.#slots.run(signal, () => this.#attempt(request, retry, signal));
        return parse(request, reply, shape);
      } catch (error) {
        const mayPass = error instanceof ProviderError && error.reason === 'unavailable';
        if (!mayPass || retry >= this.#limits.retries || this.#pause > LONGEST_WAIT) throw error;
        this.#log.debug({ problem: error.message }, 'Trying a request again');
        if (this.#pause <= 0) await sleep(backOff(retry), undefined, { signal });
      }
    }
  }

  get #pause(): number {
    return this.#pausedUntil - performance.now();
  }

  /** Being throttled pauses every request to the origin, not only the one that was told. */
  async #attempt(request: HttpRequest, retry: number, signal: AbortSignal): Promise<HttpReply> {
    for (let pause = this.#pause; pause > 0; pause = this.#pause) {
      if (pause > LONGEST_WAIT) {
        const problem = `asked not to be called for another ${Math.ceil(pause / 1000)} s`;
        throw new ProviderError('unavailable', `${this.#origin} ${problem}`);
      }
      await sleep(pause, undefined, { signal });
    }
    const reply = await exchange(request, this.#limits, signal);
    if (PASSING_STATUSES.includes(reply.status)) {
      const asked = retryAfter(reply.headers) ?? (reply.status === 429 ? backOff(retry) : 0);
      const until = performance.now() + Math.min(asked, LONGEST_PAUSE);
      this.#pausedUntil = Math.max(this.#pausedUntil, until);
    }
    return reply;
  }
}

function parse<T>(request: HttpRequest, { status, json }: HttpReply, shape: ZodType<T>): T {
  const answered = `${describe(request)} answered`;
  if (status !== 200) {
    const code = errorCode(json);
    const note = status >= 300 && status < 400 ? 'redirects are not followed' : code;
    const message = `${answered} ${status}${note ? ` (${note})` : ''}`;
    throw new ProviderError(reasonFor(status), message, { status, code });
  }
  if (json === undefined) throw new ProviderError('invalid', `${answered} with no valid JSON`);
  const result = shape.safeParse(json);
  if (result.success) return result.data;
  const { path = [], message = '' } = result.error.issues[0] ?? {};
  const place = path.join('.') || 'body';
  throw new ProviderError('invalid', `${answered} with an unexpected ${place}: ${message}`);
}

function reasonFor(status: number): FailureReason {
  if (PASSING_STATUSES.includes(status)) return 'unavailable';
  if (status === 404) return 'not-found';
  return status >= 400 ? 'refused' : 'invalid';
}

/** Only a bare word is taken from an error's body, since free text may repeat the request. */
function errorCode(json: unknown): string | undefined {
  const values = ['error.code', 'error', 'scimType', 'code'].flatMap((at) => valuesAt(json, at));
  return distinctTexts(values).find((text) => /^[A-Za-z_]{1,64}$/.test(text));
}
