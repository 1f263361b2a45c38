import type { GraphReader, RoleIndex } from '../graph/graph-reader.ts';
import { addressesOf, usernameAddress, type Address } from '../model/address.ts';
import { hasExpired, type Edge, type Grant, type Membership } from '../model/edge.ts';
import {
  isPrincipal,
  uidsOf,
  type EdgeTarget,
  type GraphNode,
  type Group,
  type Principal,
  type Role,
  type System,
  type User,
} from '../model/nodes.ts';
import { compareNodes } from '../model/order.ts';
import { matchesRule } from '../model/rule-match.ts';
import type { StoredRelationship, Vertex } from './adjacency-lists.ts';
import type { StoreState } from './store-state.ts';
import { NodeReader } from './node-reader.ts';
import { onlyOne } from './one-or-many.ts';
import { StoreRoleIndex } from './role-index.ts';
import { getRoleNumbering, type RoleNumbering } from './role-numbering.ts';
import type { SnapshotIndexes } from './snapshot-indexes.ts';
import { SortedNodeList } from './sorted-node-list.ts';

/** The edges that start at a principal. */
interface OutgoingEdges {
  readonly from: Principal;
  readonly memberships: Membership[];
  readonly grants: Grant[];
}

const NONE: readonly never[] = [];
const NO_ROLES = new SortedNodeList();

/**
 * Reads one state of the store, and turns its relationships into edges. A relationship is only an
 * entry's claim, such as a member value. It is an edge if each of its ends names exactly one node,
 * and it has not expired. The snapshot and the live reader both use this class, so only this class
 * decides what counts as an edge.
 */
export class StoreReader extends NodeReader implements GraphReader {
  readonly now: number;
  readonly #dynamicGroups: SortedNodeList | undefined;
  // The edges of every group are cached, because many users share few groups. Only the last user's
  // edges are cached, because a traversal reads them twice in a row.
  readonly #edgesByGroup = new Map<Group, OutgoingEdges>();
  #lastUserEdges: OutgoingEdges | undefined;
  #roleIndex: RoleIndex | undefined;
  #roleNumbering: RoleNumbering | undefined;

  constructor(state: StoreState, now: number, indexes?: SnapshotIndexes) {
    super(state, indexes);
    this.now = now;
    this.#dynamicGroups = state.nodeLists.get('dynamicGroup');
  }

