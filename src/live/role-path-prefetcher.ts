import { Dn } from '../ldap-syntax/dn.ts';
import type { Address } from '../model/address.ts';
import type { Relationship } from '../model/fact.ts';
import type { GraphNode, Member, Principal, System } from '../model/nodes.ts';
import { onlyOne } from '../store/one-or-many.ts';
import type { FetchRequest } from './fact-source.ts';
import type { FetchedFacts } from './fetched-facts.ts';

/**
 * Fetches every entry on a path from a principal to a role, and few other entries.
 *
 * Most groups lead to no role of a given system. The prefetcher therefore follows relationships
 * upwards and assumes that a group exists at each DN, without reading that entry. Afterwards it
 * reads only the groups on a path to a role. It makes no access decision: an entry that it misses
 * can only remove roles from the traversal's result.
 */
export class RolePathPrefetcher {
  readonly #fetched: FetchedFacts;
  readonly #principal: Principal;

  constructor(fetched: FetchedFacts, principal: Principal) {
    this.#fetched = fetched;
    this.#principal = principal;
  }

  async fetchPathsToRoles(system: System | undefined): Promise<void> {
    const members = await this.#findPossibleAncestors();
    const fetched = this.#fetched;
    const unreadGroups = members
      .filter(({ kind, dn }) => kind === 'group' && fetched.needsSearch(dn))
      .map(({ dn }) => dn);
    await Promise.all([
      fetched.load(members.map((member) => ({ type: 'grants', member, system }))),
      // A mapped grant is derived from the group's own entry, so that entry must be read.
      fetched.loadAt(unreadGroups.filter(fetched.source.isMappedGroup)),
    ]);
    const isOfOtherSystem = (node: GraphNode): boolean =>
      node.kind === 'role' && system !== undefined && node.systemNameKey !== system.nameKey;
    const possibleRoles = members
      .flatMap((member) =>
        this.#relationshipsFrom(member).map(({ to }) => fetched.originalAddress(to)),
      )
      .filter(
        (target) =>
          !this.#canAssumeGroup(target) && !fetched.graph.nodesAt([target]).some(isOfOtherSystem),
      );
    if (possibleRoles.length === 0) return;
    await fetched.loadAt(possibleRoles);
    const roles = fetched.graph
      .nodesAt(possibleRoles)
      .filter((node) => node.kind === 'role' && !isOfOtherSystem(node));
    await fetched.loadEnds(this.#relationshipsLeadingTo(roles, members));
  }

  /** Returns the principal, and every DN that may be a group that contains it at any depth. */
  async #findPossibleAncestors(): Promise<Member[]> {
    const [fetched, principal] = [this.#fetched, this.#principal];
    const members = new Map<string, Member>([[principal.dn.key, principal]]);
    await fetched.load([membershipsRequest(principal), { type: 'dynamicGroups' }], [principal]);
    const dynamicGroups = principal.kind === 'user' ? fetched.graph.ruleTargetsOf(principal) : [];
    let targets = [
      ...this.#targetsOf(principal),
      ...fetched.graph.nodesAt(dynamicGroups).map(({ dn }) => dn),
    ];
    while (targets.length > 0) {
      const targetsToRead = targets.filter(
        (target) => fetched.source.groupEntriesListParents || !this.#canAssumeGroup(target),
      );
      if (targetsToRead.length > 0) await fetched.loadAt(targetsToRead);
      const level: Member[] = [];
      for (const target of targets) {
        for (const dn of this.#groupsAt(target)) {
          if (members.has(dn.key)) continue;
          const member = { kind: 'group', dn } as const;
          members.set(dn.key, member);
          level.push(member);
        }
      }
      await fetched.load(level.map(membershipsRequest));
      targets = level.flatMap((member) => this.#targetsOf(member));
    }
    return [...members.values()];
  }

  /** Returns those relationships of the members that are on a path to one of the roles. */
  #relationshipsLeadingTo(roles: readonly GraphNode[], members: readonly Member[]): Relationship[] {
    const incoming = new Map<string, { relationship: Relationship; member: Member }[]>();
    for (const member of members) {
      for (const relationship of this.#relationshipsFrom(member)) {
        const target = this.#fetched.originalAddress(relationship.to);
        for (const { key } of target instanceof Dn ? [target] : this.#groupsAt(target)) {
          const existing = incoming.get(key);
          if (existing) existing.push({ relationship, member });
          else incoming.set(key, [{ relationship, member }]);
        }
      }
    }
    const relationships: Relationship[] = [];
    const reachingKeys = new Set(roles.map(({ dn }) => dn.key));
    for (const key of reachingKeys) {
      for (const { relationship, member } of incoming.get(key) ?? []) {
        relationships.push(relationship);
        reachingKeys.add(member.dn.key);
      }
    }
    return relationships;
  }

  #relationshipsFrom(member: Member): readonly Relationship[] {
    const { graph } = this.#fetched;
    if (member === this.#principal) return graph.relationshipsFrom(this.#principal);
    const vertex = graph.resolver.vertexAt(member.dn);
    const group = onlyOne(vertex?.nodes);
    return group?.kind === 'group' ? graph.relationshipsFrom(group) : (vertex?.outgoing ?? []);
  }

  /**
   * Returns the addresses at which the member's relationships end. Mapped grants are left out,
   * because they never lead to a group.
   */
  #targetsOf(member: Member): Address[] {
    return this.#relationshipsFrom(member)
      .filter(({ detail }) => !detail?.mapping)
      .map(({ to }) => this.#fetched.originalAddress(to));
  }

  /**
   * True for a DN outside the branch that contains the roles. Such a DN either names a group or
   * leads to no role, so its entry can be read later. Every other address must be read immediately.
   */
  #canAssumeGroup(target: Address): target is Dn {
    return target instanceof Dn && !target.isWithin(this.#fetched.source.rolesBranch);
  }

  #groupsAt(target: Address): Dn[] {
    if (this.#canAssumeGroup(target)) return [target];
    return this.#fetched.graph
      .nodesAt([target])
      .flatMap(({ kind, dn }) => (kind === 'group' ? dn : []));
  }
}

function membershipsRequest(member: Member): FetchRequest {
  return { type: 'memberships', member };
}
