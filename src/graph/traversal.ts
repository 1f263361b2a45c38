import { andThen, mapAll, type Awaitable } from '../common/awaitable.ts';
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

/**
 * A breadth-first search that reads the edges of a complete level in one call. The number of round
 * trips of the live reader therefore depends on the depth of the graph, not on its breadth.
 */
function breadthFirst<N, E>(
  level: readonly N[],
  edgesAt: (level: readonly N[]) => Awaitable<readonly E[]>,
  follow: (edge: E) => N | undefined,
): Awaitable<void> {
  const nextLevel = (edges: readonly E[]): N[] => {
    const next: N[] = [];
    for (const edge of edges) {
      const node = follow(edge);
      if (node) next.push(node);
    }
    return next;
  };
  while (level.length > 0) {
    const edges = edgesAt(level);
    if (edges instanceof Promise)
      return edges.then((loaded) => breadthFirst(nextLevel(loaded), edgesAt, follow));
    level = nextLevel(edges);
  }
}

export function ancestryOf(graph: GraphReader, principal: Principal): Awaitable<Ancestry> {
  const principals = [principal];
  const memberships: Membership[] = [];
  const seen = new Set([principal.id]);
  const search = breadthFirst<Principal, Membership>(
    [principal],
    (level) => graph.membershipsOf(level),
    (membership) => {
      memberships.push(membership);
      if (seen.has(membership.to.id)) return undefined;
      seen.add(membership.to.id);
      principals.push(membership.to);
      return membership.to;
    },
  );
  return andThen(search, () => ({ principal, principals, memberships }));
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
  const seen = new Set<GraphNode>();
  const visit = (node: GraphNode): EdgeTarget | undefined => {
    if (seen.has(node)) return undefined;
    seen.add(node);
    if (node.kind === 'user') users.push(node);
    return node.kind === 'group' || node.kind === 'role' ? node : undefined;
  };
  const expanded = mapAll<GraphNode, readonly GraphNode[]>(nodes, (node) =>
    node.kind === 'system' ? graph.rolesOf(node) : [node],
  );
  return andThen(expanded, (startNodes) => {
    const search = breadthFirst<EdgeTarget, Edge>(
      startNodes.flat().flatMap((node) => visit(node) ?? []),
      (level) => graph.edgesTo(level),
      (edge) => {
        onEdge?.(edge);
        return visit(edge.from);
      },
    );
    return andThen(search, () => users);
  });
}
