import { andThen, type Awaitable } from '../common/awaitable.ts';
import { sortByKey } from '../common/sorting.ts';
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
import { ancestryOf, groupsIn, usersReaching } from './traversal.ts';

// The sorted lists that clients page through.

const userListCache = new ListCache<User>();
const memberListCache = new ListCache<Principal>();
const edgeListCache = new ListCache<Edge>();

/** Returns a role's holders, or a group's active users at any depth, sorted by name. */
export function activeUsersIn(graph: GraphReader, target: EdgeTarget): Awaitable<readonly User[]> {
  return userListCache.get(graph, target.id, () => {
    const indexedUsers = target.kind === 'role' && graph.roleIndex?.holdersOfLargeRole(target);
    if (indexedUsers) return indexedUsers.filter((user) => isActive(user, graph.now));
    const found = readConfirmedAbout(graph, target, findActiveUsers, ({ users, edges }) => {
      const paths = evidenceByNode(edges, 'down');
      return users.flatMap(({ id }) => paths.get(id) ?? []);
    });
    return andThen(found, ({ users }) => users.sort(compareNodes));
  });
}

export function directMembers(graph: GraphReader, group: Group): Awaitable<readonly Principal[]> {
  return memberListCache.get(graph, group.id, () =>
    andThen(edgesTo(graph, group), (edges) => sortedUnique(edges.map((edge) => edge.from))),
  );
}

export function sortedEdgesTo(graph: GraphReader, target: EdgeTarget): Awaitable<readonly Edge[]> {
  return edgeListCache.get(graph, target.id, () =>
    andThen(edgesTo(graph, target), (edges) => sortByKey(edges, edgeKey)),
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

function findActiveUsers(
  graph: GraphReader,
  target: EdgeTarget,
): Awaitable<{ users: User[]; edges: readonly Edge[] }> {
  const edges: Edge[] = [];
  return andThen(
    usersReaching(graph, [target], (edge) => edges.push(edge)),
    (users) => ({ users: users.filter((user) => isActive(user, graph.now)), edges }),
  );
}

function edgesTo(graph: GraphReader, target: EdgeTarget): Awaitable<readonly Edge[]> {
  return readConfirmedAbout(graph, target, (reader, to) => reader.edgesTo([to]), evidenceForEdges);
}

function sortedUnique<T extends Principal>(principals: readonly T[]): T[] {
  return [...new Set(principals)].sort(compareNodes);
}
