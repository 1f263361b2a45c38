import { setImmediate } from 'node:timers/promises';
import { andThen, andThenBoth, mapAll, type Awaitable } from '../common/awaitable.ts';
import { chunks } from '../common/chunks.ts';
import { forEachYielding } from '../common/time-slicing.ts';
import type { Address } from '../model/address.ts';
import { byId } from '../model/node-ref.ts';
import { isActive, type GraphNode, type Role, type User } from '../model/nodes.ts';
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

/** The roles that one user gains and loses. This needs far less memory than each `AccessChange`. */
export interface UserAccessChanges {
  readonly user: User;
  readonly gained: readonly Role[];
  readonly lost: readonly Role[];
}

/** A batch is small enough for one turn of the event loop, and for one round of live searches. */
export const BATCH_SIZE = 200;
const ADDRESSES_PER_TURN = 2_000;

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
  yield* diffRolesOfUsers(before, after, await affectedUsers(before, after, touchedAddresses));
}

/** Returns the users who are at one of the addresses, or below one, in either graph. */
export async function affectedUsers(
  before: GraphReader,
  after: GraphReader,
  touchedAddresses: readonly Address[],
): Promise<User[]> {
  const users = new Map<string, User>();
  for (const graph of [before, after]) {
    const nodes: GraphNode[] = [];
    for (const [index, addresses] of chunks(touchedAddresses, ADDRESSES_PER_TURN).entries()) {
      if (index > 0) await setImmediate();
      for (const node of await graph.nodesAt(addresses)) nodes.push(node);
    }
    const found = await usersReaching(graph, nodes);
    await forEachYielding(found, (user) => users.set(user.id, user));
  }
  return [...users.values()];
}

/** Yields, in batches, a role diff for each of these users. */
export async function* diffRolesOfUsers(
  before: GraphReader,
  after: GraphReader,
  users: readonly User[],
): AsyncGenerator<UserRoleDiff[]> {
  for (let start = 0; start < users.length; start += BATCH_SIZE) {
    if (start > 0) await setImmediate();
    yield await diffRolesOfBatch(before, after, users.slice(start, start + BATCH_SIZE));
  }
}

export function diffRolesOfBatch(
  before: GraphReader,
  after: GraphReader,
  users: readonly User[],
): Awaitable<UserRoleDiff[]> {
  return mapAll(users, (user) =>
    andThenBoth(userRolesIn(before, user), userRolesIn(after, user), (rolesBefore, rolesAfter) => ({
      user: rolesAfter.user ?? user,
      before: rolesBefore,
      after: rolesAfter,
    })),
  );
}

/**
 * Returns the roles gained and lost. Two roles with the same key count as one role. By default the
 * key is the DN, so a renamed role is lost under its old name and gained under its new name. A
 * renamed user keeps their roles.
 */
export function userAccessChanges(
  { user, before, after }: UserRoleDiff,
  keyOf: (role: Role) => string = (role) => role.dn.key,
): UserAccessChanges {
  const [removed, added] = withoutCommonRoles(before.roles, after.roles);
  const subtract = (roles: Role[], others: readonly Role[]): Role[] => {
    if (roles.length === 0 || others.length === 0) return roles;
    const otherKeys = new Set(others.map(keyOf));
    return roles.filter((role) => !otherKeys.has(keyOf(role)));
  };
  return { user, gained: subtract(added, removed), lost: subtract(removed, added) };
}

export function countRoles(changes: readonly UserAccessChanges[], kind: 'gained' | 'lost'): number {
  return changes.reduce((count, userChanges) => count + userChanges[kind].length, 0);
}

/** Returns one change for each role, sorted by role. */
export function listAccessChanges({ user, gained, lost }: UserAccessChanges): AccessChange[] {
  return [
    ...gained.map((role) => ({ kind: 'GAINED' as const, user, role })),
    ...lost.map((role) => ({ kind: 'LOST' as const, user, role })),
  ].sort((a, b) => compareRoles(a.role, b.role));
}

/**
 * Walks two sorted lists side by side, and drops the roles that are the same object in both. Nearly
 * all roles are, so only the rest needs keys.
 */
function withoutCommonRoles(first: readonly Role[], second: readonly Role[]): [Role[], Role[]] {
  const [onlyFirst, onlySecond]: [Role[], Role[]] = [[], []];
  for (let i = 0, j = 0; i < first.length || j < second.length;) {
    const a = first[i];
    const b = second[j];
    if (a === b) {
      i++;
      j++;
    } else if (a && (!b || compareRoles(a, b) <= 0)) onlyFirst.push(first[i++] as Role);
    else onlySecond.push(second[j++] as Role);
  }
  return [onlyFirst, onlySecond];
}

export function changeKey({ kind, user, role }: AccessChange): string {
  return `${nodeKey(user)}\0${role.systemNameKey}\0${nodeKey(role)}\0${kind}`;
}

function userRolesIn(graph: GraphReader, { id }: User): Awaitable<UserRoles> {
  return andThen(graph.find('user', byId(id)), (found) => {
    // The id of a linked account finds its directory user, who gets a separate role diff.
    const user = found.find((match) => match.id === id);
    if (user && graph.roleIndex && isActive(user, graph.now))
      return { user, roles: graph.roleIndex.rolesOf(user) };
    return andThen(user ? lookUpEffectiveRoles(graph, user) : [], (effectiveRoles) => ({
      user,
      roles: effectiveRoles.map(({ role }) => role),
    }));
  });
}
