import { setImmediate } from 'node:timers/promises';
import { andThen, andThenBoth, mapAll, type Awaitable } from '../common/awaitable.ts';
import type { Address } from '../model/address.ts';
import { byId } from '../model/node-ref.ts';
import type { Role, User } from '../model/nodes.ts';
import { compareRoles, nodeKey } from '../model/order.ts';
import { lookUpEffectiveRoles } from './effective-role-lookup.ts';
import type { GraphReader } from './graph-reader.ts';
import { usersReaching } from './traversal.ts';

export interface AccessChange {
  readonly kind: 'GAINED' | 'LOST';
  /** In an event's loss under an old username, this is the user before the rename. */
  readonly user: User;
  readonly role: Role;
}

/** A user and their effective roles in one state of the graph. */
export interface UserRoles {
  readonly user: User | undefined;
  readonly roles: readonly Role[];
}

/** One user's effective roles before and after a change. */
export interface UserRoleDiff {
  /** The user after the change, or before the change if the user no longer exists. */
  readonly user: User;
  readonly before: UserRoles;
  readonly after: UserRoles;
}

/** A batch is small enough for one turn of the event loop, and for one round of live searches. */
const BATCH_SIZE = 200;

/**
 * Yields, in batches, a role diff for every user whom a change may affect. `touchedAddresses` are
 * the DNs and other addresses whose nodes or edges changed. This calculation is used for dry runs,
 * for events, and to authorize the effects of a change.
 */
export async function* diffEffectiveRoles(
  before: GraphReader,
  after: GraphReader,
  touchedAddresses: readonly Address[],
): AsyncGenerator<UserRoleDiff[]> {
  const affectedUsers = await mapAll([before, after], (graph) =>
    andThen(graph.nodesAt(touchedAddresses), (nodes) => usersReaching(graph, nodes)),
  );
  const users = [...new Map(affectedUsers.flat().map((user) => [user.id, user])).values()];
  yield* diffRolesOfUsers(before, after, users);
}

/** Yields, in batches, a role diff for each of these users. */
export async function* diffRolesOfUsers(
  before: GraphReader,
  after: GraphReader,
  users: readonly User[],
): AsyncGenerator<UserRoleDiff[]> {
  for (let start = 0; start < users.length; start += BATCH_SIZE) {
    if (start > 0) await setImmediate();
    yield await mapAll(users.slice(start, start + BATCH_SIZE), (user) =>
      andThenBoth(
        userRolesIn(before, user),
        userRolesIn(after, user),
        (rolesBefore, rolesAfter) => ({
          user: rolesAfter.user ?? user,
          before: rolesBefore,
          after: rolesAfter,
        }),
      ),
    );
  }
}

/**
 * Returns the roles gained and lost. Roles are compared by DN, so a renamed role is lost under its
 * old name and gained under its new name. A renamed user keeps their roles.
 */
export function accessChangesIn(diff: UserRoleDiff): AccessChange[] {
  return accessChangesByKey((role) => role.dn.key, diff);
}

/** Returns the roles gained and lost, sorted. Two roles with the same key count as one role. */
export function accessChangesByKey(
  keyOf: (role: Role) => string,
  { user, before, after }: UserRoleDiff,
): AccessChange[] {
  // Nearly all roles are the same object in both states, so only the others need a key.
  const [beforeSet, afterSet] = [new Set(before.roles), new Set(after.roles)];
  const [added, removed] = [
    after.roles.filter((role) => !beforeSet.has(role)),
    before.roles.filter((role) => !afterSet.has(role)),
  ];
  const subtract = (roles: readonly Role[], others: readonly Role[]): Role[] => {
    const otherKeys = new Set(others.map(keyOf));
    return roles.filter((role) => !otherKeys.has(keyOf(role)));
  };
  return [
    ...subtract(added, removed).map((role) => ({ kind: 'GAINED' as const, user, role })),
    ...subtract(removed, added).map((role) => ({ kind: 'LOST' as const, user, role })),
  ].sort((a, b) => compareRoles(a.role, b.role));
}

export function changeKey({ kind, user, role }: AccessChange): string {
  return `${nodeKey(user)}\0${role.systemNameKey}\0${nodeKey(role)}\0${kind}`;
}

function userRolesIn(graph: GraphReader, { id }: User): Awaitable<UserRoles> {
  return andThen(graph.find('user', byId(id)), (found) => {
    // The id of a linked account finds its directory user, who gets a separate role diff.
    const user = found.find((match) => match.id === id);
    return andThen(user ? lookUpEffectiveRoles(graph, user) : [], (effectiveRoles) => ({
      user,
      roles: effectiveRoles.map(({ role }) => role),
    }));
  });
}
