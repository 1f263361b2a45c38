import { addressesOf, usernameAddress, usernameAt, type Address } from '../address.ts';
import { hasExpired, type Edge, type Grant, type Membership } from '../edge.ts';
import type { FoundKind, GraphReader, ListedKind } from '../graph-reader.ts';
import {
  isPrincipal,
  type EdgeTarget,
  type GraphNode,
  type Group,
  type NodeOf,
  type Principal,
  type Role,
  type System,
  type User,
} from '../model.ts';
import { foldName } from '../name.ts';
import type { NodeRef } from '../node-ref.ts';
import { compareNodes, matchesSearch } from '../order.ts';
import { matchesRule } from '../rule.ts';
import { listOf, soleOf, type Few } from './few.ts';
import { roleNameKey, type RosterName, type StoreState, type Tables } from './graph-store.ts';
import type { Link, Place } from './places.ts';
import type { Version } from './versions.ts';

const NONE: readonly never[] = [];

/**
 * Turns the links of one state of the store into edges. Both readers end here, so what counts as
 * an edge is decided once. An address that two nodes share leads to neither.
 */
export class StoreReader implements GraphReader {
  readonly now: number;
  readonly #tables: Tables;
  readonly #version: Version;
  readonly #rosters: StoreState['rosters'];

  constructor({ tables, version, rosters }: StoreState, now: number) {
    this.now = now;
    this.#tables = tables;
    this.#version = version;
    this.#rosters = rosters;
  }

  find<K extends FoundKind>(kind: K, ref: NodeRef): readonly NodeOf<K>[] {
    return listOf(this.#lookUp(kind, ref)).filter(
      (node): node is NodeOf<K> =>
        node.kind === kind && (node.kind !== 'role' || this.#hasSystem(this.#place(node.dn))),
    );
  }

  findRole(system: System, name: string): Role | undefined {
    const key = roleNameKey(system.nameKey, foldName(name));
    return soleOf(this.#tables.byName.role.get(key, this.#version)) as Role | undefined;
  }

  at(addresses: readonly Address[]): readonly GraphNode[] {
    return addresses.flatMap((address) => {
      const username = usernameAt(address);
      if (username === undefined) return listOf(this.#place(address)?.occupants);
      return listOf(this.#tables.byName.user.get(foldName(username), this.#version));
    });
  }

  list<K extends ListedKind>(kind: K, search?: string): readonly NodeOf<K>[] {
    const nodes = this.#roster(kind) as readonly NodeOf<K>[];
    const text = foldName(search ?? '');
    return text === '' ? nodes : nodes.filter((node) => matchesSearch(node, text));
  }

  count(kind: RosterName): number {
    return this.#rosters.get(kind)?.size ?? 0;
  }

  rolesOf(system: System): readonly Role[] {
    const nodes = this.linksTo(system).map((link) => this.occupant(link.from));
    return nodes.filter((node) => node?.kind === 'role').sort(compareNodes);
  }

  administeredBy(user: User): readonly GraphNode[] {
    if (!this.#placeOf(user)) return NONE;
    return listOf(this.#tables.byAdmin.get(user.dn.key, this.#version));
  }

  membershipsOf(principals: readonly Principal[]): readonly Membership[] {
    const memberships: Membership[] = [];
    const dynamicGroups = this.#roster('dynamicGroup') as readonly Group[];
    for (const from of principals) {
      for (const link of this.linksFrom(from)) {
        const to = this.occupant(link.to);
        if (to?.kind !== 'group' || !this.#counts(link, from)) continue;
        memberships.push({ from, to, statement: link });
      }
      if (from.kind !== 'user' || dynamicGroups.length === 0 || !this.#placeOf(from)) continue;
      for (const group of dynamicGroups) memberships.push(...ruleMemberships(from, group));
    }
    return memberships;
  }

  grantsOf(principals: readonly Principal[], system?: System): readonly Grant[] {
    const grants: Grant[] = [];
    for (const from of principals) {
      for (const link of this.linksFrom(from)) {
        const place = this.#tables.places.read(link.to, this.#version);
        const to = soleOf(place.occupants);
        if (to?.kind !== 'role' || (system && to.systemNameKey !== system.nameKey)) continue;
        if (!this.#counts(link, from) || !this.#hasSystem(place)) continue;
        grants.push({ from, to, statement: link });
      }
    }
    return grants;
  }

  edgesTo(targets: readonly EdgeTarget[]): readonly Edge[] {
    const edges: Edge[] = [];
    for (const to of targets) {
      if (!this.#placeOf(to)) continue;
      for (const link of this.linksTo(to)) {
        const from = this.occupant(link.from);
        if (isPrincipal(from) && this.#counts(link, from))
          edges.push({ from, to, statement: link });
      }
      if (to.kind !== 'group' || !to.rules) continue;
      for (const user of this.list('user')) {
        const matches = ruleMemberships(user, to);
        if (matches.length > 0 && this.#placeOf(user)) edges.push(...matches);
      }
    }
    return edges;
  }

  /** The links that may start at a node, whether or not they lead anywhere. */
  linksFrom(node: GraphNode): readonly Link[] {
    const byDn = this.#placeOf(node)?.outgoing;
    if (!byDn || node.kind !== 'user') return byDn ?? NONE;
    const byUsername = this.#place(usernameAddress(node.name));
    return byUsername ? byDn.concat(byUsername.outgoing) : byDn;
  }

  /** The links that end at a node, whether or not they come from anywhere. */
  linksTo(node: GraphNode): readonly Link[] {
    return addressesOf(node).flatMap((address) => this.#placeOf(node, address)?.incoming ?? []);
  }

  /** The one node that an end of a link names. */
  occupant(end: Place): GraphNode | undefined {
    const node = soleOf(this.#tables.places.read(end, this.#version).occupants);
    const username = node ? undefined : usernameAt(end);
    if (username === undefined) return node;
    const user = soleOf(this.#tables.byName.user.get(foldName(username), this.#version));
    return user?.name === username && this.#placeOf(user) ? user : undefined;
  }

  #counts(link: Link, from: Principal): boolean {
    // Only a link with a detail can expire, or name its start by a username that two users share.
    if (!link.detail) return true;
    return !hasExpired(link, this.now) && this.occupant(link.from)?.id === from.id;
  }

  #hasSystem(rolePlace: Readonly<Place> | undefined): boolean {
    return rolePlace?.outgoing.some((link) => this.occupant(link.to)?.kind === 'system') ?? false;
  }

  #lookUp(kind: FoundKind, ref: NodeRef): Few<GraphNode> {
    if (ref.by === 'id') return this.#tables.byId.get(ref.id, this.#version);
    if (ref.by === 'dn') return this.#place(ref.dn)?.occupants;
    return this.#tables.byName[kind].get(foldName(ref.name), this.#version);
  }

  #place(address: Address): Readonly<Place> | undefined {
    return this.#tables.places.find(address.key, this.#version);
  }

  /** Undefined for a node that is gone, even if another has taken its address. */
  #placeOf(node: GraphNode, address: Address = node.dn): Readonly<Place> | undefined {
    const place = this.#place(address);
    return soleOf(place?.occupants)?.id === node.id ? place : undefined;
  }

  #roster(name: RosterName): readonly GraphNode[] {
    return this.#rosters.get(name)?.nodes ?? NONE;
  }
}

function ruleMemberships(from: User, to: Group): Membership[] {
  return (to.rules ?? [])
    .filter((rule) => matchesRule(rule, from))
    .map(({ url }) => ({ from, to, statement: { entryId: to.id, detail: { rule: url } } }));
}
