import { z } from 'zod';
import { optionalList, optionalString, requiredString } from '../field-schemas.ts';
import { apiPath, type ProviderApi } from '../http/api-client.ts';
import { hasStatus } from '../provider-error.ts';
import type { ProviderRole } from '../provider.ts';
import { readZitadelList } from './zitadel-list.ts';
import type { ZitadelProject } from './zitadel-project.ts';

const ACTIVE_STATES = ['STATE_ACTIVE', 'USER_GRANT_STATE_ACTIVE'];

const roleSchema = z.object({ key: requiredString });
const idSchema = z.object({ id: requiredString });
const grantSchema = z.object({
  id: requiredString,
  state: optionalString,
  userId: requiredString,
  projectId: requiredString,
  orgId: requiredString,
  roleKeys: optionalList(requiredString),
});
type Grant = z.infer<typeof grantSchema>;

const authorizationSchema = z
  .object({
    id: requiredString,
    state: optionalString,
    user: idSchema,
    project: idSchema,
    organization: idSchema,
    roles: optionalList(roleSchema),
  })
  .transform(({ id, state, user, project, organization, roles }): Grant => ({
    id,
    state,
    userId: user.id,
    projectId: project.id,
    orgId: organization.id,
    roleKeys: roles.map(({ key }) => key),
  }));

interface Assignments {
  readonly roles: readonly { key: string }[];
  readonly grants: readonly Grant[];
  readonly origin: string;
}

/** Reads a project's roles. It counts only active grants that the configured organization made. */
export async function readProjectRoles(
  api: ProviderApi,
  project: ZitadelProject,
  system: string,
): Promise<ProviderRole[]> {
  const { id: projectId, scope, organization, isActive } = project;
  const { roles, grants, origin } = await readV2(api, project).catch((error: unknown) => {
    if (hasStatus(error, 404, 501)) return readV1(api, project);
    throw error;
  });
  const activeGrants = grants.filter(
    (grant) =>
      ACTIVE_STATES.includes(grant.state ?? '') &&
      grant.projectId === projectId &&
      grant.orgId === organization,
  );
  return roles.map(({ key }) => ({
    system,
    name: key,
    scope,
    holders: activeGrants
      .filter(({ roleKeys }) => roleKeys.includes(key))
      .map(({ userId }) => ({ kind: 'user', id: userId })),
    inactive: !isActive,
    directMembersOnly: false,
    origin,
  }));
}

async function readV2(
  api: ProviderApi,
  { id: projectId, organization, projectGrant }: ZitadelProject,
): Promise<Assignments> {
  return {
    roles:
      projectGrant?.roles ??
      (await readZitadelList(api, {
        url: '/zitadel.project.v2.ProjectService/ListProjectRoles',
        body: { projectId, sortingColumn: 'PROJECT_ROLE_FIELD_NAME_KEY' },
        paging: 'pagination',
        rowsField: 'projectRoles',
        rowSchema: roleSchema,
        idOf: ({ key }) => key,
      })),
    grants: await readZitadelList(api, {
      url: '/zitadel.authorization.v2.AuthorizationService/ListAuthorizations',
      body: {
        sortingColumn: 'AUTHORIZATION_FIELD_NAME_ID',
        filters: [{ projectId: { id: projectId } }, { organizationId: { id: organization } }],
      },
      paging: 'pagination',
      rowsField: 'authorizations',
      rowSchema: authorizationSchema,
      idOf: ({ id }) => id,
    }),
    origin: 'authorizations',
  };
}

/** Reads the same data from a server that does not have the v2 authorization service yet. */
async function readV1(
  api: ProviderApi,
  { id: projectId, organization, projectGrant }: ZitadelProject,
): Promise<Assignments> {
  const headers = { 'x-zitadel-orgid': organization };
  const v1 = { headers, paging: 'query', rowsField: 'result' } as const;
  return {
    roles:
      projectGrant?.roles ??
      (await readZitadelList(api, {
        ...v1,
        url: apiPath`/management/v1/projects/${projectId}/roles/_search`,
        rowSchema: roleSchema,
        idOf: ({ key }) => key,
      })),
    grants: await readZitadelList(api, {
      ...v1,
      url: '/management/v1/users/grants/_search',
      body: { queries: [{ projectIdQuery: { projectId } }] },
      rowSchema: grantSchema,
      idOf: ({ id }) => id,
    }),
    origin: 'userGrants',
  };
}
