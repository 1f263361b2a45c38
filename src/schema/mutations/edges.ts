import type { RequestedEdgeMetadata } from '../../admin/plans/edge-entries.ts';
import {
  addToGroup,
  grantRole,
  removeFromGroup,
  revokeRole,
  type PrincipalRef,
} from '../../admin/plans/edges.ts';
import { builder } from '../builder.ts';
import { parseGroupRef, parseUserRef, type GroupInput, type UserInput } from '../refs.ts';
import { groupArg, roleArgs, userArg } from './arguments.ts';
import { defineMutation, EdgeResult } from './define-mutation.ts';

const expiryArgs = builder.args((t) => ({
  expiresAt: t.field({
    description:
      'The time when the membership or grant expires. If this argument is omitted, the membership or grant never expires, and an existing expiry time is removed.',
    type: 'DateTime',
  }),
}));

const userPrincipal = (input: UserInput): PrincipalRef => ({
  kind: 'user',
  ref: parseUserRef(input),
});
const groupPrincipal = (input: GroupInput): PrincipalRef => ({
  kind: 'group',
  ref: parseGroupRef(input),
});
const toEdgeMetadata = ({
  expiresAt,
  reason,
}: {
  expiresAt?: number | null;
  reason?: string;
}): RequestedEdgeMetadata => ({
  expiresAt: expiresAt ?? undefined,
  reason,
});

defineMutation('assignUserToRole', {
  description: 'Grants a role to a user. Creates the role if the role does not exist.',
  type: EdgeResult,
  args: { user: userArg('The user to grant the role to.'), ...roleArgs, ...expiryArgs },
  plan: (args) => grantRole(userPrincipal(args.user), args.system, args.role, toEdgeMetadata(args)),
});

defineMutation('assignGroupToRole', {
  description: 'Grants a role to a group. Creates the role if the role does not exist.',
  type: EdgeResult,
  args: { group: groupArg('The group to grant the role to.'), ...roleArgs, ...expiryArgs },
  plan: (args) =>
    grantRole(groupPrincipal(args.group), args.system, args.role, toEdgeMetadata(args)),
});

defineMutation('removeUserFromRole', {
  description:
    'Revokes a role that was granted directly to a user. The user may still hold the role through a group.',
  type: EdgeResult,
  args: { user: userArg('The user to revoke the role from.'), ...roleArgs },
  isRevocation: () => true,
  plan: ({ user, system, role }) => revokeRole(userPrincipal(user), system, role),
});

defineMutation('removeGroupFromRole', {
  description: 'Revokes a role that was granted directly to a group.',
  type: EdgeResult,
  args: { group: groupArg('The group to revoke the role from.'), ...roleArgs },
  isRevocation: () => true,
  plan: ({ group, system, role }) => revokeRole(groupPrincipal(group), system, role),
});

defineMutation('addUserToGroup', {
  description: 'Makes a user a direct member of a group.',
  type: EdgeResult,
  args: {
    user: userArg('The user to add as a member.'),
    group: groupArg('The group to add the user to.'),
    ...expiryArgs,
  },
  plan: (args) =>
    addToGroup(userPrincipal(args.user), parseGroupRef(args.group), toEdgeMetadata(args)),
});

defineMutation('addGroupToGroup', {
  description:
    'Makes a group a direct member of another group. Gives the error CONFLICT if the membership would create a cycle.',
  type: EdgeResult,
  args: {
    member: groupArg('The group to add as a member.'),
    group: groupArg('The group to add the member to.'),
    ...expiryArgs,
  },
  plan: (args) =>
    addToGroup(groupPrincipal(args.member), parseGroupRef(args.group), toEdgeMetadata(args)),
});

defineMutation('removeUserFromGroup', {
  description: "Removes a user's direct membership of a group.",
  type: EdgeResult,
  args: {
    user: userArg('The user to remove from the group.'),
    group: groupArg('The group to remove the user from.'),
  },
  isRevocation: () => true,
  plan: ({ user, group }) => removeFromGroup(userPrincipal(user), parseGroupRef(group)),
});

defineMutation('removeGroupFromGroup', {
  description: "Removes a group's direct membership of another group.",
  type: EdgeResult,
  args: {
    member: groupArg('The member group to remove.'),
    group: groupArg('The group to remove the member from.'),
  },
  isRevocation: () => true,
  plan: ({ member, group }) => removeFromGroup(groupPrincipal(member), parseGroupRef(group)),
});
