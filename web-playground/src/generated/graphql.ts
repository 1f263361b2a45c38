/* eslint-disable */
/** Internal type. DO NOT USE DIRECTLY. */
type Exact<T extends { [key: string]: unknown }> = { [K in keyof T]: T[K] };
/** Internal type. DO NOT USE DIRECTLY. */
export type Incremental<T> = T | { [P in keyof T]?: P extends ' $fragmentName' | '__typename' ? T[P] : never };
import type { DocumentTypeDecoration } from '@graphql-typed-document-node/core';
/** Whether a user gained or lost an effective role. */
export type AccessChangeKind =
  /** The user holds the role now, and did not hold the role before. */
  | 'GAINED'
  /** The user held the role before, and no longer holds the role. */
  | 'LOST';

/** The kind of problem that a finding reports. */
export type FindingKind =
  /** A user from a provider, such as Keycloak, cannot be linked to the same person in the directory, because the match between the accounts is ambiguous. */
  | 'AMBIGUOUS_LINK'
  /** A user holds two roles that exclude each other. */
  | 'CONFLICT'
  /** Groups are nested in a cycle, so each group in the cycle contains itself. */
  | 'CYCLE'
  /** An entry names a local admin who does not exist. A new user with that DN would become its admin. */
  | 'DANGLING_ADMIN'
  /** A group or a role lists a member that is not an existing user or group. */
  | 'DANGLING_MEMBER'
  /** A grant or a membership is about to expire. */
  | 'EXPIRING_GRANT'
  /** An inactive user still has a grant, or is in a group that has roles. */
  | 'INACTIVE_USER'
  /** A user's direct grant is not needed, because a group gives the user the same role for at least as long. */
  | 'REDUNDANT_GRANT'
  /** An item of the setting ROLE_MAPPINGS grants nothing, because its pattern can split a group's name in two ways, or because a group that it lists is missing or not unique. */
  | 'REFUSED_MAPPING'
  /** A dynamic group has a rule that the gateway cannot evaluate, so the rule matches no users. */
  | 'REFUSED_RULE'
  /** Several users, or several groups, have the same name. */
  | 'SHARED_NAME'
  /** A role is not held by any active user. */
  | 'UNHELD_ROLE'
  /** A group or a role lists a valid member that the gateway does not read, such as a computer or a user outside the branch in which the gateway looks for users. */
  | 'UNREAD_MEMBER';

/** Identifies a group. Set exactly one of `id`, `name` and `dn`. */
export type GroupRef = {
  /** The DN of the group's entry. */
  dn?: string | null | undefined;
  /** The group's id. */
  id?: string | number | null | undefined;
  /** The group's name. Matching is case-insensitive. */
  name?: string | null | undefined;
};

/** How a group's members are stored. */
export type GroupStyle =
  /** The members are stored in the group's `member` attribute, and in each user's `primaryGroupID` attribute. */
  | 'ACTIVE_DIRECTORY'
  /** The members are not stored. The group's `rules`, which are LDAP searches, select the members. */
  | 'DYNAMIC'
  /** Each membership is stored as a separate entry. Only memberships in this style can expire. */
  | 'EDGE_ENTRIES'
  /** The members are stored in the group's `member` attribute. */
  | 'GROUP_OF_NAMES'
  /** The members are stored in the group's `uniqueMember` attribute. */
  | 'GROUP_OF_UNIQUE_NAMES'
  /** The group is a managed role of 389 DS. Each member names the group in the attribute `nsRoleDN`. */
  | 'MANAGED_ROLE'
  /** The members are stored as usernames in the group's `memberUid` attribute. The group may also have a child entry named `cn=members`, whose `uniqueMember` attribute lists members by DN. */
  | 'POSIX_GROUP'
  /** The members are stored by a provider, such as Keycloak. The gateway cannot change the group. */
  | 'PROVIDER';

/** Identifies a user. Set exactly one of `id`, `username` and `dn`. */
export type UserRef = {
  /** The DN of the user's entry. */
  dn?: string | null | undefined;
  /** The user's id. */
  id?: string | number | null | undefined;
  /** The user's username. Matching is case-insensitive. */
  username?: string | null | undefined;
};

export type EdgeDetailsFragment = { id: string, expiresAt: string | null, reason: string | null, grantedBy: string | null, grantedAt: string | null, rule: string | null, viewerCanRemove: boolean, provenance: { source: string, attribute: string, through: string | null, composite: string | null }, from:
    | { __typename: 'Group', id: string, dn: string | null, source: string, name: string }
    | { __typename: 'User', id: string, dn: string | null, source: string, username: string, displayName: string | null, active: boolean }
  , to:
    | { __typename: 'Group', id: string, dn: string | null, source: string, name: string }
    | { __typename: 'Role', id: string, dn: string | null, source: string, name: string, system: { name: string } }
   };

export type EffectiveRoleSummaryFragment = { direct: boolean, expiresAt: string | null, role: { __typename: 'Role', id: string, dn: string | null, source: string, name: string, system: { name: string } } };

export type RolePathsFragment = { role: { id: string }, paths: Array<{ edges: Array<{ id: string, expiresAt: string | null, reason: string | null, grantedBy: string | null, grantedAt: string | null, rule: string | null, viewerCanRemove: boolean, provenance: { source: string, attribute: string, through: string | null, composite: string | null }, from:
        | { __typename: 'Group', id: string, dn: string | null, source: string, name: string }
        | { __typename: 'User', id: string, dn: string | null, source: string, username: string, displayName: string | null, active: boolean }
      , to:
        | { __typename: 'Group', id: string, dn: string | null, source: string, name: string }
        | { __typename: 'Role', id: string, dn: string | null, source: string, name: string, system: { name: string } }
       }> }> };

export type WhyQueryVariables = Exact<{
  id: string | number;
  system: string;
  paths: number;
}>;


