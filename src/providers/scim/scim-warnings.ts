import { linkWarnings } from '../link-warnings.ts';
import type { ScimOptions } from '../provider-options.ts';
import type { Listing, ProviderGroup } from '../provider.ts';

interface UserRecord {
  readonly id: string;
  readonly active?: boolean | null | undefined;
  readonly groups: readonly { value?: string | undefined }[];
}

/**
 * A SCIM server leaves out an attribute that it does not have, or that the credential may not read,
 * and gives no error. Returns a warning for each sign that this has happened.
 */
export function missingDataWarnings(
  records: readonly UserRecord[],
  { users, groups, roles }: Listing,
  { activeByDefault, link, systems }: ScimOptions,
): string[] {
  if (users.length === 0) return ['The server lists no users. The credential may lack a right.'];
  const warnings = linkWarnings(link, users);
  if (!activeByDefault && records.some(({ active }) => typeof active !== 'boolean'))
    warnings.push(
      'Some users have no attribute "active", so they count as inactive. If they are active, set activeByDefault to true.',
    );
  for (const scope of systems.keys())
    if (!roles.some((role) => role.scope === scope))
      warnings.push(
        `No user has the attribute "${scope}". The server may not support it, or may hide it from the credential.`,
      );
  if (hasShortMemberList(records, groups))
    warnings.push(
      'Some users name a group that does not list them, and they do not count as its members. The server may shorten long member lists.',
    );
  return warnings;
}

/** A user's `groups` may include indirect memberships, so groups with subgroups are not compared. */
function hasShortMemberList(
  records: readonly UserRecord[],
  groups: readonly ProviderGroup[],
): boolean {
  const membersByGroupId = new Map(
    groups
      .filter((group) => group.groups.length === 0)
      .map(({ id, users }) => [id, new Set(users)]),
  );
  return records.some((user) =>
    user.groups.some(({ value = '' }) => membersByGroupId.get(value)?.has(user.id) === false),
  );
}
