import { z } from 'zod';
import type { ProviderAdapter } from '../adapter.ts';
import { requiredString } from '../field-schemas.ts';
import { apiPath, type ProviderApi } from '../http/api-client.ts';
import { linkWarnings } from '../link-warnings.ts';
import type { ZitadelOptions } from '../provider-options.ts';
import type { ProviderGroup } from '../provider.ts';
import { readProjectRoles } from './project-roles.ts';
import { readZitadelList } from './zitadel-list.ts';
import { readPermissions } from './zitadel-permissions.ts';
import { readProject } from './zitadel-project.ts';
import { readZitadelUsers } from './zitadel-users.ts';

const GROUP_SERVICE = '/zitadel.group.v2.GroupService';
const GROUP_PERMISSIONS = ['group.read', 'group.user.read'];

const groupSchema = z.object({
  id: requiredString,
  name: requiredString,
  organizationId: requiredString,
});
const membershipSchema = z.object({
  groupId: requiredString,
  organizationId: requiredString,
  user: z.object({ id: requiredString }),
});
type Membership = z.infer<typeof membershipSchema>;

/**
 * Reads the users, groups and project roles of one Zitadel organization. Zitadel ignores a filter
 * that it does not know, so the adapter also applies each filter to the results.
 */
export function zitadelAdapter(options: ZitadelOptions): ProviderAdapter {
  const { organization } = options;
  return {
    async list(api) {
      const permissions = await readPermissions(api, organization);
      permissions.require('user.read');
      const byProject = await api.map([...options.systems], async ([scope, system]) => {
        const project = await readProject(api, scope, organization);
        const { id, projectGrant } = project;
        permissions.require('user.grant.read', projectGrant?.id ?? id);
        if (!projectGrant) permissions.require('project.role.read', id);
        return { project, roles: await readProjectRoles(api, project, system) };
      });
      const roles = byProject.flatMap((item) => item.roles);
      const groups = options.groups ? await readGroups(api, organization) : [];
      const referencedUserIds = [
        ...roles.flatMap(({ holders }) => holders.map(({ id }) => id)),
        ...groups.flatMap((group) => group.users),
      ];
      const users = await readZitadelUsers(api, options, new Set(referencedUserIds));
      return {
        users,
        groups,
        roles,
        sourceAttributes: {
          active: 'state',
          membership: 'groupUsers',
          nesting: 'groupUsers',
          link: options.link?.provider,
        },
        warnings: [
          ...linkWarnings(options.link, users),
          ...byProject
            .filter(({ project }) => !project.isActive)
            .map(
              ({ project }) =>
                `Nobody holds the roles of the project ${project.id}, because the project, its project grant or an organization is deactivated.`,
            ),
          ...GROUP_PERMISSIONS.filter((name) => options.groups && !permissions.has(name)).map(
            (name) =>
              `The gateway's account lacks the permission ${name}, so Zitadel may hide groups or their members.`,
          ),
        ],
      };
    },

    async fetchGroupIds(api, userId) {
      await api.read({ url: apiPath`/v2/users/${userId}` }, z.object({ user: z.object({}) }));
      if (!options.groups) return [];
      return (await readMemberships(api, { userIds: { ids: [userId] } }))
        .filter(({ user, organizationId }) => user.id === userId && organizationId === organization)
        .map(({ groupId }) => groupId);
    },
  };
}

async function readGroups(api: ProviderApi, organization: string): Promise<ProviderGroup[]> {
  const groups = await readZitadelList(api, {
    url: `${GROUP_SERVICE}/ListGroups`,
    body: { filters: [{ organizationId: { id: organization } }] },
    paging: 'pagination',
    rowsField: 'groups',
    rowSchema: groupSchema,
    idOf: ({ id }) => id,
  });
  const ownGroups = groups.filter(({ organizationId }) => organizationId === organization);
  return api.map(ownGroups, async ({ id, name }) => {
    const members = await readMemberships(api, { groupIds: { ids: [id] } });
    const users = members.filter(({ groupId }) => groupId === id).map(({ user }) => user.id);
    return { id, name, claimValue: id, users, groups: [] };
  });
}

function readMemberships(api: ProviderApi, filter: object): Promise<Membership[]> {
  return readZitadelList(api, {
    url: `${GROUP_SERVICE}/ListGroupUsers`,
    body: { filters: [filter] },
    paging: 'pagination',
    rowsField: 'groupUsers',
    rowSchema: membershipSchema,
    idOf: ({ groupId, user }) => `${groupId} ${user.id}`,
  });
}
