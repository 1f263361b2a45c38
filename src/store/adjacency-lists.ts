import { usernameFromAddress, type Address } from '../model/address.ts';
import type { EdgeDeclaration } from '../model/edge.ts';
import type { GraphNode } from '../model/nodes.ts';
import { UndoLog, VersionedMap, type Version } from './mvcc.ts';
import { addOrRemove, type OneOrMany } from './one-or-many.ts';

/**
 * What the store knows about one address. An address is a value by which an entry names a user,
 * group, role or system: usually a DN, and sometimes a `uid` or a SID.
 *
 * A vertex is not a node. A node is the user, group, role or system itself, and a vertex is a place
 * where nodes can be. The value `member: uid=alice,…` creates a vertex for that DN even if alice
 * does not exist. So a vertex may have no node, or several nodes that share its address. One node
 * may also be at several vertices, such as a group at its DN and at its SID.
 *
 * Relationships, such as that member value, connect vertices. Entries can therefore arrive in any
 * order, and a node can be added or removed without any change to its relationships.
 */
export interface Vertex extends Address {
  nodes: OneOrMany<GraphNode>;
  outgoing: StoredRelationship[];
  incoming: StoredRelationship[];
  /**
   * The address as an entry spelled it. A search must use this spelling, because the server may not
   * recognize the normalized `key`. It is set only in the small store that a live read fills for
   * one request, because a snapshot does not search by address.
   */
  originalAddress?: Address;
}

/** A relationship as the store keeps it, with a vertex at each end. */
export interface StoredRelationship extends EdgeDeclaration {
  readonly from: Vertex;
  readonly to: Vertex;
}

/** All empty lists share this array, so nothing may be pushed to it. */
const NO_RELATIONSHIPS: StoredRelationship[] = [];
/** A list shorter than this grows by copying, because `push` would reserve 16 unused elements. */
const COPY_LIMIT = 16;

/**
 * The vertices of the graph, each with its lists of outgoing and incoming relationships. Readers
 * can still see older versions of them (see `mvcc.ts`).
 *
 * In each method, `previousVersion` is the last committed version, for whose readers the old values
 * are saved. It is undefined outside a transaction, and then nothing is saved.
 */
export class AdjacencyLists {
  readonly #byKey: VersionedMap<Vertex>;
  readonly #undoLog: UndoLog<Vertex, Vertex>;
  readonly #pendingRemovals = new Set<StoredRelationship>();
  /** The vertices that lose a node or a relationship in the current change. */
  readonly #shrunkVertices = new Set<Vertex>();
  #hasUsernames: boolean;

  /** With `base`, the new object has the same vertices, and is used to write a simulated version. */
  constructor(base?: AdjacencyLists) {
    this.#byKey = base ? base.#byKey : new VersionedMap();
    this.#undoLog = base ? base.#undoLog : new UndoLog();
    this.#hasUsernames = base?.hasUsernames ?? false;
  }

  /**
   * True if any relationship has ever started at a username, as a `memberUid` value does. If not,
   * readers need not look up the vertex of a user's `uid`.
   */
  get hasUsernames(): boolean {
    return this.#hasUsernames;
  }

  /** Returns the vertex with this address key, as it was in `version`. */
  findInVersion(key: string, version: Version): Readonly<Vertex> | undefined {
    const vertex = this.#byKey.get(key, version);
    return vertex && this.stateInVersion(vertex, version);
  }

  /** Returns the vertex with this address key, including uncommitted changes. */
  findLatest(key: string): Readonly<Vertex> | undefined {
    return this.#byKey.latest.get(key);
  }

  /** Returns the vertex with this address key, as the open transaction or simulation has left it. */
  findWritten(key: string, previousVersion: Version | undefined): Readonly<Vertex> | undefined {
    return previousVersion?.isSimulated
      ? this.findInVersion(key, previousVersion)
      : this.findLatest(key);
  }

  /** Returns the vertex with the nodes and relationships that it had in `version`. */
  stateInVersion(vertex: Vertex, version: Version): Readonly<Vertex> {
    return version.next ? this.#undoLog.valueAt(version, vertex, vertex) : vertex;
  }

