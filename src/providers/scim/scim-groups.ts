import { z } from 'zod';
import type { ProviderApi } from '../http/api-client.ts';
import { hasStatus, ProviderError } from '../provider-error.ts';
import type { ProviderGroup } from '../provider.ts';
import type { ScimClient } from './scim-client.ts';
import { readGroupsWithMembers, type ScimGroup, type ScimMember } from './scim-members.ts';

/** The statuses with which a server says that it has no such endpoint. */
const NO_ENDPOINT = [404, 405, 501];

export async function listScimGroups(
  api: ProviderApi,
  client: ScimClient,
  userIds: readonly string[],
): Promise<ProviderGroup[]> {
  const groups = await readGroupsWithMembers(api, client, userIds);
  const ids = { user: new Set(userIds), group: new Set(groups.map(({ id }) => id)) };
  return groups.map((group) => toGroup(group, ids, client.warnings));
}

/**
 * Whether reading the groups failed because the server has no `/Groups`. The endpoint is asked
 * again, because a single group that was deleted during the listing causes the same error.
 */
export async function isGroupsEndpointMissing(
  client: ScimClient,
  error: unknown,
): Promise<boolean> {
  if (!hasStatus(error, ...NO_ENDPOINT)) return false;
  return client.read({ url: '/Groups', query: { count: 1 } }, z.unknown()).then(
    () => false,
    (secondError: unknown) => hasStatus(secondError, ...NO_ENDPOINT),
  );
}

function toGroup(
  { id, displayname, members }: ScimGroup,
  ids: Record<'user' | 'group', ReadonlySet<string>>,
  warnings: Set<string>,
): ProviderGroup {
  function inferredKind({ value }: ScimMember): string {
    if (!ids.group.has(value)) return 'user';
    if (!ids.user.has(value)) return 'group';
    const problem = `has a member without a type, ${JSON.stringify(value)}, that matches both a user and a group`;
    throw new ProviderError('invalid', `The group ${JSON.stringify(id)} ${problem}`);
  }
  const users: string[] = [];
  const groups: string[] = [];
  for (const member of members) {
    const kind = statedKind(member) ?? inferredKind(member);
    if (kind === 'user') users.push(member.value);
    else if (kind === 'group') groups.push(member.value);
    else warnings.add('Some group members are left out, because their type is not User or Group.');
  }
  return { id, name: displayname ?? id, claimValue: id, users, groups };
}

/** Returns the kind that the member's `type` or `$ref` states. The `$ref` URL is never fetched. */
function statedKind({ type, $ref = '' }: ScimMember): string | undefined {
  return (type ?? /(?:^|\/)([A-Z][A-Za-z]*)s\/[^/]+$/.exec($ref)?.[1])?.toLowerCase();
}
