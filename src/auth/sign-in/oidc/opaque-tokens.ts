import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';
import { z } from 'zod';
import { GatewayError } from '../../../common/errors.ts';
import { basicAuthorization } from '../../../providers/http/basic-authorization.ts';
import type { Claims } from '../../../providers/token-claims.ts';
import { sha256Hex } from '../digest.ts';
import { invalidClaimError, invalidTokenError, unauthenticatedError } from '../sign-in-errors.ts';
import type { VerifiedClaims } from './access-claims.ts';
import { endpointFinder } from './discovery.ts';
import { fetchFromIssuer } from './issuer-request.ts';
import type { IntrospectionClient } from './oidc-options.ts';
import { isMarkedAsOtherKind } from './token-kind.ts';

/** How long an introspection result is cached. A revoked token can work for this long. */
const RESULT_LIFETIME = 30_000;
const MAX_PENDING_REQUESTS = 200;
const MAX_INACTIVE_TOKENS = 10_000;
/**
 * Matches a token that has the syntax of RFC 6750 and is long enough to be a secret. No issuer
 * creates any other token, so others are refused without a request.
 */
const PLAUSIBLE_TOKEN = /^[\w.~+/-]{20,}=*$/;
const INTROSPECTION_RESPONSE = z.looseObject({ active: z.boolean() });

/**
 * Returns a function that verifies an opaque token (one that is not a JWT) by asking the issuer
 * about it. This is called introspection (RFC 7662).
 */
export function introspector(
  issuer: string,
  { clientId, secret }: IntrospectionClient,
  log: Logger,
): (token: string) => Promise<VerifiedClaims> {
  const findEndpoint = endpointFinder(issuer, 'introspection_endpoint', log);
  const authorization = basicAuthorization(clientId, secret);
  const inactiveTokens = new LRUCache<string, true>({
    max: MAX_INACTIVE_TOKENS,
    ttl: RESULT_LIFETIME,
  });
  let pendingRequests = 0;

  async function introspect(token: string): Promise<Claims> {
    if (pendingRequests >= MAX_PENDING_REQUESTS) {
      throw new GatewayError(
        'LIMIT_EXCEEDED',
        'Too many tokens are waiting for introspection. Try again.',
      );
    }
    pendingRequests++;
    try {
      const form = new URLSearchParams({ token, token_type_hint: 'access_token' });
      return await fetchFromIssuer(await findEndpoint(), INTROSPECTION_RESPONSE, log, {
        authorization,
        form,
      });
    } finally {
      pendingRequests--;
    }
  }

  return async (token) => {
    const digest = sha256Hex(token);
    if (!PLAUSIBLE_TOKEN.test(token) || inactiveTokens.has(digest)) throw invalidTokenError();
    const validUntil = performance.now() + RESULT_LIFETIME;
    const { active, ...claims } = await introspect(token);
    if (active !== true) {
      inactiveTokens.set(digest, true);
      throw invalidTokenError();
    }
    if (claims.iss !== undefined && claims.iss !== issuer) throw invalidClaimError('iss');
    if (isMarkedAsOtherKind(claims))
      throw unauthenticatedError('The token is not a bearer access token.');
    return { claims, validUntil };
  };
}
