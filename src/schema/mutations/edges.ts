import type { AskedTerms } from '../../admin/plans/edge-entries.ts';
import { grant, join, leave, revoke, type PrincipalRef } from '../../admin/plans/edges.ts';
import { builder } from '../builder.ts';
import { groupRef, userRef, type GroupInput, type UserInput } from '../refs.ts';
import { groupArg, roleArgs, userArg } from './arguments.ts';
import { changeField, EdgeResult } from './change-field.ts';

const termArgs = builder.args((t) => ({
  expiresAt: t.field({
    description: 'When the edge ends. Without it the edge lasts, even one that had an expiry.',
    type: 'DateTime',
  }),
}));

const aUser = (input: UserInput): PrincipalRef => ({ kind: 'user', ref: userRef(input) });
const aGroup = (input: GroupInput): PrincipalRef => ({ kind: 'group', ref: groupRef(input) });
const terms = ({
  expiresAt,
  reason,
}: {
  expiresAt?: number | null;
  reason?: string;
}): AskedTerms => ({
  expiresAt: expiresAt ?? undefined,
  reason,
});

changeField('assignUserToRole', {
  description: 'Grants a role to a user, and creates the role if it is missing.',
  type: EdgeResult,
  args: { user: userArg(), ...roleArgs, ...termArgs },
  plan: (args) => grant(aUser(args.user), args.system, args.role, terms(args)),
});

changeField('assignGroupToRole', {
  description: 'Grants a role to a group, and creates the role if it is missing.',
  type: EdgeResult,
  args: { group: groupArg(), ...roleArgs, ...termArgs },
  plan: (args) => grant(aGroup(args.group), args.system, args.role, terms(args)),
});

changeField('removeUserFromRole', {
  description: "Revokes a user's own grant. They may still hold the role through a group.",
  type: EdgeResult,
  args: { user: userArg(), ...roleArgs },
  plan: ({ user, system, role }) => revoke(aUser(user), system, role),
});

changeField('removeGroupFromRole', {
  description: "Revokes a group's own grant.",
  type: EdgeResult,
  args: { group: groupArg(), ...roleArgs },
  plan: ({ group, system, role }) => revoke(aGroup(group), system, role),
});

changeField('addUserToGroup', {
  description: 'Makes a user a direct member of a group.',
  type: EdgeResult,
  args: { user: userArg(), group: groupArg(), ...termArgs },
  plan: (args) => join(aUser(args.user), groupRef(args.group), terms(args)),
});

changeField('addGroupToGroup', {
  description: 'Nests one group in another. Closing a cycle is a CONFLICT.',
  type: EdgeResult,
  args: { member: groupArg('The inner group.'), group: groupArg('The outer group.'), ...termArgs },
  plan: (args) => join(aGroup(args.member), groupRef(args.group), terms(args)),
});

changeField('removeUserFromGroup', {
  description: "Ends a user's direct membership.",
  type: EdgeResult,
  args: { user: userArg(), group: groupArg() },
  plan: ({ user, group }) => leave(aUser(user), groupRef(group)),
});

changeField('removeGroupFromGroup', {
  description: 'Takes one group out of another.',
  type: EdgeResult,
  args: { member: groupArg('The inner group.'), group: groupArg('The outer group.') },
  plan: ({ member, group }) => leave(aGroup(member), groupRef(group)),
});
