import type { View } from '../auth/view.ts';
import { canInspect } from '../auth/viewer.ts';
import { andThen, andThenBoth, mapAll, type Awaitable } from '../common/awaitable.ts';
import { filterInSteps } from '../common/steps.ts';
import { byId } from '../model/node-ref.ts';
import type { EdgeTarget, Group, Principal, User } from '../model/nodes.ts';
import type { Snapshots } from '../snapshot/snapshots.ts';
import type { AccountAllocator } from './account-allocator.ts';
import type { PosixAccount } from './accounts.ts';
import { readPosixAttributes } from './attributes.ts';
import { hasPrivateGroups, type FeatureFlag, type PosixOptions } from './options.ts';
import {
  DEFAULT_GROUP_ID,
  isSynthetic,
  isSyntheticId,
  ownerIdOf,
  privateGroupId,
  syntheticGroup,
} from './primary-group.ts';

/**
 * Answers questions about POSIX accounts (names, UIDs and GIDs) for GraphQL and the LDAP listener,
 * and returns only what the caller may see. A node's "details" are its data beyond its identity
 * (see `View.canReadDetails`).
 *
 * A Unix host needs a primary group for every user. If a user's entry has no `gidNumber`, the
 * gateway makes up a "synthetic" group. That is the default group, which all such users share. With
 * the flag `synthetic_primary_group`, it is a private group, whose "owner" is that one user.
 */
export class PosixIdentities {
  readonly featureFlags: readonly FeatureFlag[];
  /**
   * The most members that the LDAP listener returns for one group or role. A search filter such as
   * `(memberUid=alice)` still considers all members.
   */
  readonly maxGroupMembers: number;
  readonly #hasPrivateGroups: boolean;
  readonly #allocator: AccountAllocator;
  readonly #snapshots: Snapshots;

  constructor(options: PosixOptions, allocator: AccountAllocator, snapshots: Snapshots) {
    this.featureFlags = options.featureFlags;
    this.maxGroupMembers = options.maxGroupMembers;
    this.#hasPrivateGroups = hasPrivateGroups(options);
    this.#allocator = allocator;
    this.#snapshots = snapshots;
  }

  uidOrGidOf(view: View, principal: Principal): Awaitable<number | undefined> {
    // A synthetic group needs no access check here. `primaryGroupOf` or `findSyntheticGroup` made
    // that check before it returned the group.
    return andThen(isSynthetic(principal) || view.canReadDetails(principal), (canReadDetails) =>
      canReadDetails
        ? andThen(this.#accountOf(principal.id), (account) => account?.number)
        : undefined,
    );
  }

  /**
   * Returns undefined if the caller may not read the user's details, or if the user's own
   * `gidNumber` does not match exactly one group that the caller sees.
   */
  primaryGroupOf(view: View, user: User): Awaitable<Group | undefined> {
    return andThenBoth(view.canReadDetails(user), this.#waitForAccounts(), (canReadDetails) => {
      if (!canReadDetails) return undefined;
      const { accounts } = this.#allocator;
      const { gidNumber } = readPosixAttributes(user);
      if (gidNumber === undefined)
        return this.#buildSyntheticGroup(this.#hasPrivateGroups ? user : undefined);
      // The candidates include groups that had this GID earlier, and have another GID now.
      const candidateIds = [...new Set(accounts.findIdsByNumber('group', gidNumber))];
      const lookups = mapAll(
        candidateIds.filter((id) => accounts.get(id).number === gidNumber),
        (id) =>
          isSyntheticId(id) ? this.findSyntheticGroup(view, id) : view.find('group', byId(id)),
      );
      return andThen(lookups, (groups) => {
        const [group, secondMatch] = groups.filter((match) => match !== undefined);
        return secondMatch ? undefined : group;
      });
    });
  }

  /** The id of the synthetic group that a user gets if the user's entry has no `gidNumber`. */
  syntheticGroupIdFor(user: User): string {
    return this.#hasPrivateGroups ? privateGroupId(user.id) : DEFAULT_GROUP_ID;
  }

