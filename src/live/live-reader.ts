import type { Address } from '../graph/address.ts';
import { Dn } from '../graph/dn.ts';
import type { Edge, Grant, Membership } from '../graph/edge.ts';
import type { Fact, StatedLink } from '../graph/fact.ts';
import type { FoundKind, GraphReader, ListedKind } from '../graph/graph-reader.ts';
import type {
  EdgeTarget,
  GraphNode,
  NodeOf,
  Principal,
  Role,
  System,
  User,
} from '../graph/model.ts';
import { byDn, type NodeRef } from '../graph/node-ref.ts';
import { isExact } from '../graph/rule.ts';
import { GraphStore } from '../graph/store/graph-store.ts';
import { readerOf } from '../graph/store/guarded-reader.ts';
import { StoreReader } from '../graph/store/store-reader.ts';
import type { FactSource, Want } from './fact-source.ts';

/**
 * Reads the graph as it is now. It fetches the facts that a question needs into a small store of
 * its own and asks that, so it can differ from a snapshot only in what it fetched.
 */
export class LiveReader implements GraphReader {
  readonly now: number;
  readonly #source: FactSource;
  readonly #store = new GraphStore();
  #memory: StoreReader;
  readonly #absorbed = new WeakSet<readonly Fact[]>();
  readonly #knownIds = new Set<string>();
  /** The store keeps only keys, and a server is sent its own spelling. */
  readonly #spellings = new Map<string, Address>();

  /** `supposed` facts override the source's: that is how a change is tried without making it. */
  constructor(source: FactSource, supposed: readonly Fact[] = [], now: number = Date.now()) {
    this.now = now;
    this.#source = source;
    this.#memory = new StoreReader(this.#store.state, now);
    this.#absorb(supposed);
  }

  async find<K extends FoundKind>(kind: K, ref: NodeRef): Promise<readonly NodeOf<K>[]> {
    if (ref.by === 'dn') await this.at([ref.dn]);
    else if (ref.by === 'name')
      await this.#load(kind === 'role' ? [] : [{ type: 'name', kind, name: ref.name }]);
    else {
      await this.#load(this.#knownIds.has(ref.id) ? [] : [{ type: 'id', id: ref.id }]);
      const { node } = this.#store.factOf(ref.id);
      if (node?.kind === 'role') await this.at([node.systemDn]);
    }
    return this.#memory.find(kind, ref);
  }

  async findRole(system: System, name: string): Promise<Role | undefined> {
    await this.#load([{ type: 'roles', system }]);
    return this.#memory.findRole(system, name);
  }

  async systemOf(role: Role): Promise<System | undefined> {
    return (await this.find('system', byDn(role.systemDn)))[0];
  }

  async at(addresses: readonly Address[]): Promise<readonly GraphNode[]> {
    await this.#loadAt(addresses);
    return this.#memory.at(addresses);
  }

  async list<K extends ListedKind>(kind: K, search: string = ''): Promise<readonly NodeOf<K>[]> {
    await this.#load([{ type: 'list', kind, search }]);
    return this.#memory.list(kind, search);
  }

  async rolesOf(system: System): Promise<readonly Role[]> {
    await this.#load([{ type: 'roles', system }], [system]);
    return this.#memory.rolesOf(system);
  }

  async administeredBy(user: User): Promise<readonly GraphNode[]> {
    await this.#load([{ type: 'administeredBy', user }], [user]);
    return this.#memory.administeredBy(user);
  }

  async membershipsOf(principals: readonly Principal[]): Promise<readonly Membership[]> {
    const wants = principals.map((principal): Want => ({ type: 'memberships', principal }));
    await this.#load([...wants, { type: 'dynamicGroups' }], principals);
    await this.#loadEnds(principals.flatMap((principal) => this.#memory.linksFrom(principal)));
    return this.#memory.membershipsOf(principals);
  }

  async grantsOf(principals: readonly Principal[], system?: System): Promise<readonly Grant[]> {
    await this.#load(
      principals.map((principal) => ({ type: 'grants', principal, system })),
      principals,
    );
    await this.#loadEnds(principals.flatMap((principal) => this.#memory.linksFrom(principal)));
    return this.#memory.grantsOf(principals, system);
  }

  async edgesTo(targets: readonly EdgeTarget[]): Promise<readonly Edge[]> {
    const rules = targets.flatMap((target) =>
      target.kind === 'group' ? (target.rules ?? []) : [],
    );
    await this.#load(
      [
        ...targets.map((target): Want => ({ type: 'edgesTo', target })),
        ...rules.filter(isExact).map((rule): Want => ({ type: 'matching', rule })),
      ],
      targets,
    );
    await this.#loadEnds(targets.flatMap((target) => this.#memory.linksTo(target)));
    return this.#memory.edgesTo(targets);
  }

  #loadEnds(links: readonly StatedLink[]): Promise<void> {
    const ends = new Set<Address>();
    for (const { from, to } of links) ends.add(from).add(to);
    return this.#loadAt([...ends]);
  }

  /** A role counts only with its system, so that comes too. */
  async #loadAt(addresses: readonly Address[]): Promise<void> {
    const wants = this.#unknown(addresses);
    if (wants.length > 0) await this.#load(wants);
    const roles = this.#memory.at(addresses).filter((node) => node.kind === 'role');
    if (roles.length > 0) await this.#load(this.#unknown(roles.map(({ systemDn }) => systemDn)));
  }

  /** `subjects` may come from another reader, and are then fetched too. */
  async #load(wants: readonly Want[], subjects: readonly GraphNode[] = []): Promise<void> {
    const all = [...wants, ...this.#unknown(subjects.map(({ dn }) => dn))];
    if (all.length === 0) return;
    for (const facts of await Promise.all(all.map((want) => this.#source.fetch(want)))) {
      this.#absorb(facts);
    }
  }

  /** A DN that is occupied needs no search. Any other address may have occupants yet unseen. */
  #unknown(addresses: readonly Address[]): Want[] {
    const wants: Want[] = [];
    for (const given of addresses) {
      const address = given instanceof Dn ? given : (this.#spellings.get(given.key) ?? given);
      const isOccupied = address instanceof Dn && this.#memory.occupancy.place(address)?.occupants;
      if (!isOccupied) wants.push({ type: 'address', address });
    }
    return wants;
  }

  /** The first fact about an entry stands, so that one request never sees it in two states. */
  #absorb(facts: readonly Fact[]): void {
    if (this.#absorbed.has(facts)) return;
    this.#absorbed.add(facts);
    for (const fact of facts) {
      if (this.#knownIds.has(fact.id)) continue;
      this.#knownIds.add(fact.id);
      this.#store.put(fact);
      for (const { from, to } of fact.links) this.#spellings.set(from.key, from).set(to.key, to);
    }
    this.#store.commit();
    this.#memory = readerOf(this.#store.state, this.now, this.#source.outages ?? []);
  }
}
