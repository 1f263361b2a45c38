import { z } from 'zod';
import { isSecureUrl } from '../auth/sign-in/oidc/issuer-request.ts';
import { SettingError } from '../common/errors.ts';
import { isTrustedByDefault, linkWarning } from '../providers/link-trust.ts';
import {
  scopeId,
  type CommonProviderOptions,
  type ProviderOptions,
} from '../providers/provider-options.ts';
import {
  readClientCredential,
  readKeyCredential,
  readTokenCredential,
  requireOneCredential,
  throwRequired,
  ZITADEL_SCOPE,
} from './provider-credentials.ts';
import { parseDuration, type SettingSource } from './setting-source.ts';

const GUID = '[\\da-f]{8}(-[\\da-f]{4}){3}-[\\da-f]{12}';

const nonEmptyText = z.string().min(1);
const duration = z
  .union([z.string(), z.number()])
  .transform((value) => parseDuration(String(value)))
  .pipe(z.number('expected a duration up to 24d, such as 30 or 5m'));
const secureUrl = z
  .url({ protocol: /^https?$/, error: 'expected an https URL' })
  .transform((value) => new URL(value))
  .refine((url) => isSecureUrl(url.origin), 'must use https, except on loopback')
  .refine((url) => url.href === url.origin + url.pathname, 'takes no user, query or fragment')
  .transform((url) => url.href);
const baseUrl = secureUrl.transform((href) => href.replace(/\/+$/, ''));

/**
 * Returns the fields that all provider types share. A scope is a place where a provider keeps
 * roles, such as `realm` or `client:shop` in Keycloak. `scopes` is a regular expression for the
 * type's scopes, and `scopeHint` describes them in an error message.
 */
function commonFields(scopes: string, scopeHint: string, pageSize: number, maxPageSize: number) {
  const byScope = z.record(z.string().regex(new RegExp(`^(${scopes})$`)), nonEmptyText, {
    error: (issue) => (issue.code === 'invalid_key' ? `expected ${scopeHint}` : undefined),
  });
  return {
    name: z
      .string()
      .regex(/^[a-z][\w-]{0,62}$/i, 'expected a letter, then up to 62 letters, digits, - or _')
      .refine((name) => !/^(ldap|directory|token)$/i.test(name), 'is the name of another source'),
    link: z
      .strictObject({
        provider: nonEmptyText,
        directory: z
          .string()
          .regex(/^[a-z][a-z\d-]*$/i, 'expected dn, id or the name of an attribute')
          .transform((name) => (/^(dn|id)$/i.test(name) ? name.toLowerCase() : name)),
        trusted: z.boolean().optional(),
      })
      .optional(),
    systems: byScope.default({}),
    descriptor: z.unknown().optional(),
    refreshInterval: duration.prefault('5m'),
    maxAge: duration.optional(),
    maxStale: duration.optional(),
    issuer: nonEmptyText.optional(),
    claims: z
      .strictObject({ subject: nonEmptyText, groups: nonEmptyText, roles: byScope })
      .partial()
      .default({}),
    limits: z
      .strictObject({
        timeout: duration.prefault('30s'),
        retries: z.int().min(0).max(20).default(5),
        concurrency: z.int().min(1).max(64).default(4),
        pageSize: z.int().min(1).max(maxPageSize).default(pageSize),
        maxPages: z.int().min(1).default(10_000),
        maxResponseBytes: z
          .int()
          .min(1)
          .max(2 ** 28)
          .default(2 ** 26),
      })
      .prefault({}),
    clientId: nonEmptyText.optional(),
    clientSecret: nonEmptyText.optional(),
    clientSecretFile: nonEmptyText.optional(),
  };
}

const tokenFields = { token: nonEmptyText.optional(), tokenFile: nonEmptyText.optional() };
const providerSchema = z.discriminatedUnion('type', [
  z.strictObject({
    ...commonFields('realm|client:.+', 'realm or client:<client id>', 500, 10_000),
    type: z.literal('keycloak'),
    url: baseUrl,
    realm: nonEmptyText.regex(/[^.]/),
  }),
  z.strictObject({
    ...commonFields(`app:${GUID}`, 'app:<application id in lower case>', 999, 999),
    type: z.literal('entra'),
    url: baseUrl.prefault('https://graph.microsoft.com'),
    loginUrl: baseUrl.prefault('https://login.microsoftonline.com'),
    tenant: z.guid("expected the tenant's id, a GUID").toLowerCase(),
    servicePrincipals: z.boolean().optional(),
  }),
  z.strictObject({
    ...commonFields('project:.+', 'project:<project id>', 1000, 10_000),
    ...tokenFields,
    type: z.literal('zitadel'),
    url: baseUrl,
    organization: z.string('expected an id, in quotes').regex(/^[\w-]+$/),
    groups: z.boolean().default(false),
    key: nonEmptyText.optional(),
    keyFile: nonEmptyText.optional(),
  }),
  z.strictObject({
    ...commonFields('roles|entitlements', 'roles or entitlements', 200, 10_000),
    ...tokenFields,
    type: z.literal('scim'),
    url: baseUrl,
    tokenUrl: secureUrl.optional(),
    scope: nonEmptyText.optional(),
    activeByDefault: z.boolean().default(false),
    groups: z.boolean().optional(),
  }),
]);

