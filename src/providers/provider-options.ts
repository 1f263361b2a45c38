import type { KeyObject } from 'node:crypto';

export type ProviderOptions = KeycloakOptions | EntraOptions | ZitadelOptions | ScimOptions;

/** Durations are in milliseconds. Addresses have no trailing slash. */
export interface CommonOptions {
  readonly name: string;
  /** The base of the API. Its access token goes to this origin and to no other. */
  readonly url: string;
  readonly link: Link | undefined;
  /** System names by role scope. */
  readonly systems: ReadonlyMap<string, string>;
  /** Any JSON, to be shown with the provider's evidence as it was given. */
  readonly descriptor: unknown;
  readonly refreshInterval: number;
  readonly maxAge: number;
  readonly maxStale: number;
  /** The `iss` of the tokens whose subjects are this provider's users. */
  readonly issuer: string | undefined;
  readonly claims: ClaimPaths;
  readonly limits: Limits;
}

/** A provider's user is a directory user where these two are equal. */
export interface Link {
  /** A path into the provider's user, such as `attributes.LDAP_ENTRY_DN`. */
  readonly provider: string;
  /** `dn`, `id` for the entry's UUID or GUID as text, or the name of an attribute. */
  readonly directory: string;
}

interface ClaimPaths {
  readonly subject: string;
  readonly groups: string | undefined;
  /** By role scope. */
  readonly roles: ReadonlyMap<string, string>;
}

export interface Limits {
  /** For one attempt at one request, with its body. */
  readonly timeout: number;
  readonly retries: number;
  readonly concurrency: number;
  readonly pageSize: number;
  /** For one list. */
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

export type Credential = FixedToken | ClientSecret | SigningKey;

export interface KeycloakOptions extends CommonOptions {
  readonly type: 'keycloak';
  readonly credential: ClientSecret;
}

export interface EntraOptions extends CommonOptions {
  readonly type: 'entra';
  readonly credential: ClientSecret;
  /** A GUID in lower case. */
  readonly tenant: string;
  readonly servicePrincipals: boolean;
}

export interface ZitadelOptions extends CommonOptions {
  readonly type: 'zitadel';
  readonly credential: Credential;
  readonly organization: string;
  readonly groups: boolean;
}

export interface ScimOptions extends CommonOptions {
  readonly type: 'scim';
  readonly credential: Credential;
  /** What it means when a user has no `active`. */
  readonly activeByDefault: boolean;
}

/** The `shop` of `client:shop`. */
export function scopeId(scope: string): string {
  return scope.slice(scope.indexOf(':') + 1);
}
