import { counted, pageArgs } from './connection.ts';
import { Edges, Users } from './lists.ts';
import { descriptionField, entryFields } from './node.ts';
import { NodeType, RoleType, SystemType } from './refs.ts';

RoleType.implement({
  description: 'Something that a system lets its holders do.',
  interfaces: [NodeType],
  fields: (t) => ({
    name: t.exposeString('name', {
      description: 'Its name, which no other role of the system has.',
    }),
    system: t.field({
      description: 'The system that it belongs to.',
      type: SystemType,
      extensions: { isTrivial: true },
      resolve: (role, _, { view }) => view.systemOf(role),
    }),
    protected: t.exposeBoolean('isProtected', {
      description: 'Whether only an admin of the system may cause anyone to gain it.',
    }),
    excludes: t.field({
      description:
        'The visible roles that nobody may hold together with it. Needs `viewerCanInspect`.',
      type: [RoleType],
      resolve: (role, _, context) => counted(context.view.rolesExcludedBy(role), context),
    }),
    grants: t.field({
      description: 'The participation edges on this role. Needs `viewerCanInspect`.',
      type: Edges.type,
      args: pageArgs,
      resolve: (role, args, context) => Edges.page(context.view.edgesInto(role), args, context),
    }),
    holders: t.field({
      description: 'Every user who effectively holds it. Needs `viewerCanInspect`.',
      type: Users.type,
      args: pageArgs,
      resolve: (role, args, context) => Users.page(context.view.activeUsersIn(role), args, context),
    }),
    ...descriptionField(t),
    ...entryFields(t),
  }),
});
