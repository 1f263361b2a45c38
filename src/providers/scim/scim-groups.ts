import { z } from 'zod';
import { optional, required } from '../fields.ts';
import { path, type Api } from '../http/api-client.ts';
import { hasStatus, ProviderError } from '../provider-error.ts';
import type { ProviderGroup, ProviderUser, RoleHolder } from '../provider.ts';
import { reachable } from '../reachable.ts';
import { scimService, type ScimService } from './scim-service.ts';

const identified = z.object({ id: required });
const member = z.object({ value: required, type: optional, $ref: optional });
const group = z.object({ id: required, displayname: optional, members: z.array(member).nullish() });

type Kind = RoleHolder['kind'];
type Member = z.infer<typeof member>;
type Group = z.infer<typeof group> & { members: Member[] };

export async function listGroups(
  api: Api,
  service: ScimService,
  users: readonly ProviderUser[],
): Promise<ProviderGroup[]> {
  const groups = await readGroups(api, service);
  const ids = { user: idsOf(users), group: idsOf(groups) };
  return groups.map((one) => toGroup(one, ids));
}

export async function groupsOf(api: Api, userId: string): Promise<string[]> {
  const service = await scimService(api);
  await service.read({ at: path`/Users/${userId}` }, identified);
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

  async function isAlso(otherKind: Kind, id: string): Promise<boolean> {
    const at = otherKind === 'user' ? path`/Users/${id}` : path`/Groups/${id}`;
    try {
      await service.read({ at }, identified);
      return true;
    } catch (error) {
      if (hasStatus(error, 404)) return false;
      throw error;
    }
  }

  // Members are checked here too: a service that ignores the filter answers with every group.
  async function holding(kind: Kind, id: string): Promise<string[]> {
    const mentions = (await candidates(id)).flatMap(({ id: groupId, members }) =>
      members.filter(({ value }) => value === id).map((one) => ({ groupId, as: statedKind(one) })),
    );
    const untyped = mentions.find(({ as }) => as === undefined);
    if (untyped && (await isAlso(kind === 'user' ? 'group' : 'user', id))) {
      throw ambiguousMember(untyped.groupId, id);
    }
    return mentions.filter(({ as = kind }) => as === kind).map(({ groupId }) => groupId);
  }

  // No group has the empty id, so it can stand for the user.
  return reachable('', (id) => (id === '' ? holding('user', userId) : holding('group', id)));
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

function toGroup(
  { id, displayname, members }: Group,
  ids: Record<Kind, ReadonlySet<string>>,
): ProviderGroup {
  function inferredKind({ value }: Member): string {
    if (!ids.group.has(value)) return 'user';
    if (!ids.user.has(value)) return 'group';
    throw ambiguousMember(id, value);
  }
  const ofKind = (kind: string): string[] =>
    members.filter((one) => (statedKind(one) ?? inferredKind(one)) === kind).map((m) => m.value);
  const name = displayname ?? id;
  return { id, name, claimValue: id, users: ofKind('user'), groups: ofKind('group') };
}

function ambiguousMember(groupId: string, value: string): ProviderError {
  const problem = `has a member without a type, ${JSON.stringify(value)}, that fits two resources`;
  return new ProviderError('invalid', `The group ${JSON.stringify(groupId)} ${problem}`);
}

/** `$ref` is only read as text, never fetched. */
function statedKind({ type, $ref = '' }: Member): string | undefined {
  return (type ?? /(?:^|\/)(User|Group)s\/[^/]+$/.exec($ref)?.[1])?.toLowerCase();
}