export type WhyQuery = { node:
    | { __typename: 'Edge' }
    | { __typename: 'Group', effectiveRoles: Array<{ role: { id: string }, paths: Array<{ edges: Array<{ id: string, expiresAt: string | null, reason: string | null, grantedBy: string | null, grantedAt: string | null, rule: string | null, viewerCanRemove: boolean, provenance: { source: string, attribute: string, through: string | null, composite: string | null }, from:
              | { __typename: 'Group', id: string, dn: string | null, source: string, name: string }
              | { __typename: 'User', id: string, dn: string | null, source: string, username: string, displayName: string | null, active: boolean }
            , to:
              | { __typename: 'Group', id: string, dn: string | null, source: string, name: string }
              | { __typename: 'Role', id: string, dn: string | null, source: string, name: string, system: { name: string } }
             }> }> }> }
    | { __typename: 'Organization' }
    | { __typename: 'Role' }
    | { __typename: 'System' }
    | { __typename: 'User', effectiveRoles: Array<{ role: { id: string }, paths: Array<{ edges: Array<{ id: string, expiresAt: string | null, reason: string | null, grantedBy: string | null, grantedAt: string | null, rule: string | null, viewerCanRemove: boolean, provenance: { source: string, attribute: string, through: string | null, composite: string | null }, from:
              | { __typename: 'Group', id: string, dn: string | null, source: string, name: string }
              | { __typename: 'User', id: string, dn: string | null, source: string, username: string, displayName: string | null, active: boolean }
            , to:
              | { __typename: 'Group', id: string, dn: string | null, source: string, name: string }
              | { __typename: 'Role', id: string, dn: string | null, source: string, name: string, system: { name: string } }
             }> }> }> }
   | null };

export type GroupItemFragment = { __typename: 'Group', description: string | null, id: string, dn: string | null, source: string, name: string };

export type ChangeResultFragment = { changed: boolean, impact: { gainedCount: number, lostCount: number, changes: { totalCount: number, nodes: Array<{ kind: AccessChangeKind, username: string, systemName: string, roleName: string }> } } };

export type GrantToUserMutationVariables = Exact<{
  principal: UserRef;
  system: string;
  role: string;
  expiresAt?: string | null | undefined;
  reason?: string | null | undefined;
  dryRun: boolean;
}>;


export type GrantToUserMutation = { result: { changed: boolean, impact: { gainedCount: number, lostCount: number, changes: { totalCount: number, nodes: Array<{ kind: AccessChangeKind, username: string, systemName: string, roleName: string }> } } } };

export type GrantToGroupMutationVariables = Exact<{
  principal: GroupRef;
  system: string;
  role: string;
  expiresAt?: string | null | undefined;
  reason?: string | null | undefined;
  dryRun: boolean;
}>;


export type GrantToGroupMutation = { result: { changed: boolean, impact: { gainedCount: number, lostCount: number, changes: { totalCount: number, nodes: Array<{ kind: AccessChangeKind, username: string, systemName: string, roleName: string }> } } } };

export type RevokeFromUserMutationVariables = Exact<{
  principal: UserRef;
  system: string;
  role: string;
  reason?: string | null | undefined;
  dryRun: boolean;
}>;


export type RevokeFromUserMutation = { result: { changed: boolean, impact: { gainedCount: number, lostCount: number, changes: { totalCount: number, nodes: Array<{ kind: AccessChangeKind, username: string, systemName: string, roleName: string }> } } } };

export type RevokeFromGroupMutationVariables = Exact<{
  principal: GroupRef;
  system: string;
  role: string;
  reason?: string | null | undefined;
  dryRun: boolean;
}>;


export type RevokeFromGroupMutation = { result: { changed: boolean, impact: { gainedCount: number, lostCount: number, changes: { totalCount: number, nodes: Array<{ kind: AccessChangeKind, username: string, systemName: string, roleName: string }> } } } };

export type AddUserMutationVariables = Exact<{
  principal: UserRef;
  group: GroupRef;
  expiresAt?: string | null | undefined;
  reason?: string | null | undefined;
  dryRun: boolean;
}>;


export type AddUserMutation = { result: { changed: boolean, impact: { gainedCount: number, lostCount: number, changes: { totalCount: number, nodes: Array<{ kind: AccessChangeKind, username: string, systemName: string, roleName: string }> } } } };

export type AddGroupMutationVariables = Exact<{
  principal: GroupRef;
  group: GroupRef;
  expiresAt?: string | null | undefined;
  reason?: string | null | undefined;
  dryRun: boolean;
}>;


export type AddGroupMutation = { result: { changed: boolean, impact: { gainedCount: number, lostCount: number, changes: { totalCount: number, nodes: Array<{ kind: AccessChangeKind, username: string, systemName: string, roleName: string }> } } } };

export type RemoveUserMutationVariables = Exact<{
  principal: UserRef;
  group: GroupRef;
  reason?: string | null | undefined;
  dryRun: boolean;
}>;


export type RemoveUserMutation = { result: { changed: boolean, impact: { gainedCount: number, lostCount: number, changes: { totalCount: number, nodes: Array<{ kind: AccessChangeKind, username: string, systemName: string, roleName: string }> } } } };

export type RemoveGroupMutationVariables = Exact<{
  principal: GroupRef;
  group: GroupRef;
  reason?: string | null | undefined;
  dryRun: boolean;
}>;


export type RemoveGroupMutation = { result: { changed: boolean, impact: { gainedCount: number, lostCount: number, changes: { totalCount: number, nodes: Array<{ kind: AccessChangeKind, username: string, systemName: string, roleName: string }> } } } };

export type SuggestionsQueryVariables = Exact<{
  search: string;
  isUser: boolean;
}>;


export type SuggestionsQuery = { users?: { nodes: Array<{ __typename: 'User', id: string, dn: string | null, source: string, username: string, displayName: string | null, active: boolean }> }, groups?: { nodes: Array<{ __typename: 'Group', id: string, dn: string | null, source: string, name: string }> } };

export type GrantableSystemsQueryVariables = Exact<{ [key: string]: never; }>;


export type GrantableSystemsQuery = { systems: { nodes: Array<{ name: string, viewerCanGrant: boolean }> } };

export type RoleNamesQueryVariables = Exact<{
  system: string;
}>;


export type RoleNamesQuery = { system: { roles: { nodes: Array<{ name: string }> } } | null };

export type SnapshotQueryVariables = Exact<{ [key: string]: never; }>;


export type SnapshotQuery = { snapshot: { revision: string, reloadHeld: boolean, freshness: { source: string, retrievedAt: string, stale: boolean }, providers: Array<{ source: string, retrievedAt: string, stale: boolean }> } };

export type SnapshotRefreshedSubscriptionVariables = Exact<{ [key: string]: never; }>;


export type SnapshotRefreshedSubscription = { snapshotRefreshed: { revision: string } };

export type AccessChangedSubscriptionVariables = Exact<{
  after: string;
}>;


export type AccessChangedSubscription = { accessChanged: { cursor: string, snapshot: { generatedAt: string }, changes: Array<{ kind: AccessChangeKind, username: string, systemName: string, roleName: string, user: { __typename: 'User', id: string, dn: string | null, source: string, username: string, displayName: string | null, active: boolean } | null, role: { __typename: 'Role', id: string, dn: string | null, source: string, name: string, system: { name: string } } | null }> } };

export type RoleChangeFragment = { kind: AccessChangeKind, username: string, systemName: string, roleName: string };

