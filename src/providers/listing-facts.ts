import { forEachYielding } from '../common/time-slicing.ts';
import type { Dn } from '../ldap-syntax/dn.ts';
import { foldName } from '../ldap-syntax/name.ts';
import type { Address } from '../model/address.ts';
import type { EdgeDetail } from '../model/edge.ts';
import { relationshipKey, type Fact, type Relationship } from '../model/fact.ts';
import type { Group, User } from '../model/nodes.ts';
import { providerBranch, providerNodeId, type Origin } from '../model/origin.ts';
import type { AccountLinks } from './account-links.ts';
import type { Listing } from './provider.ts';

/** Builds the DNs that the directory's layout would give to systems and roles. */
export interface ProviderDnLayout {
  readonly base: Dn;
  systemDn(system: string): Dn;
  roleDn(system: string, role: string): Dn;
}

/**
 * Converts a listing (one complete read of a provider) to one fact for each user and group. A fact
 * contains the node, and the node's memberships and grants.
 */
export async function listingToFacts(
  source: string,
  listing: Listing,
  links: AccountLinks,
  dnLayout: ProviderDnLayout,
): Promise<Fact[]> {
  const branches = {
    user: providerBranch(dnLayout.base, source, 'user'),
    group: providerBranch(dnLayout.base, source, 'group'),
  };
  const facts = {
    user: new Map<string, DraftFact<User>>(),
    group: new Map<string, DraftFact<Group>>(),
  };
  const identityFields = (kind: 'user' | 'group', id: string, name: string) => ({
    id: providerNodeId(source, kind, id),
    dn: branches[kind].child('cn', id),
    name,
    nameKey: foldName(name),
  });
  const sharedDetails = new Map<string, EdgeDetail>();
  const addRelationship = (
    fact: DraftFact<User | Group> | undefined,
    to: Address,
    baseDetail: EdgeDetail,
  ): void => {
    if (!fact) return;
    const { subjectType, relation } = fact.node.origin ?? {};
    const detail = { ...baseDetail, source, subjectType, relation };
    const key = JSON.stringify(detail);
    if (!sharedDetails.has(key)) sharedDetails.set(key, detail);
    fact.relationships.push({ from: fact.node.dn, to, detail: sharedDetails.get(key) });
  };

  await forEachYielding(listing.users, (user) => {
    const { id, displayName, email, subjectType, relation } = user;
    const { address, linkProblem } = links.byUserId.get(id) ?? {};
    const origin: Origin = {
      source,
      id,
      subjectType,
      relation,
      linkKey: address?.key,
      linkProblem,
    };
    const deactivation = user.active
      ? undefined
      : { from: 0, reason: `inactive in ${source} (${listing.sourceAttributes.active})` };
    const node: User = {
      kind: 'user',
      ...identityFields('user', id, user.username),
      displayName,
      email,
      deactivation,
      origin,
    };
    const fact = { id: node.id, node, relationships: [] };
    facts.user.set(id, fact);
    if (address) addRelationship(fact, address, { attribute: listing.sourceAttributes.link });
  });
  await forEachYielding(listing.groups, ({ id, name }) => {
    const node: Group = {
      kind: 'group',
      ...identityFields('group', id, name),
      style: 'provider',
      origin: { source, id },
    };
    facts.group.set(id, { id: node.id, node, relationships: [] });
  });
  for (const { id, users, groups } of listing.groups) {
    const dn = branches.group.child('cn', id);
    await forEachYielding(users, (user) =>
      addRelationship(facts.user.get(user), dn, { attribute: listing.sourceAttributes.membership }),
    );
    for (const group of groups)
      addRelationship(facts.group.get(group), dn, { attribute: listing.sourceAttributes.nesting });
  }
  await forEachYielding(listGrants(listing, dnLayout), ({ kind, id, to, detail }) => {
    const fact = facts[kind].get(id);
    if (!detail.through || fact?.node.origin?.subjectType === 'person')
      addRelationship(fact, to, detail);
  });

  const allFacts = [...facts.user.values(), ...facts.group.values()];
  // Remove duplicates, because two scopes (such as two Keycloak clients) can map to one system, and
  // so grant the same role to one principal.
  await forEachYielding(listing.roles.length > 0 ? allFacts : [], (fact) => {
    if (fact.relationships.length > 1)
      fact.relationships = [
        ...new Map(
          fact.relationships.map((relationship) => [relationshipKey(relationship), relationship]),
        ).values(),
      ];
  });
  return allFacts;
}

interface DraftFact<N> {
  readonly id: string;
  readonly node: N;
  relationships: Relationship[];
}

/**
 * Yields the grants of a listing. If a role reaches only the direct members of a group, it is
 * granted to each of those members instead of the group.
 */
function* listGrants(
  { roles, groups }: Listing,
  dnLayout: ProviderDnLayout,
): Generator<{ kind: 'user' | 'group'; id: string; to: Dn; detail: EdgeDetail }> {
  const groupsById = new Map(groups.map((group) => [group.id, group]));
  for (const { system, name, holders, inactive, directMembersOnly, origin: attribute } of roles) {
    if (inactive) continue;
    const to = dnLayout.roleDn(system, name);
    for (const { kind, id, composite } of holders) {
      const group = kind === 'group' && directMembersOnly ? groupsById.get(id) : undefined;
      if (!group) yield { kind, id, to, detail: { attribute, composite } };
      else
        for (const user of group.users)
          yield { kind: 'user', id: user, to, detail: { attribute, through: group.name } };
    }
  }
}
