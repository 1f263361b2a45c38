import { forEachYielding } from '../common/time-slicing.ts';
import type { Address } from '../model/address.ts';
import type { GraphNode } from '../model/nodes.ts';
import type { StoreState } from './store-state.ts';
import { GroupRoleIndex, VertexNumbering } from './group-role-index.ts';
import { onlyOne } from './one-or-many.ts';
import { StoreReader } from './store-reader.ts';
import { UserIndex } from './user-index.ts';

/** Spare capacity, in users and in integers, so that a small directory has room to grow. */
const SPARE_USERS = 500;
const SPARE_INTEGERS = 5000;

// Both exported functions read the store's latest state, which must not change until they finish.

/** Builds a reader with new indexes. The time depends on the size of the graph. */
export async function buildIndexedReader(state: StoreState, now: number): Promise<StoreReader> {
  const graph = new StoreReader(state, now);
  const names = state.tables.byName.user.latest;
  const [users, vertexNumbering] = [new UserIndex(names.size + SPARE_USERS), new VertexNumbering()];
  await forEachYielding(names, ([nameKey, namedUsers]) => {
    indexUser(graph, users, vertexNumbering, nameKey, onlyOne(namedUsers));
  });
  const groupRoles = new GroupRoleIndex(vertexNumbering);
  await forEachYielding(vertexNumbering.vertices.keys(), (vertexNumber) => {
    if (!groupRoles.isFull) groupRoles.computeRoleList(graph, vertexNumber);
  });
  const [userIndexEnd, userIndexLimit] = [users.end, 2 * users.end + SPARE_INTEGERS];
  return new StoreReader(state, now, {
    version: state.version,
    groupRoles,
    users,
    userIndexEnd,
    userIndexLimit,
  });
}

/**
 * Builds the reader for the state after a change, by updating the indexes of the previous reader.
 * The time depends on the size of the change. `touched` has the addresses that the change affects.
 * It must also have the address of each principal whose edge has expired since `before`.
 */
export async function updateIndexedReader(
  before: StoreReader,
  state: StoreState,
  now: number,
  touched: readonly Address[],
): Promise<StoreReader> {
  const { indexes } = before;
  if (indexes?.version.next !== state.version) return buildIndexedReader(state, now);
  const graph = new StoreReader(state, now);
  const { users, userIndexLimit } = indexes;
  const { vertexNumbering } = indexes.groupRoles;
  const names = new Set<string>();
  // Role numbers are valid only for the role list from which they were assigned.
  let isGroupIndexInvalid = graph.roleList !== before.roleList;
  await forEachYielding(touched, (address) => {
    for (const node of [...before.nodesAt([address]), ...graph.nodesAt([address])]) {
      if (node.kind !== 'user') isGroupIndexInvalid = true;
      else names.add(node.nameKey).add(node.otherNameKey ?? node.nameKey);
    }
  });
  await forEachYielding(names, (nameKey) => {
    indexUser(
      graph,
      users,
      vertexNumbering,
      nameKey,
      onlyOne(state.tables.byName.user.latest.get(nameKey)),
    );
  });
  if (users.end > userIndexLimit) return buildIndexedReader(state, now);
  const groupRoles = isGroupIndexInvalid ? new GroupRoleIndex(vertexNumbering) : indexes.groupRoles;
  const userIndexEnd = users.end;
  return new StoreReader(state, now, {
    version: state.version,
    groupRoles,
    users,
    userIndexEnd,
    userIndexLimit,
  });
}

/**
 * Writes the record for one name. An ambiguous name or a user's second name gets a tombstone (a
 * record without a user), so that look-ups of that name fall back to the store.
 */
function indexUser(
  graph: StoreReader,
  users: UserIndex,
  vertexNumbering: VertexNumbering,
  nameKey: string,
  user: GraphNode | undefined,
): void {
  if (user?.kind === 'user' && user.nameKey === nameKey) {
    const vertexNumbers = graph
      .relationshipTargetsOf(user)
      .map((vertex) => vertexNumbering.numberOf(vertex));
    users.add(user, vertexNumbers);
  } else users.addTombstone(nameKey);
}