export type OverviewQueryVariables = Exact<{ [key: string]: never; }>;


export type OverviewQuery = { snapshot: { userCount: number, groupCount: number }, systems: { totalCount: number }, me: { user: { __typename: 'User', id: string, dn: string | null, source: string, username: string, displayName: string | null, active: boolean, effectiveRoles: Array<{ direct: boolean, expiresAt: string | null, role: { __typename: 'Role', id: string, dn: string | null, source: string, name: string, system: { name: string } } }> } | null } };

export type UsersQueryVariables = Exact<{
  search?: string | null | undefined;
  first: number;
  after?: string | null | undefined;
}>;


export type UsersQuery = { users: { totalCount: number, pageInfo: { hasNextPage: boolean, endCursor: string | null }, nodes: Array<{ __typename: 'User', email: string | null, id: string, dn: string | null, source: string, username: string, displayName: string | null, active: boolean, organization: { name: string } | null }> } };

export type GroupsQueryVariables = Exact<{
  search?: string | null | undefined;
  first: number;
  after?: string | null | undefined;
}>;


export type GroupsQuery = { groups: { totalCount: number, pageInfo: { hasNextPage: boolean, endCursor: string | null }, nodes: Array<{ __typename: 'Group', viewerCanManage: boolean, description: string | null, id: string, dn: string | null, source: string, name: string }> } };

export type SystemsQueryVariables = Exact<{
  search?: string | null | undefined;
  first: number;
  after?: string | null | undefined;
}>;


export type SystemsQuery = { systems: { totalCount: number, pageInfo: { hasNextPage: boolean, endCursor: string | null }, nodes: Array<{ __typename: 'System', description: string | null, viewerCanGrant: boolean, id: string, dn: string | null, source: string, name: string }> } };

export type FindingsQueryVariables = Exact<{
  kind?: FindingKind | null | undefined;
  first: number;
  after?: string | null | undefined;
}>;


export type FindingsQuery = { findings: { totalCount: number, pageInfo: { hasNextPage: boolean, endCursor: string | null }, nodes: Array<{ kind: FindingKind, message: string, user: { __typename: 'User', id: string, dn: string | null, source: string, username: string, displayName: string | null, active: boolean } | null, group: { __typename: 'Group', id: string, dn: string | null, source: string, name: string } | null, role: { __typename: 'Role', id: string, dn: string | null, source: string, name: string, system: { name: string } } | null, otherRole: { __typename: 'Role', id: string, dn: string | null, source: string, name: string, system: { name: string } } | null, principals: Array<
        | { __typename: 'Group', id: string, dn: string | null, source: string, name: string }
        | { __typename: 'User', id: string, dn: string | null, source: string, username: string, displayName: string | null, active: boolean }
      >, edge: { id: string, expiresAt: string | null, reason: string | null, grantedBy: string | null, grantedAt: string | null, rule: string | null, viewerCanRemove: boolean, provenance: { source: string, attribute: string, through: string | null, composite: string | null }, from:
          | { __typename: 'Group', id: string, dn: string | null, source: string, name: string }
          | { __typename: 'User', id: string, dn: string | null, source: string, username: string, displayName: string | null, active: boolean }
        , to:
          | { __typename: 'Group', id: string, dn: string | null, source: string, name: string }
          | { __typename: 'Role', id: string, dn: string | null, source: string, name: string, system: { name: string } }
         } | null }> } };

export type UserQueryVariables = Exact<{
  id: string | number;
}>;


export type UserQuery = { user: { __typename: 'User', email: string | null, inactiveReason: string | null, id: string, dn: string | null, source: string, username: string, displayName: string | null, active: boolean, organization: { name: string } | null, effectiveRoles: Array<{ direct: boolean, expiresAt: string | null, role: { __typename: 'Role', id: string, dn: string | null, source: string, name: string, system: { name: string } } }> } | null };

export type UserGroupsQueryVariables = Exact<{
  id: string | number;
  transitive: boolean;
  first: number;
  after?: string | null | undefined;
}>;


export type UserGroupsQuery = { principal: { groups: { totalCount: number, pageInfo: { hasNextPage: boolean, endCursor: string | null }, nodes: Array<{ __typename: 'Group', description: string | null, id: string, dn: string | null, source: string, name: string }> } } | null };

export type GroupQueryVariables = Exact<{
  id: string | number;
}>;


export type GroupQuery = { group: { __typename: 'Group', style: GroupStyle | null, viewerCanInspect: boolean, viewerCanManage: boolean, description: string | null, id: string, dn: string | null, source: string, name: string, organization: { name: string } | null, rules: Array<{ url: string, refusal: string | null }> | null, effectiveRoles: Array<{ direct: boolean, expiresAt: string | null, role: { __typename: 'Role', id: string, dn: string | null, source: string, name: string, system: { name: string } } }> } | null };

export type GroupParentsQueryVariables = Exact<{
  id: string | number;
  transitive: boolean;
  first: number;
  after?: string | null | undefined;
}>;


export type GroupParentsQuery = { principal: { groups: { totalCount: number, pageInfo: { hasNextPage: boolean, endCursor: string | null }, nodes: Array<{ __typename: 'Group', description: string | null, id: string, dn: string | null, source: string, name: string }> } } | null };

export type MembershipsQueryVariables = Exact<{
  id: string | number;
  first: number;
  after?: string | null | undefined;
}>;


export type MembershipsQuery = { group: { memberships: { totalCount: number, pageInfo: { hasNextPage: boolean, endCursor: string | null }, nodes: Array<{ id: string, expiresAt: string | null, reason: string | null, grantedBy: string | null, grantedAt: string | null, rule: string | null, viewerCanRemove: boolean, provenance: { source: string, attribute: string, through: string | null, composite: string | null }, from:
          | { __typename: 'Group', id: string, dn: string | null, source: string, name: string }
          | { __typename: 'User', id: string, dn: string | null, source: string, username: string, displayName: string | null, active: boolean }
        , to:
          | { __typename: 'Group', id: string, dn: string | null, source: string, name: string }
          | { __typename: 'Role', id: string, dn: string | null, source: string, name: string, system: { name: string } }
         }> } } | null };

export type EffectiveMembersQueryVariables = Exact<{
  id: string | number;
  first: number;
  after?: string | null | undefined;
}>;


export type EffectiveMembersQuery = { group: { effectiveMembers: { totalCount: number, pageInfo: { hasNextPage: boolean, endCursor: string | null }, nodes: Array<{ __typename: 'User', id: string, dn: string | null, source: string, username: string, displayName: string | null, active: boolean }> } } | null };

export type SystemQueryVariables = Exact<{
  name: string;
}>;


