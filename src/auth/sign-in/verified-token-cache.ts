import { LRUCache } from 'lru-cache';
import type { Awaitable } from '../../common/awaitable.ts';
import { GatewayError } from '../../common/errors.ts';
import type { UserIdentity } from '../identity.ts';

export interface VerifiedToken {
  readonly identity: UserIdentity & { readonly expiresAt: number };
  /** When the token must be verified again, on the clock of `performance.now()`. */
  readonly validUntil: number;
}

export type VerifyToken = (token: string) => Promise<VerifiedToken>;

const MAX_TOKENS = 20_000;
const MAX_CHARACTERS = 16_000_000;
const MAX_PENDING = 5_000;

/**
 * Caches verified tokens, so that a known token is identified synchronously. Concurrent requests
 * with the same new token share one verification.
 */
export class VerifiedTokenCache {
  readonly #verify: VerifyToken;
  readonly #pending = new Map<string, Promise<UserIdentity>>();
  readonly #cache = new LRUCache<string, VerifiedToken>({
    max: MAX_TOKENS,
    maxSize: MAX_CHARACTERS,
    sizeCalculation: ({ identity }) => JSON.stringify(identity).length,
  });

  constructor(verify: VerifyToken) {
    this.#verify = verify;
  }

  identify(token: string, digest: string): Awaitable<UserIdentity> {
    const cached = this.#cache.get(digest);
    if (cached && performance.now() < cached.validUntil && Date.now() < cached.identity.expiresAt)
      return cached.identity;
    return this.#pending.get(digest) ?? this.#verifyAndCache(token, digest);
  }

  #verifyAndCache(token: string, digest: string): Promise<UserIdentity> {
    if (this.#pending.size >= MAX_PENDING) {
      throw new GatewayError(
        'LIMIT_EXCEEDED',
        'Too many tokens are waiting to be verified. Try again.',
      );
    }
    this.#cache.delete(digest);
    const identity = this.#verify(token)
      .then((verified) => {
        this.#cache.set(digest, verified);
        return verified.identity;
      })
      .finally(() => this.#pending.delete(digest));
    this.#pending.set(digest, identity);
    return identity;
  }
}
