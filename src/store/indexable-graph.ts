import type { Awaitable } from '../common/awaitable.ts';
import type { GraphReader, ListedKind } from '../graph/graph-reader.ts';
import type { Grant } from '../model/edge.ts';
import type { EdgeTarget, GraphNode, NodeOf, Principal, User } from '../model/nodes.ts';
import type { StoredRelationship, Vertex } from './adjacency-lists.ts';
import type { NodeListName } from './store-state.ts';
import type { RoleNumbering } from './role-numbering.ts';

/** What the role indexes need from `StoreReader`, which documents each member. */
export interface IndexableGraph extends GraphReader {
  readonly roleNumbering: RoleNumbering;
  count(kind: NodeListName): number;
  listInSteps<K extends ListedKind>(kind: K): Awaitable<readonly NodeOf<K>[]>;
  grantsOf(principals: readonly Principal[]): readonly Grant[];
  relationshipsTo(node: GraphNode): readonly StoredRelationship[];
  resolveVertex(vertex: Vertex): GraphNode | undefined;
  relationshipTargetsOf(user: User): Vertex[];
  ruleTargetsOf(user: User): readonly Vertex[];
  targetAt(vertex: Vertex): EdgeTarget | undefined;
}
