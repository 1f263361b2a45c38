import { z } from 'zod';
import type { ProviderAdapter } from '../adapter.ts';
import { optionalString, requiredString } from '../field-schemas.ts';
import { apiPath, type ProviderApi } from '../http/api-client.ts';
import { incompleteListError } from '../http/read-pages.ts';
import { linkWarnings } from '../link-warnings.ts';
import { needsPermission } from '../provider-error.ts';
import type { KeycloakOptions } from '../provider-options.ts';
import type { ProviderGroup } from '../provider.ts';
import { findReachable } from '../reachable.ts';
import { clientWarnings, readClients } from './keycloak-clients.ts';
import { readKeycloakIds, readKeycloakList } from './keycloak-list.ts';
import { readKeycloakRoles } from './keycloak-roles.ts';
import { readUsers } from './keycloak-users.ts';
import { readUserStoreWarnings } from './user-stores.ts';

const groupSchema = z.object({
  id: requiredString,
  name: requiredString,
  path: optionalString,
  parentId: optionalString,
  subGroupCount: z.int().nullish(),
});

/** Reads the users, groups and roles of one realm through Keycloak's admin API. */
export function keycloakAdapter(options: KeycloakOptions): ProviderAdapter {
  return {
    async list(api) {
      const clients = await readClients(api, options);
      const users = await needsPermission('the role view-users', readUsers(api, clients, options));
      return {
        users,
        groups: await needsPermission('the role view-users', readGroups(api)),
        roles: await needsPermission(
          'the role view-realm',
          readKeycloakRoles(api, clients, options.systems),
        ),
        sourceAttributes: {
          active: 'enabled',
          membership: 'members',
          nesting: 'children',
          link: options.link?.provider,
        },
        warnings: [
          ...clientWarnings(clients, options),
          ...linkWarnings(options.link, users),
          ...(await readUserStoreWarnings(api, users)),
        ],
      };
    },

    fetchGroupIds: (api, userId) =>
      findReachable(userId, async (id) => {
        if (id === userId) return readKeycloakIds(api, apiPath`/users/${id}/groups`);
        const { parentId } = await api.read({ url: apiPath`/groups/${id}` }, groupSchema);
        return parentId === undefined ? [] : [parentId];
      }),
  };
}

async function readGroups(api: ProviderApi): Promise<ProviderGroup[]> {
  const { count } = await api.read({ url: '/groups/count' }, z.object({ count: z.int() }));
  const groups = new Map<string, ProviderGroup>();
  let level = await readKeycloakList(api, { url: '/groups' }, groupSchema);
  while (level.length > 0) {
    const childLists = await api.map(
      level,
      async ({ id, name, path: claimValue, subGroupCount }) => {
        const url = apiPath`/groups/${id}/children`;
        const children =
          subGroupCount === 0 ? [] : await readKeycloakList(api, { url }, groupSchema);
        const users = await readKeycloakIds(api, apiPath`/groups/${id}/members`);
        groups.set(id, { id, name, claimValue, users, groups: children.map((child) => child.id) });
        return children;
      },
    );
    level = childLists.flat().filter(({ id }) => !groups.has(id));
  }
  if (groups.size < count) throw incompleteListError('/groups', groups.size, count);
  return [...groups.values()].sort((a, b) => (a.id < b.id ? -1 : 1));
}
