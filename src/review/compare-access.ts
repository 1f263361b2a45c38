import { lookUpEffectiveRoles } from '../graph/effective-role-lookup.ts';
import {
  listAccessChanges,
  userAccessChanges,
  type AccessChange,
  type UserRoles,
} from '../graph/impact.ts';
import type { User } from '../model/nodes.ts';
import { compareNodes } from '../model/order.ts';
import { roleNameKey } from '../store/store-state.ts';
import type { StoreReader } from '../store/store-reader.ts';
import { expectSync } from './review-scope.ts';

/** The same user in the two graphs. One side is missing for an added or deleted user. */
interface UserPair {
  /** The user in the later graph, or in the earlier graph if the user was deleted. */
  readonly user: User;
  readonly before?: User;
  readonly after?: User;
}

/**
 * The values by which a user of one graph is found in the other, the most reliable first. Ids alone
 * are not enough: an export may have no UUIDs, or may come from a server that assigned different
 * ones.
 */
const MATCH_KEYS: readonly ((user: User) => string)[] = [
  ({ id }) => id,
  ({ dn }) => dn.key,
  ({ nameKey }) => nameKey,
];

/** The roles gained and lost between two separately loaded graphs, sorted by user and role. */
export function* compareAccess(before: StoreReader, after: StoreReader): Iterable<AccessChange> {
  for (const pair of pairUsers(before.list('user'), after.list('user'))) {
    const diff = {
      user: pair.user,
      before: userRolesIn(before, pair.before),
      after: userRolesIn(after, pair.after),
    };
    yield* listAccessChanges(
      userAccessChanges(diff, (role) => roleNameKey(role.systemNameKey, role.nameKey)),
    );
  }
}

function pairUsers(before: readonly User[], after: readonly User[]): UserPair[] {
  const [unmatchedBefore, unmatchedAfter] = [new Set(before), new Set(after)];
  const pairs: UserPair[] = [];
  for (const matchKey of MATCH_KEYS) {
    const earlier = indexByUniqueKey(unmatchedBefore, matchKey);
    for (const [key, user] of indexByUniqueKey(unmatchedAfter, matchKey)) {
      const match = earlier.get(key);
      if (!user || !match) continue;
      pairs.push({ user, before: match, after: user });
      unmatchedBefore.delete(match);
      unmatchedAfter.delete(user);
    }
  }
  for (const user of unmatchedBefore) pairs.push({ user, before: user });
  for (const user of unmatchedAfter) pairs.push({ user, after: user });
  return pairs.sort((a, b) => compareNodes(a.user, b.user));
}

/** Indexes users by a key. A key that several users share maps to undefined, and matches nobody. */
function indexByUniqueKey(
  users: Iterable<User>,
  matchKey: (user: User) => string,
): Map<string, User | undefined> {
  const usersByKey = new Map<string, User | undefined>();
  for (const user of users) {
    usersByKey.set(matchKey(user), usersByKey.has(matchKey(user)) ? undefined : user);
  }
  return usersByKey;
}

function userRolesIn(graph: StoreReader, user: User | undefined): UserRoles {
  const held = user ? expectSync(lookUpEffectiveRoles(graph, user)) : [];
  return { user, roles: held.map(({ role }) => role) };
}
