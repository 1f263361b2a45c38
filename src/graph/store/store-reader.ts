import { addressesOf, usernameAddress, type Address } from '../address.ts';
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
import { byDn, type NodeRef } from '../node-ref.ts';
import { compareNodes, matchesSearch } from '../order.ts';
import { isStandIn } from '../origin.ts';
import { matchesRule } from '../rule.ts';
import { listOf, soleOf, type Few } from './few.ts';
import { roleNameKey, type RosterName, type StoreState } from './graph-store.ts';
import { Occupancy } from './occupancy.ts';
import type { Link, Place } from './places.ts';
import { rankingOf, type Ranking } from './ranking.ts';
import { RoleIndex, type Indexes } from './role-index.ts';
import { Roster } from './roster.ts';

/** The edges that start at a principal. */
interface Exits {
  readonly from: Principal;
  readonly memberships: Membership[];
  readonly grants: Grant[];
}

const NONE: readonly never[] = [];
const NO_ROLES = new Roster();

/** Who is a twin depends on the users alone, so this outlives every change that touches none. */
const usersWithoutTwins = new WeakMap<Roster, readonly GraphNode[]>();

/**
 * Turns the links of one state of the store into edges. Both readers end here, so what counts as
 * an edge is decided once.
 */
export class StoreReader implements GraphReader {
  readonly now: number;
  readonly occupancy: Occupancy;
  readonly indexes: Indexes | undefined;
  readonly #state: StoreState;
  readonly #dynamicGroups: Roster | undefined;
  // Many users pass through few groups, and each user is asked for twice in a row.
  readonly #groupExits = new Map<Group, Exits>();
  #userExits: Exits | undefined;
  readonly #systems = new Map<Role, System | undefined>();
  #roleIndex: RoleIndex | undefined;
  #ranking: Ranking | undefined;

  constructor(state: StoreState, now: number, indexes?: Indexes) {
    this.now = now;
    this.occupancy = new Occupancy(state);
    this.indexes = indexes;
    this.#state = state;
    this.#dynamicGroups = state.rosters.get('dynamicGroup');
  }

