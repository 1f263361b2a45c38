import { z } from 'zod';
import type { Adapter } from '../adapter.ts';
import { required } from '../fields.ts';
import { path, type Api } from '../http/api-client.ts';
import type { ZitadelOptions } from '../provider-options.ts';
import type { ProviderGroup } from '../provider.ts';
import { readProjectRoles } from './project-roles.ts';
import { zitadelList } from './zitadel-list.ts';
import { readUsers } from './zitadel-users.ts';

const GROUP_SERVICE = '/zitadel.group.v2.GroupService';

const group = z.object({ id: required, name: required, organizationId: required });
const membership = z.object({
  groupId: required,
  organizationId: required,
  user: z.object({ id: required }),
});
type Membership = z.infer<typeof membership>;

// Zitadel ignores a filter that it does not know, so what comes back is checked against each one.
export function zitadelAdapter(options: ZitadelOptions): Adapter {
  const { organization } = options;
  return {
    async list(api) {
      const byProject = await api.map([...options.systems], ([scope, system]) =>
        readProjectRoles(api, { scope, system, organization }),
      );
      const roles = byProject.flat();
      const groups = options.groups ? await readGroups(api, organization) : [];
      const named = [
        ...roles.flatMap(({ holders }) => holders.map(({ id }) => id)),
        ...groups.flatMap(({ users }) => users),
      ];
      return {
        users: await readUsers(api, options, new Set(named)),
        groups,
        roles,
        origins: {
          active: 'state',
          membership: 'groupUsers',
          nesting: 'groupUsers',
          link: options.link?.provider,
        },
      };
    },

    async groupsOf(api, userId) {
      await api.read({ at: path`/v2/users/${userId}` }, z.object({ user: z.object({}) }));
      if (!options.groups) return [];
      return (await readMemberships(api, { userIds: { ids: [userId] } }))
        .filter(({ user, organizationId }) => user.id === userId && organizationId === organization)
        .map(({ groupId }) => groupId);
    },
  };
}

async function readGroups(api: Api, organization: string): Promise<ProviderGroup[]> {
  const groups = await zitadelList(api, {
    at: `${GROUP_SERVICE}/ListGroups`,
    body: { filters: [{ organizationId: { id: organization } }] },
    paging: 'pagination',
    rows: 'groups',
    row: group,
    idOf: ({ id }) => id,
  });
  const own = groups.filter(({ organizationId }) => organizationId === organization);
  return api.map(own, async ({ id, name }) => {
    const members = await readMemberships(api, { groupIds: { ids: [id] } });
    const users = members.filter(({ groupId }) => groupId === id).map(({ user }) => user.id);
    return { id, name, claimValue: id, users, groups: [] };
  });
}

function readMemberships(api: Api, filter: object): Promise<Membership[]> {
  return zitadelList(api, {
    at: `${GROUP_SERVICE}/ListGroupUsers`,
    body: { filters: [filter] },
    paging: 'pagination',
    rows: 'groupUsers',
    row: membership,
    idOf: ({ groupId, user }) => `${groupId} ${user.id}`,
  });
}
