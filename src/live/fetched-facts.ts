import { Dn } from '../ldap-syntax/dn.ts';
import type { Address } from '../model/address.ts';
import type { Fact, Relationship } from '../model/fact.ts';
import { isMapped, type GraphNode } from '../model/nodes.ts';
import { dnOfMappedId } from '../model/origin.ts';
import type { Vertex } from '../store/adjacency-lists.ts';
import { GraphStore } from '../store/graph-store.ts';
import { toList } from '../store/one-or-many.ts';
import { createStoreReader } from '../store/outage-aware-reader.ts';
import type { StoreReader } from '../store/store-reader.ts';
import type { EntryFact, FactBatch, FactSource, FetchRequest } from './fact-source.ts';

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
  readonly #knownIds = new Set<string>();
  readonly #entryFacts = new Map<string, EntryFact>();

  constructor(source: FactSource, simulatedFacts: readonly Fact[], now: number) {
    this.source = source;
    this.#now = now;
    this.#storeBatch(simulatedFacts);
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
    for (const batch of await this.source.fetch(allRequests)) this.#storeBatch(batch);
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
   * Returns requests for the addresses that still need a search. A DN that has a node needs none,
   * unless only a mapping defines that node, because an entry may replace it. Any other kind of
   * address may have more nodes that are not fetched yet.
   */
  #requestsForMissing(addresses: readonly Address[]): FetchRequest[] {
    const requests: FetchRequest[] = [];
    for (const given of addresses) {
      const address = this.originalAddress(given);
      const nodes = address instanceof Dn ? this.graph.resolver.vertexAt(address)?.nodes : [];
      if (toList<GraphNode>(nodes).every(isMapped)) requests.push({ type: 'address', address });
    }
    return requests;
  }

  /**
   * Stores the facts. The first fact about an entry wins, so that one client request never sees the
   * entry in two states.
   */
  #storeBatch(facts: FactBatch): void {
    if (this.#storedBatches.has(facts)) return;
    this.#storedBatches.add(facts);
    for (const fact of facts) {
      if (this.#knownIds.has(fact.id)) continue;
      if (!fact.isPartial) this.#knownIds.add(fact.id);
      if ('entry' in fact) this.#entryFacts.set(fact.id, fact);
      this.#store.addKeepingSpelling(fact);
    }
    this.#store.commit();
    this.#graph = undefined;
  }
}