  /**
   * Returns undefined if the group does not exist, or is hidden from the caller. A private group
   * exists only while its owner has no `gidNumber`, and is visible only to a caller who may read
   * the owner's details.
   */
  findSyntheticGroup(view: View, id: string): Awaitable<Group | undefined> {
    const ownerId = ownerIdOf(id);
    if (ownerId === undefined) {
      const canSeeDefaultGroup = view.viewer.canSeeEverything || view.viewer.user !== undefined;
      const isDefaultGroupInUse = id === DEFAULT_GROUP_ID && !this.#hasPrivateGroups;
      return isDefaultGroupInUse && canSeeDefaultGroup
        ? this.#buildSyntheticGroup(undefined)
        : undefined;
    }
    return andThen(this.#hasPrivateGroups ? view.find('user', byId(ownerId)) : undefined, (user) =>
      andThen(
        user && !readPosixAttributes(user).gidNumber && view.canReadDetails(user),
        (existsAndIsVisible) => (existsAndIsVisible ? this.#buildSyntheticGroup(user) : undefined),
      ),
    );
  }

  /** Returns the users, active or not, who get this synthetic group as their primary group. */
  usersOfSyntheticGroup(view: View, group: Group): Awaitable<readonly User[]> {
    const { accounts } = this.#allocator;
    // A synthetic group has no edges, so the result of `membersOf` is not used. The call is here
    // because it throws FORBIDDEN if the caller may not list the members.
    return andThen(view.membersOf(group), () => {
      const ownerId = ownerIdOf(group.id);
      return ownerId === undefined
        ? andThen(view.list('user'), (users) =>
            filterInSteps(users, ({ id }) => !accounts.hasOwnGid(id)),
          )
        : andThen(view.find('user', byId(ownerId)), (owner) => (owner ? [owner] : []));
    });
  }

  /**
   * Returns the complete member list that the LDAP listener shows for a group or a role: the active
   * users, directly or through nested groups. With the flag `mirror_nested_groups`, a group's list
   * also has its direct member groups, after the users.
   */
  flattenedMembers(view: View, target: EdgeTarget): Awaitable<readonly Principal[]> {
    if (isSynthetic(target)) return [];
    const users = view.activeUsersIn(target);
    if (target.kind === 'role' || !this.featureFlags.includes('mirror_nested_groups')) return users;
    return andThenBoth(users, view.membersOf(target), (activeUsers, directMembers) =>
      andThen(
        filterInSteps(directMembers, ({ kind }) => kind === 'group'),
        (groups) => [...activeUsers, ...groups],
      ),
    );
  }

  /**
   * Whether the group has more members than the LDAP listener returns. Returns undefined if the
   * caller may not list the members.
   */
  isMemberListTruncated(view: View, group: Group): Awaitable<boolean | undefined> {
    if (!canInspect(view.viewer, group)) return undefined;
    return andThen(
      this.flattenedMembers(view, group),
      ({ length }) => length > this.maxGroupMembers,
    );
  }

  /** Builds the owner's private group, or the default group if there is no owner. */
  #buildSyntheticGroup(owner: User | undefined): Awaitable<Group | undefined> {
    const id = owner ? privateGroupId(owner.id) : DEFAULT_GROUP_ID;
    return andThen(
      this.#accountOf(id),
      (account) => account && syntheticGroup(account.name, owner),
    );
  }

  /** Returns undefined for a node that was never in a snapshot, such as a user in a dry run. */
  #accountOf(id: string): Awaitable<PosixAccount | undefined> {
    const { accounts } = this.#allocator;
    return andThen(this.#waitForAccounts(), () =>
      // `get` throws if the node still waits for its first account.
      accounts.pending.has(id) ? accounts.get(id) : accounts.find(id),
    );
  }

  #waitForAccounts(): Awaitable<void> {
    const snapshot = this.#snapshots.latest ?? this.#snapshots.ready();
    return andThen(snapshot, (latest) => this.#allocator.waitForAccounts(latest));
  }
}
