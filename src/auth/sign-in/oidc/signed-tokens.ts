import { createLocalJWKSet, decodeProtectedHeader, errors, jwtVerify } from 'jose';
import type { JWTVerifyGetKey, JWTVerifyOptions, JWTVerifyResult } from 'jose';
import type { Logger } from 'pino';
import { z } from 'zod';
import { toSignInError, unauthenticatedError } from '../sign-in-errors.ts';
import { CLOCK_SKEW, type VerifiedClaims } from './access-claims.ts';
import { CachedDocument } from './cached-document.ts';
import { endpointFinder } from './discovery.ts';
import { fetchFromIssuer } from './issuer-request.ts';
import type { OidcOptions } from './oidc-options.ts';
import { isAccessJwt } from './token-kind.ts';

const KEY_SET = z.object({ keys: z.array(z.looseObject({ kty: z.string() })) });

export function isSignedToken(token: string): boolean {
  try {
    return token.split('.').length === 3 && 'alg' in decodeProtectedHeader(token);
  } catch {
    return false;
  }
}

/**
 * Returns a function that verifies a JWT with the issuer's published keys. jose's
 * `createRemoteJWKSet` is not used. After each fetch it waits before it fetches again, and refuses
 * a new key during that time. It also reports an outage in the same way as an invalid token.
 */
export function signatureVerifier(
  options: OidcOptions,
  log: Logger,
): (token: string) => Promise<VerifiedClaims> {
  const { issuer, algorithms } = options;
  const findEndpoint = endpointFinder(issuer, 'jwks_uri', log);
  const keySet = new CachedDocument(async () =>
    createLocalJWKSet(await fetchFromIssuer(await findEndpoint(), KEY_SET, log)),
  );
  const verifyOptions = { issuer, algorithms: [...algorithms], clockTolerance: CLOCK_SKEW };

  return async (token) => {
    let validUntil = 0;
    // jose asks for a key only if it accepts the token's header, so other tokens cause no request.
    const keyFrom =
      (copy: 'current' | 'renew'): JWTVerifyGetKey =>
      async (header) => {
        const keys = await keySet[copy]();
        validUntil = keys.validUntil;
        return keys.value(header);
      };
    try {
      const { protectedHeader, payload: claims } = await verifyWithAnyKey(
        token,
        keyFrom('current'),
        verifyOptions,
      ).catch((error: unknown) => {
        if (!mayNeedNewKey(error)) throw error;
        return verifyWithAnyKey(token, keyFrom('renew'), verifyOptions);
      });
      if (isAccessJwt(protectedHeader.typ, claims, options)) return { claims, validUntil };
      throw unauthenticatedError(
        'The token is not marked as an access token. An ID token cannot be used to sign in.',
      );
    } catch (error) {
      throw toSignInError(error);
    }
  };
}

/** Key ids are optional, so a new key may have no id, or the id of the key that it replaces. */
function mayNeedNewKey(error: unknown): boolean {
  return (
    error instanceof errors.JWKSNoMatchingKey ||
    error instanceof errors.JWSSignatureVerificationFailed
  );
}

/** A token without a key id matches several keys while the issuer publishes an old and a new one. */
async function verifyWithAnyKey(
  token: string,
  findKey: JWTVerifyGetKey,
  options: JWTVerifyOptions,
): Promise<JWTVerifyResult> {
  try {
    return await jwtVerify(token, findKey, options);
  } catch (error) {
    if (!(error instanceof errors.JWKSMultipleMatchingKeys)) throw error;
    for await (const key of error) {
      try {
        return await jwtVerify(token, key, options);
      } catch (keyError) {
        if (!(keyError instanceof errors.JWSSignatureVerificationFailed)) throw keyError;
      }
    }
    throw new errors.JWSSignatureVerificationFailed();
  }
}