  get roleIndex(): RoleIndex | undefined {
    return (this.#roleIndex ??= new RoleIndex(this));
  }

  get roleRoster(): Roster {
    return this.#state.rosters.get('role') ?? NO_ROLES;
  }

  get ranking(): Ranking {
    return (this.#ranking ??= rankingOf(this.roleRoster));
  }

  find<K extends FoundKind>(kind: K, ref: NodeRef): readonly NodeOf<K>[] {
    const matches = this.#lookUp(kind, ref);
    const sole = soleOf(matches);
    return sole
      ? this.#found(kind, sole, ref)
      : listOf(matches).flatMap((match) => this.#found(kind, match, ref));
  }

  expectUsers(names: readonly string[]): void {
    this.indexes?.users.prefetch(names.map(foldName));
  }

  findRole(system: System, name: string): Role | undefined {
    const { tables, version } = this.#state;
    const key = roleNameKey(system.nameKey, foldName(name));
    return soleOf(tables.byName.role.get(key, version)) as Role | undefined;
  }

  systemOf(role: Role): System | undefined {
    let system = this.#systems.get(role);
    if (!system) this.#systems.set(role, (system = this.find('system', byDn(role.systemDn))[0]));
    return system;
  }

  at(addresses: readonly Address[]): readonly GraphNode[] {
    const nodes: GraphNode[] = [];
    for (const address of addresses) nodes.push(...this.occupancy.candidates(address));
    return nodes;
  }

  list<K extends ListedKind>(kind: K, search?: string): readonly NodeOf<K>[] {
    const nodes = this.#listed(kind) as readonly NodeOf<K>[];
    const text = foldName(search ?? '');
    return text === '' ? nodes : nodes.filter((node) => matchesSearch(node, text));
  }

  count(kind: RosterName): number {
    const mayHide = kind === 'user' && this.count('claimant') > 0;
    return mayHide ? this.#listed(kind).length : (this.#state.rosters.get(kind)?.size ?? 0);
  }

  rolesOf(system: System): readonly Role[] {
    const nodes = new Set(this.linksTo(system).map((link) => this.occupant(link.from)));
    return [...nodes].filter((node) => node?.kind === 'role').sort(compareNodes);
  }

  administeredBy(user: User): readonly GraphNode[] {
    const { tables, version } = this.#state;
    return this.occupancy.placeOf(user) ? listOf(tables.byAdmin.get(user.dn.key, version)) : NONE;
  }

  membershipsOf(principals: readonly Principal[]): readonly Membership[] {
    const memberships: Membership[] = [];
    for (const from of principals)
      for (const edge of this.#exitsOf(from).memberships) memberships.push(edge);
    return memberships;
  }

  grantsOf(principals: readonly Principal[], system?: System): readonly Grant[] {
    const grants: Grant[] = [];
    for (const from of principals) {
      for (const grant of this.#exitsOf(from).grants) {
        if (!system || grant.to.systemNameKey === system.nameKey) grants.push(grant);
      }
    }
    return grants;
  }

  edgesTo(targets: readonly EdgeTarget[]): readonly Edge[] {
    const edges: Edge[] = [];
    for (const to of targets) {
      if (!this.occupancy.placeOf(to)) continue;
      for (const link of this.linksTo(to)) {
        const from = this.occupant(link.from);
        if (isPrincipal(from)) this.#collect(edges, from, to, link);
      }
      if (to.kind !== 'group' || !to.rules) continue;
      for (const user of this.list('user')) edges.push(...this.#ruleMemberships(user, to));
    }
    return edges;
  }

  /** The links that may start at a node, whether or not they lead anywhere. */
  linksFrom(node: GraphNode): readonly Link[] {
    const { occupancy } = this;
    const place = occupancy.placeOf(node);
    if (!place || node.kind !== 'user') return place?.outgoing ?? NONE;
    if (node.origin) return occupancy.linkedUser(node) ? NONE : place.outgoing;
    const byUsername =
      this.#state.tables.places.hasUsernames && occupancy.place(usernameAddress(node.name));
    const own = byUsername ? place.outgoing.concat(byUsername.outgoing) : place.outgoing;
    if (place.incoming.length === 0 && !node.linkKeys) return own;
    const twins = occupancy
      .claimants(node)
      .filter((twin) => occupancy.meantBy(twin)?.id === node.id);
    return own.concat(...twins.map((twin) => occupancy.placeOf(twin)?.outgoing ?? []));
  }

  /** The links that end at a node, whether or not they come from anywhere. */
  linksTo(node: GraphNode): readonly Link[] {
    return addressesOf(node).flatMap(
      (address) => this.occupancy.placeOf(node, address)?.incoming ?? [],
    );
  }

  /** The one node that an end of a link names. */
  occupant(end: Place): GraphNode | undefined {
    return this.occupancy.occupant(end);
  }

  /** The places that a user's stated edges end at, where `targetAt` finds anything. */
  linkTargetsOf(user: User): Place[] {
    return this.linksFrom(user)
      .filter((link) => this.#counts(link, user))
      .map(({ to }) => to);
  }

  /** The places of the dynamic groups that a user is in. */
  ruleTargetsOf(user: User): readonly Place[] {
    const memberships = this.#dynamicMemberships(user);
    return memberships.length > 0
      ? memberships.flatMap(({ to }) => this.occupancy.place(to.dn) ?? [])
      : NONE;
  }

  /** The group or role that a link to this place leads to. */
  targetAt(end: Place): EdgeTarget | undefined {
    const place = this.occupancy.read(end);
    const node = soleOf(place.occupants);
    return node?.kind === 'group' || (node?.kind === 'role' && this.#hasSystem(place))
      ? node
      : undefined;
  }

  #exitsOf(from: Principal): Exits {
    const known = from.kind === 'group' ? this.#groupExits.get(from) : this.#userExits;
    if (known?.from === from) return known;
    const exits: Exits = { from, memberships: [], grants: [] };
    for (const link of this.linksFrom(from)) {
      const to = this.targetAt(link.to);
      if (to?.kind === 'group') this.#collect(exits.memberships, from, to, link);
      else if (to) this.#collect(exits.grants, from, to, link);
    }
    if (from.kind === 'group') this.#groupExits.set(from, exits);
    else {
      exits.memberships.push(...this.#dynamicMemberships(from));
      this.#userExits = exits;
    }
    return exits;
  }

  #collect<To extends EdgeTarget>(edges: Edge<To>[], from: Principal, to: To, link: Link): void {
    if (!this.#counts(link, from)) return;
    const named =
      link.from.key === from.dn.key ? undefined : soleOf(this.occupancy.read(link.from).occupants);
    edges.push({ from, to, statement: link, twin: named?.kind === 'user' ? named : undefined });
  }

  /** A link may have expired, or name its start by a username that two users share. */
  #counts(link: Link, from: Principal): boolean {
    // A provider's link value may be the DN of a group or a role, and makes no member or holder.
    if (hasExpired(link, this.now) || link.to.key === from.origin?.sameAs) return false;
    return link.from.key === from.dn.key || this.occupant(link.from)?.id === from.id;
  }

  #dynamicMemberships(user: User): readonly Membership[] {
    const groups = this.#dynamicGroups?.nodes as readonly Group[] | undefined;
    return groups?.flatMap((group) => this.#ruleMemberships(user, group)) ?? NONE;
  }

  #ruleMemberships(from: User, to: Group): Membership[] {
    return (to.rules ?? [])
      .filter(
        (rule) =>
          matchesRule(rule, from) && this.occupancy.placeOf(from) && this.occupancy.placeOf(to),
      )
      .map(({ url }) => ({ from, to, statement: { entryId: to.id, detail: { rule: url } } }));
  }

  #hasSystem(rolePlace: Readonly<Place> | undefined): boolean {
    return rolePlace?.outgoing.some((link) => this.occupant(link.to)?.kind === 'system') ?? false;
  }

  #found<K extends FoundKind>(kind: K, match: GraphNode, ref: NodeRef): readonly NodeOf<K>[] {
    const node = match.origin ? this.#foreign(match, ref) : match;
    if (node?.kind !== kind) return NONE;
    const counts = node.kind !== 'role' || this.#hasSystem(this.occupancy.place(node.dn));
    return counts ? [node as NodeOf<K>] : NONE;
  }

  /** A twin's username is its own to choose, so it never leads to the directory user. */
  #foreign(node: GraphNode, ref: NodeRef): GraphNode | undefined {
    if (isStandIn(node)) return soleOf(this.occupancy.place(node.dn)?.occupants);
    const meant = this.occupancy.meantBy(node);
    return ref.by === 'name' && meant !== node ? undefined : meant;
  }

  #lookUp(kind: FoundKind, ref: NodeRef): Few<GraphNode> {
    const { tables, version } = this.#state;
    if (ref.by === 'id') return tables.byId.get(ref.id, version);
    if (ref.by === 'dn') return this.occupancy.place(ref.dn)?.occupants;
    const nameKey = foldName(ref.name);
    const indexes = kind === 'user' ? this.indexes : undefined;
    return (
      indexes?.users.userNamed(nameKey, indexes.end) ?? tables.byName[kind].get(nameKey, version)
    );
  }

  #listed(kind: ListedKind): readonly GraphNode[] {
    const users = kind === 'user' && this.count('claimant') > 0 && this.#state.rosters.get(kind);
    if (!users) return this.#roster(kind);
    const listed =
      usersWithoutTwins.get(users) ??
      users.nodes.filter((user) => !this.occupancy.linkedUser(user));
    usersWithoutTwins.set(users, listed);
    return listed;
  }

  #roster(name: RosterName): readonly GraphNode[] {
    return this.#state.rosters.get(name)?.nodes ?? NONE;
  }
}
