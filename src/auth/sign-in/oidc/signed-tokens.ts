import { createLocalJWKSet, decodeProtectedHeader, errors, jwtVerify } from 'jose';
import type { JWTVerifyGetKey } from 'jose';
import type { Logger } from 'pino';
import { z } from 'zod';
import { jwtRefusal, refusal } from '../refusal.ts';
import { CLOCK_SKEW, isAccessJwt, type Vouched } from './access-claims.ts';
import { discover } from './discovery.ts';
import type { OidcOptions } from './oidc-options.ts';
import { ProviderDocument } from './provider-document.ts';
import { askProvider } from './provider-request.ts';

const KEY_SET = z.object({ keys: z.array(z.looseObject({ kty: z.string() })) });

export function isSignedToken(token: string): boolean {
  try {
    return token.split('.').length === 3 && 'alg' in decodeProtectedHeader(token);
  } catch {
    return false;
  }
}

/**
 * Verifies JWTs with the provider's published keys. jose's remote key set would refuse a new key
 * during its cool-down, and report an outage in the same way as a bad token.
 */
export function signatureVerifier(
  { issuer, algorithms }: OidcOptions,
  log: Logger,
): (token: string) => Promise<Vouched> {
  const findEndpoint = discover(issuer, 'jwks_uri', log);
  const keySet = new ProviderDocument(async () =>
    createLocalJWKSet(await askProvider(await findEndpoint(), KEY_SET, log)),
  );
  const checks = { issuer, algorithms: [...algorithms], clockTolerance: CLOCK_SKEW };

  return async (token) => {
    let until = 0;
    const findKey: JWTVerifyGetKey = async (header) => {
      let keys = await keySet.current();
      const key = await keys.value(header).catch(async (error: unknown) => {
        if (!(error instanceof errors.JWKSNoMatchingKey)) throw error;
        keys = await keySet.renew();
        return keys.value(header);
      });
      until = keys.until;
      return key;
    };
    try {
      const { protectedHeader, payload: claims } = await jwtVerify(token, findKey, checks);
      if (isAccessJwt(protectedHeader.typ, claims)) return { claims, until };
      throw refusal('The token is not marked as an access token. An ID token does not sign in.');
    } catch (error) {
      throw jwtRefusal(error);
    }
  };
}
