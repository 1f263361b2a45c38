import type { Role, System, User } from '../model.ts';
import { compareRoles } from '../order.ts';
import { grantedRoles, type EffectiveRole } from '../traversal.ts';
import type { Place } from './places.ts';
import type { Roster } from './roster.ts';
import type { StoreReader } from './store-reader.ts';

/** All roles in order. A role's rank is its place here, and a system's roles are neighbours. */
interface Ranking {
  readonly roles: readonly Role[];
  readonly ranks: ReadonlyMap<Role, number>;
  readonly ranges: ReadonlyMap<string, { readonly first: number; last: number }>;
}

const MOST_RANKS_KEPT = 2_000_000;

const rankings = new WeakMap<Roster, Ranking>();

/**
 * Which roles a user reaches, without the reasons. A large graph is slow to walk because it is
 * spread over memory, so the traversal runs once for each group, and what the group confers is kept
 * as a few small numbers. Nothing is kept for a user.
 */
export class RoleIndex {
  readonly #graph: StoreReader;
  readonly #ranking: Ranking;
  readonly #conferred = new Map<Place, readonly number[]>();
  #size = 0;

  constructor(graph: StoreReader, roles: Roster) {
    this.#graph = graph;
    this.#ranking = rankings.get(roles) ?? rank(roles.nodes as readonly Role[]);
    rankings.set(roles, this.#ranking);
  }

  reaches(user: User, role: Role): boolean {
    const wanted = this.#ranking.ranks.get(role) ?? -1;
    for (const target of this.#graph.targetsOf(user)) {
      if (this.#ranksAt(target).includes(wanted)) return true;
    }
    return false;
  }

  /** Each once, by system and role name. */
  rolesOf(user: User, system?: System): Role[] {
    const { roles, ranges } = this.#ranking;
    const range = system ? ranges.get(system.nameKey) : { first: 0, last: roles.length };
    const found: number[] = [];
    for (const target of range ? this.#graph.targetsOf(user) : []) {
      for (const at of this.#ranksAt(target)) {
        if (range && at >= range.first && at <= range.last) found.push(at);
      }
    }
    const reached: Role[] = [];
    let previous = -1;
    for (const at of found.length > 1 ? Int32Array.from(found).sort() : found) {
      if (at !== previous) reached.push(roles[at] as Role);
      previous = at;
    }
    return reached;
  }

  #ranksAt(target: Place): readonly number[] {
    return this.#conferred.get(target) ?? this.#learn(target);
  }

  #learn(target: Place): readonly number[] {
    const graph = this.#graph;
    const node = graph.targetAt(target);
    const held = node?.kind === 'group' ? (grantedRoles(graph, node) as EffectiveRole[]) : [];
    const roles = node?.kind === 'role' ? [node] : held.map(({ role }) => role);
    const ranks = roles.flatMap((role) => this.#ranking.ranks.get(role) ?? []);
    if (this.#size > MOST_RANKS_KEPT) {
      this.#conferred.clear();
      this.#size = 0;
    }
    this.#conferred.set(target, ranks);
    this.#size += ranks.length + 1;
    return ranks;
  }
}

function rank(unsorted: readonly Role[]): Ranking {
  const roles = unsorted.toSorted(compareRoles);
  const ranges = new Map<string, { first: number; last: number }>();
  roles.forEach(({ systemNameKey }, at) => {
    const range = ranges.get(systemNameKey);
    if (range) range.last = at;
    else ranges.set(systemNameKey, { first: at, last: at });
  });
  return { roles, ranks: new Map(roles.map((role, at) => [role, at])), ranges };
}
