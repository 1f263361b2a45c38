import { isDeepStrictEqual } from 'node:util';
import { forEachYielding } from '../common/time-slicing.ts';
import { foldName } from '../ldap-syntax/name.ts';
import { exclusionAddress, type Address } from '../model/address.ts';
import { diffFacts, emptyFact, isSameFact, type Fact, type Relationship } from '../model/fact.ts';
import {
  accountDeadlines,
  isMapped,
  isPlaceholder,
  type GraphNode,
  type User,
} from '../model/nodes.ts';
import { AdjacencyLists, type StoredRelationship, type Vertex } from './adjacency-lists.ts';
import { compactEntryUuid, EntryRelationships } from './entry-relationships.ts';
import { Version, type VersionedMap } from './mvcc.ts';
import { addOrRemove, onlyOne, toList, type OneOrMany } from './one-or-many.ts';
import { Placeholders, withSystemSpelling } from './placeholders.ts';
import { SortedNodeList } from './sorted-node-list.ts';
import {
  createTables,
  roleNameKey,
  type NodeListName,
  type StoreState,
  type Tables,
} from './store-state.ts';
import { UuidRelationship } from './uuid-relationships.ts';

/**
 * The in-memory graph, built from facts. A fact is what one entry states: its node and its
 * relationships. The time that a change takes depends on the size of the change, not of the graph.
 * A change may take many turns of the event loop: after `begin`, readers of `state` see none of it
 * until `commit`. See `mvcc.ts`.
 */
export class GraphStore {
  readonly #tables: Tables;
  readonly #entryRelationships = new EntryRelationships();
  readonly #expiringRelationships = new Map<StoredRelationship, number>();
  readonly #usersWithDeadlines = new Set<User>();
  #placeholders: Placeholders;
  /** Set only in the temporary store that writes a simulated version of this base. */
  readonly #base: GraphStore | undefined;
  /** The uncommitted changes to each sorted node list: true adds a node, and false removes it. */
  readonly #nodeListChanges = new Map<NodeListName, Map<GraphNode, boolean>>();
  #state: StoreState;
  /** The last committed version while a transaction is open, and otherwise undefined. */
  #previousVersion: Version | undefined;

