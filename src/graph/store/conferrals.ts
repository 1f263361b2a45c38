import type { Role } from '../model.ts';
import { compareRoles } from '../order.ts';
import { ancestryOf, type Ancestry } from '../traversal.ts';
import type { Place } from './places.ts';
import type { Roster } from './roster.ts';
import type { StoreReader } from './store-reader.ts';

/** Ranks kept and groups walked. Deep nesting makes both grow with the square of the groups. */
const MOST_WORK = 2_000_000;

/** A small number for each place that a user's edge has ended at. */
export class Slots {
  readonly places: Place[] = [];
  readonly #byPlace = new Map<Place, number>();

  of(place: Place): number {
    let slot = this.#byPlace.get(place);
    if (slot === undefined) this.#byPlace.set(place, (slot = this.places.push(place) - 1));
    return slot;
  }
}

/** All roles in order. A role's rank is its place here, and a system's roles are neighbours. */
export interface Ranking {
  readonly roles: readonly Role[];
  readonly ranks: ReadonlyMap<Role, number>;
  readonly ranges: ReadonlyMap<string, { readonly first: number; last: number }>;
}

const rankings = new WeakMap<Roster, Ranking>();

export function rankingOf(roster: Roster): Ranking {
  const ranking = rankings.get(roster) ?? rank(roster.nodes as readonly Role[]);
  rankings.set(roster, ranking);
  return ranking;
}

/**
 * The ranks of the roles that come with an edge to each slot, by one traversal for each. It serves
 * every state of the store that has the same groups, roles and systems, and edges between them.
 */
export class Conferrals {
  readonly slots: Slots;
  readonly #bySlot: (readonly number[] | undefined)[];
  #work = 0;

  constructor(slots: Slots) {
    this.slots = slots;
    this.#bySlot = new Array<undefined>(slots.places.length);
  }

  get isFull(): boolean {
    return this.#work > MOST_WORK;
  }

  at(slot: number, graph: StoreReader): readonly number[] {
    return this.#bySlot[slot] ?? this.#learn(slot, graph);
  }

  #learn(slot: number, graph: StoreReader): readonly number[] {
    const node = graph.targetAt(this.slots.places[slot] as Place);
    const groups = node?.kind === 'group' ? (ancestryOf(graph, node) as Ancestry).principals : [];
    const roles = node?.kind === 'role' ? [node] : graph.grantsOf(groups).map(({ to }) => to);
    const ranks = [...new Set(roles)].flatMap((role) => graph.ranking.ranks.get(role) ?? []);
    if (this.isFull) {
      this.#bySlot.fill(undefined);
      this.#work = 0;
    }
    this.#work += ranks.length + groups.length;
    // A copy has no spare room.
    return (this.#bySlot[slot] = ranks.slice());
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
