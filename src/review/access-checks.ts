import { canSeeRoleHolder } from '../auth/visibility.ts';
import { visitSteps, type Steps } from '../common/steps.ts';
import { rolesExcludedBy } from '../graph/exclusion.ts';
import { lastPathExpiry } from '../graph/paths.ts';
import { effectiveRoles, isDirect, restrictToGrants } from '../graph/traversal.ts';
import type { Edge } from '../model/edge.ts';
import { isActive, type EdgeTarget, type Group, type Role, type User } from '../model/nodes.ts';
import { compareRoles, edgeKey, nodeKey } from '../model/order.ts';
import type { StoreReader } from '../store/store-reader.ts';
import {
  describeForFinding,
  findingNodeField,
  type Finding,
  type FindingSteps,
} from './finding.ts';
import { expectSync, memoized, type ReviewScope } from './review-scope.ts';

// The searches for findings about who holds which role.

const IN_UTC = new Intl.DateTimeFormat('en-GB', {
  dateStyle: 'long',
  timeStyle: 'short',
  timeZone: 'UTC',
});

/**
 * Finds users who hold two roles that exclude each other. The viewer must be allowed to see
 * everything about one of the roles (`canInspect`), including its exclusions. The viewer must also
 * be allowed to see that the user holds the other role.
 */
export function* findExclusionConflicts({ graph, view, roles }: ReviewScope): FindingSteps {
  const inspectableRoles = new Set(roles);
  for (const role of roles) {
    const excluded = expectSync(rolesExcludedBy(graph, role)).filter(
      (other) => !inspectableRoles.has(other) || compareRoles(role, other) < 0,
    );
    if (excluded.length === 0) continue;
    const holders = yield* collectHolders(graph, role);
    for (const otherRole of excluded) {
      for (const user of yield* collectHolders(graph, otherRole)) {
        yield;
        if (!holders.has(user)) continue;
        if (!canSeeRoleHolder(view.viewer, { user, role: otherRole })) continue;
        yield {
          key: [user, role, otherRole].map(nodeKey).join('\0'),
          message: `The ${describeForFinding(user)} holds the ${describeForFinding(role)} and the ${describeForFinding(otherRole)}, which exclude each other.`,
          user,
          role,
          otherRole,
        };
      }
    }
  }
}

/** Finds the same users as `activeUsersIn`, but unsorted and in steps that can be paused. */
function* collectHolders(graph: StoreReader, role: Role): Steps<Set<User>> {
  const holders = new Set<User>();
  const reached = new Set<EdgeTarget>([role]);
  for (const target of reached) {
    const { users, groups } = yield* collectMembers(graph, target);
    for (const group of groups) reached.add(group);
    yield* visitSteps(users, (user) => holders.add(user));
  }
  return holders;
}

/** Returns the active users and the groups that have an edge to the target. */
function* collectMembers(
  graph: StoreReader,
  target: EdgeTarget,
): Steps<{ users: User[]; groups: Group[] }> {
  const [users, groups]: [User[], Group[]] = [[], []];
  for (const edge of graph.scanEdgesTo([target])) {
    yield;
    if (edge?.from.kind === 'group') groups.push(edge.from);
    else if (edge && isActive(edge.from, graph.now)) users.push(edge.from);
  }
  return { users, groups };
}

/**
 * Finds the removable edges that would give an inactive user a role if the user became active
 * again.
 */
export function* findInactiveUsers(scope: ReviewScope): FindingSteps {
  const { graph, view } = scope;
  const givesRoles = memoized(
    (group: Group) => expectSync(effectiveRoles(graph, group)).length > 0,
  );
  for (const user of scope.edgeSources()) {
    yield;
    if (user?.kind !== 'user' || isActive(user, graph.now)) continue;
    const memberships = graph
      .membershipsOf([user])
      .filter(({ declaration }) => !declaration.detail?.rule && declaration.entryId !== user.id)
      .filter(({ to }) => givesRoles(to));
    for (const edge of [...graph.grantsOf([user]), ...memberships]) {
      if (!expectSync(view.canSeeEdge(edge))) continue;
      yield edgeFinding(
        edge,
        `The ${describeForFinding(user)} is inactive, but is still ${describeEdgeTarget(edge)}.`,
      );
    }
  }
}

