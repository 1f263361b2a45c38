import type { KeyObject } from 'node:crypto';

export type ProviderOptions = KeycloakOptions | EntraOptions | ZitadelOptions | ScimOptions;

/** The options that every provider has. Durations are in milliseconds. URLs do not end in `/`. */
export interface CommonProviderOptions {
  readonly name: string;
  /** The base URL of the API. The access token is sent only to this origin. */
  readonly url: string;
  readonly link: LinkOptions | undefined;
  /**
   * Maps each role scope to the name of a system. A role scope is a place where the provider
   * defines roles, such as `realm` or `client:shop`.
   */
  readonly systems: ReadonlyMap<string, string>;
  /** Any JSON value. The API shows it unchanged in the provenance of this provider's data. */
  readonly descriptor: unknown;
  readonly refreshInterval: number;
  readonly maxAge: number;
  readonly maxStale: number;
  /** The `iss` claim of the tokens whose subjects are this provider's users. */
  readonly issuer: string | undefined;
  readonly claims: ClaimPaths;
  readonly limits: ProviderLimits;
}

/** A provider's account is linked to the directory user for whom these two values are equal. */
export interface LinkOptions {
  /** The provider's side: a path into its user record, such as `attributes.LDAP_ENTRY_DN`. */
  readonly provider: string;
  /** The directory's side: `dn`, `id` (the entry's UUID or GUID as text), or an attribute name. */
  readonly directory: string;
  /** Whether admin rights pass through the link. It is false if users may set their own value. */
  readonly trusted: boolean;
}

interface ClaimPaths {
  readonly subject: string;
  readonly groups: string | undefined;
  /** Maps each role scope to the path of the claim that lists its roles. */
  readonly roles: ReadonlyMap<string, string>;
}

export interface ProviderLimits {
  /** The time limit for one attempt at a request, including reading the response body. */
  readonly timeout: number;
  readonly retries: number;
  readonly concurrency: number;
  readonly pageSize: number;
  /** The maximum number of pages in one list. */
  readonly maxPages: number;
  readonly maxResponseBytes: number;
}

interface FixedToken {
  readonly kind: 'token';
  readonly token: string;
}

export interface ClientSecret {
  readonly kind: 'secret';
  readonly tokenUrl: string;
  readonly scope: string | undefined;
  readonly clientId: string;
  readonly clientSecret: string;
  readonly sentAs: 'form' | 'basic';
}

/** A key that signs assertions (RFC 7523). */
export interface SigningKey {
  readonly kind: 'key';
  readonly tokenUrl: string;
  readonly scope: string;
  readonly audience: string;
  readonly userId: string;
  readonly keyId: string;
  readonly key: KeyObject;
}

export type ProviderCredential = FixedToken | ClientSecret | SigningKey;

export interface KeycloakOptions extends CommonProviderOptions {
  readonly type: 'keycloak';
  readonly credential: ClientSecret;
}

export interface EntraOptions extends CommonProviderOptions {
  readonly type: 'entra';
  readonly credential: ClientSecret;
  /** The tenant id, which is a GUID in lower case. */
  readonly tenant: string;
  readonly servicePrincipals: boolean;
}

export interface ZitadelOptions extends CommonProviderOptions {
  readonly type: 'zitadel';
  readonly credential: ProviderCredential;
  readonly organization: string;
  readonly groups: boolean;
}

export interface ScimOptions extends CommonProviderOptions {
  readonly type: 'scim';
  readonly credential: ProviderCredential;
  /** Whether a user who has no `active` attribute counts as active. */
  readonly activeByDefault: boolean;
  /** Whether to read groups. Undefined means that they are read if the server has `/Groups`. */
  readonly groups: boolean | undefined;
}

/** Returns the part of a scope after the colon, such as `shop` for `client:shop`. */
export function scopeId(scope: string): string {
  return scope.slice(scope.indexOf(':') + 1);
}
