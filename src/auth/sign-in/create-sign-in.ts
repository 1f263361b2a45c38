import type { Awaitable } from '../../common/awaitable.ts';
import { GatewayError } from '../../common/errors.ts';
import { byId } from '../../model/node-ref.ts';
import type { Authenticate, Identity, UserIdentity } from '../identity.ts';
import { sha256Hex } from './digest.ts';
import {
  isLoginToken,
  issueLoginToken,
  verifyLoginToken,
  type LoginOptions,
  type LoginToken,
} from './login-tokens.ts';
import type { OidcOptions } from './oidc/oidc-options.ts';
import { oidcVerifier, type OidcDependencies } from './oidc/oidc-verifier.ts';
import { DEFAULT_MAX_FAILURES, PasswordChecker, type PasswordBackend } from './password-check.ts';
import { proxyHeaderReader, type ProxyOptions } from './proxy-header.ts';
import { invalidTokenError, unauthenticatedError } from './sign-in-errors.ts';
import { indexStaticTokens, warnOfShortTokens, type StaticToken } from './static-tokens.ts';
import { VerifiedTokenCache } from './verified-token-cache.ts';

/** A sign-in method is turned off if its options are absent. */
export interface SignInOptions {
  readonly tokens: readonly StaticToken[];
  readonly oidc?: OidcOptions;
  readonly proxy?: ProxyOptions;
  readonly login?: LoginOptions;
  /** The number of wrong passwords that are allowed for one user in five minutes. */
  readonly maxFailures?: number;
}

/** The sign-in methods that a sign-in page may offer. This contains no secret. */
export interface SignInMethods {
  readonly token: boolean;
  readonly login: boolean;
  readonly proxy: boolean;
  readonly oidc:
    | { readonly issuer: string; readonly clientId: string | undefined; readonly scopes: string }
    | undefined;
}

type PasswordHandler<T> = (
  username: string,
  password: string,
  remoteAddress: string | undefined,
) => Promise<T>;

export interface SignIn {
  /** Returns synchronously for a static token, the proxy's header or an already verified token. */
  readonly authenticate: Authenticate;
  readonly authenticateToken: (token: string) => Awaitable<Identity>;
  readonly login: PasswordHandler<LoginToken>;
  /** Works even if `login` is turned off, and shares its rate limit with `login`. */
  readonly checkPassword: PasswordHandler<UserIdentity>;
  readonly methods: SignInMethods;
}

const MAX_TOKEN_LENGTH = 32_768;

export function hasSignInMethod({ tokens, oidc, proxy, login }: SignInOptions): boolean {
  return tokens.length > 0 || (oidc ?? proxy ?? login) !== undefined;
}

/**
 * Creates the functions that turn credentials into an identity. Whether the user exists and is
 * active is checked later, when the Viewer is built.
 */
export function createSignIn(
  options: SignInOptions,
  dependencies: PasswordBackend & OidcDependencies,
): SignIn {
  const { tokens, oidc, proxy, login, maxFailures = DEFAULT_MAX_FAILURES } = options;
  warnOfShortTokens(tokens, dependencies.log);
  const staticTokens = indexStaticTokens(tokens);
  const loginTokens = login && new VerifiedTokenCache((token) => verifyLoginToken(token, login));
  const oidcTokens = oidc && new VerifiedTokenCache(oidcVerifier(oidc, dependencies));
  const readProxyHeader = proxy && proxyHeaderReader(proxy);
  const passwords = new PasswordChecker(dependencies, maxFailures, dependencies.log);

  function authenticateToken(token: string): Awaitable<Identity> {
    if (token.length > MAX_TOKEN_LENGTH) throw invalidTokenError();
    const digest = sha256Hex(token);
    const identity =
      staticTokens.get(digest) ??
      (isLoginToken(token) ? loginTokens : oidcTokens)?.identify(token, digest);
    if (!identity) throw invalidTokenError();
    return identity;
  }

  return {
    authenticateToken,

    authenticate(credentials) {
      const { authorization } = credentials.headers;
      if (authorization === undefined) return readProxyHeader?.(credentials);
      return authenticateToken(parseBearerToken(authorization));
    },

    async login(username, password, remoteAddress) {
      if (!login)
        throw new GatewayError(
          'FORBIDDEN',
          'Login is turned off. Set AUTH_LOGIN_ENABLED to turn it on.',
        );
      return issueLoginToken(
        await passwords.authenticate(username, password, remoteAddress),
        login,
      );
    },

    async checkPassword(username, password, remoteAddress) {
      const user = byId(await passwords.authenticate(username, password, remoteAddress));
      return { kind: 'user', user, credential: { way: 'bind', label: remoteAddress ?? 'unknown' } };
    },

    methods: {
      token: tokens.length > 0,
      login: login !== undefined,
      proxy: proxy !== undefined,
      oidc: oidc && { issuer: oidc.issuer, clientId: oidc.clientId, scopes: oidc.scopes },
    },
  };
}

function parseBearerToken(header: string | string[]): string {
  // Over a WebSocket, the value comes from the client's JSON and can have any type.
  const value: unknown = Array.isArray(header) && header.length === 1 ? header[0] : header;
  if (typeof value === 'string' && /^bearer /i.test(value)) return value.slice(7).trim();
  throw unauthenticatedError('Send one Authorization header, in the form "Bearer <token>".');
}
