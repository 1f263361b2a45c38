import { andThen, mapAll, type Awaitable } from '../common/awaitable.ts';
import { filterInSteps } from '../common/steps.ts';
import { evidenceForEdges, evidenceForRoles, readConfirmedAbout } from '../graph/confirmation.ts';
import { decide, type Decision } from '../graph/decision.ts';
import { lookUpEffectiveRoles } from '../graph/effective-role-lookup.ts';
import { rolesExcludedBy } from '../graph/exclusion.ts';
import type { FoundKind, GraphReader, ListedKind } from '../graph/graph-reader.ts';
import { ListCache } from '../graph/list-cache.ts';
import { shortestPaths, type Path } from '../graph/paths.ts';
import { edgesOnRolePaths, type Provenance } from '../graph/provenance.ts';
import { RoleNameResolver, type RoleNameMatch } from '../graph/role-name-resolver.ts';
import { activeUsersIn, directMembers, groupsOf, sortedEdgesTo } from '../graph/sorted-lists.ts';
import { foldName } from '../ldap-syntax/name.ts';
import { edgeIdParts, type Edge } from '../model/edge.ts';
import type { EffectiveRole } from '../model/effective-role.ts';
import {
  byDn,
  byId,
  byName,
  nodeNotFoundError,
  uniqueMatch,
  type NodeRef,
} from '../model/node-ref.ts';
import {
  inactiveReason,
  isActive,
  type EdgeTarget,
  type GraphNode,
  type Group,
  type NodeOf,
  type Organization,
  type Principal,
  type Role,
  type System,
  type User,
} from '../model/nodes.ts';
import { compareNodes, matchesSearch } from '../model/order.ts';
import {
  collectGroupsAndRoles,
  evidenceForGroupsAndRoles,
  type GroupsAndRoles,
} from './groups-and-roles.ts';
import type { TokenEvidence } from './token-evidence.ts';
import { canInspect, forbidden, type Viewer } from './viewer.ts';
import {
  canReadDetails,
  canReadIdentity,
  findOwnNodeKeys,
  visibilityKey,
  type OwnNodeKeys,
} from './visibility.ts';

const nodeListCache = new ListCache<GraphNode>();

/**
 * The graph as one caller may see it. Resolvers read the graph only through this class.
 * `visibility.ts` defines what it means to inspect a node, to read its details, and to read its
 * identity.
 *
 * A hidden node looks the same as a node that does not exist. Asking for a list that the caller may
 * not see throws FORBIDDEN, and never returns an empty list.
 */
export class View {
  readonly viewer: Viewer;
  readonly #graph: GraphReader;
  readonly #roleNames: RoleNameResolver;
  #ownKeys: Awaitable<OwnNodeKeys> | undefined;

  constructor(graph: GraphReader, viewer: Viewer) {
    this.viewer = viewer;
    this.#graph = graph;
    this.#roleNames = RoleNameResolver.forReader(graph);
  }

