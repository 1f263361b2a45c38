import { z } from 'zod';
import { optionalString, requiredString } from '../field-schemas.ts';
import { apiPath, type ProviderApi } from '../http/api-client.ts';
import { needsPermission } from '../provider-error.ts';
import type { ProviderGroup, ProviderUser } from '../provider.ts';
import { hasErrorCode, readGraphList } from './graph-list.ts';

const USER_TYPE = '#microsoft.graph.user';
const GROUP_TYPE = '#microsoft.graph.group';
const GROUP_PERMISSION = 'GroupMember.Read.All';
const HIDDEN_GROUP_PERMISSION = 'Member.Read.Hidden';

const groupSchema = z.object({
  id: requiredString,
  displayName: optionalString,
  visibility: optionalString,
});
const directoryObjectSchema = z.object({ id: requiredString, '@odata.type': requiredString });

type DirectoryObject = z.infer<typeof directoryObjectSchema>;

export async function readGroups(
  api: ProviderApi,
  people: readonly ProviderUser[],
  services: readonly ProviderUser[],
): Promise<{ groups: ProviderGroup[]; warnings: string[] }> {
  const query = { $select: Object.keys(groupSchema.shape).join(), $top: api.limits.pageSize };
  const listed = await needsPermission(
    GROUP_PERMISSION,
    readGraphList(api, { url: '/groups', query }, groupSchema),
  );
  // A user can also have a derived type, such as agentUser.
  const personIds = new Set(people.map(({ id }) => id));
  const isUser = (member: DirectoryObject): boolean =>
    member['@odata.type'] === USER_TYPE || personIds.has(member.id);
  const results = await api.map(listed, async ({ id, displayName: name = id, visibility }) => {
    const isHidden = visibility?.toLowerCase() === 'hiddenmembership';
    const members = await needsPermission(
      isHidden ? HIDDEN_GROUP_PERMISSION : GROUP_PERMISSION,
      unlessDeleted(readObjects(api, apiPath`/groups/${id}/members`)),
    );
    if (!members) return [];
    const users = members.filter(isUser).map((member) => member.id);
    return [{ group: { id, name, claimValue: id, users, groups: groupIdsOf(members) }, isHidden }];
  });
  const groups = new Map(results.flat().map(({ group }) => [group.id, group]));

  // Graph omits service principals from member lists, so their groups are read separately.
  const serviceMemberships = await api.map(services, async ({ id }) => ({
    id,
    groupIds: await unlessDeleted(readGroupIds(api, apiPath`/servicePrincipals/${id}/memberOf`)),
  }));
  for (const { id, groupIds = [] } of serviceMemberships) {
    for (const groupId of groupIds) groups.get(groupId)?.users.push(id);
  }

  // One hidden group that shows its members proves that the gateway has the permission.
  const hidden = results.flat().filter(({ isHidden }) => isHidden);
  const warnings =
    hidden.length > 0 && hidden.every(({ group }) => group.users.length === 0)
      ? [
          `No group with hidden membership shows any members. Check that the gateway has ${HIDDEN_GROUP_PERMISSION}.`,
        ]
      : [];
  return { groups: [...groups.values()], warnings };
}

export async function readGroupIds(api: ProviderApi, url: string): Promise<string[]> {
  return groupIdsOf(await readObjects(api, url));
}

/**
 * Uses no OData type cast or filter, because Graph answers those from an index that can still show
 * a removed membership.
 */
function readObjects(api: ProviderApi, url: string): Promise<DirectoryObject[]> {
  const query = { $select: 'id', $top: api.limits.pageSize };
  return readGraphList(api, { url, query }, directoryObjectSchema);
}

function groupIdsOf(objects: readonly DirectoryObject[]): string[] {
  return objects.filter((object) => object['@odata.type'] === GROUP_TYPE).map(({ id }) => id);
}

/** Returns undefined only if Graph reports that the object was deleted after it was listed. */
async function unlessDeleted<T>(request: Promise<T>): Promise<T | undefined> {
  try {
    return await request;
  } catch (error) {
    if (hasErrorCode(error, 'Request_ResourceNotFound')) return undefined;
    throw error;
  }
}