export type SystemQuery = { system: { __typename: 'System', description: string | null, viewerCanInspect: boolean, id: string, dn: string | null, source: string, name: string, organization: { name: string } | null } | null };

export type RolesQueryVariables = Exact<{
  system: string;
  inspect: boolean;
  first: number;
  after?: string | null | undefined;
}>;


export type RolesQuery = { system: { roles: { totalCount: number, pageInfo: { hasNextPage: boolean, endCursor: string | null }, nodes: Array<{ __typename: 'Role', description: string | null, protected: boolean, id: string, dn: string | null, source: string, name: string, holders?: { totalCount: number }, system: { name: string } }> } } | null };

export type RoleQueryVariables = Exact<{
  system: string;
  role: string;
}>;


export type RoleQuery = { system: { role: { __typename: 'Role', description: string | null, protected: boolean, viewerCanInspect: boolean, viewerCanManage: boolean, id: string, dn: string | null, source: string, name: string, system: { name: string } } | null } | null };

export type ExclusionsQueryVariables = Exact<{
  system: string;
  role: string;
}>;


export type ExclusionsQuery = { system: { role: { excludes: Array<{ __typename: 'Role', id: string, dn: string | null, source: string, name: string, system: { name: string } }> } | null } | null };

export type GrantsQueryVariables = Exact<{
  system: string;
  role: string;
  first: number;
  after?: string | null | undefined;
}>;


export type GrantsQuery = { system: { role: { grants: { totalCount: number, pageInfo: { hasNextPage: boolean, endCursor: string | null }, nodes: Array<{ id: string, expiresAt: string | null, reason: string | null, grantedBy: string | null, grantedAt: string | null, rule: string | null, viewerCanRemove: boolean, provenance: { source: string, attribute: string, through: string | null, composite: string | null }, from:
            | { __typename: 'Group', id: string, dn: string | null, source: string, name: string }
            | { __typename: 'User', id: string, dn: string | null, source: string, username: string, displayName: string | null, active: boolean }
          , to:
            | { __typename: 'Group', id: string, dn: string | null, source: string, name: string }
            | { __typename: 'Role', id: string, dn: string | null, source: string, name: string, system: { name: string } }
           }> } } | null } | null };

export type HoldersQueryVariables = Exact<{
  system: string;
  role: string;
  first: number;
  after?: string | null | undefined;
}>;


export type HoldersQuery = { system: { role: { holders: { totalCount: number, pageInfo: { hasNextPage: boolean, endCursor: string | null }, nodes: Array<{ __typename: 'User', id: string, dn: string | null, source: string, username: string, displayName: string | null, active: boolean }> } } | null } | null };

export type LayoutWarningsQueryVariables = Exact<{ [key: string]: never; }>;


export type LayoutWarningsQuery = { layoutWarnings: Array<string> };

export type SignInOptionsQueryVariables = Exact<{ [key: string]: never; }>;


export type SignInOptionsQuery = { signInOptions: { token: boolean, login: boolean, proxy: boolean, oidc: { issuer: string, clientId: string | null, scopes: string } | null, personas: Array<{ name: string, description: string, token: string }> } };

export type LoginMutationVariables = Exact<{
  username: string;
  password: string;
}>;


export type LoginMutation = { login: { token: string } };

export type MeQueryVariables = Exact<{ [key: string]: never; }>;


export type MeQuery = { me: { name: string, isGlobalAdmin: boolean, seesEverything: boolean, user: { id: string, displayName: string | null } | null, managedOrganizations: Array<{ name: string }> } };

export type UserLabelFragment = { __typename: 'User', id: string, dn: string | null, source: string, username: string, displayName: string | null, active: boolean };

export type GroupLabelFragment = { __typename: 'Group', id: string, dn: string | null, source: string, name: string };

export type RoleLabelFragment = { __typename: 'Role', id: string, dn: string | null, source: string, name: string, system: { name: string } };

export type SystemLabelFragment = { __typename: 'System', id: string, dn: string | null, source: string, name: string };

export type PagingFragment = { hasNextPage: boolean, endCursor: string | null };

export class TypedDocumentString<TResult, TVariables>
  extends String
  implements DocumentTypeDecoration<TResult, TVariables>
{
  __apiType?: NonNullable<DocumentTypeDecoration<TResult, TVariables>['__apiType']>;
  private value: string;
  public __meta__?: Record<string, any> | undefined;

  constructor(value: string, __meta__?: Record<string, any> | undefined) {
    super(value);
    this.value = value;
    this.__meta__ = __meta__;
  }

  override toString(): string & DocumentTypeDecoration<TResult, TVariables> {
    return this.value;
  }
}
export const RoleLabelFragmentDoc = new TypedDocumentString(`
    fragment RoleLabel on Role {
  __typename
  id
  dn
  source
  name
  system {
    name
  }
}
    `, {"fragmentName":"RoleLabel"}) as unknown as TypedDocumentString<RoleLabelFragment, unknown>;
export const EffectiveRoleSummaryFragmentDoc = new TypedDocumentString(`
    fragment EffectiveRoleSummary on EffectiveRole {
  direct
  expiresAt
  role {
    ...RoleLabel
  }
}
    fragment RoleLabel on Role {
  __typename
  id
  dn
  source
  name
  system {
    name
  }
}`, {"fragmentName":"EffectiveRoleSummary"}) as unknown as TypedDocumentString<EffectiveRoleSummaryFragment, unknown>;
export const UserLabelFragmentDoc = new TypedDocumentString(`
    fragment UserLabel on User {
  __typename
  id
  dn
  source
  username
  displayName
  active
}
    `, {"fragmentName":"UserLabel"}) as unknown as TypedDocumentString<UserLabelFragment, unknown>;
export const GroupLabelFragmentDoc = new TypedDocumentString(`
    fragment GroupLabel on Group {
  __typename
  id
  dn
  source
  name
}
    `, {"fragmentName":"GroupLabel"}) as unknown as TypedDocumentString<GroupLabelFragment, unknown>;
