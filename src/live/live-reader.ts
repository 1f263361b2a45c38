import type { Awaitable } from '../common/awaitable.ts';
import { Semaphore } from '../common/semaphore.ts';
import { unconfirmedError } from '../graph/confirmation.ts';
import type { Evidence, FoundKind, GraphReader, ListedKind } from '../graph/graph-reader.ts';
import { effectiveRoles } from '../graph/traversal.ts';
import type { Address } from '../model/address.ts';
import type { Edge, Grant, Membership } from '../model/edge.ts';
import type { EffectiveRole } from '../model/effective-role.ts';
import type { Fact } from '../model/fact.ts';
import { byDn, type NodeRef } from '../model/node-ref.ts';
import {
  isMapped,
  type EdgeTarget,
  type GraphNode,
  type NodeOf,
  type Principal,
  type Role,
  type System,
  type User,
} from '../model/nodes.ts';
import { isExact } from '../model/rule.ts';
import { confirmEvidence } from './confirm-evidence.ts';
import type { FactSource, FetchRequest } from './fact-source.ts';
import { FetchedFacts } from './fetched-facts.ts';
import { RolePathPrefetcher } from './role-path-prefetcher.ts';

/** How often an answer is made, if the directory changes each time before it is confirmed. */
const MAX_ATTEMPTS = 4;
/** Of the answers whose evidence has more edges than this, only a few are confirmed at once. */
const LARGE_EVIDENCE = 1_000;
const LARGE_CONFIRMATIONS_AT_ONCE = 8;

/**
 * Reads the current graph without a snapshot. It fetches the entries that a query needs, and puts
 * their facts (nodes and relationships) into a small `GraphStore`. It then reads that store with
 * the same code as a snapshot. Its answers can therefore differ from a snapshot's only because of
 * which facts it fetched.
 */
export class LiveReader implements GraphReader {
  readonly now: number;
  readonly #fetched: FetchedFacts;
  readonly #largeConfirmations = new Semaphore(LARGE_CONFIRMATIONS_AT_ONCE, unconfirmedError);
  readonly #isSimulation: boolean;
  /** The reader for the next attempt. It is shared, so that repeated reads are batched too. */
  #newest: LiveReader = this;

  /** `simulatedFacts` override the source's facts, which simulates a change without writing it. */
  constructor(source: FactSource, simulatedFacts: readonly Fact[] = [], now: number = Date.now()) {
    this.now = now;
    this.#fetched = new FetchedFacts(source, simulatedFacts, now);
    this.#isSimulation = simulatedFacts.length > 0;
  }

