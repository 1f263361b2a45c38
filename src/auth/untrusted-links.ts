import type { Dn } from '../ldap-syntax/dn.ts';
import type { Ancestry } from '../model/effective-role.ts';
import { byId, type NodeRef } from '../model/node-ref.ts';
import { providerBranch, providerNodeId } from '../model/origin.ts';
import type { ProviderOptions } from '../providers/provider-options.ts';

/**
 * The providers whose users may be able to set their own link value, and so to choose which
 * directory user they are. No admin right passes through such a link, in either direction.
 */
export type UntrustedLinks = readonly { readonly idPrefix: string; readonly branch: Dn }[];

export function findUntrustedLinks(
  providers: readonly ProviderOptions[],
  base: Dn,
): UntrustedLinks {
  return providers
    .filter(({ link }) => link && !link.trusted)
    .map(({ name }) => ({
      idPrefix: providerNodeId(name, 'user', ''),
      branch: providerBranch(base, name, 'user'),
    }));
}

/** Whether the reference names a user of one of these providers. A name never follows a link. */
export function namesUntrustedAccount(links: UntrustedLinks, ref: NodeRef): boolean {
  return links.some(({ idPrefix, branch }) =>
    ref.by === 'id' ? ref.id.startsWith(idPrefix) : ref.by === 'dn' && ref.dn.isWithin(branch),
  );
}

/** Returns the ancestry without the memberships that the user has through an untrusted link. */
export function withoutUntrustedMemberships(links: UntrustedLinks, ancestry: Ancestry): Ancestry {
  const memberships = ancestry.memberships.filter(
    ({ linkedAccount }) => !linkedAccount || !namesUntrustedAccount(links, byId(linkedAccount.id)),
  );
  return { ...ancestry, memberships };
}
