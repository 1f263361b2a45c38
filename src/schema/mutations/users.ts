import { createUser } from '../../admin/plans/create.ts';
import { setLocalAdmin } from '../../admin/plans/delegation.ts';
import { deletePrincipal } from '../../admin/plans/delete.ts';
import { movePrincipal } from '../../admin/plans/move.ts';
import { updateUser } from '../../admin/plans/update-user.ts';
import { Dn } from '../../ldap-syntax/dn.ts';
import { builder } from '../builder.ts';
import { parseUserRef } from '../refs.ts';
import {
  optionalStringArg,
  parseOptionalDn,
  recursiveArg,
  requiredStringArg,
  userArg,
} from './arguments.ts';
import { defineMutation, UserResult } from './define-mutation.ts';

const AttributeInput = builder.inputType('AttributeInput', {
  description: 'The complete list of values for one LDAP attribute of a user.',
  fields: (t) => ({
    name: t.string({
      description:
        'The name of an LDAP attribute, such as `title`. It must be one that the filters of dynamic groups may use (LDAP_RULE_ATTRIBUTES).',
      required: true,
    }),
    values: t.stringList({
      description:
        "The attribute's new values, which replace all current values. An empty list removes the attribute.",
      required: true,
    }),
  }),
});

defineMutation('createUser', {
  description: 'Creates a user, without a password.',
  type: UserResult,
  args: {
    username: requiredStringArg('The name that the new user signs in with.'),
    displayName: requiredStringArg("The new user's name for display, such as the full name."),
    email: optionalStringArg("The new user's email address."),
    organization: optionalStringArg(
      'The DN of the organization that the new user belongs to. A local admin must name an organization that the admin manages.',
    ),
  },
  plan: ({ username, displayName, email, organization }) =>
    createUser({
      username,
      displayName,
      email: email ?? undefined,
      organization: parseOptionalDn(organization),
    }),
});

defineMutation('updateUser', {
  description:
    "Changes a user's names, email address, active state or other attributes. An omitted argument leaves the current value unchanged.",
  type: UserResult,
  args: {
    user: userArg('The user to change.'),
    username: optionalStringArg("The user's new username. Every reference to the user is updated."),
    displayName: optionalStringArg("The user's new display name."),
    email: optionalStringArg(
      "The user's new email address, which replaces all current addresses. Null removes all the user's addresses.",
    ),
    ...builder.args((t) => ({
      active: t.boolean({
        description: "False disables the user's account, and true enables the account.",
      }),
      attributes: t.field({
        description: "The LDAP attributes to set on the user's entry.",
        type: [AttributeInput],
      }),
    })),
  },
  isRevocation: ({ active, username }) => active === false && username == null,
  plan: (args) =>
    updateUser(parseUserRef(args.user), {
      username: args.username ?? undefined,
      displayName: args.displayName ?? undefined,
      email: args.email,
      active: args.active ?? undefined,
      attributes: args.attributes ?? undefined,
    }),
});

defineMutation('moveUser', {
  description:
    'Moves a user to another organization. The caller must manage both the old and the new organization.',
  type: UserResult,
  args: {
    user: userArg('The user to move.'),
    organization: requiredStringArg('The DN of the organization to move the user to.'),
  },
  plan: ({ user, organization }) =>
    movePrincipal('user', parseUserRef(user), Dn.parse(organization)),
});

defineMutation('deleteUser', {
  description:
    'Deletes a user, and every membership, grant and local admin assignment that refers to the user.',
  type: UserResult,
  args: {
    user: userArg('The user to delete.'),
    recursive: recursiveArg(
      "If true, the entries below the user's entry are also deleted. If false, any such entry gives the error CONFLICT.",
    ),
  },
  isRevocation: () => true,
  plan: ({ user, recursive }) => deletePrincipal('user', parseUserRef(user), recursive ?? false),
});

const localAdminArgs = {
  user: userArg('The user to add or remove as a local admin.'),
  dn: requiredStringArg(
    'The DN of the entry whose local admins change: an organization, system, role, group or any other entry.',
  ),
};

defineMutation('addLocalAdmin', {
  description:
    "Makes a user a local admin of an entry. The user then manages the entry's branch, and every entry whose department attribute (LDAP_DEPARTMENT_ATTRIBUTE) names an entry in the branch.",
  type: UserResult,
  args: localAdminArgs,
  plan: ({ user, dn }) => setLocalAdmin(parseUserRef(user), Dn.parse(dn), true),
});

defineMutation('removeLocalAdmin', {
  description: 'Removes a user from the local admins of an entry.',
  type: UserResult,
  args: localAdminArgs,
  isRevocation: () => true,
  plan: ({ user, dn }) => setLocalAdmin(parseUserRef(user), Dn.parse(dn), false),
});
