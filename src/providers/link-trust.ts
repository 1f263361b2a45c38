import type { ProviderOptions } from './provider-options.ts';

type ProviderType = ProviderOptions['type'];
type LinkedProvider = Pick<ProviderOptions, 'name' | 'type' | 'link'>;

/**
 * The link paths whose values users cannot set on their own accounts. Whether users can set any
 * other value depends on the provider's release and configuration, which the gateway cannot see.
 */
const ADMIN_ONLY_PATHS: Readonly<Record<ProviderType, RegExp>> = {
  keycloak: /^(id|attributes\.LDAP_(ID|ENTRY_DN))$/,
  entra:
    /^(id|employeeId|onPremises(ImmutableId|DistinguishedName|SecurityIdentifier|SamAccountName|UserPrincipalName))$/,
  zitadel: /^userId$/,
  scim: /^(id|externalId)$/i,
};

/** The default of the setting `link.trusted`. */
export function isTrustedByDefault(type: ProviderType, path: string): boolean {
  return ADMIN_ONLY_PATHS[type].test(path);
}

/** Returns the warning about a link whose value users may be able to set, or else undefined. */
export function linkWarning({ name, type, link }: LinkedProvider): string | undefined {
  if (!link) return undefined;
  const knownRisk = type === 'zitadel' ? zitadelRisk(link.provider) : undefined;
  if (link.trusted && !knownRisk) return undefined;
  return [
    `The provider ${name} links its users by ${JSON.stringify(link.provider)}.`,
    knownRisk ?? 'Users may be able to set that value on their own accounts.',
    'Whoever sets the value can become any directory user who is not linked yet.',
    link.trusted
      ? "Because link.trusted is true, they also get that user's admin rights."
      : "They get that user's roles, but no admin rights unless you set link.trusted to true.",
  ].join(' ');
}

function zitadelRisk(path: string): string | undefined {
  if (path.startsWith('links.'))
    return 'Zitadel lets users add an identity link with any unused id to their own accounts.';
  if (path.startsWith('metadata.'))
    return 'Some releases of Zitadel let users set their own metadata.';
  return undefined;
}
