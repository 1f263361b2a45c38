import type { AccessImpact } from '../admin/visible-result.ts';
import type { SubscriptionEvent } from '../auth/viewer-subscriptions.ts';
import { changeKey, type AccessChange } from '../graph/impact.ts';
import { builder, type ObjectTypeRef } from './builder.ts';
import { defineConnection, pageArgs } from './connection.ts';
import { encodeNodeId } from './global-id.ts';
import { parseUserRef, RoleType, UserRefInput, UserType } from './refs.ts';
import { SnapshotType } from './snapshot.ts';

const AccessChangeKind = builder.enumType('AccessChangeKind', {
  description: 'Whether a user gained or lost an effective role.',
  values: {
    GAINED: { description: 'The user holds the role now, and did not hold the role before.' },
    LOST: { description: 'The user held the role before, and no longer holds the role.' },
  },
});

const AccessChangeType = builder.objectRef<AccessChange>('AccessChange').implement({
  description:
    'An effective role that a user gained or lost. The names stay readable after the user or the role is deleted.',
  fields: (t) => ({
    kind: t.expose('kind', {
      description: 'Whether the user gained or lost the role.',
      type: AccessChangeKind,
    }),
    userId: t.id({
      description:
        'The id of the user who gained or lost the role. It stays the same when the user is renamed.',
      resolve: ({ user }) => encodeNodeId(user),
    }),
    username: t.string({
      description:
        'The username under which the role was gained or lost. In an event, a renamed user loses each role under the old name, and gains it under the new name.',
      resolve: ({ user }) => user.name,
    }),
    systemName: t.string({
      description: 'The name of the system that the gained or lost role belongs to.',
      resolve: ({ role }) => role.systemName,
    }),
    roleName: t.string({
      description: 'The name of the role that was gained or lost.',
      resolve: ({ role }) => role.name,
    }),
    user: t.field({
      description: 'The user who gained or lost the role. Null if the user has been deleted.',
      type: UserType,
      nullable: true,
      resolve: ({ user }, _, { view }) => view.findCurrent(user),
    }),
    role: t.field({
      description: 'The role that was gained or lost. Null if the role has been deleted.',
      type: RoleType,
      nullable: true,
      resolve: ({ role }, _, { view }) => view.findCurrent(role),
    }),
  }),
});

const AccessChangeConnection = defineConnection('AccessChange', AccessChangeType, changeKey);

export const AccessImpactType: ObjectTypeRef<AccessImpact> = builder
  .objectRef<AccessImpact>('AccessImpact')
  .implement({
    description:
      'The effective roles that users gain and lose through a change, limited to what the caller may see. A role is not lost while the user has another path to the role.',
    fields: (t) => ({
      gainedCount: t.exposeInt('gainedCount', {
        description: 'The number of roles gained, counted once for each user and role.',
      }),
      lostCount: t.exposeInt('lostCount', {
        description: 'The number of roles lost, counted once for each user and role.',
      }),
      changes: t.field({
        description:
          'The gained and lost roles, sorted by username, system and role. If the change names a group whose members the caller may not see, those members are counted but not listed.',
        type: AccessChangeConnection.type,
        args: pageArgs,
        resolve: (impact, args, context) =>
          AccessChangeConnection.page(impact.listChanges(), args, context),
      }),
    }),
  });

const AccessEventType = builder.objectRef<SubscriptionEvent>('AccessEvent').implement({
  description:
    'An event which reports that users gained or lost roles. A large change arrives as several events.',
  fields: (t) => ({
    cursor: t.exposeString('cursor', {
      description:
        'The position of this event. To resume after this event, pass the cursor as `after` to `accessChanged`.',
    }),
    snapshot: t.field({
      description: 'The snapshot in which the changes of this event took effect.',
      type: SnapshotType,
      resolve: (event, _, context) => context.snapshot(event.snapshot),
    }),
    changes: t.expose('changes', {
      description:
        'The gained and lost roles, which must be applied in this order. An event contains between 1 and 1,000 changes.',
      type: [AccessChangeType],
    }),
  }),
});

builder.subscriptionField('accessChanged', (t) =>
  t.field({
    description:
      'Sends an event when users gain or lose effective roles. Each event contains only what the caller may see at the time of the event.',
    type: AccessEventType,
    args: {
      user: t.arg({
        description:
          'Limits the events to the roles of this user. With an id, the events follow the user through a rename. With a username, they are about whoever has that name.',
        type: UserRefInput,
      }),
      system: t.arg.string({
        description: 'Limits the events to the roles of the system with this name.',
      }),
      after: t.arg.string({
        description:
          "Where to resume the subscription: an event's cursor or a snapshot's revision. A value that is unknown or too old gives the error RESYNC_REQUIRED.",
      }),
    },
    subscribe: (_, { user, system, after }, context) =>
      context.watchAccess({
        user: user ? parseUserRef(user) : undefined,
        system: system ?? undefined,
        after: after ?? undefined,
      }),
    resolve: (event) => event,
  }),
);
