import { z } from 'zod';
import type { ProviderAdapter } from '../adapter.ts';
import { distinctStrings, readLinkValues } from '../attribute-path.ts';
import { optionalList, optionalString, requiredString } from '../field-schemas.ts';
import { apiPath, type ProviderApi } from '../http/api-client.ts';
import type { ScimOptions } from '../provider-options.ts';
import type {
  Listing,
  ProviderGroup,
  ProviderRole,
  ProviderUser,
  RoleHolder,
} from '../provider.ts';
import { findReachable } from '../reachable.ts';
import { createScimClient, type ScimClient } from './scim-client.ts';
import { isGroupsEndpointMissing, listScimGroups } from './scim-groups.ts';
import { missingDataWarnings } from './scim-warnings.ts';

const multiValuedSchema = optionalList(
  z.looseObject({ value: optionalString, primary: z.unknown().optional() }),
);
const userSchema = z.looseObject({
  id: requiredString,
  username: requiredString,
  displayname: optionalString,
  usertype: optionalString,
  active: z.boolean().nullish(),
  emails: multiValuedSchema,
  roles: multiValuedSchema,
  entitlements: multiValuedSchema,
  // This attribute is only compared with the member lists, so an unusual form is no error.
  groups: multiValuedSchema.catch([]),
});

type ScimUser = z.infer<typeof userSchema>;

/** Reads users, groups and roles from a SCIM 2.0 server. */
export function scimAdapter(options: ScimOptions): ProviderAdapter {
  // After the server has had groups, a missing `/Groups` is an outage, and must not revoke roles.
  let mustHaveGroups = options.groups === true;

  async function readGroups(
    api: ProviderApi,
    client: ScimClient,
    userIds: readonly string[],
  ): Promise<ProviderGroup[]> {
    if (options.groups === false) return [];
    try {
      const groups = await listScimGroups(api, client, userIds);
      mustHaveGroups = true;
      return groups;
    } catch (error) {
      if (mustHaveGroups || !(await isGroupsEndpointMissing(client, error))) throw error;
      client.warnings.add(
        'The server has no /Groups, so no groups are read. If that is right, set groups to false.',
      );
      return [];
    }
  }

  async function list(api: ProviderApi): Promise<Listing> {
    const client = await createScimClient(api);
    const scimUsers = await client.list('/Users', userSchema);
    const users = scimUsers.map((user) => toUser(user, options));
    const groups = await readGroups(
      api,
      client,
      users.map(({ id }) => id),
    );
    const listing = {
      users,
      groups,
      roles: [...options.systems].flatMap(([scope, system]) =>
        collectRoles(scimUsers, scope, system),
      ),
      sourceAttributes: {
        active: 'active',
        membership: 'members',
        nesting: 'members',
        link: options.link?.provider,
      },
    };
    return {
      ...listing,
      warnings: [...client.warnings, ...missingDataWarnings(scimUsers, listing, options)],
    };
  }

  return {
    list,

    // The only way to find members that works on every server is the one that a listing takes.
    async fetchGroupIds(api, userId) {
      const client = await createScimClient(api);
      await client.read({ url: apiPath`/Users/${userId}` }, userSchema);
      const { groups } = await list(api);
      // No group has an empty id, so the empty id represents the user.
      return findReachable('', (memberId) =>
        Promise.resolve(
          groups
            .filter((group) =>
              memberId === '' ? group.users.includes(userId) : group.groups.includes(memberId),
            )
            .map(({ id }) => id),
        ),
      );
    },
  };
}

function toUser(user: ScimUser, { link, activeByDefault }: ScimOptions): ProviderUser {
  const userType = user.usertype?.toLowerCase();
  return {
    id: user.id,
    username: user.username,
    displayName: user.displayname,
    email: (user.emails.find(({ primary }) => primary === true) ?? user.emails[0])?.value,
    active: user.active ?? activeByDefault,
    subjectType: userType === 'service' ? 'service' : 'person',
    relation: userType,
    linkValues: readLinkValues(user, link && { ...link, provider: link.provider.toLowerCase() }),
  };
}

/** SCIM has no list of roles, so the roles are collected from the users who have them. */
function collectRoles(users: readonly ScimUser[], scope: string, system: string): ProviderRole[] {
  const holdersByName = new Map<string, RoleHolder[]>();
  for (const { id, roles, entitlements } of users) {
    const values = scope === 'roles' ? roles : entitlements;
    for (const name of distinctStrings(values.map(({ value }) => value))) {
      const holders = holdersByName.get(name) ?? [];
      holders.push({ kind: 'user', id });
      holdersByName.set(name, holders);
    }
  }
  const common = { system, scope, directMembersOnly: false, origin: scope };
  return [...holdersByName].map(([name, holders]) => ({ ...common, name, holders }));
}