/** Finds every edge that has an expiry time. `findingsFor` keeps only those that expire soon. */
export function* findExpiringGrants(scope: ReviewScope): FindingSteps {
  const { graph, view } = scope;
  for (const from of scope.edgeSources()) {
    yield;
    if (!from || !graph.relationshipsFrom(from).some(({ detail }) => detail?.expiresAt)) continue;
    for (const edge of [...graph.grantsOf([from]), ...graph.membershipsOf([from])]) {
      const end = edge.declaration.detail?.expiresAt;
      if (end === undefined || !expectSync(view.canSeeEdge(edge))) continue;
      const until = `${IN_UTC.format(end)} UTC`;
      yield edgeFinding(
        edge,
        `The ${describeForFinding(from)} is ${describeEdgeTarget(edge)} only until ${until}.`,
      );
    }
  }
}

/**
 * Finds direct grants of a role that the user also holds through a group. The path through the
 * group must last at least as long as the direct grant.
 */
export function* findRedundantGrants(scope: ReviewScope): FindingSteps {
  const { graph, view } = scope;
  const rolesOfGroup = memoized(
    (group: Group) => new Set(expectSync(effectiveRoles(graph, group)).map(({ role }) => role)),
  );
  // This function is much faster than computing the effective roles, and it rules out most users.
  const mayHaveRedundantGrant = (user: User): boolean => {
    const direct = graph.grantsOf([user]);
    if (direct.length === 0) return false;
    return graph
      .membershipsOf([user])
      .some(({ to: group }) => direct.some(({ to: role }) => rolesOfGroup(group).has(role)));
  };
  for (const user of scope.edgeSources()) {
    yield;
    if (user?.kind !== 'user' || !mayHaveRedundantGrant(user)) continue;
    for (const effectiveRole of expectSync(effectiveRoles(graph, user)).filter(isDirect)) {
      const { role, ancestry, grants } = effectiveRole;
      for (const edge of grants) {
        if (edge.from !== user || !expectSync(view.canSeeEdge(edge))) continue;
        const end = edge.declaration.detail?.expiresAt ?? Infinity;
        const covering = grants.filter(
          (grant) => grant.from !== user && lastPathExpiry(ancestry, role, [grant]) >= end,
        );
        if (covering.length === 0) continue;
        const [path] = expectSync(view.pathsOf(restrictToGrants(effectiveRole, covering), 1));
        const group = path?.at(-1)?.from as Group | undefined;
        const coveringGroupText = group ? `the ${describeForFinding(group)}` : 'a group';
        const message = `The ${describeForFinding(user)} is ${describeEdgeTarget(edge)} directly, and also holds it through ${coveringGroupText}.`;
        yield { ...edgeFinding(edge, message), group };
      }
    }
  }
}

/**
 * Finds roles with no holder. It stops at a role's first holder, and reads each group only once.
 */
export function* findUnheldRoles({ graph, roles }: ReviewScope): FindingSteps {
  const directMembers = new Map<EdgeTarget, { hasUser: boolean; groups: Group[] }>();
  function* isHeld(role: Role): Steps<boolean> {
    const reached = new Set<EdgeTarget>([role]);
    for (const target of reached) {
      yield;
      let members = directMembers.get(target);
      if (!members) {
        const { users, groups } = yield* collectMembers(graph, target);
        directMembers.set(target, (members = { hasUser: users.length > 0, groups }));
      }
      const { hasUser, groups } = members;
      if (hasUser) return true;
      for (const group of groups) reached.add(group);
    }
    return false;
  }
  for (const role of roles) {
    if (yield* isHeld(role)) continue;
    const key = `${role.systemNameKey}\0${nodeKey(role)}`;
    yield { key, message: `No active user holds the ${describeForFinding(role)}.`, role };
  }
}

function edgeFinding(edge: Edge, message: string): Omit<Finding, 'kind'> {
  return {
    key: edgeKey(edge),
    message,
    edge,
    ...findingNodeField(edge.from),
    ...findingNodeField(edge.to),
  };
}

function describeEdgeTarget({ to }: Edge): string {
  return `${to.kind === 'role' ? 'granted' : 'a member of'} the ${describeForFinding(to)}`;
}
