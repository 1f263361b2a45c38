import { findingKey, type Finding, type FindingKind } from '../review/finding.ts';
import { DEFAULT_EXPIRING_WITHIN_DAYS } from '../review/findings.ts';
import { builder } from './builder.ts';
import { defineConnection, pageArgs } from './connection.ts';
import { PrincipalType } from './node-connections.ts';
import { EdgeType, GroupType, RoleType, UserType } from './refs.ts';

const FINDING_KIND_VALUES: Record<FindingKind, { description: string }> = {
  CONFLICT: { description: 'A user holds two roles that exclude each other.' },
  SHARED_NAME: { description: 'Several users, or several groups, have the same name.' },
  AMBIGUOUS_LINK: {
    description:
      'A user from a provider, such as Keycloak, cannot be linked to the same person in the directory, because the match between the accounts is ambiguous.',
  },
  REFUSED_RULE: {
    description:
      'A dynamic group has a rule that the gateway cannot evaluate, so the rule matches no users.',
  },
  REFUSED_MAPPING: {
    description:
      "An item of the setting ROLE_MAPPINGS grants nothing, because its pattern can split a group's name in two ways, or because a group that it lists is missing or not unique.",
  },
  DANGLING_MEMBER: {
    description: 'A group or a role lists a member that is not an existing user or group.',
  },
  UNREAD_MEMBER: {
    description:
      'A group or a role lists a valid member that the gateway does not read, such as a computer or a user outside the branch in which the gateway looks for users.',
  },
  CYCLE: {
    description: 'Groups are nested in a cycle, so each group in the cycle contains itself.',
  },
  INACTIVE_USER: {
    description: 'An inactive user still has a grant, or is in a group that has roles.',
  },
  EXPIRING_GRANT: { description: 'A grant or a membership is about to expire.' },
  REDUNDANT_GRANT: {
    description:
      "A user's direct grant is not needed, because a group gives the user the same role for at least as long.",
  },
  UNHELD_ROLE: { description: 'A role is not held by any active user.' },
  DANGLING_ADMIN: {
    description:
      'An entry names a local admin who does not exist. A new user with that DN would become its admin.',
  },
};

const FindingKindType = builder.enumType('FindingKind', {
  description: 'The kind of problem that a finding reports.',
  values: FINDING_KIND_VALUES,
});

const FindingType = builder.objectRef<Finding>('Finding').implement({
  description: 'A problem that the gateway found in the data, and that an admin should review.',
  fields: (t) => ({
    kind: t.expose('kind', {
      description: 'The kind of problem that the finding reports.',
      type: FindingKindType,
    }),
    message: t.exposeString('message', {
      description: 'A human-readable explanation of the finding.',
    }),
    user: t.expose('user', {
      description: 'The user that the finding is about, if any.',
      type: UserType,
      nullable: true,
    }),
    group: t.expose('group', {
      description: 'The group that the finding is about, if any.',
      type: GroupType,
      nullable: true,
    }),
    role: t.expose('role', {
      description: 'The role that the finding is about, if any.',
      type: RoleType,
      nullable: true,
    }),
    otherRole: t.expose('otherRole', {
      description:
        'For a CONFLICT finding, the second of the two roles that exclude each other. Null for other findings.',
      type: RoleType,
      nullable: true,
    }),
    edge: t.expose('edge', {
      description:
        'The grant or membership to remove or renew in order to fix the finding, if any.',
      type: EdgeType,
      nullable: true,
    }),
    principals: t.field({
      description:
        'For a CYCLE finding, the groups in the cycle. For a SHARED_NAME finding, the users or groups that share the name. Empty for other findings.',
      type: [PrincipalType],
      resolve: ({ principals = [] }, _, context) => {
        context.countRows(principals.length);
        return principals;
      },
    }),
  }),
});

const FindingConnection = defineConnection<Finding>('Finding', FindingType, findingKey);

builder.queryField('findings', (t) =>
  t.field({
    description:
      'The problems in the data that the caller may see, with the most serious kind first. Findings always come from the snapshot (the copy of the data in memory), even if the request asks for a live read.',
    type: FindingConnection.type,
    args: {
      kind: t.arg({
        description: 'Limits the list to findings of this kind.',
        type: FindingKindType,
      }),
      expiringWithinDays: t.arg.int({
        description:
          'A grant or membership that expires within this number of days is reported as EXPIRING_GRANT.',
        defaultValue: DEFAULT_EXPIRING_WITHIN_DAYS,
      }),
      ...pageArgs,
    },
    resolve: (_, { kind, expiringWithinDays, ...page }, context) =>
      FindingConnection.page(
        context.findings({
          kind: kind ?? undefined,
          expiringWithinDays: expiringWithinDays ?? undefined,
        }),
        page,
        context,
      ),
  }),
);

builder.queryField('layoutWarnings', (t) =>
  t.stringList({
    description:
      "The warnings from the gateway's startup about users, groups or members that the gateway misses or misreads, because its settings do not match how the directory stores them. Only a caller who may see everything can read the warnings.",
    resolve: (_, __, context) => context.layoutWarnings(),
  }),
);
