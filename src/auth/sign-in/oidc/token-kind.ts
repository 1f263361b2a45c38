import type { Claims } from '../../../providers/token-claims.ts';
import type { OidcOptions } from './oidc-options.ts';

const KIND_CLAIMS = ['typ', 'token_use', 'token_type'];
const ACCESS_KIND = /^(bearer|access|access_token)$/i;
const ID_TOKEN_CLAIMS = ['nonce', 'at_hash', 'c_hash', 's_hash'];
/** Entra gives an application's own token no scope, and marks it with `idtyp` on request. */
const ACCESS_TOKEN_CLAIMS = ['scope', 'scp', 'client_id', 'idtyp'];
/** The names that issuers use for the client to which they gave a token. */
const CLIENT_CLAIMS = ['client_id', 'azp', 'appid', 'cid'];

/**
 * Whether a JWT is an access token. An ID token has the same issuer and signing keys, and may have
 * the same audience. Few issuers set the `typ` header as RFC 9068 requires, so often only the
 * claims can distinguish the two kinds of token.
 */
export function isAccessJwt(type: unknown, claims: Claims, options: OidcOptions): boolean {
  if (typeof type === 'string' && /^(application\/)?at\+jwt$/i.test(type)) return true;
  if (type !== undefined && (typeof type !== 'string' || type.toUpperCase() !== 'JWT'))
    return false;
  const has = (claim: string): boolean => claims[claim] !== undefined;
  if (KIND_CLAIMS.some(has)) return !isMarkedAsOtherKind(claims);
  // A logout token has this claim.
  if (has('events')) return false;
  if (ACCESS_TOKEN_CLAIMS.some(has) && !ID_TOKEN_CLAIMS.some(has)) return true;
  return options.trustAudience && isRequestedForGateway(claims, options);
}

/** Whether the claims mark the token as another kind, such as an ID token or a refresh token. */
export function isMarkedAsOtherKind(claims: Claims): boolean {
  return KIND_CLAIMS.map((claim) => claims[claim]).some(
    (kind) => kind !== undefined && !(typeof kind === 'string' && ACCESS_KIND.test(kind)),
  );
}

export function audiencesOf({ aud }: Claims): unknown[] {
  return [aud ?? []].flat();
}

/** Returns the values of all claims that name the token's client, starting with `client_id`. */
export function clientIdsOf(claims: Claims): string[] {
  return CLIENT_CLAIMS.map((claim) => claims[claim]).filter((id) => typeof id === 'string');
}

/**
 * Whether the token names its client, and has an accepted audience other than that client. An
 * ordinary ID token is addressed only to its own client.
 */
function isRequestedForGateway(claims: Claims, { audiences }: OidcOptions): boolean {
  const clientIds = clientIdsOf(claims);
  const isGateway = (audience: string): boolean =>
    audiencesOf(claims).includes(audience) && !clientIds.includes(audience);
  return clientIds.length > 0 && audiences.some(isGateway);
}