export const EdgeDetailsFragmentDoc = new TypedDocumentString(`
    fragment EdgeDetails on Edge {
  id
  expiresAt
  reason
  grantedBy
  grantedAt
  rule
  viewerCanRemove
  provenance {
    source
    attribute
    through
    composite
  }
  from {
    ...UserLabel
    ...GroupLabel
  }
  to {
    ...GroupLabel
    ...RoleLabel
  }
}
    fragment UserLabel on User {
  __typename
  id
  dn
  source
  username
  displayName
  active
}
fragment GroupLabel on Group {
  __typename
  id
  dn
  source
  name
}
fragment RoleLabel on Role {
  __typename
  id
  dn
  source
  name
  system {
    name
  }
}`, {"fragmentName":"EdgeDetails"}) as unknown as TypedDocumentString<EdgeDetailsFragment, unknown>;
export const RolePathsFragmentDoc = new TypedDocumentString(`
    fragment RolePaths on EffectiveRole {
  role {
    id
  }
  paths(first: $paths) {
    edges {
      ...EdgeDetails
    }
  }
}
    fragment EdgeDetails on Edge {
  id
  expiresAt
  reason
  grantedBy
  grantedAt
  rule
  viewerCanRemove
  provenance {
    source
    attribute
    through
    composite
  }
  from {
    ...UserLabel
    ...GroupLabel
  }
  to {
    ...GroupLabel
    ...RoleLabel
  }
}
fragment UserLabel on User {
  __typename
  id
  dn
  source
  username
  displayName
  active
}
fragment GroupLabel on Group {
  __typename
  id
  dn
  source
  name
}
fragment RoleLabel on Role {
  __typename
  id
  dn
  source
  name
  system {
    name
  }
}`, {"fragmentName":"RolePaths"}) as unknown as TypedDocumentString<RolePathsFragment, unknown>;
export const GroupItemFragmentDoc = new TypedDocumentString(`
    fragment GroupItem on Group {
  ...GroupLabel
  description
}
    fragment GroupLabel on Group {
  __typename
  id
  dn
  source
  name
}`, {"fragmentName":"GroupItem"}) as unknown as TypedDocumentString<GroupItemFragment, unknown>;
export const RoleChangeFragmentDoc = new TypedDocumentString(`
    fragment RoleChange on AccessChange {
  kind
  username
  systemName
  roleName
}
    `, {"fragmentName":"RoleChange"}) as unknown as TypedDocumentString<RoleChangeFragment, unknown>;
export const ChangeResultFragmentDoc = new TypedDocumentString(`
    fragment ChangeResult on EdgeResult {
  changed
  impact {
    gainedCount
    lostCount
    changes(first: 1000) {
      totalCount
      nodes {
        ...RoleChange
      }
    }
  }
}
    fragment RoleChange on AccessChange {
  kind
  username
  systemName
  roleName
}`, {"fragmentName":"ChangeResult"}) as unknown as TypedDocumentString<ChangeResultFragment, unknown>;
export const SystemLabelFragmentDoc = new TypedDocumentString(`
    fragment SystemLabel on System {
  __typename
  id
  dn
  source
  name
}
    `, {"fragmentName":"SystemLabel"}) as unknown as TypedDocumentString<SystemLabelFragment, unknown>;
export const PagingFragmentDoc = new TypedDocumentString(`
    fragment Paging on PageInfo {
  hasNextPage
  endCursor
}
    `, {"fragmentName":"Paging"}) as unknown as TypedDocumentString<PagingFragment, unknown>;
