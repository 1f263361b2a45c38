import {
  listAccessChanges,
  userAccessChanges,
  diffEffectiveRoles,
  diffRolesOfUsers,
  type AccessChange,
  type UserRoleDiff,
  type UserRoles,
} from '../graph/impact.ts';
import type { Address } from '../model/address.ts';
import { byDn, byName } from '../model/node-ref.ts';
import type { Role, User } from '../model/nodes.ts';
import type { StoreReader } from '../store/store-reader.ts';

/**
 * Changes that subscribers must apply in this order. The two lists are the same array, except for
 * users who share a username.
 */
export interface ChangeBatch {
  /** The changes for a cache that is keyed by username. An ambiguous username holds no roles. */
  readonly changes: readonly AccessChange[];
  /** The changes for a subscriber who follows one user, whatever that user's name is. */
  readonly changesByUserId: readonly AccessChange[];
}

/**
 * Yields the changes between two snapshots. Under each username, the losses come before the gains,
 * so that a cache ends right even if the name passes from one user to another.
 */
export async function* changesBetween(
  before: StoreReader,
  after: StoreReader,
  touched: readonly Address[],
): AsyncGenerator<ChangeBatch> {
  const addresses = [...touched, ...respelledRoles(before, after).map(({ dn }) => dn)];
  const namesakes = new Map<string, User>();
  for await (const diffs of diffEffectiveRoles(before, after, addresses)) {
    const changes = diffs.flatMap((diff) => {
      const users = usersWithNamesOf(diff, [before, after]);
      if (users.every(({ id }) => id === diff.user.id)) return changesOf(diff);
      for (const user of [diff.user, ...users]) namesakes.set(user.id, user);
      return [];
    });
    yield { changes, changesByUserId: changes };
  }

  const diffs: UserRoleDiff[] = [];
  for await (const batch of diffRolesOfUsers(before, after, [...namesakes.values()]))
    diffs.push(...batch);
  yield {
    changes: lossesFirst(diffs.flatMap((diff) => changesOfUsername(diff, before, after))),
    changesByUserId: diffs.flatMap(changesOf),
  };
}

/**
 * A renamed user loses each role under the old name, and gains it under the new name. Names are
 * compared in their exact spelling, because a subscriber's cache may be case-sensitive.
 */
function changesOf(diff: UserRoleDiff): AccessChange[] {
  const { user, before, after } = diff;
  const oldUser = before.user ?? user;
  if (oldUser.name === user.name)
    return lossesFirst(listAccessChanges(userAccessChanges(diff, spellingOf)));
  return [
    ...before.roles.map((role) => ({ kind: 'LOST' as const, user: oldUser, role })),
    ...after.roles.map((role) => ({ kind: 'GAINED' as const, user, role })),
  ];
}

/** Like `changesOf`, but a user loses all roles for as long as their username is ambiguous. */
function changesOfUsername(
  diff: UserRoleDiff,
  before: StoreReader,
  after: StoreReader,
): AccessChange[] {
  const underUsername = (graph: StoreReader, { user, roles }: UserRoles): UserRoles => ({
    user,
    roles: user && graph.find('user', byName(user.name)).length > 1 ? [] : roles,
  });
  const [wasHeld, isHeld] = [underUsername(before, diff.before), underUsername(after, diff.after)];
  // A cache that was filled by a query can have the roles of a user with an ambiguous name. So the
  // roles that such a user really loses are still reported.
  const losses = changesOf(wasHeld.roles.length === 0 ? diff : { ...diff, after: isHeld });
  const gains = changesOf({ ...diff, before: wasHeld, after: isHeld });
  return [...ofKind('LOST', losses), ...ofKind('GAINED', gains)];
}

/** Returns the users whom these graphs find under any name that the user had or has. */
function usersWithNamesOf({ before, after }: UserRoleDiff, graphs: readonly StoreReader[]): User[] {
  const names = new Set(
    [before.user, after.user].flatMap((user) => [user?.nameKey, user?.otherNameKey]),
  );
  return [...names].flatMap((name) =>
    name === undefined ? [] : graphs.flatMap((graph) => graph.find('user', byName(name))),
  );
}

/**
 * Returns the roles whose names changed only in spelling. A mapped role takes its spelling from one
 * of several groups, so a change of that group also affects the members of the others.
 */
function respelledRoles(before: StoreReader, after: StoreReader): Role[] {
  if (before.roleList === after.roleList) return [];
  const unchanged = new Set(before.roleList.nodes);
  return (after.roleList.nodes as readonly Role[]).filter(
    (role) =>
      !unchanged.has(role) &&
      before.find('role', byDn(role.dn)).some((old) => spellingOf(old) !== spellingOf(role)),
  );
}

function spellingOf({ systemName, name }: Role): string {
  return `${systemName}\0${name}`;
}

function lossesFirst(changes: readonly AccessChange[]): AccessChange[] {
  return [...ofKind('LOST', changes), ...ofKind('GAINED', changes)];
}

function ofKind(kind: AccessChange['kind'], changes: readonly AccessChange[]): AccessChange[] {
  return changes.filter((change) => change.kind === kind);
}