type ProviderConfig = z.infer<typeof providerSchema>;

/** The API URL, the issuer and the claim names that follow from the type of a provider. */
interface VendorDefaults {
  readonly url: string;
  readonly issuer?: string;
  readonly subject?: string;
  readonly groups?: string;
  readonly roles?: (scope: string) => string;
}

export function readProviderSettings(source: SettingSource): ProviderOptions[] {
  const names = new Set<string>();
  return (source.structured('PROVIDERS', z.array(providerSchema)) ?? []).map((provider, index) => {
    const settingPath = `PROVIDERS[${index}]`;
    const name = provider.name.toLowerCase();
    if (names.has(name))
      throw new SettingError(`${settingPath}.name`, `"${provider.name}" is used twice`);
    names.add(name);
    const options = toProviderOptions(provider, settingPath);
    const warning = linkWarning(options);
    if (warning) source.warn(warning);
    return options;
  });
}

function toProviderOptions(provider: ProviderConfig, settingPath: string): ProviderOptions {
  switch (provider.type) {
    case 'keycloak': {
      const realm = encodeURIComponent(provider.realm);
      const issuer = `${provider.url}/realms/${realm}`;
      const roles = (scope: string): string =>
        scope === 'realm' ? 'realm_access.roles' : `resource_access.${scopeId(scope)}.roles`;
      const url = `${provider.url}/admin/realms/${realm}`;
      return {
        ...commonOptions(provider, settingPath, { url, issuer, groups: 'groups', roles }),
        type: provider.type,
        credential: readClientCredential(
          provider,
          settingPath,
          'form',
          `${issuer}/protocol/openid-connect/token`,
        ),
      };
    }
    case 'entra': {
      const login = `${provider.loginUrl}/${provider.tenant}`;
      const claims = { subject: 'oid', groups: 'groups', roles: () => 'roles' };
      return {
        ...commonOptions(provider, settingPath, {
          url: `${provider.url}/v1.0`,
          issuer: `${login}/v2.0`,
          ...claims,
        }),
        type: provider.type,
        credential: readClientCredential(
          provider,
          settingPath,
          'form',
          `${login}/oauth2/v2.0/token`,
          `${provider.url}/.default`,
        ),
        tenant: provider.tenant,
        servicePrincipals: provider.servicePrincipals ?? Object.keys(provider.systems).length > 0,
      };
    }
    case 'zitadel': {
      const { type, url, organization, groups } = provider;
      const tokenUrl = `${url}/oauth/v2/token`;
      const roles = (scope: string): string => `urn:zitadel:iam:org:${scope}:roles`;
      const defaults = { url, issuer: url, groups: 'urn:zitadel:iam:user:groups', roles };
      requireOneCredential(settingPath, 'token, key or clientId', provider);
      const credential =
        readTokenCredential(provider, settingPath) ??
        readKeyCredential(provider, settingPath, tokenUrl, provider.issuer ?? url) ??
        readClientCredential(provider, settingPath, 'basic', tokenUrl, ZITADEL_SCOPE);
      return {
        ...commonOptions(provider, settingPath, defaults),
        type,
        credential,
        organization,
        groups,
      };
    }
    case 'scim': {
      const { type, url, activeByDefault, groups } = provider;
      requireOneCredential(settingPath, 'token or clientId', provider);
      const credential =
        readTokenCredential(provider, settingPath) ??
        readClientCredential(
          provider,
          settingPath,
          'basic',
          provider.tokenUrl ?? throwRequired(`${settingPath}.tokenUrl`),
          provider.scope,
        );
      return {
        ...commonOptions(provider, settingPath, { url }),
        type,
        credential,
        activeByDefault,
        groups,
      };
    }
  }
}

function commonOptions(
  provider: ProviderConfig,
  settingPath: string,
  defaults: VendorDefaults,
): CommonProviderOptions {
  const { name, type, link, descriptor, refreshInterval, limits, claims } = provider;
  const { maxAge = 3 * refreshInterval, maxStale = 4 * maxAge } = provider;
  if (maxStale < maxAge)
    throw new SettingError(`${settingPath}.maxStale`, 'must not be less than maxAge');

  const systems = new Map(Object.entries(provider.systems));
  const roles = new Map(Object.entries(claims.roles ?? {}));
  const unknownScope = [...roles.keys()].find((scope) => !systems.has(scope));
  if (unknownScope)
    throw new SettingError(
      `${settingPath}.claims.roles`,
      `${unknownScope} is not a key of systems`,
    );
  for (const scope of systems.keys()) {
    if (defaults.roles && !roles.has(scope)) roles.set(scope, defaults.roles(scope));
  }
  const { subject = defaults.subject ?? 'sub', groups = defaults.groups } = claims;
  return {
    name,
    url: defaults.url,
    link: link && { ...link, trusted: link.trusted ?? isTrustedByDefault(type, link.provider) },
    systems,
    descriptor,
    refreshInterval,
    maxAge,
    maxStale,
    issuer: provider.issuer ?? defaults.issuer,
    claims: { subject, groups, roles },
    limits,
  };
}
