import { andThen, mapAll, type Awaitable } from '../common/awaitable.ts';
import { visitInSteps } from '../common/steps.ts';
import type { Edge, Grant, Membership } from '../model/edge.ts';
import type { Ancestry, EffectiveRole } from '../model/effective-role.ts';
import {
  isActive,
  type EdgeTarget,
  type GraphNode,
  type Group,
  type Principal,
  type Role,
  type System,
  type User,
} from '../model/nodes.ts';
import { compareRoles } from '../model/order.ts';
import type { GraphReader } from './graph-reader.ts';

// Both searches here are breadth-first, and read the edges of a complete level in one call. The
// number of round trips of the live reader therefore depends on the depth of the graph, not on its
// breadth.

export function ancestryOf(graph: GraphReader, principal: Principal): Awaitable<Ancestry> {
  const principals = [principal];
  const memberships: Membership[] = [];
  const seen = new Set([principal.id]);
  const nextLevel = (edges: readonly Membership[]): Principal[] => {
    const start = principals.length;
    for (const membership of edges) {
      memberships.push(membership);
      if (seen.has(membership.to.id)) continue;
      seen.add(membership.to.id);
      principals.push(membership.to);
    }
    return principals.slice(start);
  };
  const search = breadthFirst([principal], (level) =>
    andThen(graph.membershipsOf(level), nextLevel),
  );
  return andThen(search, () => ({ principal, principals, memberships }));
}

function breadthFirst<N>(
  level: readonly N[],
  nextLevel: (level: readonly N[]) => Awaitable<readonly N[]>,
): Awaitable<void> {
  while (level.length > 0) {
    const next = nextLevel(level);
    if (next instanceof Promise) return next.then((loaded) => breadthFirst(loaded, nextLevel));
    level = next;
  }
}

/**
 * Returns the groups that contain the principal at any depth. A group in a cycle is not listed as
 * its own ancestor.
 */
export function groupsIn({ principals }: Ancestry): Group[] {
  return principals.slice(1) as Group[];
}

/** Returns each role once, sorted by system name and role name. An inactive user has no roles. */
export function effectiveRoles(
  graph: GraphReader,
  principal: Principal,
  system?: System,
): Awaitable<EffectiveRole[]> {
  if (principal.kind === 'user' && !isActive(principal, graph.now)) return [];
  return rolesIgnoringAccountState(graph, principal, system);
}

/**
 * Returns the roles that a principal has, or would have if it were active. Never use the result to
 * allow access.
 */
export function rolesIgnoringAccountState(
  graph: GraphReader,
  principal: Principal,
  system?: System,
): Awaitable<EffectiveRole[]> {
  return andThen(ancestryOf(graph, principal), (ancestry) =>
    andThen(graph.grantsOf(ancestry.principals, system), (grants) => {
      const byRole = new Map<Role, EffectiveRole & { grants: Grant[] }>();
      for (const grant of grants) {
        const existing = byRole.get(grant.to);
        if (existing) existing.grants.push(grant);
        else byRole.set(grant.to, { role: grant.to, ancestry, grants: [grant] });
      }
      return [...byRole.values()].sort((a, b) => compareRoles(a.role, b.role));
    }),
  );
}

/** Returns the effective role with only the paths that end in one of these grants. */
export function restrictToGrants(
  { role, ancestry }: EffectiveRole,
  grants: readonly Grant[],
): EffectiveRole {
  return { role, ancestry, grants };
}

export function isDirect({ ancestry, grants }: EffectiveRole): boolean {
  return grants.some(
    ({ from, declaration }) => from.id === ancestry.principal.id && !declaration.detail?.through,
  );
}

/**
 * Returns every user, active or not, who is one of these nodes or has a path to one of them. The
 * result is not sorted. `onEdge` receives each edge that the search reads.
 */
export function usersReaching(
  graph: GraphReader,
  nodes: readonly GraphNode[],
  onEdge?: (edge: Edge) => void,
): Awaitable<User[]> {
  const users: User[] = [];
  const systems: System[] = [];
  const targets: EdgeTarget[] = [];
  const seen = new Set<GraphNode>();
  const visit = (node: GraphNode): void => {
    if (seen.has(node)) return;
    seen.add(node);
    if (node.kind === 'user') users.push(node);
    else if (node.kind === 'system') systems.push(node);
    else if (node.kind === 'group' || node.kind === 'role') targets.push(node);
  };
  const follow = (edge: Edge): void => {
    onEdge?.(edge);
    visit(edge.from);
  };
  const roles = andThen(visitInSteps(nodes, visit), () =>
    mapAll(systems, (system) => graph.rolesOf(system)),
  );
  return andThen(roles, (rolesBySystem) => {
    rolesBySystem.flat().forEach(visit);
    const search = breadthFirst(targets.splice(0), (level) =>
      andThen(visitEdgesTo(graph, level, follow), () => targets.splice(0)),
    );
    return andThen(search, () => users);
  });
}

/** Calls `visit` for each edge to the targets. Other requests can run while it visits many edges. */
export function visitEdgesTo(
  graph: GraphReader,
  targets: readonly EdgeTarget[],
  visit: (edge: Edge) => void,
): Awaitable<void> {
  return andThen(graph.scanEdgesTo?.(targets) ?? graph.edgesTo(targets), (edges) =>
    visitInSteps(edges, (edge) => {
      if (edge) visit(edge);
    }),
  );
}
