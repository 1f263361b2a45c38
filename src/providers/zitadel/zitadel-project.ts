import { z } from 'zod';
import { optionalList, optionalString, requiredString } from '../field-schemas.ts';
import { apiPath, type ProviderApi } from '../http/api-client.ts';
import { hasStatus, needsPermission, ProviderError } from '../provider-error.ts';
import { scopeId } from '../provider-options.ts';
import { readZitadelList } from './zitadel-list.ts';
import { readActiveOrganizations } from './zitadel-organizations.ts';

/** A project, as the configured organization may use it. */
export interface ZitadelProject {
  readonly id: string;
  readonly scope: string;
  /** The configured organization, which need not be the project's owner. */
  readonly organization: string;
  /** False if the project, the project grant or one of the two organizations is deactivated. */
  readonly isActive: boolean;
  /** Set if another organization owns the project, and has granted some of its roles to this one. */
  readonly projectGrant: ProjectGrant | undefined;
}

interface ProjectGrant {
  readonly id: string;
  readonly isActive: boolean;
  readonly roles: readonly { key: string }[];
}

const projectSchema = z.object({
  project: z.object({
    state: optionalString,
    details: z.object({ resourceOwner: requiredString }),
  }),
});
const grantedProjectSchema = z.object({
  grantId: requiredString,
  projectId: requiredString,
  grantedOrgId: requiredString,
  state: optionalString,
  grantedRoleKeys: optionalList(requiredString),
});

/**
 * Reads the project of a role scope. Throws if the organization cannot use the project, because a
 * search for the roles of such a project succeeds and finds nothing.
 */
export async function readProject(
  api: ProviderApi,
  scope: string,
  organization: string,
): Promise<ZitadelProject> {
  const id = scopeId(scope);
  const headers = { 'x-zitadel-orgid': organization };
  const request = { url: apiPath`/management/v1/projects/${id}`, headers };
  const { project } = await needsPermission('project.read', api.read(request, projectSchema)).catch(
    (error: unknown) => {
      if (!hasStatus(error, 404)) throw error;
      const problem = `The project ${id} in systems was not found (${error.message})`;
      throw new ProviderError('not-found', problem);
    },
  );
  const owner = project.details.resourceOwner;
  const projectGrant =
    owner === organization ? undefined : await readProjectGrant(api, id, organization);
  const activeOrganizations = await readActiveOrganizations(api, [organization, owner]);
  const isActive =
    project.state === 'PROJECT_STATE_ACTIVE' &&
    (projectGrant?.isActive ?? true) &&
    activeOrganizations.has(organization) &&
    activeOrganizations.has(owner);
  return { id, scope, organization, isActive, projectGrant };
}

async function readProjectGrant(
  api: ProviderApi,
  projectId: string,
  organization: string,
): Promise<ProjectGrant> {
  const grants = await readZitadelList(api, {
    url: '/management/v1/granted_projects/_search',
    headers: { 'x-zitadel-orgid': organization },
    paging: 'query',
    rowsField: 'result',
    rowSchema: grantedProjectSchema,
    idOf: ({ grantId }) => grantId,
  });
  const grant = grants.find(
    (candidate) => candidate.projectId === projectId && candidate.grantedOrgId === organization,
  );
  if (!grant) {
    const problem = `The project ${projectId} in systems belongs to another organization, and is not granted to ${organization}`;
    throw new ProviderError('not-found', problem);
  }
  return {
    id: grant.grantId,
    isActive: grant.state === 'PROJECT_GRANT_STATE_ACTIVE',
    roles: grant.grantedRoleKeys.map((key) => ({ key })),
  };
}