  /** Adds the node to the vertex at this address, or removes the node from it. */
  addOrRemoveNode(
    address: Address,
    node: GraphNode,
    shouldAdd: boolean,
    previousVersion: Version | undefined,
  ): void {
    const vertex = this.getForWrite(address, previousVersion);
    vertex.nodes = addOrRemove(vertex.nodes, node, shouldAdd);
    if (!shouldAdd) this.#shrunkVertices.add(vertex);
  }

  /** Adds a relationship. Both of its vertices must come from `getForWrite`. */
  connect(relationship: StoredRelationship): void {
    relationship.from.outgoing = append(relationship.from.outgoing, relationship);
    relationship.to.incoming = append(relationship.to.incoming, relationship);
    this.#hasUsernames ||= usernameFromAddress(relationship.from) !== undefined;
  }

  /** The removal is deferred to `applyRemovals`, so that a long list is filtered only once. */
  markForRemoval(relationship: StoredRelationship, previousVersion: Version | undefined): void {
    this.#pendingRemovals.add(relationship);
    this.#shrunkVertices
      .add(this.getForWrite(relationship.from, previousVersion))
      .add(this.getForWrite(relationship.to, previousVersion));
  }

  applyRemovals(previousVersion: Version | undefined): void {
    const withoutRemoved = (relationships: StoredRelationship[]): StoredRelationship[] =>
      relationships.filter((relationship) => !this.#pendingRemovals.has(relationship));
    for (const vertex of this.#shrunkVertices) {
      vertex.outgoing = withoutRemoved(vertex.outgoing);
      vertex.incoming = withoutRemoved(vertex.incoming);
      const isUnused = !vertex.nodes && vertex.outgoing.length + vertex.incoming.length === 0;
      if (isUnused) this.#byKey.set(vertex.key, undefined, previousVersion);
    }
    this.#pendingRemovals.clear();
    this.#shrunkVertices.clear();
  }

  /**
   * Returns the vertex at an address for modification, and creates it if needed. Before the first
   * change in a transaction, it saves a copy of the vertex in the undo log (copy-on-write).
   */
  getForWrite({ key }: Address, previousVersion: Version | undefined): Vertex {
    let vertex = this.#byKey.getForWrite(key, previousVersion);
    if (!vertex) {
      vertex = { key, nodes: undefined, outgoing: NO_RELATIONSHIPS, incoming: NO_RELATIONSHIPS };
      this.#byKey.set(key, vertex, previousVersion);
      if (previousVersion?.isSimulated) this.#undoLog.record(previousVersion, vertex, vertex);
    } else if (previousVersion?.isSimulated) {
      return this.#simulatedCopy(vertex, previousVersion);
    } else if (previousVersion && this.#undoLog.record(previousVersion, vertex, { ...vertex })) {
      // `append` changes a long list in place, so the saved copy must not share such a list.
      if (vertex.outgoing.length >= COPY_LIMIT) vertex.outgoing = vertex.outgoing.slice();
      if (vertex.incoming.length >= COPY_LIMIT) vertex.incoming = vertex.incoming.slice();
    }
    return vertex;
  }

  /** A simulation changes its own copy of a vertex, and never the vertex that the store uses. */
  #simulatedCopy(vertex: Vertex, version: Version): Vertex {
    const copies = this.#undoLog.valuesOf(version);
    let copy = copies.get(vertex);
    if (!copy) {
      const { key, nodes, outgoing, incoming } = this.stateInVersion(vertex, version);
      copy = { key, nodes, outgoing: outgoing.slice(), incoming: incoming.slice() };
      copies.set(vertex, copy);
    }
    return copy;
  }
}

function append(
  relationships: StoredRelationship[],
  relationship: StoredRelationship,
): StoredRelationship[] {
  if (relationships.length < COPY_LIMIT)
    return relationships.toSpliced(relationships.length, 0, relationship);
  relationships.push(relationship);
  return relationships;
}
