import type { Logger } from 'pino';
import { sha256Hex } from '../digest.ts';
import { invalidTokenError } from '../sign-in-errors.ts';
import type { VerifyToken } from '../verified-token-cache.ts';
import { checkRecipient, checkValidity } from './access-claims.ts';
import type { OidcOptions } from './oidc-options.ts';
import { introspector } from './opaque-tokens.ts';
import { isSignedToken, signatureVerifier } from './signed-tokens.ts';
import { userRefFromClaims, warnOfUnsafeUserClaim, type FindProviderUserId } from './token-user.ts';

export interface OidcDependencies {
  readonly log: Logger;
  readonly findProviderUserId?: FindProviderUserId;
}

/** The issuer is not contacted until a token arrives, so its outage does not prevent start-up. */
export function oidcVerifier(
  options: OidcOptions,
  { log, findProviderUserId }: OidcDependencies,
): VerifyToken {
  const { issuer, introspection } = options;
  warnOfUnsafeUserClaim(options, log);
  const verifiers = {
    jwt: signatureVerifier(options, log),
    opaque: introspection && introspector(issuer, introspection, log),
  };

  return async (token) => {
    const format = isSignedToken(token) ? 'jwt' : 'opaque';
    const verify = verifiers[format];
    if (!verify) throw invalidTokenError();
    const { claims, validUntil } = await verify(token);
    checkRecipient(claims, format, options);
    const expiresAt = checkValidity(claims);
    const user = userRefFromClaims(claims, options, findProviderUserId);
    // The label is not the `jti` claim, because some issuers put the opaque token itself there.
    const credential = { way: 'oidc', label: sha256Hex(token).slice(0, 12) } as const;
    return { identity: { kind: 'user', user, credential, expiresAt, claims }, validUntil };
  };
}
