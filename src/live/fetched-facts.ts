import { Dn } from '../ldap-syntax/dn.ts';
import type { Address } from '../model/address.ts';
import type { Fact, Relationship } from '../model/fact.ts';
import { isMapped, type EdgeTarget, type GraphNode } from '../model/nodes.ts';
import { dnOfMappedId } from '../model/origin.ts';
import type { Vertex } from '../store/adjacency-lists.ts';
import { GraphStore } from '../store/graph-store.ts';
import { toList } from '../store/one-or-many.ts';
import { createStoreReader } from '../store/outage-aware-reader.ts';
import type { StoreReader } from '../store/store-reader.ts';
import type { EntryFact, FactBatch, FactSource, FetchRequest } from './fact-source.ts';
import { MemberSelector } from './member-selector.ts';

/**
 * Keeps the facts that one live reader has fetched so far, in a small `GraphStore` of its own. A
 * fact is what one entry states: its node and its relationships.
 */
export class FetchedFacts {
  readonly source: FactSource;
  readonly #now: number;
  readonly #store = new GraphStore();
  #graph: StoreReader | undefined;
  readonly #storedBatches = new WeakSet<FactBatch>();
  readonly #memberSelector = new MemberSelector();
  readonly #knownIds = new Set<string>();
  readonly #entryFacts = new Map<string, EntryFact>();

  constructor(source: FactSource, simulatedFacts: readonly Fact[], now: number) {
    this.source = source;
    this.#now = now;
    this.#storeBatches([simulatedFacts], []);
  }

  /** A reader of the facts fetched so far. It is valid only until the next fetch finishes. */
  get graph(): StoreReader {
    return (this.#graph ??= createStoreReader(
      this.#store.state,
      this.#now,
      this.source.outages ?? [],
    ));
  }

  /** The stored facts that were read from the directory, by id. */
  get entryFacts(): ReadonlyMap<string, EntryFact> {
    return this.#entryFacts;
  }

  /** Returns one end of a relationship as its entry spelled it. */
  originalAddress(address: Address | Vertex): Address {
    if (address instanceof Dn) return address;
    const vertex = 'outgoing' in address ? address : this.graph.resolver.vertexAt(address);
    return vertex?.originalAddress ?? address;
  }

  /**
   * Fetches the requests, and the entries of the nodes that they are about. Such a node may come
   * from another reader, and then this store does not have it yet.
   */
  async load(
    requests: readonly FetchRequest[],
    requiredNodes: readonly GraphNode[] = [],
  ): Promise<void> {
    const allRequests = [
      ...requests,
      ...this.#requestsForMissing(requiredNodes.map(({ dn }) => dn)),
    ];
    if (allRequests.length === 0) return;
    const targets = requests
      .filter((request) => request.type === 'edgesTo')
      .map(({ target }) => target);
    this.#storeBatches(await this.source.fetch(allRequests), targets);
  }

  async loadId(id: string): Promise<void> {
    const mappedDn = dnOfMappedId(id);
    if (mappedDn) return this.loadAt([mappedDn]);
    await this.load(this.#knownIds.has(id) ? [] : [{ type: 'id', id }]);
    const { node } = this.#store.factOf(id);
    if (node?.kind === 'role') await this.loadAt([node.systemDn]);
  }

  loadEnds(relationships: readonly Relationship[]): Promise<void> {
    const ends = new Set<Address>();
    for (const { from, to } of relationships) ends.add(from).add(to);
    return this.loadAt([...ends]);
  }

  /**
   * Fetches the nodes at these addresses, and the system of each role. A role is ignored if its
   * system is missing.
   */
  async loadAt(addresses: readonly Address[]): Promise<void> {
    const requests = this.#requestsForMissing(addresses);
    if (requests.length > 0) await this.load(requests);
    const roles = this.graph.nodesAt(addresses).filter((node) => node.kind === 'role');
    if (roles.length > 0)
      await this.load(this.#requestsForMissing(roles.map(({ systemDn }) => systemDn)));
  }

  /**
   * A DN that has a node needs no search, unless only a mapping defines that node, because an entry
   * may replace it. Any other kind of address may have more nodes that are not fetched yet.
   */
  needsSearch(address: Address): boolean {
    const nodes = address instanceof Dn ? this.graph.resolver.vertexAt(address)?.nodes : [];
    return toList<GraphNode>(nodes).every(isMapped);
  }

  #requestsForMissing(addresses: readonly Address[]): FetchRequest[] {
    return addresses
      .map((address) => this.originalAddress(address))
      .filter((address) => this.needsSearch(address))
      .map((address) => ({ type: 'address', address }));
  }

  /**
   * Stores the facts. The first fact about an entry wins, so that one client request never sees the
   * entry in two states. `targets` are the groups and roles whose members are needed.
   */
  #storeBatches(batches: readonly FactBatch[], targets: readonly EdgeTarget[]): void {
    const stored: Fact[] = [];
    for (const batch of batches) {
      if (this.#storedBatches.has(batch)) continue;
      this.#storedBatches.add(batch);
      for (const fact of batch) {
        if (this.#knownIds.has(fact.id)) continue;
        if (!fact.isPartial) this.#knownIds.add(fact.id);
        if ('entry' in fact) this.#entryFacts.set(fact.id, fact);
        this.#store.addKeepingSpelling(fact);
        stored.push(fact);
      }
    }
    const members = this.#memberSelector.select(stored, targets);
    if (stored.length + members.length === 0) return;
    for (const fact of members) this.#store.addKeepingSpelling(fact);
    this.#store.commit();
    this.#graph = undefined;
  }
}
