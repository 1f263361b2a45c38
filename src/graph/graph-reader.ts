import type { Address } from './address.ts';
import type { Awaitable } from './awaitable.ts';
import type { Edge, Grant, Membership } from './edge.ts';
import type { EdgeTarget, GraphNode, NodeOf, Principal, Role, System, User } from './model.ts';
import type { NodeRef } from './node-ref.ts';
import type { RoleIndex } from './store/role-index.ts';
import type { EffectiveRole } from './traversal.ts';

export type ListedKind = 'user' | 'group' | 'system' | 'organization';
export type FoundKind = ListedKind | 'role';

/**
 * One state of the graph, with no regard to who asks. Every answer is whole, or the call fails.
 * An edge is returned only if both its ends exist and it has not expired; edges come in no order.
 */
export interface GraphReader {
  /** The instant at which expiries are judged. */
  readonly now: number;
  /** Only a reader that has the whole graph in memory can offer one. */
  readonly roleIndex?: RoleIndex | undefined;

  /** Every match, so that the caller can tell an ambiguous name. Roles go by id or DN only. */
  find<K extends FoundKind>(kind: K, ref: NodeRef): Awaitable<readonly NodeOf<K>[]>;
  /** A hint that these users are about to be found by name. It changes no answer. */
  expectUsers?(names: readonly string[]): void;
  findRole(system: System, name: string): Awaitable<Role | undefined>;
  systemOf(role: Role): Awaitable<System | undefined>;
  /** Whatever might be meant by these addresses. */
  at(addresses: readonly Address[]): Awaitable<readonly GraphNode[]>;

  /** In name order. With `search`, only those that `matchesSearch`. */
  list<K extends ListedKind>(kind: K, search?: string): Awaitable<readonly NodeOf<K>[]>;
  /** In name order. */
  rolesOf(system: System): Awaitable<readonly Role[]>;
  /** The entries that name the user as a local admin. */
  administeredBy(user: User): Awaitable<readonly GraphNode[]>;

  membershipsOf(principals: readonly Principal[]): Awaitable<readonly Membership[]>;
  grantsOf(principals: readonly Principal[], system?: System): Awaitable<readonly Grant[]>;
  edgesTo(targets: readonly EdgeTarget[]): Awaitable<readonly Edge[]>;
  /** `effectiveRoles` for less reading. Their ancestry may lack the groups that lead to no role. */
  scoutRoles?(principal: Principal, system?: System): Promise<EffectiveRole[]>;
}