  /** A simulation is not confirmed, because it describes a state that does not exist. */
  async readConfirmed<T>(
    read: (graph: GraphReader) => Awaitable<T>,
    evidenceFor: (answer: T) => readonly Evidence[],
  ): Promise<T> {
    if (this.#isSimulation) return read(this);
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const reader = this.#newest;
      const answer = await read(reader);
      if (await reader.#confirm(() => evidenceFor(answer))) return answer;
      if (this.#newest === reader) this.#newest = new LiveReader(reader.#fetched.source.renew());
    }
    throw unconfirmedError();
  }

  async find<K extends FoundKind>(kind: K, ref: NodeRef): Promise<readonly NodeOf<K>[]> {
    if (ref.by === 'dn') await this.nodesAt([ref.dn]);
    else if (ref.by === 'name')
      await this.#fetched.load(kind === 'role' ? [] : [{ type: 'name', kind, name: ref.name }]);
    else await this.#fetched.loadId(ref.id);
    return this.#fetched.graph.find(kind, ref);
  }

  async findRole(system: System, name: string): Promise<Role | undefined> {
    await this.#fetched.load([{ type: 'roles', system }]);
    await this.#loadEntriesHidingMappedRoles(
      [this.#fetched.graph.findRole(system, name) ?? []].flat(),
    );
    return this.#fetched.graph.findRole(system, name);
  }

  async systemOf(role: Role): Promise<System | undefined> {
    return (await this.find('system', byDn(role.systemDn)))[0];
  }

  async nodesAt(addresses: readonly Address[]): Promise<readonly GraphNode[]> {
    await this.#fetched.loadAt(addresses);
    return this.#fetched.graph.nodesAt(addresses);
  }

  async list<K extends ListedKind>(kind: K, search: string = ''): Promise<readonly NodeOf<K>[]> {
    await this.#fetched.load([{ type: 'list', kind, search }]);
    return this.#fetched.graph.list(kind, search);
  }

  async rolesOf(system: System): Promise<readonly Role[]> {
    await this.#fetched.load([{ type: 'roles', system }], [system]);
    await this.#loadEntriesHidingMappedRoles(this.#fetched.graph.rolesOf(system));
    return this.#fetched.graph.rolesOf(system);
  }

  async administeredBy(user: User): Promise<readonly GraphNode[]> {
    await this.#fetched.load([{ type: 'administeredBy', user }], [user]);
    return this.#fetched.graph.administeredBy(user);
  }

  async membershipsOf(principals: readonly Principal[]): Promise<readonly Membership[]> {
    const requests = principals.map((member): FetchRequest => ({ type: 'memberships', member }));
    await this.#fetched.load([...requests, { type: 'dynamicGroups' }], principals);
    await this.#fetched.loadEnds(
      principals.flatMap((principal) => this.#fetched.graph.relationshipsFrom(principal)),
    );
    return this.#fetched.graph.membershipsOf(principals);
  }

  async grantsOf(principals: readonly Principal[], system?: System): Promise<readonly Grant[]> {
    await this.#fetched.load(
      principals.map((member) => ({ type: 'grants', member, system })),
      principals,
    );
    await this.#fetched.loadEnds(
      principals.flatMap((principal) => this.#fetched.graph.relationshipsFrom(principal)),
    );
    return this.#fetched.graph.grantsOf(principals, system);
  }

  async edgesTo(targets: readonly EdgeTarget[]): Promise<readonly Edge[]> {
    const rules = targets.flatMap((target) =>
      target.kind === 'group' ? (target.rules ?? []) : [],
    );
    await this.#fetched.load(
      [
        ...targets.map((target): FetchRequest => ({ type: 'edgesTo', target })),
        ...rules.filter(isExact).map((rule): FetchRequest => ({ type: 'matching', rule })),
      ],
      targets,
    );
    await this.#fetched.loadEnds(
      targets.flatMap((target) => this.#fetched.graph.relationshipsTo(target)),
    );
    return this.#fetched.graph.edgesTo(targets);
  }

  /**
   * While a provider is unavailable, this runs the full traversal. It must find every edge that
   * depends on that provider, so it cannot skip any group.
   */
  async prefetchAndFindRoles(principal: Principal, system?: System): Promise<EffectiveRole[]> {
    if (this.#fetched.source.outages?.length) return effectiveRoles(this, principal, system);
    await new RolePathPrefetcher(this.#fetched, principal).fetchPathsToRoles(system);
    return effectiveRoles(this.#fetched.graph, principal, system);
  }

  #confirm(listEvidence: () => readonly Evidence[]): Promise<boolean> {
    const evidence = listEvidence();
    const edgeCount = evidence.reduce((count, { edges }) => count + edges.length, 0);
    if (edgeCount <= LARGE_EVIDENCE) return confirmEvidence(evidence, this.#fetched);
    // Large evidence takes much memory, so it is dropped here, and listed again when its turn comes.
    return this.#largeConfirmations.run(undefined, () =>
      confirmEvidence(listEvidence(), this.#fetched),
    );
  }

  /**
   * Fetches the entries at the DNs of the roles that ROLE_MAPPINGS defines. Any entry at such a DN
   * hides the role, but a search for roles finds only some kinds of entry.
   */
  #loadEntriesHidingMappedRoles(roles: readonly Role[]): Promise<void> {
    return this.#fetched.loadAt(roles.filter(isMapped).map(({ dn }) => dn));
  }
}
