import { z } from 'zod';
import { listOf, optional, required } from '../fields.ts';
import { path, type Api } from '../http/api-client.ts';
import { hasStatus } from '../provider-error.ts';
import { scopeId } from '../provider-options.ts';
import type { ProviderRole } from '../provider.ts';
import { zitadelList } from './zitadel-list.ts';

interface Project {
  readonly scope: string;
  readonly system: string;
  readonly organization: string;
}

const ACTIVE = ['STATE_ACTIVE', 'USER_GRANT_STATE_ACTIVE'];

const role = z.object({ key: required });
const identified = z.object({ id: required });
const grant = z.object({
  id: required,
  state: optional,
  userId: required,
  projectId: required,
  orgId: required,
  roleKeys: listOf(required),
});
type Grant = z.infer<typeof grant>;

const authorization = z
  .object({
    id: required,
    state: optional,
    user: identified,
    project: identified,
    organization: identified,
    roles: listOf(role),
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

/** Only active grants that the configured organization made count. */
export async function readProjectRoles(api: Api, project: Project): Promise<ProviderRole[]> {
  const { scope, system, organization } = project;
  const projectId = scopeId(scope);
  const { roles, grants, origin } = await readV2(api, projectId, organization).catch(
    (error: unknown) => {
      if (hasStatus(error, 404, 501)) return readV1(api, projectId, organization);
      throw error;
    },
  );
  const counted = grants.filter(
    (one) =>
      ACTIVE.includes(one.state ?? '') && one.projectId === projectId && one.orgId === organization,
  );
  return roles.map(({ key }) => ({
    system,
    name: key,
    scope,
    holders: counted
      .filter(({ roleKeys }) => roleKeys.includes(key))
      .map(({ userId }) => ({ kind: 'user', id: userId })),
    directMembersOnly: false,
    origin,
  }));
}

async function readV2(api: Api, projectId: string, organization: string): Promise<Assignments> {
  return {
    roles: await zitadelList(api, {
      at: '/zitadel.project.v2.ProjectService/ListProjectRoles',
      body: { projectId, sortingColumn: 'PROJECT_ROLE_FIELD_NAME_KEY' },
      paging: 'pagination',
      rows: 'projectRoles',
      row: role,
      idOf: ({ key }) => key,
    }),
    grants: await zitadelList(api, {
      at: '/zitadel.authorization.v2.AuthorizationService/ListAuthorizations',
      body: {
        sortingColumn: 'AUTHORIZATION_FIELD_NAME_ID',
        filters: [{ projectId: { id: projectId } }, { organizationId: { id: organization } }],
      },
      paging: 'pagination',
      rows: 'authorizations',
      row: authorization,
      idOf: ({ id }) => id,
    }),
    origin: 'authorizations',
  };
}

/** For servers older than the v2 authorization service. */
async function readV1(api: Api, projectId: string, organization: string): Promise<Assignments> {
  const headers = { 'x-zitadel-orgid': organization };
  const v1 = { headers, paging: 'query', rows: 'result' } as const;
  return {
    roles: await zitadelList(api, {
      ...v1,
      at: path`/management/v1/projects/${projectId}/roles/_search`,
      row: role,
      idOf: ({ key }) => key,
    }),
    grants: await zitadelList(api, {
      ...v1,
      at: '/management/v1/users/grants/_search',
      body: { queries: [{ projectIdQuery: { projectId } }] },
      row: grant,
      idOf: ({ id }) => id,
    }),
    origin: 'userGrants',
  };
}
