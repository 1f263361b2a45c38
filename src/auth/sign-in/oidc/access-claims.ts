import type { Claims } from '../../../providers/token-claims.ts';
import { expiredTokenError, invalidClaimError, unauthenticatedError } from '../sign-in-errors.ts';
import type { OidcOptions } from './oidc-options.ts';
import { audiencesOf, clientIdsOf } from './token-kind.ts';

/** The claims that a signature or introspection has confirmed. */
export interface VerifiedClaims {
  readonly claims: Claims;
  /** When they must be confirmed again, on the clock of `performance.now()`. */
  readonly validUntil: number;
}

/** How many seconds the issuer's clock may be ahead. This tolerance does not apply to expiry. */
export const CLOCK_SKEW = 30;

/** Throws unless the token is meant for this gateway. */
export function checkRecipient(
  claims: Claims,
  format: 'jwt' | 'opaque',
  { audiences, acceptedClients }: OidcOptions,
): void {
  const [clientId = ''] = clientIdsOf(claims);
  if (acceptedClients && !acceptedClients.includes(clientId))
    throw unauthenticatedError("The token's client is not in AUTH_OIDC_ACCEPTED_CLIENTS.");
  const tokenAudiences = audiencesOf(claims);
  // RFC 7662 does not require an audience in the answer. The list of clients then replaces it.
  if (format === 'opaque' && tokenAudiences.length === 0) {
    if (acceptedClients) return;
    throw unauthenticatedError(
      'The token has no "aud" claim, so its client must be in AUTH_OIDC_ACCEPTED_CLIENTS.',
    );
  }
  if (!audiences.some((audience) => tokenAudiences.includes(audience)))
    throw invalidClaimError('aud');
}

/** Throws unless the bearer may use the token now. Returns its expiry, in milliseconds. */
export function checkValidity({ exp, nbf = 0, cnf }: Claims): number {
  if (typeof exp !== 'number' || !Number.isFinite(exp)) throw invalidClaimError('exp');
  const expiresAt = exp * 1000;
  if (expiresAt <= Date.now()) throw expiredTokenError();
  if (typeof nbf !== 'number' || nbf > Date.now() / 1000 + CLOCK_SKEW)
    throw invalidClaimError('nbf');
  if (cnf !== undefined)
    throw unauthenticatedError('The token is bound to a key, so it is not a bearer token.');
  return expiresAt;
}
