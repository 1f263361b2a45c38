import { andThen, type Awaitable } from '../common/awaitable.ts';
import { builder, type ObjectTypeRef } from './builder.ts';
import type { SnapshotStatus } from './context.ts';
import { FreshnessType } from './provenance.ts';

const FollowMode = builder.enumType('FollowMode', {
  description: 'How the gateway detects changes in the directory to keep the snapshot current.',
  values: {
    SYNC: {
      value: 'sync',
      description:
        'The LDAP server pushes changes to the gateway (content synchronization, RFC 4533).',
    },
    DIRSYNC: {
      value: 'dirsync',
      description: "The gateway reads changes through Active Directory's DirSync control.",
    },
    PERSISTENT_SEARCH: {
      value: 'psearch',
      description:
        'The LDAP server tells the gateway which entries have changed, through a persistent search.',
    },
    POLL: {
      value: 'poll',
      description:
        'The gateway polls the LDAP server, and reads the directory again when the data has changed.',
    },
    EMBEDDED: {
      value: 'embedded',
      description:
        "The directory is embedded in the gateway's process, and reports changes directly.",
    },
  } as const,
});

function countVisible({ info, view }: SnapshotStatus, kind: 'user' | 'group'): Awaitable<number> {
  return view.viewer.canSeeEverything
    ? info[`${kind}Count`]
    : andThen(view.list(kind), ({ length }) => length);
}

export const SnapshotType: ObjectTypeRef<SnapshotStatus> = builder
  .objectRef<SnapshotStatus>('Snapshot')
  .implement({
    description:
      "A copy of all users, groups, systems, roles, organizations, memberships and grants in the gateway's memory, at one moment.",
    fields: (t) => ({
      sequence: t.int({
        description:
          "The snapshot's sequence number, which increases with each new snapshot. Compare sequence numbers only within one gateway process.",
        resolve: ({ info }) => info.sequence,
      }),
      revision: t.string({
        description:
          "An opaque name for the snapshot's state. Use the revision to resume `accessChanged`, or in the header `Authz-Consistency: at-least <revision>`.",
        resolve: ({ info }) => info.revision,
      }),
      generatedAt: t.field({
        description: 'The time when the snapshot was published.',
        type: 'DateTime',
        resolve: ({ info }) => info.generatedAt,
      }),
      freshness: t.expose('freshness', {
        description: "How recently the directory confirmed the snapshot's data.",
        type: FreshnessType,
      }),
      providers: t.field({
        description:
          'How recently each provider (a source other than the directory, such as Keycloak) confirmed its data in the snapshot.',
        type: [FreshnessType],
        resolve: (_, __, { sourceMetadata }) => sourceMetadata.freshness().slice(1),
      }),
      mode: t.expose('mode', {
        description:
          'How the gateway detects changes in the directory to keep the snapshot current.',
        type: FollowMode,
      }),
      reloadHeld: t.exposeBoolean('isReloadBlocked', {
        description:
          'Whether the gateway has blocked a reload (a full read of the directory), because the result would remove most of the data. Run `refreshSnapshot` to confirm a blocked reload.',
      }),
      userCount: t.int({
        description: 'The number of users in the snapshot that the caller may see.',
        resolve: (status) => countVisible(status, 'user'),
      }),
      groupCount: t.int({
        description: 'The number of groups in the snapshot that the caller may see.',
        resolve: (status) => countVisible(status, 'group'),
      }),
    }),
  });

builder.queryField('snapshot', (t) =>
  t.field({
    description: 'The snapshot that this request reads.',
    type: SnapshotType,
    resolve: (_, __, context) => context.snapshot(),
  }),
);

builder.mutationField('refreshSnapshot', (t) =>
  t.field({
    description:
      'Reads the complete directory again and publishes the result as a new snapshot, even if most of the data is gone. Only a global admin may run this mutation.',
    type: SnapshotType,
    resolve: (_, __, context) => context.refreshSnapshot(),
  }),
);

builder.subscriptionField('snapshotRefreshed', (t) =>
  t.field({
    description: 'Sends an event each time the gateway publishes a new snapshot.',
    type: SnapshotType,
    subscribe: (_, __, context) => context.watchSnapshots(),
    resolve: (event, _, context) => context.snapshot(event.snapshot),
  }),
);
