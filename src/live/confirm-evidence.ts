import { isDeepStrictEqual } from 'node:util';
import type { Evidence } from '../graph/graph-reader.ts';
import { hasExpired, type Edge, type EdgeDeclaration } from '../model/edge.ts';
import type { Relationship } from '../model/fact.ts';
import { isActive, type GraphNode } from '../model/nodes.ts';
import type { EntryFact } from './fact-source.ts';
import type { FetchedFacts } from './fetched-facts.ts';

/** How often the entries are read again while they still give the answer, but keep changing. */
const MAX_ROUNDS = 4;

/** One piece of evidence, with the ids of the directory entries that state it. */
interface Pending {
  readonly edges: readonly Edge[];
  readonly nodes: readonly GraphNode[];
  readonly ids: readonly string[];
}

type Facts = ReadonlyMap<string, EntryFact>;

/**
 * Reads the entries of the evidence again. Returns true if, for each piece of evidence, there was a
 * moment at which all its nodes and edges existed together. There are two proofs of that:
 *
 * - No entry has a new version. Then all were unchanged at the moment between the two reads.
 * - In three reads, only one entry had a new version. Then all the others were unchanged at the
 *   moment of that entry's second read. So a group in which other members come and go is no problem.
 *
 * The server's position cannot replace this. OpenLDAP moves `contextCSN` only after a write has
 * become visible. Its overlays refint and memberof move neither that nor the entry's version, which
 * is why the contents are compared too.
 */
export async function confirmEvidence(
  evidence: readonly Evidence[],
  fetched: FetchedFacts,
): Promise<boolean> {
  const original = fetched.entryFacts;
  // One entry is always read at one moment.
  let pending = evidence
    .map((item) => withEntryIds(item, fetched))
    .filter(({ ids }) => ids.length > 1);
  let previous = original;
  let changedEarlier: ReadonlySet<string> | undefined;
  for (let round = 0; round < MAX_ROUNDS && pending.length > 0; round++) {
    const ids = [...new Set(pending.flatMap((item) => item.ids))];
    const current = await fetched.source.reread(ids.flatMap((id) => previous.get(id) ?? []));
    if (!ids.every((id) => current.has(id)) || !isStillStated(pending, fetched, current))
      return false;
    const changed = new Set(
      ids.filter((id) => current.get(id)?.version !== previous.get(id)?.version),
    );
    pending = pending.filter((item) => !isProven(item.ids, changed, changedEarlier));
    [previous, changedEarlier] = [current, changed];
  }
  return pending.length === 0;
}

function isProven(
  ids: readonly string[],
  changed: ReadonlySet<string>,
  changedEarlier: ReadonlySet<string> | undefined,
): boolean {
  if (!ids.some((id) => changed.has(id))) return true;
  if (!changedEarlier) return false;
  return ids.filter((id) => changed.has(id) || changedEarlier.has(id)).length === 1;
}

/** Adds the nodes that the edges need. What a provider or a setting states has no entry. */
function withEntryIds({ edges, nodes: ownNodes = [] }: Evidence, fetched: FetchedFacts): Pending {
  const nodes = new Set(ownNodes);
  for (const { from, to } of edges) {
    nodes.add(from).add(to);
    const system = to.kind === 'role' && fetched.graph.systemOf(to);
    if (system) nodes.add(system);
  }
  const ids = new Set(edges.map(({ declaration }) => declaration.entryId));
  for (const { id } of nodes) ids.add(id);
  return { edges, nodes: [...nodes], ids: [...ids].filter((id) => fetched.entryFacts.has(id)) };
}

/** True if the current facts still have every node and edge, and none of them has expired. */
function isStillStated(
  pending: readonly Pending[],
  fetched: FetchedFacts,
  current: Facts,
): boolean {
  const now = Date.now();
  const changedFact = (id: string): EntryFact | undefined => {
    const [original, fact] = [fetched.entryFacts.get(id), current.get(id)];
    return original && original !== fact ? fact : undefined;
  };
  const hasNode = (node: GraphNode): boolean => {
    if (node.kind === 'user' && isActive(node, fetched.graph.now) && !isActive(node, now))
      return false;
    const fact = changedFact(node.id);
    return !fact || isDeepStrictEqual(fact.node, node);
  };
  const endsByFact = new Map<EntryFact, ReadonlySet<string>>();
  const hasEdge = ({ declaration }: Edge): boolean => {
    if (hasExpired(declaration, now)) return false;
    const fact = changedFact(declaration.entryId);
    // The membership of a dynamic group follows from its two nodes.
    if (!fact || !isRelationship(declaration)) return true;
    const ends =
      endsByFact.get(fact) ??
      new Set(
        [...fact.relationships, ...(fact.members?.parse(() => true) ?? [])]
          .filter(({ detail }) => (detail?.expiresAt ?? Infinity) > now)
          .map(endsOf),
      );
    endsByFact.set(fact, ends);
    return ends.has(endsOf(declaration));
  };
  return (
    [...new Set(pending.flatMap(({ nodes }) => nodes))].every(hasNode) &&
    pending.every(({ edges }) => edges.every(hasEdge))
  );
}

function isRelationship(
  declaration: EdgeDeclaration,
): declaration is EdgeDeclaration & Relationship {
  return 'from' in declaration;
}

function endsOf({ from, to }: Relationship): string {
  return `${from.key}\0${to.key}`;
}
