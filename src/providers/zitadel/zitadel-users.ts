import { isUtf8 } from 'node:buffer';
import { z } from 'zod';
import { linkValues } from '../attribute-path.ts';
import { optional, required } from '../fields.ts';
import { path, type Api } from '../http/api-client.ts';
import { cameUpShort } from '../http/read-pages.ts';
import { ProviderError } from '../provider-error.ts';
import type { Link, ZitadelOptions } from '../provider-options.ts';
import type { ProviderUser } from '../provider.ts';
import { zitadelList } from './zitadel-list.ts';

const GUESTS_PER_SEARCH = 100;

const user = z.looseObject({
  userId: required,
  username: required,
  state: optional,
  details: z.looseObject({ resourceOwner: required }),
  human: z
    .looseObject({
      profile: z.looseObject({ displayName: optional }).optional(),
      email: z.looseObject({ email: optional }).optional(),
    })
    .optional(),
  machine: z.looseObject({ name: optional }).optional(),
});
type User = z.infer<typeof user>;

/** The organization's users, and as its guests those of other organizations among `named`. */
export async function readUsers(
  api: Api,
  { organization, link }: ZitadelOptions,
  named: ReadonlySet<string>,
): Promise<ProviderUser[]> {
  const isMember = ({ details }: User): boolean => details.resourceOwner === organization;
  const found = await search(api, { organizationIdQuery: { organizationId: organization } });
  const members = found.filter(isMember);
  if (members.length === 0) {
    const causes = 'its id is wrong, or the account lacks user.read';
    throw new ProviderError('refused', `The organization ${organization} shows no user: ${causes}`);
  }
  const memberIds = new Set(members.map(({ userId }) => userId));
  const guestIds = [...named].filter((id) => !memberIds.has(id));

  return api.map([...members, ...(await readGuests(api, guestIds))], async (one) => ({
    id: one.userId,
    username: one.username,
    displayName: one.human?.profile?.displayName ?? one.machine?.name,
    email: one.human?.email?.email,
    active: one.state === 'USER_STATE_ACTIVE',
    subjectType: one.machine ? 'service' : 'person',
    relation: isMember(one) ? 'member' : 'guest',
    // Another organization sets its users' attributes, and must not say who they are in ours.
    linkValues: link && isMember(one) ? linkValues(await linkRecord(api, one, link), link) : [],
  }));
}

async function readGuests(api: Api, ids: readonly string[]): Promise<User[]> {
  const guests: User[] = [];
  for (let start = 0; start < ids.length; start += GUESTS_PER_SEARCH) {
    const userIds = ids.slice(start, start + GUESTS_PER_SEARCH);
    const found = await search(api, { inUserIdsQuery: { userIds } });
    guests.push(...found.filter(({ userId }) => userIds.includes(userId)));
  }
  if (guests.length === ids.length) return guests;
  throw cameUpShort('The search for guests', guests.length, ids.length);
}

function search(api: Api, query: object): Promise<User[]> {
  return zitadelList(api, {
    at: '/v2/users',
    body: { sortingColumn: 'USER_FIELD_NAME_CREATION_DATE', queries: [query] },
    paging: 'query',
    rows: 'result',
    row: user,
    idOf: ({ userId }) => userId,
  });
}

/** What the link's path leads into. Metadata and identity links cost one request for each user. */
async function linkRecord(api: Api, found: User, link: Link): Promise<unknown> {
  if (link.provider.startsWith('metadata.')) {
    const metadata = await zitadelList(api, {
      at: path`/v2/users/${found.userId}/metadata/search`,
      paging: 'pagination',
      rows: 'metadata',
      row: z.object({ key: required, value: z.base64().default('') }),
      idOf: ({ key }) => key,
    });
    return { metadata: metadata.map(({ key, value }) => ({ [key]: decode(value) })) };
  }
  if (link.provider.startsWith('links.')) {
    const links = await zitadelList(api, {
      at: path`/v2/users/${found.userId}/links/_search`,
      paging: 'query',
      rows: 'result',
      row: z.object({ idpId: required, userId: required }),
      idOf: ({ idpId, userId }) => `${idpId} ${userId}`,
    });
    return { links: links.map(({ idpId, userId }) => ({ [idpId]: userId })) };
  }
  return found;
}

/** Bytes that are not text stay in base64, as Zitadel itself keeps a binary id. */
function decode(base64: string): string {
  const bytes = Buffer.from(base64, 'base64');
  return isUtf8(bytes) ? bytes.toString() : base64;
}
