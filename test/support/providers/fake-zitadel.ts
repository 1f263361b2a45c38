import type { KeyObject } from 'node:crypto';
import {
  create,
  fromJsonString,
  toJson,
  type DescMessage,
  type MessageInitShape,
} from '@bufbuild/protobuf';
import * as auth from '@zitadel/proto/zitadel/auth_pb';
import * as management from '@zitadel/proto/zitadel/management_pb';
import { OrganizationState } from '@zitadel/proto/zitadel/org/v2/org_pb';
import * as organizationService from '@zitadel/proto/zitadel/org/v2/org_service_pb';
import { ProjectGrantState, ProjectState } from '@zitadel/proto/zitadel/project_pb';
import * as userService from '@zitadel/proto/zitadel/user/v2/user_service_pb';
import { UserState, type UserSchema } from '@zitadel/proto/zitadel/user/v2/user_pb';
import { UserGrantState } from '@zitadel/proto/zitadel/user_pb';
import { jwtVerify } from 'jose';
import {
  CLIENT,
  FakeServer,
  route,
  type FakeReply,
  type FakeRequest,
  type ProviderFixture,
} from './fake-server.ts';
import { directGroups, roleNames, SYSTEM, type FakeUser, type Population } from './population.ts';

export const ORGANIZATION = '290000000000000001';
export const PROJECT = '290000000000000002';
export const OTHER_ORGANIZATION = '290000000000000003';
export const PROJECT_GRANT = '290000000000000004';
const SCOPE = 'openid urn:zitadel:iam:org:project:id:zitadel:aud';

export const VIEWER_PERMISSIONS = [
  'org.read',
  'user.read',
  'user.grant.read',
  'project.read',
  'project.role.read',
  'group.read',
  'group.user.read',
];

/** In this file, each path that starts with `internal/` is in the repository zitadel/zitadel. */
export interface ZitadelQuirks {
  /** Imitates a release that lacks the v2 project, authorization and group services. */
  old?: boolean;
  /**
   * The ids of users and organizations that the account may not read. Zitadel removes them from a
   * page after it has counted the total (`orgsCheckPermission` in internal/query).
   */
  hidden?: string[];
  /**
   * The account's permissions in ORGANIZATION. Without one, a v2 search succeeds, and neither lists
   * nor counts the rows (`userGrantPermissionCheckV2` in internal/query).
   */
  permissions?: string[];
  /**
   * The ids of deactivated organizations, projects and project grants. The users and user grants
   * in them keep their own state (zitadel/zitadel, pull request 8630).
   */
  deactivated?: string[];
  /** If set, OTHER_ORGANIZATION owns PROJECT, and grants these roles. An empty list is no grant. */
  grantedRoles?: string[];
  /** The public key `key-1` of the service account `gateway`. */
  publicKey?: KeyObject;
}

/**
 * Starts a fake Zitadel. Mapped roles belong to PROJECT. The first user also has an inactive grant
 * of every role, and an active grant that another organization made. A user's link value is served
 * as their id at the identity provider `ldap`, and also as their metadata `dn`.
 */
export async function startZitadel(
  population: Population,
  quirks: ZitadelQuirks = {},
): Promise<ProviderFixture> {
  const server = new FakeServer(population);

  async function grantByKey(form: URLSearchParams, key: KeyObject): Promise<FakeReply> {
    const expected = { issuer: 'gateway', subject: 'gateway', audience: server.origin };
    const verified = await jwtVerify(form.get('assertion') ?? '', key, {
      ...expected,
      maxTokenAge: '1h',
    }).catch(() => undefined);
    const isValid = verified?.protectedHeader.kid === 'key-1' && form.get('scope') === SCOPE;
    return isValid ? server.issueToken() : { status: 400, body: { error: 'invalid_grant' } };
  }

  await server.listen((request) => {
    if (request.url.pathname === '/oauth/v2/token') {
      const form = new URLSearchParams(request.body);
      return quirks.publicKey && form.get('grant_type')?.endsWith(':jwt-bearer')
        ? grantByKey(form, quirks.publicKey)
        : server.handleTokenRequest(request, 'basic', SCOPE);
    }
    const notFound = { status: 404, body: { code: 5, message: 'Not Found' } };
    return (
      server.rejectIfNotAllowed(request) ?? api(server.population, request, quirks) ?? notFound
    );
  });

  const settings = {
    name: 'zitadel',
    type: 'zitadel',
    url: server.origin,
    organization: ORGANIZATION,
    groups: !quirks.old,
    ...CLIENT,
    link: { provider: 'links.ldap', directory: 'dn' },
    systems: { [`project:${PROJECT}`]: SYSTEM },
  };
  return server.fixture(settings, (sub) => ({
    iss: server.origin,
    sub,
    aud: [PROJECT],
    'urn:zitadel:iam:user:groups': directGroups(server.population, sub).map(({ id, name }) => ({
      id,
      name: name ?? id,
    })),
    [`urn:zitadel:iam:org:project:${PROJECT}:roles`]: Object.fromEntries(
      roleNames(server.population, [sub]).map((name) => [name, { [ORGANIZATION]: 'acme.test' }]),
    ),
  }));
}

