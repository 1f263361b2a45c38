import { z } from 'zod';
import { optionalList, optionalString, requiredString } from '../field-schemas.ts';
import { apiPath, type ApiRequest, type ProviderApi } from '../http/api-client.ts';
import { hasStatus } from '../provider-error.ts';
import type { ScimClient } from './scim-client.ts';

export interface ScimMember {
  readonly value: string;
  readonly type?: string | undefined;
  readonly $ref?: string | undefined;
}

export interface ScimGroup {
  readonly id: string;
  readonly displayname?: string | undefined;
  readonly members: readonly ScimMember[];
}

/** It is a valid UUID, because some servers refuse a filter with any other kind of id. */
const UNUSED_ID = '00000000-0000-4000-8000-000000000000';

const groupSchema = z.object({
  id: requiredString,
  displayname: optionalString,
  members: optionalList(
    z.object({ value: requiredString, type: optionalString, $ref: optionalString }),
  ),
});

/** Reads the groups, and tries each of the ways in which servers give their members. */
export async function readGroupsWithMembers(
  api: ProviderApi,
  client: ScimClient,
  userIds: readonly string[],
): Promise<ScimGroup[]> {
  // Some servers return members only on request, and others refuse the parameter.
  const groups = await readGroups(api, client, { attributes: 'id,displayName,members' }).catch(
    (error: unknown) => {
      if (hasStatus(error, 400, 501)) return readGroups(api, client, {});
      throw error;
    },
  );
  if (groups.length === 0 || hasAnyMember(groups)) return groups;
  const filled = (await filtersByMember(client))
    ? await findMembersByFilter(api, client, groups, userIds)
    : groups;
  if (!hasAnyMember(filled))
    client.warnings.add(
      'No group shows a member. If the groups have members, the server hides them. To read no groups, set groups to false.',
    );
  return filled;
}

function hasAnyMember(groups: readonly ScimGroup[]): boolean {
  return groups.some(({ members }) => members.length > 0);
}

/** Some servers omit `members` in lists, so a group that is listed without any is read again. */
async function readGroups(
  api: ProviderApi,
  client: ScimClient,
  query: ApiRequest['query'],
): Promise<ScimGroup[]> {
  return api.map(await client.list('/Groups', groupSchema, query), async (group) => {
    if (group.members.length > 0) return group;
    const request = { url: apiPath`/Groups/${group.id}`, query };
    return { ...group, members: (await client.read(request, groupSchema)).members };
  });
}

/** A server that ignores the filter returns every group, which would put everyone in all of them. */
async function filtersByMember(client: ScimClient): Promise<boolean> {
  try {
    return ((await listGroupIdsOf(client, UNUSED_ID)) ?? []).length === 0;
  } catch (error) {
    if (hasStatus(error, 400, 403, 501)) return false;
    throw error;
  }
}

/** Asks for the groups of each user and each group, because AWS never lists members. */
async function findMembersByFilter(
  api: ProviderApi,
  client: ScimClient,
  groups: readonly ScimGroup[],
  userIds: readonly string[],
): Promise<ScimGroup[]> {
  const membersByGroupId = new Map(groups.map(({ id }): [string, ScimMember[]] => [id, []]));
  const memberIds = [...userIds, ...membersByGroupId.keys()];
  const memberships = await api.map(memberIds, async (value) => ({
    value,
    groupIds: await listGroupIdsOf(client, value),
  }));
  for (const { value, groupIds } of memberships) {
    if (!groupIds && !membersByGroupId.has(value))
      client.warnings.add('The groups of some users are missing, because /Groups answered 404.');
    for (const groupId of groupIds ?? []) membersByGroupId.get(groupId)?.push({ value });
  }
  return groups.map((group) => ({ ...group, members: membersByGroupId.get(group.id) ?? [] }));
}

/** Returns undefined for the status 404, which is how AWS answers for an id that is not a user. */
async function listGroupIdsOf(client: ScimClient, memberId: string): Promise<string[] | undefined> {
  const filter = `members.value eq ${JSON.stringify(memberId)}`;
  try {
    return (await client.list('/Groups', groupSchema, { filter })).map(({ id }) => id);
  } catch (error) {
    if (hasStatus(error, 404)) return undefined;
    throw error;
  }
}
