import { isUtf8 } from 'node:buffer';
import { z } from 'zod';
import { chunks } from '../../common/chunks.ts';
import { readLinkValues } from '../attribute-path.ts';
import { optionalString, requiredString } from '../field-schemas.ts';
import { apiPath, type ProviderApi } from '../http/api-client.ts';
import { incompleteListError } from '../http/read-pages.ts';
import { ProviderError } from '../provider-error.ts';
import type { LinkOptions, ZitadelOptions } from '../provider-options.ts';
import type { ProviderUser } from '../provider.ts';
import { readActiveOrganizations } from './zitadel-organizations.ts';
import { readZitadelList } from './zitadel-list.ts';

const GUESTS_PER_SEARCH = 100;

const userSchema = z.looseObject({
  userId: requiredString,
  username: requiredString,
  state: optionalString,
  details: z.looseObject({ resourceOwner: requiredString }),
  human: z
    .looseObject({
      profile: z.looseObject({ displayName: optionalString }).optional(),
      email: z.looseObject({ email: optionalString }).optional(),
    })
    .optional(),
  machine: z.looseObject({ name: optionalString }).optional(),
});
type ZitadelUser = z.infer<typeof userSchema>;

/**
 * Reads the organization's users, and the users of other organizations that are in
 * `referencedUserIds`. The users of other organizations are listed as guests. Deactivating an
 * organization does not change the state of its users, so both states are read.
 */
export async function readZitadelUsers(
  api: ProviderApi,
  { organization, link }: ZitadelOptions,
  referencedUserIds: ReadonlySet<string>,
): Promise<ProviderUser[]> {
  const isMember = ({ details }: ZitadelUser): boolean => details.resourceOwner === organization;
  const found = await searchUsers(api, { organizationIdQuery: { organizationId: organization } });
  const members = found.filter(isMember);
  if (members.length === 0) {
    const causes = 'its id is wrong, or the account lacks user.read';
    throw new ProviderError('refused', `The organization ${organization} shows no user: ${causes}`);
  }
  const memberIds = new Set(members.map(({ userId }) => userId));
  const guestIds = [...referencedUserIds].filter((id) => !memberIds.has(id));
  const users = [...members, ...(await readGuests(api, guestIds))];
  const activeOrganizations = await readActiveOrganizations(
    api,
    users.map(({ details }) => details.resourceOwner),
  );

  return api.map(users, async (user) => ({
    id: user.userId,
    username: user.username,
    displayName: user.human?.profile?.displayName ?? user.machine?.name,
    email: user.human?.email?.email,
    active:
      user.state === 'USER_STATE_ACTIVE' && activeOrganizations.has(user.details.resourceOwner),
    onlyOrganizationInactive:
      user.state === 'USER_STATE_ACTIVE' && !activeOrganizations.has(user.details.resourceOwner)
        ? true
        : undefined,
    subjectType: user.machine ? 'service' : 'person',
    relation: isMember(user) ? 'member' : 'guest',
    // Guests are never linked: another organization controls their attributes, and must not be able
    // to choose the directory user to whom a guest is linked.
    linkValues:
      link && isMember(user) ? readLinkValues(await readLinkRecord(api, user, link), link) : [],
  }));
}

async function readGuests(api: ProviderApi, ids: readonly string[]): Promise<ZitadelUser[]> {
  const guests: ZitadelUser[] = [];
  for (const userIds of chunks(ids, GUESTS_PER_SEARCH)) {
    const found = await searchUsers(api, { inUserIdsQuery: { userIds } });
    guests.push(...found.filter(({ userId }) => userIds.includes(userId)));
  }
  if (guests.length === ids.length) return guests;
  throw incompleteListError('The search for guests', guests.length, ids.length);
}

function searchUsers(api: ProviderApi, query: object): Promise<ZitadelUser[]> {
  return readZitadelList(api, {
    url: '/v2/users',
    body: { sortingColumn: 'USER_FIELD_NAME_CREATION_DATE', queries: [query] },
    paging: 'query',
    rowsField: 'result',
    rowSchema: userSchema,
    idOf: ({ userId }) => userId,
  });
}

/**
 * Returns the object in which the link's path is looked up. A path into metadata or into identity
 * provider links costs one request for each user.
 */
async function readLinkRecord(
  api: ProviderApi,
  user: ZitadelUser,
  link: LinkOptions,
): Promise<unknown> {
  if (link.provider.startsWith('metadata.')) {
    const metadata = await readZitadelList(api, {
      url: apiPath`/v2/users/${user.userId}/metadata/search`,
      paging: 'pagination',
      rowsField: 'metadata',
      rowSchema: z.object({ key: requiredString, value: z.base64().default('') }),
      idOf: ({ key }) => key,
    });
    return { metadata: metadata.map(({ key, value }) => ({ [key]: decodeMetadataValue(value) })) };
  }
  if (link.provider.startsWith('links.')) {
    const links = await readZitadelList(api, {
      url: apiPath`/v2/users/${user.userId}/links/_search`,
      paging: 'query',
      rowsField: 'result',
      rowSchema: z.object({ idpId: requiredString, userId: requiredString }),
      idOf: ({ idpId, userId }) => `${idpId} ${userId}`,
    });
    return { links: links.map(({ idpId, userId }) => ({ [idpId]: userId })) };
  }
  return user;
}

/** Binary values stay in base64, which is also how Zitadel stores a binary id. */
function decodeMetadataValue(base64: string): string {
  const bytes = Buffer.from(base64, 'base64');
  return isUtf8(bytes) ? bytes.toString() : base64;
}
