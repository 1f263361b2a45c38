import type { EdgeTarget, Role, System, User } from '../model.ts';
import { Conferrals, Slots } from './conferrals.ts';
import type { StoreReader } from './store-reader.ts';
import type { UserIndex } from './user-index.ts';
import type { Version } from './versions.ts';

/** What one snapshot hands on to the next. `indexing.ts` keeps it true. */
export interface Indexes {
  readonly version: Version;
  readonly conferrals: Conferrals;
  readonly users: UserIndex;
  /** How far `users` reached at this snapshot, and how far it may grow before it is built anew. */
  readonly end: number;
  readonly limit: number;
}

/**
 * Which roles a user reaches, without the reasons: the merge of what their own groups and grants
 * confer. Without `indexes` it gives the same answers, and learns as it is asked.
 */
export class RoleIndex {
  readonly #graph: StoreReader;
  readonly #conferrals: Conferrals;

  constructor(graph: StoreReader) {
    this.#graph = graph;
    this.#conferrals = graph.indexes?.conferrals ?? new Conferrals(new Slots());
  }

  reaches(user: User, role: Role): boolean {
    const graph = this.#graph;
    const rank = graph.ranking.ranks.get(role);
    if (rank === undefined) return false;
    for (const slot of this.#slotsOf(user)) {
      if (this.#conferrals.includes(graph, slot, rank)) return true;
    }
    return false;
  }

  /** Each once, by system and role name. */
  rolesOf(user: User, system?: System): Role[] {
    const { roles, ranges } = this.#graph.ranking;
    const range = system ? ranges.get(system.nameKey) : { first: 0, last: roles.length };
    if (!range) return [];
    const found: number[] = [];
    for (const slot of this.#slotsOf(user))
      this.#conferrals.collect(this.#graph, slot, range, found);
    const reached: Role[] = [];
    let previous = -1;
    for (const rank of found.length > 1 ? new Int32Array(found).sort() : found) {
      if (rank !== previous) reached.push(roles[rank] as Role);
      previous = rank;
    }
    return reached;
  }

  /**
   * Every user who reaches the role, in name order, if they are so many that asking each user is
   * faster than walking down from the role and sorting.
   */
  manyHolders(role: Role): User[] | undefined {
    const graph = this.#graph;
    const mostLinks = (graph.count('user') / 4) * (1 + graph.count('dynamicGroup'));
    if (!graph.indexes || !this.#hasMoreLinksUnder(role, mostLinks)) return undefined;
    return graph.list('user').filter((user) => this.reaches(user, role));
  }

  #hasMoreLinksUnder(role: Role, most: number): boolean {
    const targets = new Set<EdgeTarget>([role]);
    let count = 0;
    for (const target of targets) {
      const links = this.#graph.linksTo(target);
      if ((count += links.length) > most) return true;
      for (const { from } of links) {
        const node = this.#graph.occupant(from);
        if (node?.kind === 'group') targets.add(node);
      }
    }
    return false;
  }

  #slotsOf(user: User): number[] {
    const graph = this.#graph;
    const { slots } = this.#conferrals;
    const own =
      graph.indexes?.users.slotsOf(user, graph.indexes.end) ??
      graph.linkTargetsOf(user).map((place) => slots.of(place));
    for (const place of graph.ruleTargetsOf(user)) own.push(slots.of(place));
    return own;
  }
}
