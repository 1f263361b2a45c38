import type { GroupsAndRoles, SubjectGroup, SubjectRole } from '../auth/groups-and-roles.ts';
import {
  NO_TOKEN_EVIDENCE,
  type GroupOverage,
  type TokenEvidence,
} from '../auth/token-evidence.ts';
import { GatewayError } from '../common/errors.ts';
import type { User } from '../model/nodes.ts';
import { builder } from './builder.ts';
import type { Context } from './context.ts';
import { describeWhoMayReadDetails } from './descriptions.ts';
import { FreshnessType, ProvenanceType, SubjectTypeEnum } from './provenance.ts';
import { GroupType, RoleType, UserType } from './refs.ts';
import { ViewerType } from './viewer.ts';

interface Subject {
  /** This is undefined for a service with a static token. */
  readonly user: User | undefined;
  readonly tokenEvidence: TokenEvidence;
  readonly groupsAndRoles: GroupsAndRoles;
}

async function loadSubject(user: User | undefined, context: Context): Promise<Subject> {
  const { view, sourceMetadata } = context;
  const tokenEvidence =
    user?.id === view.viewer.user?.id ? await sourceMetadata.tokenEvidence() : NO_TOKEN_EVIDENCE;
  const groupsAndRoles = user
    ? await view.groupsAndRolesOf(user, tokenEvidence, sourceMetadata.provenanceOf)
    : { groups: [], roles: [], edges: [] };
  context.countRows(groupsAndRoles.groups.length + groupsAndRoles.roles.length + 1);
  return { user, tokenEvidence, groupsAndRoles };
}

/**
 * Returns the subject's groups and roles. Throws if the token omitted groups that could not be
 * looked up, because the lists would otherwise look complete when they are not.
 */
function requireCompleteLists({
  tokenEvidence: { overage },
  groupsAndRoles,
}: Subject): GroupsAndRoles {
  if (overage.problem === undefined) return groupsAndRoles;
  throw new GatewayError('DIRECTORY_UNAVAILABLE', overage.problem);
}

const SubjectGroupType = builder.objectRef<SubjectGroup>('SubjectGroup').implement({
  description:
    "A group that a user is in, according to the directory, a provider such as Keycloak, or the caller's token.",
  fields: (t) => ({
    name: t.exposeString('name', {
      description:
        "The group's name. For a group that appears only in the caller's token, the name is the value in the token.",
    }),
    group: t.expose('group', {
      description: "The `Group` object. Null if the group appears only in the caller's token.",
      type: GroupType,
      nullable: true,
    }),
    provenance: t.expose('provenance', {
      description: "Every source that the user's membership of the group depends on.",
      type: [ProvenanceType],
    }),
  }),
});

const SubjectRoleType = builder.objectRef<SubjectRole>('SubjectRole').implement({
  description:
    "A role that a user holds, according to the directory, a provider such as Keycloak, or the caller's token.",
  fields: (t) => ({
    systemName: t.exposeString('systemName', {
      description: 'The name of the system that the role belongs to.',
    }),
    name: t.exposeString('name', { description: "The role's name." }),
    role: t.expose('role', {
      description: "The `Role` object. Null if the role appears only in the caller's token.",
      type: RoleType,
      nullable: true,
    }),
    provenance: t.expose('provenance', {
      description: 'The source of every membership and grant that gives the user this role.',
      type: [ProvenanceType],
    }),
  }),
});

const OverageType = builder.objectRef<GroupOverage>('GroupOverage').implement({
  description:
    "Reports whether the caller's token omitted the list of groups. Entra omits the list when a user is in too many groups, which is called a group overage.",
  fields: (t) => ({
    occurred: t.exposeBoolean('occurred', {
      description: "Whether the caller's token omitted the list of groups.",
    }),
    resolved: t.exposeBoolean('resolved', {
      description: "Whether the gateway looked up the groups that the caller's token omitted.",
    }),
    problem: t.exposeString('problem', {
      description:
        "The reason why the gateway could not look up the groups that the caller's token omitted. Null if no lookup failed.",
      nullable: true,
    }),
  }),
});

const SubjectObjectType = builder.objectRef<Subject>('Subject').implement({
  description:
    "The groups and roles of a user or a service, from every source. The caller's own subject also includes the groups and roles in the caller's verified token.",
  fields: (t) => ({
    type: t.field({
      description: 'Whether the subject is a person or a service.',
      type: SubjectTypeEnum,
      resolve: ({ user }) => (user ? (user.origin?.subjectType ?? 'person') : 'service'),
    }),
    relation: t.string({
      description:
        "The subject's relation to the organization, such as `member` or `guest`. Null if the source does not report a relation.",
      nullable: true,
      resolve: ({ user }) => user && (user.origin ? user.origin.relation : 'member'),
    }),
    groups: t.field({
      description:
        "The subject's groups, without duplicates and sorted by name. Null, with an error, if the caller's token omitted groups that the gateway could not look up.",
      type: [SubjectGroupType],
      nullable: true,
      resolve: (subject) => requireCompleteLists(subject).groups,
    }),
    roles: t.field({
      description:
        "The subject's roles, without duplicates and sorted by system name and role name. Null, with an error, if the caller's token omitted groups that the gateway could not look up.",
      type: [SubjectRoleType],
      nullable: true,
      resolve: (subject) => requireCompleteLists(subject).roles,
    }),
    overage: t.field({
      description:
        "Whether the caller's token omitted the list of groups, and whether the gateway looked the groups up.",
      type: OverageType,
      resolve: ({ tokenEvidence }) => tokenEvidence.overage,
    }),
    sources: t.field({
      description:
        "The freshness of every source that was consulted for the subject's groups and roles.",
      type: [FreshnessType],
      resolve: ({ tokenEvidence }, _, { sourceMetadata }) => [
        ...sourceMetadata.freshness(),
        ...(tokenEvidence.freshness ? [tokenEvidence.freshness] : []),
      ],
    }),
  }),
});

builder.objectField(UserType, 'subject', (t) =>
  t.field({
    description: `All the user's groups and roles, each with the sources that it was read from. Gives the error FORBIDDEN unless ${describeWhoMayReadDetails('user')}.`,
    type: SubjectObjectType,
    resolve: (user, _, context) => loadSubject(user, context),
  }),
);

builder.objectField(ViewerType, 'subject', (t) =>
  t.field({
    description: "All the caller's groups and roles, each with the sources that it was read from.",
    type: SubjectObjectType,
    resolve: ({ user }, _, context) => loadSubject(user, context),
  }),
);