  find<K extends FoundKind>(kind: K, ref: NodeRef): Awaitable<NodeOf<K> | undefined> {
    return andThen(this.#graph.find(kind, ref), (all) =>
      andThen(this.#filterVisible(all), (visible) => uniqueMatch(visible, kind, ref)),
    );
  }

  /** Finds an edge by the parts of its id, as `edgeIdParts` returns them. */
  async findEdge(parts: readonly string[]): Promise<Edge | undefined> {
    const ref = byId(parts[0] ?? '');
    const read = async (graph: GraphReader): Promise<Edge[]> => {
      const from = (await Promise.all([graph.find('user', ref), graph.find('group', ref)])).flat();
      const edges = (await Promise.all([graph.membershipsOf(from), graph.grantsOf(from)])).flat();
      return edges.filter((candidate) => edgeIdParts(candidate).join('\0') === parts.join('\0'));
    };
    const [edge] = await (this.#graph.readConfirmed?.(read, evidenceForEdges) ?? read(this.#graph));
    return edge && (await this.canSeeEdge(edge)) ? edge : undefined;
  }

  list<K extends ListedKind>(kind: K, search?: string): Awaitable<readonly NodeOf<K>[]> {
    const [graph, { viewer }] = [this.#graph, this];
    const key = JSON.stringify([kind, search, visibilityKey(viewer)]);
    return nodeListCache.get(graph, key, () => {
      const listed = graph.listInSteps?.(kind, search) ?? graph.list(kind, search);
      if (viewer.canSeeEverything) return listed;
      const text = foldName(search ?? '');
      // A search must not match on the email address of a user whose details the caller may not read.
      const matches = (node: GraphNode): boolean =>
        !search || kind !== 'user' || matchesSearch(node, text, canReadDetails(viewer, node));
      return andThen(listed, (all) =>
        this.#withOwnKeys(kind === 'user' ? [] : all, (ownKeys) =>
          filterInSteps(all, (node) => canReadIdentity(viewer, node, ownKeys) && matches(node)),
        ),
      );
    }) as Awaitable<readonly NodeOf<K>[]>;
  }

  /** Whether the caller may read more than the node's identity. */
  canReadDetails(node: GraphNode): Awaitable<boolean> {
    return this.#withOwnKeys([node], (ownKeys) => canReadDetails(this.viewer, node, ownKeys));
  }

  canSeeEdge({ from, to }: Edge): Awaitable<boolean> {
    return canInspect(this.viewer, to) || this.canReadDetails(from);
  }

  isActive(user: User): boolean {
    return isActive(user, this.#graph.now);
  }

  inactiveReason(user: User): string | undefined {
    return inactiveReason(user.deactivation, this.#graph.now);
  }

  /**
   * Returns the current version of a node, or undefined if it was deleted. It does not
   * check visibility, so the result must not reveal a node that is hidden from the caller.
   */
  findCurrent<K extends FoundKind>({
    kind,
    id,
  }: {
    kind: K;
    id: string;
  }): Awaitable<NodeOf<K> | undefined> {
    return andThen(this.#graph.find(kind, byId(id)), ([node]) => node);
  }

  /** Does not check visibility: a caller who sees a role may also read its system's identity. */
  systemOf(role: Role): Awaitable<System> {
    return andThen(this.#graph.systemOf(role), (system) => {
      if (!system) throw nodeNotFoundError('system', byName(role.systemName));
      return system;
    });
  }

  rolesOf(system: System): Awaitable<readonly Role[]> {
    return andThen(this.#graph.rolesOf(system), (all) => this.#filterVisible(all));
  }

  roleOf(system: System, name: string): Awaitable<Role | undefined> {
    return andThen(this.#graph.findRole(system, name), (role) =>
      andThen(this.#filterVisible(role ? [role] : []), ([found]) => found),
    );
  }

  groupsOf(principal: Principal, transitive: boolean): Awaitable<readonly Group[]> {
    return andThen(this.canReadDetails(principal), (hasDetailAccess) => {
      if (!hasDetailAccess) throw this.#forbiddenError('the groups', principal);
      return groupsOf(this.#graph, principal, transitive);
    });
  }

  membersOf(group: Group): Awaitable<readonly Principal[]> {
    return directMembers(this.#graph, this.#requireInspectable('the members', group));
  }

  activeUsersIn(target: EdgeTarget): Awaitable<readonly User[]> {
    return activeUsersIn(this.#graph, this.#requireInspectable('the users', target));
  }

  edgesInto(target: EdgeTarget): Awaitable<readonly Edge[]> {
    return sortedEdgesTo(this.#graph, this.#requireInspectable('the edges', target));
  }

  rolesExcludedBy(role: Role): Awaitable<readonly Role[]> {
    const excluded = rolesExcludedBy(this.#graph, this.#requireInspectable('the exclusions', role));
    return andThen(excluded, (all) => this.#filterVisible(all));
  }

  adminsOf(node: GraphNode): Awaitable<readonly User[]> {
    const { admins = [] } = this.#requireInspectable('the admins', node);
    const found = mapAll(admins, (dn) => this.#graph.find('user', byDn(dn)));
    return andThen(found, (users) => users.flat().sort(compareNodes));
  }

  /**
   * Returns the organization that the node's department attribute names, or else the organization
   * that is the parent of the node's entry.
   */
  organizationOf(node: GraphNode): Awaitable<Organization | undefined> {
    return this.find('organization', byDn(node.department ?? node.dn.parent));
  }

  /**
   * A caller who can inspect a system, but cannot read the principal's details, gets only the roles
   * of that system.
   */
  effectiveRoles(principal: Principal, systemName?: string): Awaitable<readonly EffectiveRole[]> {
    const { viewer } = this;
    return andThen(this.canReadDetails(principal), (hasDetailAccess) => {
      const hasSystemAccess =
        systemName === undefined
          ? viewer.systemKeys.size > 0
          : viewer.systemKeys.has(foldName(systemName));
      if (!hasDetailAccess && !hasSystemAccess)
        throw this.#forbiddenError('those roles', principal);
      if (systemName === undefined) {
        return andThen(this.#rolesOf(principal), (all) =>
          hasDetailAccess ? all : all.filter(({ role }) => canInspect(viewer, role)),
        );
      }
      return andThen(this.#roleNames.findSystem(systemName), (system) => {
        if (!system) throw nodeNotFoundError('system', byName(systemName));
        return this.#rolesOf(principal, system);
      });
    });
  }

  pathsOf(effectiveRole: EffectiveRole, limit: number): Awaitable<Path[]> {
    return andThen(this.#visibleEdgeFilter(effectiveRole), (isVisible) =>
      shortestPaths(effectiveRole, limit, isVisible),
    );
  }

  /** Returns the edges on the paths to an effective role, without those hidden from the caller. */
  edgesBehind(effectiveRole: EffectiveRole): Awaitable<readonly Edge[]> {
    return andThen(this.#visibleEdgeFilter(effectiveRole), (isVisible) =>
      edgesOnRolePaths(effectiveRole).filter(isVisible),
    );
  }

  async groupsAndRolesOf(
    user: User,
    token: TokenEvidence,
    provenanceOf: (edge: Edge) => Provenance,
  ): Promise<GroupsAndRoles> {
    if (!canReadDetails(this.viewer, user))
      throw this.#forbiddenError('the groups and roles', user);
    return readConfirmedAbout(
      this.#graph,
      user,
      (graph, current) => collectGroupsAndRoles(graph, current, token, provenanceOf),
      evidenceForGroupsAndRoles,
    );
  }

  /** Prepares for a batch of checks on these users, to make it faster. It reveals nothing. */
  expectUsers(names: readonly string[]): void {
    this.#graph.expectUsers?.(names);
  }

  check(ref: NodeRef, systemName: string, roleName: string): Awaitable<Decision> {
    if (!this.#graph.readConfirmed) return this.#check(ref, systemName, roleName);
    return this.#graph.readConfirmed(
      (graph) => new View(graph, this.viewer).#check(ref, systemName, roleName),
      ({ effectiveRole }) => evidenceForRoles(effectiveRole ? [effectiveRole] : []),
    );
  }

  #rolesOf(principal: Principal, system?: System): Awaitable<readonly EffectiveRole[]> {
    return readConfirmedAbout(
      this.#graph,
      principal,
      (graph, current) => lookUpEffectiveRoles(graph, current, system),
      evidenceForRoles,
    );
  }

  #check(ref: NodeRef, systemName: string, roleName: string): Awaitable<Decision> {
    const users = this.#graph.find('user', ref);
    const systemAndRole = this.#roleNames.findRole(systemName, roleName);
    // This does not use `andThenBoth`, because a batch of checks would then create thousands of
    // closures.
    return users instanceof Promise || systemAndRole instanceof Promise
      ? Promise.all([users, systemAndRole]).then((found) => this.#decide(ref, systemName, ...found))
      : this.#decide(ref, systemName, users, systemAndRole);
  }

  #decide(
    ref: NodeRef,
    systemName: string,
    users: readonly User[],
    { system, role }: RoleNameMatch,
  ): Awaitable<Decision> {
    const { viewer } = this;
    const canCheckAnyUser =
      viewer.canSeeEverything ||
      viewer.systemKeys.has(foldName(systemName)) ||
      (role && canInspect(viewer, role));
    const checkableUsers = canCheckAnyUser
      ? users
      : users.filter((user) => canReadDetails(viewer, user));
    if (!canCheckAnyUser && checkableUsers.length === 0) {
      throw forbidden(viewer, `may not check that user in ${JSON.stringify(systemName)}`);
    }
    return decide(this.#graph, uniqueMatch(checkableUsers, 'user', ref), system, role);
  }

  /**
   * Returns a function that says whether the caller may see an edge on a role's paths. A caller who
   * can read the principal's details sees every edge. Other callers see only the edges that
   * `canSeeEdge` allows.
   */
  #visibleEdgeFilter({ ancestry }: EffectiveRole): Awaitable<(edge: Edge) => boolean> {
    const { viewer } = this;
    return this.#withOwnKeys(ancestry.principals, (ownKeys) => {
      const hasDetailAccess = canReadDetails(viewer, ancestry.principal, ownKeys);
      return ({ from, to }) =>
        hasDetailAccess || canInspect(viewer, to) || canReadDetails(viewer, from, ownKeys);
    });
  }

  #filterVisible<T extends GraphNode>(nodes: readonly T[]): Awaitable<readonly T[]> {
    if (this.viewer.canSeeEverything) return nodes;
    return this.#withOwnKeys(nodes, (ownKeys) =>
      nodes.filter((node) => canReadIdentity(this.viewer, node, ownKeys)),
    );
  }

  /**
   * Calls `use` with the DN keys of the caller's own groups, roles and systems. The keys are
   * computed only if they could affect the visibility of `nodes`.
   */
  #withOwnKeys<T>(
    nodes: readonly GraphNode[],
    use: (ownKeys?: OwnNodeKeys) => Awaitable<T>,
  ): Awaitable<T> {
    const { viewer } = this;
    if (!viewer.user || nodes.every((node) => node.kind === 'user' || canInspect(viewer, node)))
      return use();
    return andThen((this.#ownKeys ??= findOwnNodeKeys(this.#graph, viewer.user)), use);
  }

  #requireInspectable<T extends GraphNode>(listName: string, node: T): T {
    if (!canInspect(this.viewer, node)) throw this.#forbiddenError(listName, node);
    return node;
  }

  #forbiddenError(listName: string, node: GraphNode): Error {
    return forbidden(
      this.viewer,
      `may not see ${listName} of ${node.kind} ${JSON.stringify(node.name)}`,
    );
  }
}
