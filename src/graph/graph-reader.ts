import type { Awaitable } from '../common/awaitable.ts';
import type { Address } from '../model/address.ts';
import type { Edge, Grant, Membership } from '../model/edge.ts';
import type { EffectiveRole } from '../model/effective-role.ts';
import type { NodeRef } from '../model/node-ref.ts';
import type {
  EdgeTarget,
  GraphNode,
  NodeOf,
  Principal,
  Role,
  System,
  User,
} from '../model/nodes.ts';

export type ListedKind = 'user' | 'group' | 'system' | 'organization';
export type FoundKind = ListedKind | 'role';

/** Answers which roles a user holds without the paths, and much faster than a traversal. */
export interface RoleIndex {
  reaches(user: User, role: Role): boolean;
  /** Returns each role once, sorted by system name and role name. */
  rolesOf(user: User, system?: System): Role[];
  /**
   * Returns every user who has a path to the role, sorted by name. Returns undefined if the role
   * has so few holders that a traversal from the role is faster.
   */
  holdersOfLargeRole(role: Role): Awaitable<User[] | undefined>;
}

/** The edges and further nodes that must all exist at one moment for a part of an answer. */
export interface Evidence {
  readonly edges: readonly Edge[];
  readonly nodes?: readonly GraphNode[];
}

/**
 * Reads one state of the graph, without any access control. Every call returns a complete answer or
 * fails. An edge is returned only if both its ends exist and it has not expired. Edges are returned
 * in no particular order.
 */
export interface GraphReader {
  /** The time with which expiry times are compared. */
  readonly now: number;
  /** Only a reader that has the complete graph in memory can offer a role index. */
  readonly roleIndex?: RoleIndex | undefined;

  /**
   * Returns every match, so that the caller can detect an ambiguous name. A role can be found only
   * by id or DN.
   */
  find<K extends FoundKind>(kind: K, ref: NodeRef): Awaitable<readonly NodeOf<K>[]>;
  /** A hint that these users will soon be looked up by name. It changes no answer. */
  expectUsers?(names: readonly string[]): void;
  findRole(system: System, name: string): Awaitable<Role | undefined>;
  systemOf(role: Role): Awaitable<System | undefined>;
  /**
   * Returns every node that one of these addresses (DNs, usernames and so on) may name, even if
   * several nodes share the address.
   */
  nodesAt(addresses: readonly Address[]): Awaitable<readonly GraphNode[]>;

  /** Returns the nodes sorted by name. `search` filters them with `matchesSearch`. */
  list<K extends ListedKind>(kind: K, search?: string): Awaitable<readonly NodeOf<K>[]>;
  /**
   * Like `list`, for a reader that computes the list in memory. It lets other requests run while it
   * works on a long list.
   */
  listInSteps?<K extends ListedKind>(kind: K, search?: string): Awaitable<readonly NodeOf<K>[]>;
  /** Returns the system's roles, sorted by name. */
  rolesOf(system: System): Awaitable<readonly Role[]>;
  /** Returns the entries that name the user as a local admin. */
  administeredBy(user: User): Awaitable<readonly GraphNode[]>;

  membershipsOf(principals: readonly Principal[]): Awaitable<readonly Membership[]>;
  grantsOf(principals: readonly Principal[], system?: System): Awaitable<readonly Grant[]>;
  edgesTo(targets: readonly EdgeTarget[]): Awaitable<readonly Edge[]>;
  /**
   * Like `edgesTo`, for a reader that has the edges in memory. It finds them one by one, and yields
   * `undefined` for a step that finds no edge, so that the caller can pause at any time.
   */
  scanEdgesTo?(targets: readonly EdgeTarget[]): Iterable<Edge | undefined>;
  /**
   * Returns the same roles as `effectiveRoles`, but reads fewer entries. The ancestry in the result
   * may omit the groups that lead to no role.
   */
  prefetchAndFindRoles?(principal: Principal, system?: System): Promise<EffectiveRole[]>;
  /**
   * Only a reader whose data can change between its reads has this method. It returns an answer of
   * `read` for which each piece of evidence was true at some moment, or throws STALE_DATA. It may
   * call `read` several times, with newer readers.
   */
  readConfirmed?<T>(
    read: (graph: GraphReader) => Awaitable<T>,
    evidenceFor: (answer: T) => readonly Evidence[],
  ): Promise<T>;
}
