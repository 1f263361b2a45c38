import { andThen, type Awaitable } from '../common/awaitable.ts';
import { GatewayError } from '../common/errors.ts';
import type { Edge } from '../model/edge.ts';
import type { Ancestry, EffectiveRole } from '../model/effective-role.ts';
import { byId } from '../model/node-ref.ts';
import type { EdgeTarget, Principal } from '../model/nodes.ts';
import type { Evidence, GraphReader } from './graph-reader.ts';
import { edgesOnRolePaths } from './provenance.ts';

// A live answer is made from several searches, and the directory can change between them. These
// functions describe what an answer depends on, so that a live reader can confirm it.

/**
 * Answers a question about a node, and confirms the answer if the reader needs that. `read` gets
 * the node as the reader of each attempt sees it. Throws STALE_DATA if the node was renamed or
 * moved meanwhile, because the caller may have asked for it by its old name.
 */
export function readConfirmedAbout<N extends Principal | EdgeTarget, T>(
  graph: GraphReader,
  node: N,
  read: (graph: GraphReader, node: N) => Awaitable<T>,
  evidenceFor: (answer: T) => readonly Evidence[],
): Awaitable<T> {
  if (!graph.readConfirmed) return read(graph, node);
  const readAboutCurrentNode = (attempt: GraphReader): Awaitable<T> =>
    andThen(attempt.find(node.kind, byId(node.id)), (found) => {
      // A deleted node has no edges in the reader, so its answer is empty.
      const current = found.find(({ id }) => id === node.id) ?? node;
      if (current.nameKey !== node.nameKey || !current.dn.equals(node.dn)) throw unconfirmedError();
      return read(attempt, current as N);
    });
  return graph.readConfirmed(readAboutCurrentNode, evidenceFor);
}

export function unconfirmedError(): GatewayError {
  return new GatewayError(
    'STALE_DATA',
    'The entries that this answer depends on changed while they were read, so the answer could not be confirmed. Try again.',
  );
}

/** The evidence for each role contains all its paths, because a client can ask for any of them. */
export function evidenceForRoles(roles: readonly EffectiveRole[]): Evidence[] {
  return roles.map((role) => ({ edges: edgesOnRolePaths(role) }));
}

export function evidenceForGroups({ memberships }: Ancestry): Evidence[] {
  return [...evidenceByNode(memberships, 'up').values()];
}

export function evidenceForEdges(edges: readonly Edge[]): Evidence[] {
  return edges.map((edge) => ({ edges: [edge] }));
}

/**
 * Returns one path to each node that a breadth-first search reached, by the node's id. `edges` must
 * be in the order of that search, which went up to the groups or down to the members.
 */
export function evidenceByNode(
  edges: readonly Edge[],
  direction: 'up' | 'down',
): Map<string, Evidence> {
  const paths = new Map<string, Evidence>();
  for (const edge of edges) {
    const [near, far] = direction === 'up' ? [edge.from, edge.to] : [edge.to, edge.from];
    const pathToNear = paths.get(near.id) ?? { edges: [] };
    paths.set(near.id, pathToNear);
    if (!paths.has(far.id)) paths.set(far.id, { edges: [...pathToNear.edges, edge] });
  }
  return paths;
}
