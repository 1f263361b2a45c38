import type { Logger } from 'pino';
import { Dn } from '../../../ldap-syntax/dn.ts';
import { byDn, byId, byName, type NodeRef } from '../../../model/node-ref.ts';
import type { Claims } from '../../../providers/token-claims.ts';
import { invalidClaimError, unauthenticatedError } from '../sign-in-errors.ts';
import type { OidcOptions } from './oidc-options.ts';
import { clientIdsOf } from './token-kind.ts';

/** Returns the node id of the token's subject, if a provider in the settings issued the token. */
export type FindProviderUserId = (claims: Claims) => string | undefined;

/** The profile claims of OpenID Connect Core, section 5.1, that could be taken for a name. */
const USER_EDITABLE_CLAIMS = [
  'preferred_username',
  'name',
  'nickname',
  'given_name',
  'middle_name',
  'family_name',
  'profile',
  'website',
  'phone_number',
];
/** Microsoft says that these claims can change, and must not be used for authorization. */
const REASSIGNABLE_CLAIMS = ['upn', 'unique_name'];

export function warnOfUnsafeUserClaim({ userClaim }: OidcOptions, log: Logger): void {
  if (USER_EDITABLE_CLAIMS.includes(userClaim)) {
    log.warn(
      `AUTH_OIDC_USER_CLAIM: anyone who can edit their own ${userClaim} can sign in as any user`,
    );
  } else if (REASSIGNABLE_CLAIMS.includes(userClaim)) {
    log.warn(
      `AUTH_OIDC_USER_CLAIM: a user's ${userClaim} can pass to another person, who then signs in as that user`,
    );
  }
}

/**
 * Returns the user that a token signs in. That is the user whom the user claim names. A token
 * without that claim, or an application's own token, can sign in only its provider's user.
 */
export function userRefFromClaims(
  claims: Claims,
  options: OidcOptions,
  findProviderUserId: FindProviderUserId | undefined,
): NodeRef {
  const isApplication = claims.idtyp === 'app';
  const value = claims[options.userClaim] ?? undefined;
  if (!isApplication && value !== undefined) return parseUserClaim(value, claims, options);
  // A client must not become the provider's user whose id it has chosen as its own.
  refuseClientAsUser(claims.sub, claims);
  const providerUserId = findProviderUserId?.(claims);
  if (providerUserId !== undefined) return byId(providerUserId);
  if (!isApplication) throw invalidClaimError(options.userClaim);
  throw unauthenticatedError(
    'The token identifies an application, and PROVIDERS has no Entra tenant with the same issuer.',
  );
}

function parseUserClaim(
  value: unknown,
  claims: Claims,
  { userClaim, userMatch }: OidcOptions,
): NodeRef {
  if (typeof value !== 'string' || value.trim() === '') throw invalidClaimError(userClaim);
  if (userClaim === 'email' && claims.email_verified !== true && claims.email_verified !== 'true') {
    throw unauthenticatedError("The token's email address is not verified.");
  }
  if (value === claims.sub) refuseClientAsUser(value, claims);
  if (userMatch !== 'dn') return userMatch === 'id' ? byId(value) : byName(value);
  const dn = Dn.tryParse(value);
  if (!dn) throw invalidClaimError(userClaim);
  return byDn(dn);
}

/** Otherwise a client registered as "alice" would be the user alice (RFC 9068, section 5). */
function refuseClientAsUser(subject: unknown, claims: Claims): void {
  if (clientIdsOf(claims).some((clientId) => clientId === subject))
    throw unauthenticatedError('The token identifies a client, not a user.');
}
