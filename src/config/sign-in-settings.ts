import { z } from 'zod';
import type { SignInOptions } from '../auth/sign-in/create-sign-in.ts';
import { ipAddressMatcher } from '../auth/sign-in/ip-addresses.ts';
import type { LoginOptions } from '../auth/sign-in/login-tokens.ts';
import { isSecureUrl } from '../auth/sign-in/oidc/issuer-request.ts';
import type { IntrospectionClient, OidcOptions } from '../auth/sign-in/oidc/oidc-options.ts';
import { DEFAULT_MAX_FAILURES } from '../auth/sign-in/password-check.ts';
import type { ProxyOptions } from '../auth/sign-in/proxy-header.ts';
import { indexStaticTokens, type StaticToken } from '../auth/sign-in/static-tokens.ts';
import { messageOf, SettingError } from '../common/errors.ts';
import type { SettingSource } from './setting-source.ts';

/**
 * Only public-key algorithms are allowed. With a shared secret, anyone who can verify a token can
 * also sign a token.
 */
const ALGORITHMS = 'RS256 RS384 RS512 PS256 PS384 PS512 ES256 ES384 ES512 EdDSA Ed25519'.split(' ');
const MIN_SECRET_LENGTH = 32;
const LOGIN_LIFETIME = { min: 10_000, max: 24 * 3_600_000 };

const NAME = z.string().regex(/\S/, 'must not be empty');

const TOKEN_FIELDS = z.strictObject(
  {
    token: z
      .string()
      .regex(/^[!-~]([ -~]*[!-~])?$/, 'must be printable ASCII, with no space at either end')
      .optional(),
    sha256: z.hash('sha256', { error: 'expected 64 hexadecimal digits' }).optional(),
    user: NAME.optional(),
    service: NAME.optional(),
    access: z.enum(['read', 'admin']).optional(),
    systems: z.array(NAME).optional(),
  },
  // The default message of zod quotes the unknown key, which may be a misplaced token.
  'expected an object with no keys but token, sha256, user, service, access and systems',
);

const TOKEN = TOKEN_FIELDS.transform((fields, context): StaticToken => {
  const { token, sha256, user, service, access, systems } = fields;
  const reject = (message: string): never => {
    context.addIssue(message);
    return z.NEVER;
  };
  if (token && sha256) return reject('takes either token or sha256, not both');
  if (user && service) return reject('takes either user or service, not both');
  const secret = token ? { token } : sha256 && { sha256 };
  if (!secret) return reject('needs a token or a sha256');
  if (service) return { ...secret, service, access: access ?? 'read', ...(systems && { systems }) };
  if (!user) return reject('needs a user or a service');
  if (access ?? systems) return reject('access and systems limit a service, not a user');
  return { ...secret, user };
});

export function readSignInSettings(source: SettingSource): SignInOptions {
  const tokens = source.structured('AUTH_TOKENS', z.array(TOKEN)) ?? [];
  // This call detects duplicate tokens and invalid DNs before any part of the gateway starts.
  indexStaticTokens(tokens);
  return {
    tokens,
    oidc: readOidc(source),
    proxy: readProxy(source),
    login: readLogin(source),
    maxFailures: source.integer('AUTH_LOGIN_MAX_FAILURES', DEFAULT_MAX_FAILURES),
  };
}

