import { randomUUID } from 'node:crypto';
import { jwtVerify, SignJWT } from 'jose';
import { byId } from '../../model/node-ref.ts';
import { toSignInError } from './sign-in-errors.ts';
import type { VerifiedToken } from './verified-token-cache.ts';

export interface LoginOptions {
  /** The signing secret, which must be the same on every replica. */
  readonly secret: string;
  /** How long a token is valid, in milliseconds. */
  readonly lifetime: number;
}

export interface LoginToken {
  readonly token: string;
  readonly expiresAt: Date;
}

/** Identifies a login token even if it is damaged, so that it is never sent to an OIDC provider. */
const PREFIX = 'agl_';
const ALGORITHM = 'HS256';
const TYPE = 'authz-graph-login+jwt';

export function isLoginToken(token: string): boolean {
  return token.startsWith(PREFIX);
}

/** The token contains the user's id, so it does not work for a later user with the same name. */
export async function issueLoginToken(userId: string, options: LoginOptions): Promise<LoginToken> {
  const exp = Math.floor((Date.now() + options.lifetime) / 1000);
  const jwt = await new SignJWT({ sub: userId, jti: randomUUID(), exp })
    .setProtectedHeader({ alg: ALGORITHM, typ: TYPE })
    .sign(Buffer.from(options.secret));
  return { token: PREFIX + jwt, expiresAt: new Date(exp * 1000) };
}

export async function verifyLoginToken(
  token: string,
  options: LoginOptions,
): Promise<VerifiedToken> {
  try {
    const { payload } = await jwtVerify<{ sub: string; jti: string; exp: number }>(
      token.slice(PREFIX.length),
      Buffer.from(options.secret),
      { algorithms: [ALGORITHM], typ: TYPE, requiredClaims: ['sub', 'jti', 'exp'] },
    );
    const expiresAt = payload.exp * 1000;
    const credential = { way: 'login', label: payload.jti } as const;
    return {
      identity: { kind: 'user', user: byId(payload.sub), credential, expiresAt },
      validUntil: Infinity,
    };
  } catch (error) {
    throw toSignInError(error);
  }
}
