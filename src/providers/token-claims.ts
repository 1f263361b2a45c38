import { GatewayError } from '../common/errors.ts';
import { isJsonObject } from '../common/json.ts';
import type { SubjectType } from '../model/origin.ts';
import { distinctStrings, valuesAt } from './attribute-path.ts';
import { scopeId, type ProviderOptions } from './provider-options.ts';

/** The claims of a token whose signature, audience and expiry have been verified. */
export type Claims = Readonly<Record<string, unknown>>;

/**
 * The subject, groups and roles that a token states, with the ids and names that its provider's API
 * uses.
 */
export interface ParsedClaims {
  /** The id of a ProviderUser. */
  readonly subject: string;
  /** This is undefined if the token does not state the type. */
  readonly subjectType: SubjectType | undefined;
  readonly groups: readonly TokenGroup[];
  /** True if the token omitted its groups. They must then be fetched with `fetchGroupIds`. */
  readonly overage: boolean;
  /** Contains only the roles whose scope, such as `client:shop`, is in the `systems` setting. */
  readonly roles: readonly TokenRole[];
}

interface TokenGroup {
  /** Must equal the `claimValue` of a ProviderGroup exactly. A token may omit the parent groups. */
  readonly value: string;
  readonly claim: string;
}

interface TokenRole {
  readonly system: string;
  readonly name: string;
  readonly scope: string;
  readonly claim: string;
}

/**
 * Reads the claims of a token that this provider issued. Returns undefined for a token from another
 * issuer. Throws UNAUTHENTICATED if the token has no single subject, or is for another tenant.
 */
export function parseTokenClaims(
  options: ProviderOptions,
  claims: Claims,
): ParsedClaims | undefined {
  if (!issuersOf(options).some((issuer) => issuer === claims.iss)) return undefined;
  const isEntra = options.type === 'entra';
  if (isEntra && claims.tid !== options.tenant) {
    throw new GatewayError('UNAUTHENTICATED', 'The token belongs to another tenant.');
  }
  const overage = hasGroupOverage(claims);
  return {
    subject: parseSubject(options.claims.subject, claims),
    subjectType: isEntra ? entraSubjectType(claims) : undefined,
    groups: overage ? [] : parseGroups(options.claims.groups, claims),
    overage,
    roles: parseRoles(options, claims),
  };
}

/**
 * An Entra tenant has one issuer for version 1 tokens and another for version 2. The manifest of
 * the API's application decides which version clients get, so either issuer stands for both.
 */
function issuersOf(options: ProviderOptions): string[] {
  if (options.issuer === undefined) return [];
  if (options.type !== 'entra') return [options.issuer];
  const both = [
    `https://sts.windows.net/${options.tenant}/`,
    `https://login.microsoftonline.com/${options.tenant}/v2.0`,
  ];
  return both.includes(options.issuer) ? both : [options.issuer];
}

function parseSubject(claim: string, claims: Claims): string {
  const [subject, ...others] = distinctStrings(valuesAt(claims, claim));
  if (subject !== undefined && others.length === 0) return subject;
  throw new GatewayError('UNAUTHENTICATED', `The token needs one subject in its "${claim}" claim.`);
}

/**
 * Whether a token omitted its groups, as Entra's tokens do. The URL in `_claim_sources` is never used, because a
 * token must not decide where the gateway sends its credentials.
 */
export function hasGroupOverage({ _claim_names: names, hasgroups }: Claims): boolean {
  return (
    (isJsonObject(names) && 'groups' in names) || (hasgroups !== undefined && hasgroups !== false)
  );
}

function entraSubjectType({ idtyp, scp }: Claims): SubjectType | undefined {
  if (idtyp === 'app') return 'service';
  return idtyp === 'user' || scp !== undefined ? 'person' : undefined;
}

function parseGroups(claim: string | undefined, claims: Claims): TokenGroup[] {
  if (claim === undefined) return [];
  const values = valuesAt(claims, claim).map((group) => (isJsonObject(group) ? group.id : group));
  return distinctStrings(values).map((value) => ({ value, claim }));
}

function parseRoles(options: ProviderOptions, claims: Claims): TokenRole[] {
  return [...options.systems].flatMap(([scope, system]) => {
    const claim = options.claims.roles.get(scope);
    if (claim === undefined) return [];
    if (options.type === 'entra' && !isForApp(scopeId(scope), claims)) return [];
    const values = valuesAt(claims, claim);
    const names =
      options.type === 'zitadel' ? rolesGrantedBy(options.organization, values) : values;
    return distinctStrings(names).map((name) => ({ system, name, scope, claim }));
  });
}

/** Entra uses the same claim for the roles of every app. The audience identifies the app. */
function isForApp(appId: string, claims: Claims): boolean {
  return distinctStrings(valuesAt(claims, 'aud')).some((audience) =>
    [appId, `api://${appId}`, `api://${appId}/`].includes(audience.toLowerCase()),
  );
}

/**
 * Returns the roles that this organization granted. Zitadel's claim can include grants from other
 * organizations. It has the form `{ role: { organization: domain } }`.
 */
function rolesGrantedBy(organization: string, values: readonly unknown[]): string[] {
  return values
    .filter(isJsonObject)
    .flatMap((roles) => Object.entries(roles))
    .filter(
      ([, organizations]) =>
        isJsonObject(organizations) && Object.hasOwn(organizations, organization),
    )
    .map(([role]) => role);
}
