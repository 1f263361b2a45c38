import { z } from 'zod';
import type { Adapter } from '../adapter.ts';
import { distinctTexts, linkValues } from '../attribute-path.ts';
import { listOf, optional, required } from '../fields.ts';
import type { ScimOptions } from '../provider-options.ts';
import type { ProviderRole, ProviderUser, RoleHolder } from '../provider.ts';
import { groupsOf, listGroups } from './scim-groups.ts';
import { scimService } from './scim-service.ts';

const values = listOf(z.looseObject({ value: optional, primary: z.unknown().optional() }));
const user = z.looseObject({
  id: required,
  username: required,
  displayname: optional,
  usertype: optional,
  active: z.boolean().nullish(),
  emails: values,
  roles: values,
  entitlements: values,
});

type User = z.infer<typeof user>;

export function scimAdapter(options: ScimOptions): Adapter {
  return {
    async list(api) {
      const service = await scimService(api);
      const found = await service.list('/Users', user);
      const users = found.map((one) => toUser(one, options));
      return {
        users,
        groups: await listGroups(api, service, users),
        roles: [...options.systems].flatMap(([scope, system]) => rolesOf(found, scope, system)),
        origins: {
          active: 'active',
          membership: 'members',
          nesting: 'members',
          link: options.link?.provider,
        },
      };
    },

    groupsOf,
  };
}

function toUser(found: User, { link, activeByDefault }: ScimOptions): ProviderUser {
  const userType = found.usertype?.toLowerCase();
  return {
    id: found.id,
    username: found.username,
    displayName: found.displayname,
    email: (found.emails.find(({ primary }) => primary === true) ?? found.emails[0])?.value,
    active: found.active ?? activeByDefault,
    subjectType: userType === 'service' ? 'service' : 'person',
    relation: userType,
    linkValues: linkValues(found, link && { ...link, provider: link.provider.toLowerCase() }),
  };
}

/** SCIM has no list of roles: a role exists while a user has it. */
function rolesOf(users: readonly User[], scope: string, system: string): ProviderRole[] {
  const holdersByName = new Map<string, RoleHolder[]>();
  for (const { id, roles, entitlements } of users) {
    const held = scope === 'roles' ? roles : entitlements;
    for (const name of distinctTexts(held.map(({ value }) => value))) {
      const holders = holdersByName.get(name) ?? [];
      holders.push({ kind: 'user', id });
      holdersByName.set(name, holders);
    }
  }
  const common = { system, scope, directMembersOnly: false, origin: scope };
  return [...holdersByName].map(([name, holders]) => ({ ...common, name, holders }));
}
