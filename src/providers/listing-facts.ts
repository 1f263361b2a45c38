import { linkAddress, type Address } from '../graph/address.ts';
import { Dn } from '../graph/dn.ts';
import type { EdgeDetail } from '../graph/edge.ts';
import { linkKey, type Fact, type StatedLink } from '../graph/fact.ts';
import type { Group, User } from '../graph/model.ts';
import { attributeKey, foldName } from '../graph/name.ts';
import { foreignBranch, foreignId, type Origin } from '../graph/origin.ts';
import { forEachPaced } from '../graph/pace.ts';
import type { CommonOptions } from './provider-options.ts';
import type { Listing, ProviderRole, ProviderUser } from './provider.ts';

/** Where the directory's layout would put things. */
export interface Naming {
  readonly base: Dn;
  systemDn(system: string): Dn;
  roleDn(system: string, role: string): Dn;
}

type Stating = Pick<CommonOptions, 'name' | 'link'>;

/** A fact for each user and group, which states its own memberships and grants. */
export async function listingFacts(
  listing: Listing,
  options: Stating,
  naming: Naming,
): Promise<Fact[]> {
  const source = options.name;
  const branches = {
    user: foreignBranch(naming.base, source, 'user'),
    group: foreignBranch(naming.base, source, 'group'),
  };
  const facts = { user: new Map<string, Draft<User>>(), group: new Map<string, Draft<Group>>() };
  const named = (kind: 'user' | 'group', id: string, name: string) => ({
    id: foreignId(source, kind, id),
    dn: branches[kind].child('cn', id),
    name,
    nameKey: foldName(name),
  });
  const details = new Map<string, EdgeDetail>();
  const state = (fact: Draft<User | Group> | undefined, to: Address, given: EdgeDetail): void => {
    if (!fact) return;
    const { subjectType, relation } = fact.node.origin ?? {};
    const detail = { ...given, source, subjectType, relation };
    const key = JSON.stringify(detail);
    if (!details.has(key)) details.set(key, detail);
    fact.links.push({ from: fact.node.dn, to, detail: details.get(key) });
  };

  const links = await linksOf(listing.users, options);
  await forEachPaced(listing.users, (user) => {
    const { id, displayName, email, subjectType, relation } = user;
    const { address, linkProblem } = links.get(id) ?? {};
    const origin: Origin = { source, id, subjectType, relation, sameAs: address?.key, linkProblem };
    const deactivation = user.active
      ? undefined
      : { from: 0, reason: `inactive in ${source} (${listing.origins.active})` };
    const node: User = {
      kind: 'user',
      ...named('user', id, user.username),
      displayName,
      email,
      deactivation,
      origin,
    };
    const fact = { id: node.id, node, links: [] };
    facts.user.set(id, fact);
    if (address) state(fact, address, { attribute: listing.origins.link });
  });
  await forEachPaced(listing.groups, ({ id, name }) => {
    const node: Group = {
      kind: 'group',
      ...named('group', id, name),
      style: 'provider',
      origin: { source, id },
    };
    facts.group.set(id, { id: node.id, node, links: [] });
  });
  for (const { id, users, groups } of listing.groups) {
    const dn = branches.group.child('cn', id);
    await forEachPaced(users, (user) =>
      state(facts.user.get(user), dn, { attribute: listing.origins.membership }),
    );
    for (const group of groups)
      state(facts.group.get(group), dn, { attribute: listing.origins.nesting });
  }
  await forEachPaced(grantsIn(listing, naming), ({ kind, id, to, detail }) => {
    const fact = facts[kind].get(id);
    if (!detail.through || fact?.node.origin?.subjectType === 'person') state(fact, to, detail);
  });

  const all = [...facts.user.values(), ...facts.group.values()];
  // Two scopes can give one holder the same role.
  await forEachPaced(listing.roles.length > 0 ? all : [], (fact) => {
    if (fact.links.length > 1)
      fact.links = [...new Map(fact.links.map((link) => [linkKey(link), link])).values()];
  });
  return all;
}

/** The systems and roles that any provider names, for as long as the directory has no such entry. */
export function standInFacts(
  providers: readonly {
    name: string;
    systems: Iterable<string>;
    roles: readonly Pick<ProviderRole, 'system' | 'name'>[];
  }[],
  naming: Naming,
): Fact[] {
  const facts = new Map<string, Fact>();
  for (const { name: source, systems, roles } of providers.toReversed()) {
    // The id goes by the DN alone, so that it is the same whichever providers name it.
    const named = (kind: 'system' | 'role', dn: Dn, name: string) =>
      ({
        id: foreignId('', kind, dn.key),
        dn,
        name,
        nameKey: foldName(name),
        origin: { source, id: name },
      }) as const;
    for (const system of systems) {
      const node = { kind: 'system', ...named('system', naming.systemDn(system), system) } as const;
      facts.set(node.id, { id: node.id, node, links: [] });
    }
    for (const { system, name } of roles) {
      const systemDn = naming.systemDn(system);
      const role = named('role', naming.roleDn(system, name), name);
      const ofSystem = { systemDn, systemName: system, systemNameKey: foldName(system) };
      const node = {
        kind: 'role',
        ...role,
        ...ofSystem,
        isProtected: false,
        exclusions: [],
      } as const;
      facts.set(node.id, {
        id: node.id,
        node,
        links: [{ from: node.dn, to: systemDn, detail: undefined }],
      });
    }
  }
  return [...facts.values()];
}

interface Draft<N> {
  readonly id: string;
  readonly node: N;
  links: StatedLink[];
}

/** A role that a group passes on to its direct members alone is stated for each of them instead. */
function* grantsIn(
  { roles, groups }: Listing,
  naming: Naming,
): Generator<{ kind: 'user' | 'group'; id: string; to: Dn; detail: EdgeDetail }> {
  const groupsById = new Map(groups.map((group) => [group.id, group]));
  for (const { system, name, holders, directMembersOnly, origin: attribute } of roles) {
    const to = naming.roleDn(system, name);
    for (const { kind, id, composite } of holders) {
      const group = kind === 'group' && directMembersOnly ? groupsById.get(id) : undefined;
      if (!group) yield { kind, id, to, detail: { attribute, composite } };
      else
        for (const user of group.users)
          yield { kind: 'user', id: user, to, detail: { attribute, through: group.name } };
    }
  }
}

/** By user id. A user with several link values, or with one that another has too, links nothing. */
async function linksOf(
  users: readonly ProviderUser[],
  { link }: Stating,
): Promise<Map<string, { address?: Address; linkProblem?: string }>> {
  const links = new Map<string, { address?: Address; linkProblem?: string }>();
  if (!link) return links;
  const attribute = attributeKey(link.directory);
  const addressOf = (value: string): Address | undefined =>
    attribute === 'dn' ? Dn.tryParse(value) : linkAddress(attribute, value);
  const firstClaimant = new Map<string, string>();
  await forEachPaced(users, ({ id, linkValues }) => {
    const addresses = linkValues.flatMap((value) => addressOf(value) ?? []);
    const [address] = addresses;
    if (linkValues.length > 1) links.set(id, { linkProblem: 'it has several link values' });
    else if (address) links.set(id, { address });
    else if (linkValues.length > 0) links.set(id, { linkProblem: 'its link value is not a DN' });
    for (const { key } of addresses) {
      const rival = firstClaimant.get(key) ?? id;
      firstClaimant.set(key, rival);
      if (rival === id) continue;
      for (const one of [id, rival])
        links.set(one, { linkProblem: 'another user of the provider has the same link value' });
    }
  });
  return links;
}