  get roleIndex(): RoleIndex | undefined {
    return (this.#roleIndex ??= new StoreRoleIndex(this, this.indexes));
  }

  get roleList(): SortedNodeList {
    return this.state.nodeLists.get('role') ?? NO_ROLES;
  }

  get roleNumbering(): RoleNumbering {
    return (this.#roleNumbering ??= getRoleNumbering(this.roleList));
  }

  rolesOf(system: System): readonly Role[] {
    const nodes = new Set(
      this.relationshipsTo(system).map((relationship) => this.resolveVertex(relationship.from)),
    );
    return [...nodes].filter((node) => node?.kind === 'role').sort(compareNodes);
  }

  membershipsOf(principals: readonly Principal[]): readonly Membership[] {
    const memberships: Membership[] = [];
    for (const from of principals)
      for (const edge of this.#outgoingEdges(from).memberships) memberships.push(edge);
    return memberships;
  }

  grantsOf(principals: readonly Principal[], system?: System): readonly Grant[] {
    const grants: Grant[] = [];
    for (const from of principals) {
      for (const grant of this.#outgoingEdges(from).grants) {
        if (!system || grant.to.systemNameKey === system.nameKey) grants.push(grant);
      }
    }
    return grants;
  }

  edgesTo(targets: readonly EdgeTarget[]): readonly Edge[] {
    return [...this.scanEdgesTo(targets)].filter((edge) => edge !== undefined);
  }

  *scanEdgesTo(targets: readonly EdgeTarget[]): Iterable<Edge | undefined> {
    for (const to of targets) {
      yield;
      if (!this.resolver.vertexOf(to)) continue;
      for (const relationship of this.relationshipsTo(to)) {
        const from = this.resolveVertex(relationship.from);
        yield isPrincipal(from) ? this.#edgeIfValid(from, to, relationship) : undefined;
      }
      if (to.kind !== 'group' || !to.rules) continue;
      for (const user of yield* this.listSteps('user')) {
        yield;
        yield* this.#ruleMemberships(user, to);
      }
    }
  }

  /**
   * Returns the relationships that start at any address of a node, or of its linked accounts. Some
   * may not be edges: the other end may name no node, or a username may be ambiguous.
   */
  relationshipsFrom(node: GraphNode): readonly StoredRelationship[] {
    const { resolver } = this;
    const vertex = resolver.vertexOf(node);
    if (!vertex) return NONE;
    if (node.kind === 'group' && node.otherAddresses)
      return vertex.outgoing.concat(this.#relationshipsFromAddresses(node.otherAddresses));
    if (node.kind !== 'user') return vertex.outgoing;
    if (node.origin) return resolver.linkedUser(node) ? NONE : vertex.outgoing;
    const ownRelationships = this.state.tables.vertices.hasUsernames
      ? vertex.outgoing.concat(this.#relationshipsFromAddresses(uidsOf(node).map(usernameAddress)))
      : vertex.outgoing;
    if (vertex.incoming.length === 0 && !node.linkKeys) return ownRelationships;
    const linkedAccounts = resolver
      .linkCandidates(node)
      .filter((account) => resolver.canonicalNode(account)?.id === node.id);
    return ownRelationships.concat(
      ...linkedAccounts.map((account) => resolver.vertexOf(account)?.outgoing ?? []),
    );
  }

  /** Returns the relationships that end at a node, even if their other end names no node. */
  relationshipsTo(node: GraphNode): readonly StoredRelationship[] {
    // `concat` copies a long list many times faster than `flatMap`.
    return ([] as StoredRelationship[]).concat(
      ...addressesOf(node).map((address) => this.resolver.vertexOf(node, address)?.incoming ?? []),
    );
  }

  /** Returns the node that one end of a relationship names, if there is exactly one. */
  resolveVertex(endVertex: Vertex): GraphNode | undefined {
    return this.resolver.resolveVertex(endVertex);
  }

  /**
   * Returns the vertices at which a user's valid relationships end. Each of those relationships is
   * an edge if `targetAt` finds a node at its vertex.
   */
  relationshipTargetsOf(user: User): Vertex[] {
    return this.relationshipsFrom(user)
      .filter((relationship) => this.#isValidFor(relationship, user))
      .map(({ to }) => to);
  }

  /** Returns the vertices of the dynamic groups whose rules match the user. */
  ruleTargetsOf(user: User): readonly Vertex[] {
    const memberships = this.#dynamicMemberships(user);
    return memberships.length > 0
      ? memberships.flatMap(({ to }) => this.resolver.vertexAt(to.dn) ?? [])
      : NONE;
  }

  /** Returns the group or role at this vertex, if an edge can end there. */
  targetAt(endVertex: Vertex): EdgeTarget | undefined {
    const vertex = this.resolver.readVertex(endVertex);
    const node = onlyOne(vertex.nodes);
    return node?.kind === 'group' || (node?.kind === 'role' && this.resolver.hasSystem(vertex))
      ? node
      : undefined;
  }

  #relationshipsFromAddresses(addresses: readonly Address[]): StoredRelationship[] {
    return addresses.flatMap((address) => this.resolver.vertexAt(address)?.outgoing ?? []);
  }

  #outgoingEdges(from: Principal): OutgoingEdges {
    const cached = from.kind === 'group' ? this.#edgesByGroup.get(from) : this.#lastUserEdges;
    if (cached?.from === from) return cached;
    const outgoing: OutgoingEdges = { from, memberships: [], grants: [] };
    for (const relationship of this.relationshipsFrom(from)) {
      const to = this.targetAt(relationship.to);
      const edge = to && this.#edgeIfValid(from, to, relationship);
      if (edge?.to.kind === 'group') outgoing.memberships.push(edge as Membership);
      else if (edge) outgoing.grants.push(edge as Grant);
    }
    if (from.kind === 'group') this.#edgesByGroup.set(from, outgoing);
    else {
      outgoing.memberships.push(...this.#dynamicMemberships(from));
      this.#lastUserEdges = outgoing;
    }
    return outgoing;
  }

  #edgeIfValid(
    from: Principal,
    to: EdgeTarget,
    relationship: StoredRelationship,
  ): Edge | undefined {
    if (!this.#isValidFor(relationship, from)) return undefined;
    // A mapping grants a role. It creates no membership, even if a group has the role's DN.
    if (relationship.detail?.mapping && to.kind !== 'role') return undefined;
    const namedNode =
      relationship.from.key === from.dn.key
        ? undefined
        : onlyOne(this.resolver.readVertex(relationship.from).nodes);
    return {
      from,
      to,
      declaration: relationship,
      linkedAccount: namedNode?.kind === 'user' ? namedNode : undefined,
    };
  }

  /** False if the relationship has expired, or names the principal by an ambiguous username. */
  #isValidFor(relationship: StoredRelationship, from: Principal): boolean {
    // A provider's link value may be the DN of a group or a role. It must not create an edge.
    if (hasExpired(relationship, this.now) || relationship.to.key === from.origin?.linkKey)
      return false;
    return (
      relationship.from.key === from.dn.key || this.resolveVertex(relationship.from)?.id === from.id
    );
  }

  #dynamicMemberships(user: User): readonly Membership[] {
    const groups = this.#dynamicGroups?.nodes as readonly Group[] | undefined;
    return groups?.flatMap((group) => this.#ruleMemberships(user, group)) ?? NONE;
  }

  #ruleMemberships(from: User, to: Group): Membership[] {
    return (to.rules ?? [])
      .filter(
        (rule) =>
          matchesRule(rule, from) && this.resolver.vertexOf(from) && this.resolver.vertexOf(to),
      )
      .map(({ url }) => ({ from, to, declaration: { entryId: to.id, detail: { rule: url } } }));
  }
}
