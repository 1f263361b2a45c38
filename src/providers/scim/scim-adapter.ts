import { z } from 'zod';
import type { Adapter } from '../adapter.ts';
import { distinctTexts, linkValues } from '../attribute-path.ts';
import { listOf, optional, required } from '../fields.ts';
import { path, type Api } from '../http/api-client.ts';
import { hasStatus, ProviderError } from '../provider-error.ts';
import type { ScimOptions } from '../provider-options.ts';
import type { ProviderGroup, ProviderRole, ProviderUser, RoleHolder } from '../provider.ts';
import { reachable } from '../reachable.ts';
import { scimService, type ScimService } from './scim-service.ts';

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
const member = z.object({ value: required, type: optional, $ref: optional });
const group = z.object({ id: required, displayname: optional, members: z.array(member).nullish() });

type User = z.infer<typeof user>;
type Member = z.infer<typeof member>;
type Group = z.infer<typeof group> & { members: Member[] };

export function scimAdapter(options: ScimOptions): Adapter {
  return {
    async list(api) {
      const service = await scimService(api);
      const users = await service.list('/Users', user);
      const groups = await readGroups(api, service);
      const ids = { user: idsOf(users), group: idsOf(groups) };
      return {
        users: users.map((one) => toUser(one, options)),
        groups: groups.map((one) => toGroup(one, ids)),
        roles: [...options.systems].flatMap(([scope, system]) => rolesOf(users, scope, system)),
        origins: {
          active: 'active',
          subjectType: 'userType',
          relation: 'userType',
          membership: 'members',
          nesting: 'members',
          link: options.link?.provider,
        },
      };
    },

    async groupsOf(api, userId) {
      const service = await scimService(api);
      await service.read({ at: path`/Users/${userId}` }, user);
      let all: Group[] | undefined;

      async function candidates(id: string): Promise<Group[]> {
        if (service.canFilter && !all) {
          try {
            return await readGroups(api, service, `members.value eq ${JSON.stringify(id)}`);
          } catch (error) {
            if (!hasStatus(error, 400, 403, 501)) throw error;
          }
        }
        return (all ??= await readGroups(api, service));
      }

      // Members are checked here too: a service that ignores the filter answers with every group.
      const holding = async (kind: RoleHolder['kind'], id: string): Promise<string[]> =>
        (await candidates(id))
          .filter(({ members }) =>
            members.some((one) => one.value === id && (statedKind(one) ?? kind) === kind),
          )
          .map((one) => one.id);

      // No group has the empty id, so it can stand for the user.
      return reachable('', (id) => (id === '' ? holding('user', userId) : holding('group', id)));
    },
  };
}

/** Some services leave `members` out of lists, so its absence there does not mean "empty". */
async function readGroups(api: Api, service: ScimService, filter?: string): Promise<Group[]> {
  return api.map(await service.list('/Groups', group, filter), async (listed) => {
    const whole = listed.members?.length
      ? listed
      : await service.read({ at: path`/Groups/${listed.id}` }, group);
    return { ...listed, members: whole.members ?? [] };
  });
}

function idsOf(resources: readonly { id: string }[]): Set<string> {
  return new Set(resources.map(({ id }) => id));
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

function toGroup(
  { id, displayname, members }: Group,
  ids: Record<RoleHolder['kind'], ReadonlySet<string>>,
): ProviderGroup {
  function inferredKind({ value }: Member): string {
    if (!ids.group.has(value)) return 'user';
    if (!ids.user.has(value)) return 'group';
    const problem = `has a member without a type, ${JSON.stringify(value)}, that fits two resources`;
    throw new ProviderError('invalid', `The group ${JSON.stringify(id)} ${problem}`);
  }
  const ofKind = (kind: string): string[] =>
    members.filter((one) => (statedKind(one) ?? inferredKind(one)) === kind).map((m) => m.value);
  const name = displayname ?? id;
  return { id, name, claimValue: id, users: ofKind('user'), groups: ofKind('group') };
}

/** `$ref` is only read as text, never fetched. */
function statedKind({ type, $ref = '' }: Member): string | undefined {
  return (type ?? /(?:^|\/)(User|Group)s\/[^/]+$/.exec($ref)?.[1])?.toLowerCase();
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
