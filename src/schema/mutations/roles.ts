import { createRole } from '../../admin/plans/create.ts';
import { setExclusion, setProtected } from '../../admin/plans/delegation.ts';
import { deleteRole } from '../../admin/plans/delete.ts';
import { updateRole } from '../../admin/plans/update.ts';
import { builder } from '../builder.ts';
import { optional, recursiveArg, required, roleArgs, toUpdate, updateArgs } from './arguments.ts';
import { changeField, RoleResult } from './change-field.ts';

changeField('createRole', {
  description: 'Creates a role that nobody holds.',
  type: RoleResult,
  args: { ...roleArgs, description: optional('What it allows.') },
  plan: ({ system, role, description }) =>
    createRole(system, { name: role, description: description ?? undefined }),
});

changeField('updateRole', {
  description: 'Changes what is given, and leaves the rest.',
  type: RoleResult,
  args: { ...roleArgs, ...updateArgs },
  plan: (args) => updateRole(args.system, args.role, toUpdate(args)),
});

changeField('deleteRole', {
  description: 'Deletes a role.',
  type: RoleResult,
  args: { ...roleArgs, recursive: recursiveArg('its grants') },
  plan: ({ system, role, recursive }) => deleteRole(system, role, recursive ?? false),
});

changeField('setRoleProtected', {
  description: 'Sets whether only an admin of the system may cause anyone to gain a role.',
  type: RoleResult,
  args: {
    ...roleArgs,
    ...builder.args((t) => ({
      protected: t.boolean({ description: 'True protects it.', required: true }),
    })),
  },
  plan: (args) => setProtected(args, args.protected),
});

const pairArgs = {
  ...roleArgs,
  otherRole: required("The other role's name."),
  otherSystem: required("The other role's system."),
};

changeField('addRoleExclusion', {
  description:
    'Declares that nobody may be given both of two roles. The caller must administer both systems.',
  type: RoleResult,
  args: pairArgs,
  plan: (args) => setExclusion(args, { system: args.otherSystem, role: args.otherRole }, true),
});

changeField('removeRoleExclusion', {
  description: 'Lets two roles be held together again. The caller must administer both systems.',
  type: RoleResult,
  args: pairArgs,
  plan: (args) => setExclusion(args, { system: args.otherSystem, role: args.otherRole }, false),
});
