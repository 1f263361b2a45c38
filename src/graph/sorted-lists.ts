import { andThen, type Awaitable } from '../common/awaitable.ts';
import { sortInSteps } from '../common/sort-steps.ts';
import { compareText } from '../common/sorting.ts';
import { filterInSteps, visitInSteps } from '../common/steps.ts';
import type { Edge } from '../model/edge.ts';
import {
  isActive,
  type EdgeTarget,
  type Group,
  type Principal,
  type User,
} from '../model/nodes.ts';
import { compareNodes, edgeKey } from '../model/order.ts';
import {
  evidenceByNode,
  evidenceForEdges,
  evidenceForGroups,
  readConfirmedAbout,
} from './confirmation.ts';
import type { GraphReader } from './graph-reader.ts';
import { ListCache } from './list-cache.ts';
import { ancestryOf, groupsIn, usersReaching, visitEdgesTo } from './traversal.ts';

// The sorted lists that clients page through. A long list is computed in steps, so even a snapshot
// may return a promise for it.

const userListCache = new ListCache<User>();
const memberListCache = new ListCache<Principal>();
const edgeListCache = new ListCache<Edge>();

/** Returns a role's holders, or a group's active users at any depth, sorted by name. */
export function activeUsersIn(graph: GraphReader, target: EdgeTarget): Awaitable<readonly User[]> {
  return userListCache.get(graph, target.id, () => {
    const indexed =
      target.kind === 'role' ? graph.roleIndex?.holdersOfLargeRole(target) : undefined;
    return andThen(indexed, (holders) =>
      holders ? onlyActive(graph, holders) : traverseToActiveUsers(graph, target),
    );
  });
}

export function directMembers(graph: GraphReader, group: Group): Awaitable<readonly Principal[]> {
  return memberListCache.get(graph, group.id, () =>
    andThen(edgesTo(graph, group), (edges) => {
      const members = new Set<Principal>();
      const collected = visitInSteps(edges, ({ from }) => members.add(from));
      return andThen(collected, () => sortInSteps([...members], compareNodes));
    }),
  );
}

export function sortedEdgesTo(graph: GraphReader, target: EdgeTarget): Awaitable<readonly Edge[]> {
  return edgeListCache.get(graph, target.id, () =>
    andThen(edgesTo(graph, target), (edges) => sortInSteps(edges, compareEdges)),
  );
}

export function groupsOf(
  graph: GraphReader,
  principal: Principal,
  transitive: boolean,
): Awaitable<readonly Group[]> {
  if (transitive) {
    const ancestry = readConfirmedAbout(graph, principal, ancestryOf, evidenceForGroups);
    return andThen(ancestry, (found) => sortedUnique(groupsIn(found)));
  }
  const memberships = readConfirmedAbout(
    graph,
    principal,
    (reader, member) => reader.membershipsOf([member]),
    evidenceForEdges,
  );
  return andThen(memberships, (edges) => sortedUnique(edges.map((edge) => edge.to)));
}

function traverseToActiveUsers(graph: GraphReader, target: EdgeTarget): Awaitable<User[]> {
  const read = (reader: GraphReader, to: EdgeTarget) => {
    const edges: Edge[] = [];
    const keepAsEvidence = graph.readConfirmed && ((edge: Edge) => edges.push(edge));
    const active = andThen(usersReaching(reader, [to], keepAsEvidence), (users) =>
      onlyActive(reader, users),
    );
    return andThen(active, (users) => ({ users, edges }));
  };
  const found = readConfirmedAbout(graph, target, read, ({ users, edges }) => {
    const paths = evidenceByNode(edges, 'down');
    return users.flatMap(({ id }) => paths.get(id) ?? []);
  });
  return andThen(found, ({ users }) => sortInSteps(users, compareNodes));
}

function onlyActive({ now }: GraphReader, users: readonly User[]): Awaitable<User[]> {
  return filterInSteps(users, (user) => isActive(user, now));
}

function edgesTo(graph: GraphReader, target: EdgeTarget): Awaitable<readonly Edge[]> {
  const read = (reader: GraphReader, to: EdgeTarget): Awaitable<Edge[]> => {
    const edges: Edge[] = [];
    const collected = visitEdgesTo(reader, [to], (edge) => edges.push(edge));
    return andThen(collected, () => edges);
  };
  return readConfirmedAbout(graph, target, read, evidenceForEdges);
}

/** The order of `edgeKey`. A key is slow to build, and its first part nearly always decides. */
function compareEdges(a: Edge, b: Edge): number {
  return compareText(a.from.nameKey, b.from.nameKey) || compareText(edgeKey(a), edgeKey(b));
}

function sortedUnique<T extends Principal>(principals: readonly T[]): T[] {
  return [...new Set(principals)].sort(compareNodes);
}
