import { andThen, type Awaitable } from '../common/awaitable.ts';
import { filterInSteps } from '../common/steps.ts';
import type { Group, Principal, User } from '../model/nodes.ts';
import { isSynthetic } from '../posix/primary-group.ts';
import { builder } from './builder.ts';
import type { Context } from './context.ts';
import { describeWhoMayReadDetails } from './descriptions.ts';
import { GroupType, UserType } from './refs.ts';
import { SnapshotType } from './snapshot.ts';

builder.objectFields(UserType, (t) => ({
  posixUid: t.int({
    description: `The user's numeric id (UID) on Unix hosts. Null if the setting POSIX_ENABLED is off. Also null unless ${describeWhoMayReadDetails('user')}.`,
    nullable: true,
    resolve: (user, _, { view, posix }) => posix?.uidOrGidOf(view, user),
  }),
  primaryGroup: t.field({
    description: `The user's primary group on Unix hosts: the group whose GID is the user's \`gidNumber\`. For a user without \`gidNumber\`, the gateway makes up a group. Null if the setting POSIX_ENABLED is off, or if the caller does not see exactly one group with that GID. Also null unless ${describeWhoMayReadDetails('user')}.`,
    type: GroupType,
    nullable: true,
    resolve: (user, _, { view, posix }) => posix?.primaryGroupOf(view, user),
  }),
}));

builder.objectFields(GroupType, (t) => ({
  posixGid: t.int({
    description: `The group's numeric id (GID) on Unix hosts. Null if the setting POSIX_ENABLED is off. For a group that is not synthetic (see \`isSynthetic\`), also null unless ${describeWhoMayReadDetails('group')}.`,
    nullable: true,
    resolve: (group, _, { view, posix }) => posix?.uidOrGidOf(view, group),
  }),
  isSynthetic: t.boolean({
    description:
      'Whether the gateway made up the group, as the primary group on Unix hosts for users without `gidNumber`. Such a group is not stored in the directory, has no roles, and appears in no GraphQL list of groups.',
    resolve: isSynthetic,
  }),
  truncated: t.boolean({
    description:
      "Whether the group has more members than POSIX_MAX_GROUP_MEMBERS, so that the gateway's own LDAP server (the LDAP listener) returns only some of them. The limit does not affect who holds a role, or any list in GraphQL. Null unless the setting POSIX_ENABLED is on and `viewerCanInspect` is true for the group.",
    nullable: true,
    resolve: (group, _, { view, posix }) => posix?.isMemberListTruncated(view, group),
  }),
}));

builder.objectField(SnapshotType, 'featureFlags', (t) =>
  t.stringList({
    description:
      'The options for Unix hosts that the setting POSIX_FEATURE_FLAGS enables, such as `mirror_nested_groups`.',
    resolve: (_, __, { posix }) => posix?.featureFlags ?? [],
  }),
);

/**
 * Returns a group's direct members. A synthetic group, which the gateway makes up as a primary
 * group, has no edges. Its members are the users whose primary group it is.
 */
export function listGroupMembers(
  group: Group,
  { view, posix }: Context,
): Awaitable<readonly Principal[]> {
  return posix && isSynthetic(group)
    ? posix.usersOfSyntheticGroup(view, group)
    : view.membersOf(group);
}

export function listEffectiveMembers(
  group: Group,
  { view, posix }: Context,
): Awaitable<readonly User[]> {
  if (!posix || !isSynthetic(group)) return view.activeUsersIn(group);
  return andThen(posix.usersOfSyntheticGroup(view, group), (users) =>
    filterInSteps(users, (user) => view.isActive(user)),
  );
}