export const WhyDocument = new TypedDocumentString(`
    query Why($id: ID!, $system: String!, $paths: Int!) {
  node(id: $id) {
    __typename
    ... on User {
      effectiveRoles(system: $system) {
        ...RolePaths
      }
    }
    ... on Group {
      effectiveRoles(system: $system) {
        ...RolePaths
      }
    }
  }
}
    fragment EdgeDetails on Edge {
  id
  expiresAt
  reason
  grantedBy
  grantedAt
  rule
  viewerCanRemove
  provenance {
    source
    attribute
    through
    composite
  }
  from {
    ...UserLabel
    ...GroupLabel
  }
  to {
    ...GroupLabel
    ...RoleLabel
  }
}
fragment RolePaths on EffectiveRole {
  role {
    id
  }
  paths(first: $paths) {
    edges {
      ...EdgeDetails
    }
  }
}
fragment UserLabel on User {
  __typename
  id
  dn
  source
  username
  displayName
  active
}
fragment GroupLabel on Group {
  __typename
  id
  dn
  source
  name
}
fragment RoleLabel on Role {
  __typename
  id
  dn
  source
  name
  system {
    name
  }
}`) as unknown as TypedDocumentString<WhyQuery, WhyQueryVariables>;
export const GrantToUserDocument = new TypedDocumentString(`
    mutation GrantToUser($principal: UserRef!, $system: String!, $role: String!, $expiresAt: DateTime, $reason: String, $dryRun: Boolean!) {
  result: assignUserToRole(
    user: $principal
    system: $system
    role: $role
    expiresAt: $expiresAt
    reason: $reason
    dryRun: $dryRun
  ) {
    ...ChangeResult
  }
}
    fragment ChangeResult on EdgeResult {
  changed
  impact {
    gainedCount
    lostCount
    changes(first: 1000) {
      totalCount
      nodes {
        ...RoleChange
      }
    }
  }
}
fragment RoleChange on AccessChange {
  kind
  username
  systemName
  roleName
}`) as unknown as TypedDocumentString<GrantToUserMutation, GrantToUserMutationVariables>;
export const GrantToGroupDocument = new TypedDocumentString(`
    mutation GrantToGroup($principal: GroupRef!, $system: String!, $role: String!, $expiresAt: DateTime, $reason: String, $dryRun: Boolean!) {
  result: assignGroupToRole(
    group: $principal
    system: $system
    role: $role
    expiresAt: $expiresAt
    reason: $reason
    dryRun: $dryRun
  ) {
    ...ChangeResult
  }
}
    fragment ChangeResult on EdgeResult {
  changed
  impact {
    gainedCount
    lostCount
    changes(first: 1000) {
      totalCount
      nodes {
        ...RoleChange
      }
    }
  }
}
fragment RoleChange on AccessChange {
  kind
  username
  systemName
  roleName
}`) as unknown as TypedDocumentString<GrantToGroupMutation, GrantToGroupMutationVariables>;
export const RevokeFromUserDocument = new TypedDocumentString(`
    mutation RevokeFromUser($principal: UserRef!, $system: String!, $role: String!, $reason: String, $dryRun: Boolean!) {
  result: removeUserFromRole(
    user: $principal
    system: $system
    role: $role
    reason: $reason
    dryRun: $dryRun
  ) {
    ...ChangeResult
  }
}
    fragment ChangeResult on EdgeResult {
  changed
  impact {
    gainedCount
    lostCount
    changes(first: 1000) {
      totalCount
      nodes {
        ...RoleChange
      }
    }
  }
}
fragment RoleChange on AccessChange {
  kind
  username
  systemName
  roleName
}`) as unknown as TypedDocumentString<RevokeFromUserMutation, RevokeFromUserMutationVariables>;
export const RevokeFromGroupDocument = new TypedDocumentString(`
    mutation RevokeFromGroup($principal: GroupRef!, $system: String!, $role: String!, $reason: String, $dryRun: Boolean!) {
  result: removeGroupFromRole(
    group: $principal
    system: $system
    role: $role
    reason: $reason
    dryRun: $dryRun
  ) {
    ...ChangeResult
  }
}
    fragment ChangeResult on EdgeResult {
  changed
  impact {
    gainedCount
    lostCount
    changes(first: 1000) {
      totalCount
      nodes {
        ...RoleChange
      }
    }
  }
}
fragment RoleChange on AccessChange {
  kind
  username
  systemName
  roleName
}`) as unknown as TypedDocumentString<RevokeFromGroupMutation, RevokeFromGroupMutationVariables>;
export const AddUserDocument = new TypedDocumentString(`
    mutation AddUser($principal: UserRef!, $group: GroupRef!, $expiresAt: DateTime, $reason: String, $dryRun: Boolean!) {
  result: addUserToGroup(
    user: $principal
    group: $group
    expiresAt: $expiresAt
    reason: $reason
    dryRun: $dryRun
  ) {
    ...ChangeResult
  }
}
    fragment ChangeResult on EdgeResult {
  changed
  impact {
    gainedCount
    lostCount
    changes(first: 1000) {
      totalCount
      nodes {
        ...RoleChange
      }
    }
  }
}
fragment RoleChange on AccessChange {
  kind
  username
  systemName
  roleName
}`) as unknown as TypedDocumentString<AddUserMutation, AddUserMutationVariables>;
export const AddGroupDocument = new TypedDocumentString(`
    mutation AddGroup($principal: GroupRef!, $group: GroupRef!, $expiresAt: DateTime, $reason: String, $dryRun: Boolean!) {
  result: addGroupToGroup(
    member: $principal
    group: $group
    expiresAt: $expiresAt
    reason: $reason
    dryRun: $dryRun
  ) {
    ...ChangeResult
  }
}
    fragment ChangeResult on EdgeResult {
  changed
  impact {
    gainedCount
    lostCount
    changes(first: 1000) {
      totalCount
      nodes {
        ...RoleChange
      }
    }
  }
}
fragment RoleChange on AccessChange {
  kind
  username
  systemName
  roleName
}`) as unknown as TypedDocumentString<AddGroupMutation, AddGroupMutationVariables>;
export const RemoveUserDocument = new TypedDocumentString(`
    mutation RemoveUser($principal: UserRef!, $group: GroupRef!, $reason: String, $dryRun: Boolean!) {
  result: removeUserFromGroup(
    user: $principal
    group: $group
    reason: $reason
    dryRun: $dryRun
  ) {
    ...ChangeResult
  }
}
    fragment ChangeResult on EdgeResult {
  changed
  impact {
    gainedCount
    lostCount
    changes(first: 1000) {
      totalCount
      nodes {
        ...RoleChange
      }
    }
  }
}
fragment RoleChange on AccessChange {
  kind
  username
  systemName
  roleName
}`) as unknown as TypedDocumentString<RemoveUserMutation, RemoveUserMutationVariables>;
export const RemoveGroupDocument = new TypedDocumentString(`
    mutation RemoveGroup($principal: GroupRef!, $group: GroupRef!, $reason: String, $dryRun: Boolean!) {
  result: removeGroupFromGroup(
    member: $principal
    group: $group
    reason: $reason
    dryRun: $dryRun
  ) {
    ...ChangeResult
  }
}
    fragment ChangeResult on EdgeResult {
  changed
  impact {
    gainedCount
    lostCount
    changes(first: 1000) {
      totalCount
      nodes {
        ...RoleChange
      }
    }
  }
}
fragment RoleChange on AccessChange {
  kind
  username
  systemName
  roleName
}`) as unknown as TypedDocumentString<RemoveGroupMutation, RemoveGroupMutationVariables>;
export const SuggestionsDocument = new TypedDocumentString(`
    query Suggestions($search: String!, $isUser: Boolean!) {
  users(search: $search, first: 4) @include(if: $isUser) {
    nodes {
      ...UserLabel
    }
  }
  groups(search: $search, first: 4) @skip(if: $isUser) {
    nodes {
      ...GroupLabel
    }
  }
}
    fragment UserLabel on User {
  __typename
  id
  dn
  source
  username
  displayName
  active
}
fragment GroupLabel on Group {
  __typename
  id
  dn
  source
  name
}`) as unknown as TypedDocumentString<SuggestionsQuery, SuggestionsQueryVariables>;
export const GrantableSystemsDocument = new TypedDocumentString(`
    query GrantableSystems {
  systems(first: 1000) {
    nodes {
      name
      viewerCanGrant
    }
  }
}
    `) as unknown as TypedDocumentString<GrantableSystemsQuery, GrantableSystemsQueryVariables>;
export const RoleNamesDocument = new TypedDocumentString(`
    query RoleNames($system: String!) {
  system(name: $system) {
    roles(first: 1000) {
      nodes {
        name
      }
    }
  }
}
    `) as unknown as TypedDocumentString<RoleNamesQuery, RoleNamesQueryVariables>;
export const SnapshotDocument = new TypedDocumentString(`
    query Snapshot {
  snapshot {
    revision
    reloadHeld
    freshness {
      source
      retrievedAt
      stale
    }
    providers {
      source
      retrievedAt
      stale
    }
  }
}
    `) as unknown as TypedDocumentString<SnapshotQuery, SnapshotQueryVariables>;
export const SnapshotRefreshedDocument = new TypedDocumentString(`
    subscription SnapshotRefreshed {
  snapshotRefreshed {
    revision
  }
}
    `) as unknown as TypedDocumentString<SnapshotRefreshedSubscription, SnapshotRefreshedSubscriptionVariables>;