function readOidc(source: SettingSource): OidcOptions | undefined {
  const issuer = source.text('AUTH_OIDC_ISSUER');
  const options = {
    audiences: source.words('AUTH_OIDC_AUDIENCE') ?? [],
    trustAudience: source.boolean('AUTH_OIDC_TRUST_AUDIENCE', false),
    acceptedClients: source.words('AUTH_OIDC_ACCEPTED_CLIENTS'),
    algorithms: readAlgorithms(source),
    userClaim: source.text('AUTH_OIDC_USER_CLAIM') ?? 'sub',
    userMatch: source.choice('AUTH_OIDC_USER_MATCH', ['name', 'id', 'dn']) ?? 'name',
    introspection: readIntrospection(source),
    clientId: source.text('AUTH_OIDC_CLIENT_ID'),
    scopes: source.words('AUTH_OIDC_SCOPES')?.join(' ') ?? 'openid',
  };
  if (issuer === undefined) {
    const keyWithoutIssuer = [...source.known].find(
      (key) => key.startsWith('AUTH_OIDC_') && source.has(key),
    );
    if (keyWithoutIssuer)
      throw new SettingError('AUTH_OIDC_ISSUER', `is required with ${keyWithoutIssuer}`);
    return undefined;
  }
  if (!isSecureUrl(issuer) || /[?#]/.test(issuer)) {
    const problem = 'expected an https URL (http only on loopback) with no credentials or query';
    throw new SettingError('AUTH_OIDC_ISSUER', problem);
  }
  const { audiences, acceptedClients, introspection } = options;
  if (acceptedClients?.length === 0 || acceptedClients?.includes(''))
    throw new SettingError('AUTH_OIDC_ACCEPTED_CLIENTS', 'expected one or more client ids');
  const needsAudience = !acceptedClients || !introspection;
  if ((needsAudience && audiences.length === 0) || audiences.includes('')) {
    const problem = "is required with AUTH_OIDC_ISSUER, or any application's token would sign in";
    throw new SettingError('AUTH_OIDC_AUDIENCE', problem);
  }
  return { issuer, ...options };
}

function readAlgorithms(source: SettingSource): string[] {
  const algorithms = source.words('AUTH_OIDC_ALGORITHMS') ?? ALGORITHMS;
  if (algorithms.length > 0 && algorithms.every((name) => ALGORITHMS.includes(name))) {
    return algorithms;
  }
  throw new SettingError('AUTH_OIDC_ALGORITHMS', `expected some of ${ALGORITHMS.join(', ')}`);
}

function readIntrospection(source: SettingSource): IntrospectionClient | undefined {
  const idKey = 'AUTH_OIDC_INTROSPECTION_CLIENT_ID';
  const secretKey = 'AUTH_OIDC_INTROSPECTION_SECRET';
  const clientId = source.text(idKey);
  const secret = source.secret(secretKey);
  if (clientId && secret) return { clientId, secret };
  if (clientId) throw new SettingError(secretKey, `is required with ${idKey}`);
  if (secret) throw new SettingError(idKey, `is required with ${secretKey}`);
  return undefined;
}

function readProxy(source: SettingSource): ProxyOptions | undefined {
  const addresses = source.words('AUTH_PROXY_ADDRESSES') ?? [];
  const header = source.text('AUTH_PROXY_HEADER');
  if (addresses.length === 0) {
    if (header === undefined) return undefined;
    throw new SettingError('AUTH_PROXY_ADDRESSES', 'is required with AUTH_PROXY_HEADER');
  }
  if (header !== undefined && !/^(?!authorization$)[\w-]+$/i.test(header)) {
    throw new SettingError(
      'AUTH_PROXY_HEADER',
      `expected a name such as Auth-User, not "${header}"`,
    );
  }
  try {
    ipAddressMatcher(addresses);
  } catch (cause) {
    throw new SettingError('AUTH_PROXY_ADDRESSES', messageOf(cause), { cause });
  }
  return { header: header ?? 'Auth-User', addresses };
}

function readLogin(source: SettingSource): LoginOptions | undefined {
  const secret = source.secret('AUTH_LOGIN_SECRET') ?? '';
  const lifetime = source.duration('AUTH_LOGIN_LIFETIME', '15m');
  if (!source.boolean('AUTH_LOGIN_ENABLED', false)) return undefined;
  if (secret.length < MIN_SECRET_LENGTH) {
    const problem = `login needs a secret of at least ${MIN_SECRET_LENGTH} characters`;
    throw new SettingError('AUTH_LOGIN_SECRET', `${problem}; "openssl rand -hex 32" makes one`);
  }
  if (lifetime < LOGIN_LIFETIME.min || lifetime > LOGIN_LIFETIME.max) {
    throw new SettingError('AUTH_LOGIN_LIFETIME', 'expected a duration from 10s to 24h');
  }
  return { secret, lifetime };
}
