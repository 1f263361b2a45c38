import type { Logger } from 'pino';
import type { ZodType } from 'zod';
import { hasStatus, ProviderError } from '../provider-error.ts';
import type { Limits, ProviderOptions } from '../provider-options.ts';
import { accessTokens, type AccessTokens } from './access-tokens.ts';
import { Endpoint } from './endpoint.ts';

export interface Call {
  /** A path under the provider's base, or a link that it gave. */
  readonly at: string | URL;
  readonly query?: Readonly<Record<string, string | number | boolean>>;
  readonly headers?: Readonly<Record<string, string>>;
  /** Makes it a POST of JSON. */
  readonly body?: object;
}

/** A provider's API, for the length of one listing or look-up. */
export interface Api {
  readonly limits: Limits;
  read<T>(call: Call, shape: ZodType<T>): Promise<T>;
  /** Maps a few items at a time, and keeps their order. */
  map<T, R>(items: readonly T[], read: (item: T) => Promise<R>): Promise<R[]>;
}

/** Holds what outlives a listing: the access token, the slots and any pause. */
export class ApiClient {
  readonly #options: ProviderOptions;
  readonly #endpoint: Endpoint;
  readonly #tokens: AccessTokens;

  constructor(options: ProviderOptions, log: Logger) {
    this.#options = options;
    this.#endpoint = new Endpoint(options.url, options.limits, log);
    this.#tokens = accessTokens(options.credential, options.limits, log);
  }

  until(signal: AbortSignal): Api {
    const { limits } = this.#options;
    return {
      limits,
      read: (call, shape) => this.#read(call, shape, signal),
      map: (items, read) => mapConcurrently(items, limits.concurrency, read),
    };
  }

  async #read<T>(call: Call, shape: ZodType<T>, signal: AbortSignal): Promise<T> {
    const url = new URL(typeof call.at === 'string' ? this.#options.url + call.at : call.at);
    for (const [name, value] of Object.entries(call.query ?? {})) {
      // Not URLSearchParams: some servers do not read its "+" as a space.
      url.search += `${url.search && '&'}${name}=${encodeURIComponent(value)}`;
    }
    const body = call.body && JSON.stringify(call.body);
    const send = (token: string): Promise<T> => {
      const headers = {
        accept: 'application/json',
        ...(body && { 'content-type': 'application/json' }),
        ...call.headers,
        authorization: `Bearer ${token}`,
      };
      const method = body ? 'POST' : 'GET';
      return this.#endpoint.read({ url, method, headers, body }, shape, signal);
    };

    const token = await this.#tokens.get(signal);
    try {
      return await send(token);
    } catch (error) {
      const renewed = hasStatus(error, 401) ? await this.#tokens.get(signal, token) : token;
      if (renewed === token) throw error;
      return send(renewed);
    }
  }
}

/** A path in which each value stays one segment. */
export function path(literals: TemplateStringsArray, ...values: string[]): string {
  return String.raw(literals, ...values.map(segment));
}

function segment(value: string): string {
  // No escape keeps a URL parser from resolving dots, and a lone surrogate has no escape at all.
  if (/^\.{0,2}$|\p{Surrogate}/u.test(value)) {
    throw new ProviderError('invalid', `${JSON.stringify(value)} cannot be a part of a path`);
  }
  return encodeURIComponent(value);
}

async function mapConcurrently<T, R>(
  items: readonly T[],
  workers: number,
  read: (item: T) => Promise<R>,
): Promise<R[]> {
  const results = new Array<R>(items.length);
  const queue = items.entries();
  const work = async (): Promise<void> => {
    for (const [index, item] of queue) results[index] = await read(item);
  };
  await Promise.all(Array.from({ length: workers }, work));
  return results;
}
