import { currentMoment, type Moment } from '../common/clock.ts';
import { forEachYielding } from '../common/time-slicing.ts';
import type { Dn } from '../ldap-syntax/dn.ts';
import type { Address } from '../model/address.ts';
import {
  emptyFact,
  isSameFact,
  type Fact,
  type FactChange,
  type Relationship,
} from '../model/fact.ts';
import type { GraphNode } from '../model/nodes.ts';
import { isNonDirectoryId } from '../model/origin.ts';
import { BulkLoader } from '../store/bulk-loader.ts';
import type { StoreState } from '../store/store-state.ts';
import { toList } from '../store/one-or-many.ts';
import { ShardedMap } from '../store/sharded-map.ts';
import type { Publisher } from './publisher.ts';

/**
 * Collects what has been read from the directory for the next snapshot. Requests see none of it
 * until the draft is published.
 */
export class SnapshotDraft {
  /** Set during the first load. Facts then go directly into the store of the first snapshot. */
  readonly firstLoad: BulkLoader | undefined;
  readonly startedAt: Moment = currentMoment();
  /** True if all entries are read into this draft, and not only the changed entries. */
  readonly isFull: boolean;
  readonly #publisher: Publisher;
  readonly #facts = new Map<string, Fact>();
  readonly #seen = new ShardedMap<true>();
  #changes: FactChange[] = [];
  #prunes = false;
  #hasTakenPruned = false;

  constructor(publisher: Publisher, extent: 'full' | 'changes') {
    this.firstLoad = publisher.latest ? undefined : new BulkLoader();
    this.isFull = extent === 'full';
    this.#publisher = publisher;
  }

  get #store(): Publisher['store'] {
    return this.firstLoad?.store ?? this.#publisher.store;
  }

  /** Whether publishing this draft deletes every entry that it has not seen. */
  get deletesUnseen(): boolean {
    return this.#prunes;
  }

  /** Whether this is a full read that has not received all its entries yet. */
  get isFullReadRunning(): boolean {
    return this.isFull && !this.#prunes;
  }

  get isEmpty(): boolean {
    return !this.firstLoad && !this.#prunes && this.#facts.size === 0;
  }

  /** The node with this id in the published snapshot. */
  publishedNode(id: string): GraphNode | undefined {
    return this.#store.factOf(id).node;
  }

  get publishedState(): StoreState {
    return this.#store.state;
  }

  /** The fact that an entry will have when this draft is published, unless it is pruned. */
  factOf(id: string): Fact {
    return this.#facts.get(id) ?? this.#store.factOf(id);
  }

  /** Adds the fact of an entry that was read. */
  put(fact: Fact): void {
    if (!this.isFullReadRunning) this.#changes.push({ before: this.factOf(fact.id), after: fact });
    if (this.firstLoad) {
      this.firstLoad.put(fact);
      return;
    }
    const published = this.markSeen(fact.id);
    // A full read stores only the facts that differ from the snapshot, to save memory.
    if (this.isFullReadRunning && isSameFact(published ?? emptyFact(fact.id), fact))
      this.#facts.delete(fact.id);
    else this.#facts.set(fact.id, fact);
  }

  /** Records that an entry still exists, and returns its fact in the snapshot, if it has one. */
  markSeen(id: string): Fact | undefined {
    const published = this.#store.factOf(id);
    // Reuses the store's id string, so that a reload does not keep a second copy of every id.
    const storedId = published.node?.id ?? published.relationships[0]?.entryId;
    this.#seen.set(storedId ?? id, true);
    return storedId === undefined ? undefined : published;
  }

  /** Treats every entry that was not passed to `put` or `markSeen` as deleted. */
  pruneUnseen(): void {
    this.#prunes = true;
  }

  async facts(): Promise<Fact[]> {
    return [...this.#facts.values(), ...(await this.#prunedFacts())];
  }

  /** Returns the changes since the last call. The entries of a full read are not changes. */
  async takeChanges(): Promise<FactChange[]> {
    const changes = this.#changes;
    this.#changes = [];
    if (this.isFull || !this.#prunes || this.#hasTakenPruned) return changes;
    this.#hasTakenPruned = true;
    const pruned = await this.#prunedFacts();
    return changes.concat(pruned.map((after) => ({ before: this.factOf(after.id), after })));
  }

  /**
   * The ids of the entries that name one of these DNs as a member, as a local admin, or in
   * `groupsAttribute`. Both the draft and the snapshot are searched.
   */
  async idsReferringTo(
    dnKeys: ReadonlySet<string>,
    groupsAttribute: string | undefined,
  ): Promise<string[]> {
    if (dnKeys.size === 0) return [];
    const { vertices, byAdmin } = this.#store.state.tables;
    const ids = new Set<string>();
    const isOnMember = ({ detail }: Relationship): boolean =>
      groupsAttribute !== undefined && detail?.attribute === groupsAttribute;
    await forEachYielding(dnKeys, (key) => {
      const { outgoing = [], incoming = [] } = vertices.findLatest(key) ?? {};
      for (const { entryId } of [...outgoing, ...incoming.filter(isOnMember)]) ids.add(entryId);
      for (const { id } of toList(byAdmin.latest.get(key))) ids.add(id);
    });
    await forEachYielding(this.#facts.values(), ({ id, node, relationships }) => {
      const references = relationships.map((relationship) =>
        isOnMember(relationship) ? relationship.to : relationship.from,
      );
      const isReference = ({ key }: Address): boolean => dnKeys.has(key) && key !== node?.dn.key;
      if (references.some(isReference) || node?.admins?.some(isReference)) ids.add(id);
    });
    return [...ids].filter((id) => !isNonDirectoryId(id));
  }

  async #prunedFacts(): Promise<Fact[]> {
    const facts: Fact[] = [];
    await forEachYielding(this.#prunes ? this.#store.ids() : [], (id) => {
      if (!this.#seen.get(id) && !isNonDirectoryId(id)) facts.push(emptyFact(id));
    });
    return facts;
  }

  /**
   * The ids of the entries that store a node in one of these branches, or an edge to such a node.
   * Both the draft and the snapshot are searched.
   */
  async idsWithin(roots: readonly Dn[]): Promise<string[]> {
    const { vertices, byId } = this.#store.state.tables;
    const ids = new Set<string>();
    const isWithin = (key: string): boolean =>
      roots.some((root) => key === root.key || key.endsWith(`,${root.key}`));
    const addEdgesTo = ({ key }: Dn): void => {
      for (const { entryId } of vertices.findLatest(key)?.incoming ?? []) ids.add(entryId);
    };
    // A root may be a folder in which a group or role stores its edge entries. Those edges end at
    // the root's parent, so the edges to the parent are included too.
    for (const root of roots) [root, root.parent].forEach(addEdgesTo);
    await forEachYielding(byId.latest.values(), ({ id, dn }) => {
      if (!isWithin(dn.key)) return;
      ids.add(id);
      addEdgesTo(dn);
    });
    for (const { id, node, relationships } of this.#facts.values()) {
      if (isWithin(node?.dn.key ?? relationships[0]?.to.key ?? '')) ids.add(id);
    }
    return [...ids].filter((id) => !isNonDirectoryId(id));
  }
}
