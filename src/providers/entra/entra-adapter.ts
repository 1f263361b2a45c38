import type { ProviderAdapter } from '../adapter.ts';
import { apiPath } from '../http/api-client.ts';
import { hasStatus, needsPermission } from '../provider-error.ts';
import type { EntraOptions } from '../provider-options.ts';
import { readAppRoles } from './app-roles.ts';
import { readGroupIds, readGroups } from './entra-groups.ts';
import { readPeople, readServices } from './entra-users.ts';

/** Reads users, groups and app roles from Microsoft Entra ID through the Microsoft Graph API. */
export function entraAdapter(options: EntraOptions): ProviderAdapter {
  return {
    async list(api) {
      const { people, warnings } = await needsPermission('User.Read.All', readPeople(api, options));
      const services = options.servicePrincipals
        ? await needsPermission('Application.Read.All', readServices(api, options))
        : [];
      const { groups, warnings: groupWarnings } = await readGroups(api, people, services);
      const apps = await needsPermission(
        'Application.Read.All',
        api.map([...options.systems], (app) => readAppRoles(api, ...app)),
      );
      return {
        users: [...people, ...services],
        groups,
        roles: apps.flatMap((app) => app.roles),
        sourceAttributes: {
          active: 'accountEnabled',
          membership: 'members',
          nesting: 'members',
          link: options.link?.provider,
        },
        warnings: [...warnings, ...groupWarnings, ...apps.flatMap((app) => app.warnings)],
      };
    },

    async fetchGroupIds(api, id, subjectType) {
      const userUrl = apiPath`/users/${id}/transitiveMemberOf`;
      const serviceUrl = apiPath`/servicePrincipals/${id}/transitiveMemberOf`;
      try {
        return await readGroupIds(api, subjectType === 'service' ? serviceUrl : userUrl);
      } catch (error) {
        // The claim that marks an app's token is optional, so the id may be a service principal's.
        if (subjectType === undefined && hasStatus(error, 404))
          return readGroupIds(api, serviceUrl);
        throw error;
      }
    },
  };
}
