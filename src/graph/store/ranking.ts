import type { Role } from '../model.ts';
import { compareRoles } from '../order.ts';
import type { Roster } from './roster.ts';

/** Of ranks, with both ends. */
export interface Range {
  readonly first: number;
  readonly last: number;
}

/** All roles in order. A role's rank is its place here, and a system's roles are neighbours. */
export interface Ranking {
  readonly roles: readonly Role[];
  readonly ranks: ReadonlyMap<Role, number>;
  readonly ranges: ReadonlyMap<string, Range>;
}

const rankings = new WeakMap<Roster, Ranking>();

export function rankingOf(roster: Roster): Ranking {
  const ranking = rankings.get(roster) ?? rank(roster.nodes as readonly Role[]);
  rankings.set(roster, ranking);
  return ranking;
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
