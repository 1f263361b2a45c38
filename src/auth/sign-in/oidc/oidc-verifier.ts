import type { Logger } from 'pino';
import { invalidToken } from '../refusal.ts';
import type { VerifyToken } from '../verified-tokens.ts';
import { acceptClaims } from './access-claims.ts';
import type { OidcOptions } from './oidc-options.ts';
import { introspector } from './opaque-tokens.ts';
import { isSignedToken, signatureVerifier } from './signed-tokens.ts';

const PROFILE_CLAIMS = ['preferred_username', 'name', 'nickname', 'given_name', 'family_name'];

/** The provider is first asked when a token needs it, so its outage does not stop start-up. */
export function oidcVerifier(options: OidcOptions, log: Logger): VerifyToken {
  const { issuer, introspection, userClaim } = options;
  if (PROFILE_CLAIMS.includes(userClaim)) {
    log.warn(`AUTH_OIDC_USER_CLAIM: whoever can edit their own ${userClaim} can be any user`);
  }
  const verifySignature = signatureVerifier(options, log);
  const introspect = introspection && introspector(issuer, introspection, log);

  return async (token) => {
    const vouchFor = isSignedToken(token) ? verifySignature : introspect;
    if (!vouchFor) throw invalidToken();
    return acceptClaims(token, await vouchFor(token), options);
  };
}
