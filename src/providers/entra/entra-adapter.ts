import { z } from 'zod';
import type { Adapter } from '../adapter.ts';
import { linkValues } from '../attribute-path.ts';
import { optional, required } from '../fields.ts';
import { path, type Api } from '../http/api-client.ts';
import { hasStatus } from '../provider-error.ts';
import type { EntraOptions } from '../provider-options.ts';
import type { ProviderGroup, ProviderUser } from '../provider.ts';
import { readAppRoles } from './app-roles.ts';
import { graphList, hasCode } from './graph-list.ts';

const USER = '#microsoft.graph.user';
const GROUP = '#microsoft.graph.group';

const user = z.looseObject({
  id: required,
  userPrincipalName: required,
  displayName: optional,
  mail: optional,
  accountEnabled: z.boolean().nullish(),
  userType: optional,
});
const servicePrincipal = z.object({
  id: required,
  appId: optional,
  displayName: optional,
  accountEnabled: z.boolean().nullish(),
  appOwnerOrganizationId: optional,
});
const group = z.object({ id: required, displayName: optional });
const directoryObject = z.object({ id: required, '@odata.type': required });

export function entraAdapter(options: EntraOptions): Adapter {
  return {
    async list(api) {
      const people = await readPeople(api, options);
      const services = options.servicePrincipals ? await readServices(api, options) : [];
      return {
        users: [...people, ...services],
        groups: await readGroups(api, services),
        roles: (await api.map([...options.systems], (app) => readAppRoles(api, ...app))).flat(),
        origins: {
          active: 'accountEnabled',
          membership: 'members',
          nesting: 'members',
          link: options.link?.provider,
        },
      };
    },

    async groupsOf(api, id, subjectType) {
      const asUser = path`/users/${id}/transitiveMemberOf`;
      const asService = path`/servicePrincipals/${id}/transitiveMemberOf`;
      try {
        return await groupsAt(api, subjectType === 'service' ? asService : asUser);
      } catch (error) {
        // The claim that marks an app's token is optional, so the caller may not know.
        if (subjectType === undefined && hasStatus(error, 404)) return groupsAt(api, asService);
        throw error;
      }
    },
  };
}

function readPeople(api: Api, { link }: EntraOptions): Promise<ProviderUser[]> {
  const fields = new Set([...Object.keys(user.shape), ...(link?.provider.split('.', 1) ?? [])]);
  const query = { $select: [...fields].join(), $top: api.limits.pageSize };
  const person = user.transform((found): ProviderUser => ({
    id: found.id,
    username: found.userPrincipalName,
    displayName: found.displayName,
    email: found.mail,
    active: found.accountEnabled === true,
    subjectType: 'person',
    relation: found.userType?.toLowerCase(),
    linkValues: linkValues(found, link),
  }));
  return graphList(api, { at: '/users', query }, person);
}

async function readServices(api: Api, { tenant }: EntraOptions): Promise<ProviderUser[]> {
  const query = { $select: Object.keys(servicePrincipal.shape).join() };
  const services = await graphList(api, { at: '/servicePrincipals', query }, servicePrincipal);
  return services.map(({ id, appId, displayName, accountEnabled, appOwnerOrganizationId }) => ({
    id,
    username: appId ?? id,
    displayName,
    email: undefined,
    active: accountEnabled === true,
    subjectType: 'service',
    // A managed identity has no owning organization, and is the tenant's own.
    relation: (appOwnerOrganizationId ?? tenant) === tenant ? 'member' : 'guest',
    linkValues: [],
  }));
}

async function readGroups(api: Api, services: readonly ProviderUser[]): Promise<ProviderGroup[]> {
  const $top = api.limits.pageSize;
  const query = { $select: 'id,displayName', $top };
  const listed = await graphList(api, { at: '/groups', query }, group);
  const read = await api.map(listed, async ({ id, displayName: name = id }) => {
    const call = { at: path`/groups/${id}/members`, query: { $select: 'id', $top } };
    const members = await unlessDeleted(graphList(api, call, directoryObject));
    if (!members) return [];
    const [users, groups] = [idsOf(USER, members), idsOf(GROUP, members)];
    return [{ id, name, claimValue: id, users, groups }];
  });
  const groups = new Map(read.flat().map((one) => [one.id, one]));

  // A group's member list leaves service principals out, so each is asked for its own groups.
  const joined = await api.map(services, async ({ id }) => ({
    id,
    groupIds: await unlessDeleted(groupsAt(api, path`/servicePrincipals/${id}/memberOf`)),
  }));
  for (const { id, groupIds = [] } of joined) {
    for (const groupId of groupIds) groups.get(groupId)?.users.push(id);
  }
  return [...groups.values()];
}

/** Asked bare: a cast or a filter would read an index that can lag behind a removal. */
async function groupsAt(api: Api, at: string): Promise<string[]> {
  return idsOf(GROUP, await graphList(api, { at }, directoryObject));
}

function idsOf(type: string, objects: readonly z.infer<typeof directoryObject>[]): string[] {
  return objects.filter((one) => one['@odata.type'] === type).map(({ id }) => id);
}

/** Undefined only where Graph itself says that the object has gone since it was listed. */
async function unlessDeleted<T>(reading: Promise<T>): Promise<T | undefined> {
  try {
    return await reading;
  } catch (error) {
    if (hasCode(error, 'Request_ResourceNotFound')) return undefined;
    throw error;
  }
}