  /** Only `simulate` passes a `base`. */
  constructor(base?: GraphStore) {
    const vertices = new AdjacencyLists(base?.state.tables.vertices);
    this.#base = base;
    this.#tables = { ...(base?.state.tables ?? createTables()), vertices };
    this.#placeholders = base ? base.#placeholders : new Placeholders();
    this.#previousVersion = base && new Version(base.state.version);
    this.#state = {
      tables: this.#tables,
      version: this.#previousVersion ?? new Version(),
      nodeLists: base?.state.nodeLists ?? new Map(),
    };
  }

  get state(): StoreState {
    return this.#state;
  }

  /**
   * Starts a transaction, which hides the following changes from readers of the current state.
   * Without a transaction, those readers see the changes.
   */
  begin(): void {
    this.#previousVersion = this.#state.version;
    this.#previousVersion.next = new Version();
  }

  /**
   * Returns the state that the store would have with these facts, and leaves the store as it is. The
   * store must not change until this finishes. If no fact differs, the result is the store's state.
   */
  async simulate(facts: readonly Fact[]): Promise<StoreState> {
    let simulation: GraphStore | undefined;
    await forEachYielding(new Map(facts.map((fact) => [fact.id, fact])).values(), (fact) => {
      const previous = this.factOf(fact.id);
      if (!isSameFact(previous, fact))
        (simulation ??= new GraphStore(this)).#replace(previous, fact);
    });
    simulation?.commit();
    return (simulation ?? this).state;
  }

  /** Replaces the stored fact of one entry. */
  put(fact: Fact): void {
    this.#replace(this.factOf(fact.id), fact);
  }

  /**
   * Like `put`, for an entry that is certainly not in the store. If the entry states only one
   * relationship, the method may return that relationship without storing it. The caller must then
   * pass it to `attach` before the next `put` or `commit`.
   */
  putNew(fact: Fact): UuidRelationship | undefined {
    const [uuid, relationship] = [compactEntryUuid(fact), fact.relationships[0]];
    if (uuid && relationship)
      return new UuidRelationship(
        uuid,
        relationship.detail,
        ...this.#verticesForWrite(relationship),
      );
    this.#replace(emptyFact(fact.id), fact);
    return undefined;
  }

  attach(relationship: UuidRelationship): void {
    this.#connect(relationship);
    this.#entryRelationships.addCompact(relationship);
  }

  /**
   * A faster `put` for a store in which no fact is ever replaced. The live reader uses it. It also
   * keeps the original spelling of each address, which the live reader needs for its searches.
   */
  addKeepingSpelling(fact: Fact): void {
    const { id, node, relationships } = fact;
    if (node) this.#addOrRemoveNode(node, true);
    this.#registerPlaceholders(fact);
    for (const relationship of relationships) {
      const [from, to] = this.#verticesForWrite(relationship);
      // Prefer the spelling of `to`. It comes from the entry's own DN, whereas `from` is a member
      // value that somebody typed.
      from.originalAddress ??= relationship.from;
      to.originalAddress = relationship.to;
      this.#connect({ from, to, detail: relationship.detail, entryId: id });
    }
  }

  commit(): void {
    this.#tables.vertices.applyRemovals(this.#previousVersion);
    const nodeLists = new Map(this.#state.nodeLists);
    for (const [name, changes] of this.#nodeListChanges) {
      nodeLists.set(name, (nodeLists.get(name) ?? new SortedNodeList()).with(changes));
    }
    this.#nodeListChanges.clear();
    const version = (!this.#base && this.#previousVersion?.next) || this.#state.version;
    this.#state = { tables: this.#tables, version, nodeLists };
    this.#previousVersion = undefined;
  }

  /** Returns the fact that was last put under this id, even if it is not committed yet. */
  factOf(id: string): Fact<StoredRelationship> {
    const node = this.#tables.byId.latest.get(id);
    return { id, node, relationships: this.#entryRelationships.get(id) };
  }

  /** Yields the ids of all entries that have a node or a relationship. */
  *ids(): Generator<string> {
    const nodes = this.#tables.byId.latest;
    yield* nodes.keys();
    for (const id of this.#entryRelationships.ids()) if (!nodes.has(id)) yield id;
  }

  /**
   * Yields each time at which an edge expires or an account becomes active or inactive, with the
   * affected address.
   */
  *deadlines(): Generator<{ at: number; address: Address; isEdge: boolean }> {
    for (const [relationship, at] of this.#expiringRelationships)
      yield { at, address: relationship.from, isEdge: true };
    for (const user of this.#usersWithDeadlines) {
      for (const at of accountDeadlines(user)) yield { at, address: user.dn, isEdge: false };
    }
  }

  #replace(previous: Fact<StoredRelationship>, fact: Fact): void {
    const { vertices } = this.#tables;
    const { nodeChanged, added, removed } = diffFacts(previous, fact);
    if (nodeChanged && previous.node) this.#addOrRemoveNode(previous.node, false);
    if (nodeChanged && fact.node) this.#addOrRemoveNode(fact.node, true);
    if (nodeChanged || (fact.mapped && !fact.node)) this.#registerPlaceholders(fact);
    if (added.length + removed.length === 0) return;

    for (const relationship of removed) {
      vertices.markForRemoval(relationship, this.#previousVersion);
      this.#expiringRelationships.delete(relationship);
    }
    const uuid = compactEntryUuid(fact);
    const stored = added.map((relationship): StoredRelationship => {
      const { detail } = relationship;
      const [from, to] = this.#verticesForWrite(relationship);
      return uuid
        ? new UuidRelationship(uuid, detail, from, to)
        : { from, to, detail, entryId: fact.id };
    });
    for (const relationship of stored) this.#connect(relationship);
    if (!this.#base) this.#entryRelationships.update(fact.id, removed, stored);
  }

  #verticesForWrite({ from, to }: Relationship): [from: Vertex, to: Vertex] {
    const { vertices } = this.#tables;
    return [
      vertices.getForWrite(from, this.#previousVersion),
      vertices.getForWrite(to, this.#previousVersion),
    ];
  }

  #connect(relationship: StoredRelationship): void {
    this.#tables.vertices.connect(relationship);
    if (relationship.detail?.expiresAt)
      this.#expiringRelationships.set(relationship, relationship.detail.expiresAt);
  }

  #addOrRemoveNode(node: GraphNode, shouldAdd: boolean): void {
    this.#tables.byId.set(node.id, shouldAdd ? node : undefined, this.#previousVersion);
    if (isPlaceholder(node)) return;
    this.#updateLookUps(node, shouldAdd);
    if (!this.#placeholders.has(node.dn.key)) return;
    this.#refreshPlaceholder(node.dn.key);
    this.#refreshRolePlaceholders(node.dn.key);
  }

  #registerPlaceholders({ id, node, mapped }: Fact): void {
    const placeholders = node && isPlaceholder(node) ? [node] : mapped;
    if (!placeholders && !this.#placeholders.hasFact(id)) return;
    // Placeholders have no versions, so a simulation copies them before its first change.
    if (this.#base && this.#placeholders === this.#base.#placeholders)
      this.#placeholders = this.#placeholders.copy();
    for (const { dn } of this.#placeholders.set(id, placeholders)) this.#refreshPlaceholder(dn.key);
  }

  /**
   * Makes readers find the preferred placeholder at a DN (see `Placeholders`), unless a directory
   * entry has that DN.
   */
  #refreshPlaceholder(dnKey: string): void {
    const nodes = toList(this.#nodesAt(dnKey));
    const current = nodes.find(isPlaceholder);
    const preferred = nodes.every(isPlaceholder) ? this.#preferredPlaceholder(dnKey) : undefined;
    if (
      current === preferred ||
      (current && isMapped(current) && isDeepStrictEqual(current, preferred))
    )
      return;
    if (current) this.#updateLookUps(current, false);
    if (preferred) this.#updateLookUps(preferred, true);
    this.#refreshRolePlaceholders(dnKey);
  }

  #nodesAt(dnKey: string): OneOrMany<GraphNode> {
    return this.#tables.vertices.findWritten(dnKey, this.#previousVersion)?.nodes;
  }

  #preferredPlaceholder(dnKey: string): GraphNode | undefined {
    const [node] = this.#placeholders.at(dnKey);
    if (node?.kind !== 'role' || !isMapped(node)) return node;
    return withSystemSpelling(node, onlyOne(this.#nodesAt(node.systemDn.key)));
  }

  #refreshRolePlaceholders(systemDnKey: string): void {
    for (const roleDnKey of this.#placeholders.rolesIn(systemDnKey))
      this.#refreshPlaceholder(roleDnKey);
  }

  /** Adds a node to the tables and lists that find it by address and name, or removes it. */
  #updateLookUps(node: GraphNode, shouldAdd: boolean): void {
    const { vertices, byName, byUid, byAdmin } = this.#tables;
    const updateTable = (table: VersionedMap<OneOrMany<GraphNode>>, key: string): void => {
      const nodes = table.getForWrite(key, this.#previousVersion);
      table.set(key, addOrRemove(nodes, node, shouldAdd), this.#previousVersion);
    };
    vertices.addOrRemoveNode(node.dn, node, shouldAdd, this.#previousVersion);
    for (const admin of node.admins ?? []) updateTable(byAdmin, admin.key);
    if (node.kind === 'folder') return;

    const { nameKey } = node;
    updateTable(
      byName[node.kind],
      node.kind === 'role' ? roleNameKey(node.systemNameKey, nameKey) : nameKey,
    );
    this.#updateNodeList(node.kind, node, shouldAdd);
    if (node.kind === 'group') {
      for (const address of node.otherAddresses ?? [])
        vertices.addOrRemoveNode(address, node, shouldAdd, this.#previousVersion);
      if (node.rules) this.#updateNodeList('dynamicGroup', node, shouldAdd);
    } else if (node.kind === 'role') {
      for (const token of node.exclusions)
        vertices.addOrRemoveNode(exclusionAddress(token), node, shouldAdd, this.#previousVersion);
    } else if (node.kind === 'user') {
      for (const key of node.linkKeys ?? [])
        vertices.addOrRemoveNode({ key }, node, shouldAdd, this.#previousVersion);
      if (node.origin?.linkKey) this.#updateNodeList('linkCandidate', node, shouldAdd);
      if (node.otherNameKey) updateTable(byName.user, node.otherNameKey);
      for (const uid of node.uids ?? []) updateTable(byUid, foldName(uid));
      if (!node.deactivation || accountDeadlines(node).length === 0) return;
      if (shouldAdd) this.#usersWithDeadlines.add(node);
      else this.#usersWithDeadlines.delete(node);
    }
  }

  #updateNodeList(name: NodeListName, node: GraphNode, shouldAdd: boolean): void {
    const changes = this.#nodeListChanges.get(name) ?? new Map<GraphNode, boolean>();
    if (!changes.delete(node)) changes.set(node, shouldAdd);
    this.#nodeListChanges.set(name, changes);
  }
}