export const AccessChangedDocument = new TypedDocumentString(`
    subscription AccessChanged($after: String!) {
  accessChanged(after: $after) {
    cursor
    snapshot {
      generatedAt
    }
    changes {
      ...RoleChange
      user {
        ...UserLabel
      }
      role {
        ...RoleLabel
      }
    }
  }
}
    fragment RoleChange on AccessChange {
  kind
  username
  systemName
  roleName
}
fragment UserLabel on User {
  __typename
  id
  dn
  source
  username
  displayName
  active
}
fragment RoleLabel on Role {
  __typename
  id
  dn
  source
  name
  system {
    name
  }
}`) as unknown as TypedDocumentString<AccessChangedSubscription, AccessChangedSubscriptionVariables>;
export const OverviewDocument = new TypedDocumentString(`
    query Overview {
  snapshot {
    userCount
    groupCount
  }
  systems(first: 1) {
    totalCount
  }
  me {
    user {
      ...UserLabel
      effectiveRoles {
        ...EffectiveRoleSummary
      }
    }
  }
}
    fragment EffectiveRoleSummary on EffectiveRole {
  direct
  expiresAt
  role {
    ...RoleLabel
  }
}
fragment UserLabel on User {
  __typename
  id
  dn
  source
  username
  displayName
  active
}
fragment RoleLabel on Role {
  __typename
  id
  dn
  source
  name
  system {
    name
  }
}`) as unknown as TypedDocumentString<OverviewQuery, OverviewQueryVariables>;
export const UsersDocument = new TypedDocumentString(`
    query Users($search: String, $first: Int!, $after: String) {
  users(search: $search, first: $first, after: $after) {
    totalCount
    pageInfo {
      ...Paging
    }
    nodes {
      ...UserLabel
      email
      organization {
        name
      }
    }
  }
}
    fragment UserLabel on User {
  __typename
  id
  dn
  source
  username
  displayName
  active
}
fragment Paging on PageInfo {
  hasNextPage
  endCursor
}`) as unknown as TypedDocumentString<UsersQuery, UsersQueryVariables>;
export const GroupsDocument = new TypedDocumentString(`
    query Groups($search: String, $first: Int!, $after: String) {
  groups(search: $search, first: $first, after: $after) {
    totalCount
    pageInfo {
      ...Paging
    }
    nodes {
      ...GroupItem
      viewerCanManage
    }
  }
}
    fragment GroupItem on Group {
  ...GroupLabel
  description
}
fragment GroupLabel on Group {
  __typename
  id
  dn
  source
  name
}
fragment Paging on PageInfo {
  hasNextPage
  endCursor
}`) as unknown as TypedDocumentString<GroupsQuery, GroupsQueryVariables>;
export const SystemsDocument = new TypedDocumentString(`
    query Systems($search: String, $first: Int!, $after: String) {
  systems(search: $search, first: $first, after: $after) {
    totalCount
    pageInfo {
      ...Paging
    }
    nodes {
      ...SystemLabel
      description
      viewerCanGrant
    }
  }
}
    fragment SystemLabel on System {
  __typename
  id
  dn
  source
  name
}
fragment Paging on PageInfo {
  hasNextPage
  endCursor
}`) as unknown as TypedDocumentString<SystemsQuery, SystemsQueryVariables>;
export const FindingsDocument = new TypedDocumentString(`
    query Findings($kind: FindingKind, $first: Int!, $after: String) {
  findings(kind: $kind, first: $first, after: $after) {
    totalCount
    pageInfo {
      ...Paging
    }
    nodes {
      kind
      message
      user {
        ...UserLabel
      }
      group {
        ...GroupLabel
      }
      role {
        ...RoleLabel
      }
      otherRole {
        ...RoleLabel
      }
      principals {
        ...UserLabel
        ...GroupLabel
      }
      edge {
        ...EdgeDetails
      }
    }
  }
}
    fragment EdgeDetails on Edge {
  id
  expiresAt
  reason
  grantedBy
  grantedAt
  rule
  viewerCanRemove
  provenance {
    source
    attribute
    through
    composite
  }
  from {
    ...UserLabel
    ...GroupLabel
  }
  to {
    ...GroupLabel
    ...RoleLabel
  }
}
fragment UserLabel on User {
  __typename
  id
  dn
  source
  username
  displayName
  active
}
fragment GroupLabel on Group {
  __typename
  id
  dn
  source
  name
}
fragment RoleLabel on Role {
  __typename
  id
  dn
  source
  name
  system {
    name
  }
}
fragment Paging on PageInfo {
  hasNextPage
  endCursor
}`) as unknown as TypedDocumentString<FindingsQuery, FindingsQueryVariables>;
export const UserDocument = new TypedDocumentString(`
    query User($id: ID!) {
  user(id: $id) {
    ...UserLabel
    email
    inactiveReason
    organization {
      name
    }
    effectiveRoles {
      ...EffectiveRoleSummary
    }
  }
}
    fragment EffectiveRoleSummary on EffectiveRole {
  direct
  expiresAt
  role {
    ...RoleLabel
  }
}
fragment UserLabel on User {
  __typename
  id
  dn
  source
  username
  displayName
  active
}
fragment RoleLabel on Role {
  __typename
  id
  dn
  source
  name
  system {
    name
  }
}`) as unknown as TypedDocumentString<UserQuery, UserQueryVariables>;
export const UserGroupsDocument = new TypedDocumentString(`
    query UserGroups($id: ID!, $transitive: Boolean!, $first: Int!, $after: String) {
  principal: user(id: $id) {
    groups(transitive: $transitive, first: $first, after: $after) {
      totalCount
      pageInfo {
        ...Paging
      }
      nodes {
        ...GroupItem
      }
    }
  }
}
    fragment GroupItem on Group {
  ...GroupLabel
  description
}
fragment GroupLabel on Group {
  __typename
  id
  dn
  source
  name
}
fragment Paging on PageInfo {
  hasNextPage
  endCursor
}`) as unknown as TypedDocumentString<UserGroupsQuery, UserGroupsQueryVariables>;
export const GroupDocument = new TypedDocumentString(`
    query Group($id: ID!) {
  group(id: $id) {
    ...GroupItem
    style
    viewerCanInspect
    viewerCanManage
    organization {
      name
    }
    rules {
      url
      refusal
    }
    effectiveRoles {
      ...EffectiveRoleSummary
    }
  }
}
    fragment EffectiveRoleSummary on EffectiveRole {
  direct
  expiresAt
  role {
    ...RoleLabel
  }
}
fragment GroupItem on Group {
  ...GroupLabel
  description
}
fragment GroupLabel on Group {
  __typename
  id
  dn
  source
  name
}
fragment RoleLabel on Role {
  __typename
  id
  dn
  source
  name
  system {
    name
  }
}`) as unknown as TypedDocumentString<GroupQuery, GroupQueryVariables>;
export const GroupParentsDocument = new TypedDocumentString(`
    query GroupParents($id: ID!, $transitive: Boolean!, $first: Int!, $after: String) {
  principal: group(id: $id) {
    groups(transitive: $transitive, first: $first, after: $after) {
      totalCount
      pageInfo {
        ...Paging
      }
      nodes {
        ...GroupItem
      }
    }
  }
}
    fragment GroupItem on Group {
  ...GroupLabel
  description
}
fragment GroupLabel on Group {
  __typename
  id
  dn
  source
  name
}
fragment Paging on PageInfo {
  hasNextPage
  endCursor
}`) as unknown as TypedDocumentString<GroupParentsQuery, GroupParentsQueryVariables>;
export const MembershipsDocument = new TypedDocumentString(`
    query Memberships($id: ID!, $first: Int!, $after: String) {
  group(id: $id) {
    memberships(first: $first, after: $after) {
      totalCount
      pageInfo {
        ...Paging
      }
      nodes {
        ...EdgeDetails
      }
    }
  }
}
    fragment EdgeDetails on Edge {
  id
  expiresAt
  reason
  grantedBy
  grantedAt
  rule
  viewerCanRemove
  provenance {
    source
    attribute
    through
    composite
  }
  from {
    ...UserLabel
    ...GroupLabel
  }
  to {
    ...GroupLabel
    ...RoleLabel
  }
}
fragment UserLabel on User {
  __typename
  id
  dn
  source
  username
  displayName
  active
}
fragment GroupLabel on Group {
  __typename
  id
  dn
  source
  name
}
fragment RoleLabel on Role {
  __typename
  id
  dn
  source
  name
  system {
    name
  }
}
fragment Paging on PageInfo {
  hasNextPage
  endCursor
}`) as unknown as TypedDocumentString<MembershipsQuery, MembershipsQueryVariables>;
export const EffectiveMembersDocument = new TypedDocumentString(`
    query EffectiveMembers($id: ID!, $first: Int!, $after: String) {
  group(id: $id) {
    effectiveMembers(first: $first, after: $after) {
      totalCount
      pageInfo {
        ...Paging
      }
      nodes {
        ...UserLabel
      }
    }
  }
}
    fragment UserLabel on User {
  __typename
  id
  dn
  source
  username
  displayName
  active
}
fragment Paging on PageInfo {
  hasNextPage
  endCursor
}`) as unknown as TypedDocumentString<EffectiveMembersQuery, EffectiveMembersQueryVariables>;
export const SystemDocument = new TypedDocumentString(`
    query System($name: String!) {
  system(name: $name) {
    ...SystemLabel
    description
    viewerCanInspect
    organization {
      name
    }
  }
}
    fragment SystemLabel on System {
  __typename
  id
  dn
  source
  name
}`) as unknown as TypedDocumentString<SystemQuery, SystemQueryVariables>;
export const RolesDocument = new TypedDocumentString(`
    query Roles($system: String!, $inspect: Boolean!, $first: Int!, $after: String) {
  system(name: $system) {
    roles(first: $first, after: $after) {
      totalCount
      pageInfo {
        ...Paging
      }
      nodes {
        ...RoleLabel
        description
        protected
        holders(first: 1) @include(if: $inspect) {
          totalCount
        }
      }
    }
  }
}
    fragment RoleLabel on Role {
  __typename
  id
  dn
  source
  name
  system {
    name
  }
}
fragment Paging on PageInfo {
  hasNextPage
  endCursor
}`) as unknown as TypedDocumentString<RolesQuery, RolesQueryVariables>;
export const RoleDocument = new TypedDocumentString(`
    query Role($system: String!, $role: String!) {
  system(name: $system) {
    role(name: $role) {
      ...RoleLabel
      description
      protected
      viewerCanInspect
      viewerCanManage
    }
  }
}
    fragment RoleLabel on Role {
  __typename
  id
  dn
  source
  name
  system {
    name
  }
}`) as unknown as TypedDocumentString<RoleQuery, RoleQueryVariables>;
export const ExclusionsDocument = new TypedDocumentString(`
    query Exclusions($system: String!, $role: String!) {
  system(name: $system) {
    role(name: $role) {
      excludes {
        ...RoleLabel
      }
    }
  }
}
    fragment RoleLabel on Role {
  __typename
  id
  dn
  source
  name
  system {
    name
  }
}`) as unknown as TypedDocumentString<ExclusionsQuery, ExclusionsQueryVariables>;
export const GrantsDocument = new TypedDocumentString(`
    query Grants($system: String!, $role: String!, $first: Int!, $after: String) {
  system(name: $system) {
    role(name: $role) {
      grants(first: $first, after: $after) {
        totalCount
        pageInfo {
          ...Paging
        }
        nodes {
          ...EdgeDetails
        }
      }
    }
  }
}
    fragment EdgeDetails on Edge {
  id
  expiresAt
  reason
  grantedBy
  grantedAt
  rule
  viewerCanRemove
  provenance {
    source
    attribute
    through
    composite
  }
  from {
    ...UserLabel
    ...GroupLabel
  }
  to {
    ...GroupLabel
    ...RoleLabel
  }
}
fragment UserLabel on User {
  __typename
  id
  dn
  source
  username
  displayName
  active
}
fragment GroupLabel on Group {
  __typename
  id
  dn
  source
  name
}
fragment RoleLabel on Role {
  __typename
  id
  dn
  source
  name
  system {
    name
  }
}
fragment Paging on PageInfo {
  hasNextPage
  endCursor
}`) as unknown as TypedDocumentString<GrantsQuery, GrantsQueryVariables>;
export const HoldersDocument = new TypedDocumentString(`
    query Holders($system: String!, $role: String!, $first: Int!, $after: String) {
  system(name: $system) {
    role(name: $role) {
      holders(first: $first, after: $after) {
        totalCount
        pageInfo {
          ...Paging
        }
        nodes {
          ...UserLabel
        }
      }
    }
  }
}
    fragment UserLabel on User {
  __typename
  id
  dn
  source
  username
  displayName
  active
}
fragment Paging on PageInfo {
  hasNextPage
  endCursor
}`) as unknown as TypedDocumentString<HoldersQuery, HoldersQueryVariables>;
export const LayoutWarningsDocument = new TypedDocumentString(`
    query LayoutWarnings {
  layoutWarnings
}
    `) as unknown as TypedDocumentString<LayoutWarningsQuery, LayoutWarningsQueryVariables>;
export const SignInOptionsDocument = new TypedDocumentString(`
    query SignInOptions {
  signInOptions {
    token
    login
    proxy
    oidc {
      issuer
      clientId
      scopes
    }
    personas {
      name
      description
      token
    }
  }
}
    `) as unknown as TypedDocumentString<SignInOptionsQuery, SignInOptionsQueryVariables>;
export const LoginDocument = new TypedDocumentString(`
    mutation Login($username: String!, $password: String!) {
  login(username: $username, password: $password) {
    token
  }
}
    `) as unknown as TypedDocumentString<LoginMutation, LoginMutationVariables>;
export const MeDocument = new TypedDocumentString(`
    query Me {
  me {
    name
    isGlobalAdmin
    seesEverything
    user {
      id
      displayName
    }
    managedOrganizations {
      name
    }
  }
}
    `) as unknown as TypedDocumentString<MeQuery, MeQueryVariables>;