import type { WatchEvent } from '../auth/watch.ts';
import { changeKey, type AccessChange } from '../graph/impact.ts';
import { builder, type Ref } from './builder.ts';
import { connectionOf, pageArgs } from './connection.ts';
import { RoleType, userRef, UserRefInput, UserType } from './refs.ts';
import { SnapshotType } from './snapshot.ts';

const AccessChangeKind = builder.enumType('AccessChangeKind', {
  description: 'Which way access changed.',
  values: {
    GAINED: { description: 'The user holds the role now, and did not.' },
    LOST: { description: 'The last path to the role is gone.' },
  },
});

const AccessChangeType = builder.objectRef<AccessChange>('AccessChange').implement({
  description:
    'An effective role gained or lost. It carries names, so that it still reads after a deletion.',
  fields: (t) => ({
    kind: t.expose('kind', { description: 'Gained or lost.', type: AccessChangeKind }),
    username: t.string({ description: "The user's name.", resolve: ({ user }) => user.name }),
    systemName: t.string({
      description: "The system's name.",
      resolve: ({ role }) => role.systemName,
    }),
    roleName: t.string({ description: "The role's name.", resolve: ({ role }) => role.name }),
    user: t.field({
      description: 'Null once deleted.',
      type: UserType,
      nullable: true,
      resolve: ({ user }, _, { view }) => view.present(user),
    }),
    role: t.field({
      description: 'Null once deleted.',
      type: RoleType,
      nullable: true,
      resolve: ({ role }, _, { view }) => view.present(role),
    }),
  }),
});

const AccessChanges = connectionOf('AccessChange', AccessChangeType, changeKey);

function countOf(changes: readonly AccessChange[], kind: AccessChange['kind']): number {
  return changes.filter((change) => change.kind === kind).length;
}

export const AccessImpactType: Ref<readonly AccessChange[]> = builder
  .objectRef<readonly AccessChange[]>('AccessImpact')
  .implement({
    description:
      'Effective roles gained and lost, as far as the caller may see. A role still held by another path is not lost.',
    fields: (t) => ({
      gainedCount: t.int({
        description: 'How many were gained.',
        resolve: (changes) => countOf(changes, 'GAINED'),
      }),
      lostCount: t.int({
        description: 'How many were lost.',
        resolve: (changes) => countOf(changes, 'LOST'),
      }),
      changes: t.field({
        description: 'By username, system and role.',
        type: AccessChanges.type,
        args: pageArgs,
        resolve: (changes, args, context) => AccessChanges.page(changes, args, context),
      }),
    }),
  });

const AccessEventType = builder.objectRef<WatchEvent>('AccessEvent').implement({
  description: 'Changes of access. A large change arrives as several events.',
  fields: (t) => ({
    cursor: t.exposeString('cursor', {
      description: 'Pass it as `after` to resume after this event.',
    }),
    snapshot: t.field({
      description: 'The snapshot that made the changes.',
      type: SnapshotType,
      resolve: (event, _, context) => context.snapshot(event.snapshot),
    }),
    changes: t.expose('changes', {
      description: 'Up to 1,000, and never none.',
      type: [AccessChangeType],
    }),
  }),
});

builder.subscriptionField('accessChanged', (t) =>
  t.field({
    description:
      'Effective roles as they are gained and lost, as far as the caller may see at each moment.',
    type: AccessEventType,
    args: {
      user: t.arg({ description: "Only this user's.", type: UserRefInput }),
      system: t.arg.string({ description: "Only this system's." }),
      after: t.arg.string({
        description:
          "An event's cursor or a snapshot's revision. One that is unknown or too old is RESYNC_REQUIRED.",
      }),
    },
    subscribe: (_, { user, system, after }, context) =>
      context.watchAccess({
        user: user ? userRef(user) : undefined,
        system: system ?? undefined,
        after: after ?? undefined,
      }),
    resolve: (event) => event,
  }),
);