/** Encodes a reply as Protobuf JSON: 64-bit numbers are strings, and empty values are omitted. */
function protobufReply<D extends DescMessage>(schema: D, fields: MessageInitShape<D>): FakeReply {
  return { body: toJson(schema, create(schema, fields)) };
}

const owningOrganization = (user: FakeUser): string =>
  user.guest ? OTHER_ORGANIZATION : ORGANIZATION;

function toUser(user: FakeUser): MessageInitShape<typeof UserSchema> {
  const { id, username = id, displayName, email, active = true } = user;
  return {
    userId: id,
    username,
    state: active ? UserState.ACTIVE : UserState.LOCKED,
    details: { resourceOwner: owningOrganization(user) },
    type: user.service
      ? { case: 'machine', value: { name: displayName } }
      : { case: 'human', value: { profile: { displayName }, email: { email } } },
  };
}

function api(
  { users, groups = [], roles: allRoles = [] }: Population,
  request: FakeRequest,
  {
    old,
    hidden = [],
    permissions = VIEWER_PERMISSIONS,
    deactivated = [],
    grantedRoles,
  }: ZitadelQuirks,
): FakeReply | undefined {
  const body = JSON.parse(request.body || '{}');
  const {
    offset = 0,
    limit = body.pagination ? 100 : 1000,
    asc,
  } = body.pagination ?? body.query ?? {};
  // A larger limit is refused, and not reduced (`PaginationPbToQuery`, with `MaxQueryLimit`).
  if (limit > 1000) return { status: 400, body: { code: 'invalid_argument' } };
  const selectPage = <T>(rows: T[]): T[] =>
    (asc ? rows : rows.toReversed()).slice(Number(offset), Number(offset) + limit);
  const total = (rows: unknown[]) => ({ totalResult: BigInt(rows.length) });
  const filter = (name: string) =>
    (body.filters ?? body.queries)?.find((candidate: object) => name in candidate)?.[name];
  const isAllowed = (permission: string) =>
    permissions.some((name) => name.split(':')[0] === permission);
  const headerOrganization = request.headers['x-zitadel-orgid'];
  const projectOwner = grantedRoles ? OTHER_ORGANIZATION : ORGANIZATION;

  /** The vendor's package has no schema for these services, so this applies the same JSON rules. */
  const v2 = (field: string, permission: string, allRows: object[]): FakeReply | undefined => {
    if (old) return undefined;
    const rows = isAllowed(permission) ? allRows : [];
    const hasRows = rows.length > 0;
    const pagination = {
      appliedLimit: `${limit}`,
      ...(hasRows && { totalResult: `${rows.length}` }),
    };
    return { body: { pagination, ...(hasRows && { [field]: selectPage(rows) }) } };
  };

  const roles = allRoles.filter(({ unmapped }) => !unmapped).map(({ name }) => ({ key: name }));
  const grants = () =>
    [
      ...allRoles.flatMap(({ name, users: holders = [], unmapped }) =>
        holders.map((userId) => ({
          userId,
          roleKeys: [name],
          ...(unmapped && { projectId: '7' }),
        })),
      ),
      ...users.slice(0, 1).flatMap(({ id: userId }) => [
        { userId, roleKeys: roles.map(({ key }) => key), active: false },
        { userId, roleKeys: roles.map(({ key }) => key), orgId: OTHER_ORGANIZATION },
      ]),
    ].map((grant, index) => ({
      id: `grant-${index}`,
      projectId: PROJECT,
      orgId: ORGANIZATION,
      active: true,
      ...grant,
    }));
  const grantsIn = (project?: string, organization?: unknown) =>
    grants().filter(
      ({ projectId, orgId }) =>
        projectId === (project ?? projectId) && orgId === (organization ?? orgId),
    );
  const user = (id: string) => users.find((candidate) => candidate.id === id);
  const links = (id: string) => [user(id)?.link].filter((link) => link !== undefined);

  return route(request.url.pathname, {
    // A permission in one project ends in `:` and its id (internal/query/zitadel_permission.go).
    '/auth/v1/permissions/zitadel/me/_search': () =>
      protobufReply(auth.ListMyZitadelPermissionsResponseSchema, {
        result: headerOrganization === ORGANIZATION ? permissions : [],
      }),
    '/v2/organizations/_search': () => {
      fromJsonString(organizationService.ListOrganizationsRequestSchema, request.body);
      const found = [ORGANIZATION, OTHER_ORGANIZATION].filter(
        (id) => id === (filter('idQuery')?.id ?? id),
      );
      return protobufReply(organizationService.ListOrganizationsResponseSchema, {
        details: total(found),
        result: found
          .filter((id) => !hidden.includes(id))
          .map((id) => ({
            id,
            state: deactivated.includes(id) ? OrganizationState.INACTIVE : OrganizationState.ACTIVE,
          })),
      });
    },
    // `GetProjectByID` in internal/api/grpc/management finds the project of any organization.
    '/management/v1/projects/*': (id) =>
      id === PROJECT
        ? protobufReply(management.GetProjectByIDResponseSchema, {
            project: {
              id,
              details: { resourceOwner: projectOwner },
              state: deactivated.includes(id) ? ProjectState.INACTIVE : ProjectState.ACTIVE,
            },
          })
        : undefined,
    '/management/v1/granted_projects/_search': () => {
      fromJsonString(management.ListGrantedProjectsRequestSchema, request.body);
      const grant = {
        grantId: PROJECT_GRANT,
        projectId: PROJECT,
        grantedOrgId: ORGANIZATION,
        grantedRoleKeys: grantedRoles,
        state: deactivated.includes(PROJECT_GRANT)
          ? ProjectGrantState.INACTIVE
          : ProjectGrantState.ACTIVE,
      };
      const result = grantedRoles?.length && headerOrganization === ORGANIZATION ? [grant] : [];
      return protobufReply(management.ListGrantedProjectsResponseSchema, {
        details: total(result),
        result,
      });
    },
    '/v2/users': () => {
      // This throws if the request has a field that the vendor's schema does not define.
      const [query] = fromJsonString(userService.ListUsersRequestSchema, request.body).queries;
      const found = users.filter((candidate) => {
        // An account may always read itself. The first user stands for the gateway's account.
        if (!isAllowed('user.read')) return candidate === users[0];
        if (query?.query.case === 'inUserIdsQuery')
          return query.query.value.userIds.includes(candidate.id);
        if (query?.query.case !== 'organizationIdQuery') return true;
        return query.query.value.organizationId === owningOrganization(candidate);
      });
      const result = selectPage(found).filter(({ id }) => !hidden.includes(id));
      const reply = { details: total(found), result: result.map(toUser) };
      return protobufReply(userService.ListUsersResponseSchema, reply);
    },
    '/v2/users/*': (id) => {
      const found = user(id);
      return found && protobufReply(userService.GetUserByIDResponseSchema, { user: toUser(found) });
    },
    // Users can add these links to their own accounts (`AddUserIDPLink` in internal/command).
    '/v2/users/*/links/_search': (id) =>
      protobufReply(userService.ListIDPLinksResponseSchema, {
        details: total(links(id)),
        result: links(id).map((userId) => ({ idpId: 'ldap', userId })),
      }),
    '/v2/users/*/metadata/search': (id) =>
      protobufReply(userService.ListUserMetadataResponseSchema, {
        pagination: total(links(id)),
        metadata: links(id).map((dn) => ({ key: 'dn', value: Buffer.from(dn) })),
      }),
    // `ListProjectRoles` in internal/api/grpc/management searches only the organization's own
    // projects, so the list is empty for an unknown or a granted project.
    '/management/v1/projects/*/roles/_search': (id) => {
      const found = id === PROJECT && headerOrganization === projectOwner ? roles : [];
      return protobufReply(management.ListProjectRolesResponseSchema, {
        details: total(found),
        result: selectPage(found),
      });
    },
    '/management/v1/users/grants/_search': () => {
      fromJsonString(management.ListUserGrantRequestSchema, request.body);
      const found = grantsIn(filter('projectIdQuery')?.projectId, headerOrganization);
      const result = selectPage(found).map(({ active, ...grant }) => ({
        ...grant,
        state: active ? UserGrantState.ACTIVE : UserGrantState.INACTIVE,
      }));
      return protobufReply(management.ListUserGrantResponseSchema, {
        details: total(found),
        result,
      });
    },
    // For an unknown project, the list is empty (internal/api/grpc/project/v2/query.go).
    '/zitadel.project.v2.ProjectService/ListProjectRoles': () =>
      v2('projectRoles', 'project.role.read', body.projectId === PROJECT ? roles : []),
    '/zitadel.authorization.v2.AuthorizationService/ListAuthorizations': () =>
      v2(
        'authorizations',
        'user.grant.read',
        grantsIn(filter('projectId')?.id, filter('organizationId')?.id).map((grant) => ({
          id: grant.id,
          state: grant.active ? 'STATE_ACTIVE' : 'STATE_INACTIVE',
          user: { id: grant.userId },
          project: { id: grant.projectId },
          organization: { id: grant.orgId },
          roles: grant.roleKeys.map((key) => ({ key })),
        })),
      ),
    '/zitadel.group.v2.GroupService/ListGroups': () =>
      v2(
        'groups',
        'group.read',
        groups.map(({ id, name = id }) => ({ id, name, organizationId: ORGANIZATION })),
      ),
    '/zitadel.group.v2.GroupService/ListGroupUsers': () =>
      v2(
        'groupUsers',
        'group.user.read',
        groups
          .filter(({ id }) => filter('groupIds')?.ids.includes(id) ?? true)
          .flatMap(({ id: groupId, users: members = [] }) =>
            members
              .filter((id) => filter('userIds')?.ids.includes(id) ?? true)
              .map((id) => ({ groupId, organizationId: ORGANIZATION, user: { id } })),
          ),
      ),
  });
}
