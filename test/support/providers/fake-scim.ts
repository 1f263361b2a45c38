import { FakeServer, route, type FakeReply, type ProviderFixture } from './fake-server.ts';
import { directGroups, type FakeGroup, type Population } from './population.ts';

/** The ways in which real SCIM servers differ from scimmy. Each comment names its source. */
export interface ScimQuirks {
  /** `totalResults` counts only the page: awslabs/ssosync issue 1, wso2/product-is issue 7320. */
  totalIsPageSize?: boolean;
  /** AWS does not support `startIndex` (its guide, ListUsers), and ignores it (ssosync issue 1). */
  startIndex?: 'ignored' | 'refused' | 'refused past the end';
  /** With `cursor`, AWS gives `nextCursor` and no `totalResults` (its guide, ListUsers). */
  cursors?: boolean;
  /**
   * An attribute may be returned only on request (RFC 7643, section 7). AWS always gives an empty
   * member list (its guide, ListGroups).
   */
  members?: 'on request' | 'never';
  /** AWS does not support `attributes` (its guide, ListUsers). */
  attributes?: 'refused';
  /** Filters are optional (RFC 7644, section 3.4.2.2). */
  filter?: 'ignored' | 'refused';
  /** Zitadel serves only users (zitadel/zitadel, internal/api/scim/server.go). */
  hasGroups?: boolean;
  /**
   * AWS publishes a `filter.maxResults` of 50 and no `pagination` (its guide,
   * ServiceProviderConfig). It allows a `count` up to 100, and answers 404 to a filter for an
   * unknown member (its guide, ListGroups).
   */
  awsLimits?: boolean;
}

/** "Its guide" above is the IAM Identity Center SCIM Implementation Developer Guide. */
export const AWS: ScimQuirks = {
  totalIsPageSize: true,
  startIndex: 'ignored',
  cursors: true,
  members: 'never',
  awsLimits: true,
};

const MAX_PAGE_SIZE = 100;
const REFUSED = { status: 400 };
const NOT_FOUND = { status: 404 };
const schemas = ['urn:ietf:params:scim:api:messages:2.0:ListResponse'];

/** Starts a fake SCIM server with these quirks. It serves no roles and no link values. */
export async function startFakeScim(
  population: Population,
  quirks: ScimQuirks = {},
): Promise<ProviderFixture> {
  const server = new FakeServer(population);
  server.tokens.add('token');
  await server.listen(
    (request) =>
      server.rejectIfNotAllowed(request) ??
      api(server.population, request.url, quirks) ??
      NOT_FOUND,
  );
  const settings = { name: 'scim', type: 'scim', url: server.origin, token: 'token' };
  return server.fixture(settings, (sub) => ({ sub }));
}

function api(population: Population, url: URL, quirks: ScimQuirks): FakeReply | undefined {
  const { users, groups = [] } = population;
  const query = url.searchParams;
  if (quirks.attributes === 'refused' && query.has('attributes')) return REFUSED;
  if (quirks.filter === 'refused' && query.has('filter')) return REFUSED;
  if (quirks.hasGroups === false && url.pathname.startsWith('/Groups')) return NOT_FOUND;

  const isRequested = query.get('attributes')?.split(',').includes('members');
  const showsMembers = quirks.members === 'on request' ? isRequested : quirks.members !== 'never';
  const toGroup = (group: FakeGroup) => ({
    id: group.id,
    displayName: group.id,
    members: showsMembers
      ? [...(group.users ?? []), ...(group.groups ?? [])].map((value) => ({ value }))
      : [],
  });

  return route(url.pathname, {
    '/ServiceProviderConfig': () =>
      quirks.awsLimits ? { body: { filter: { supported: true, maxResults: 50 } } } : undefined,
    '/Users': () =>
      listReply(
        users.map(({ id, active = true }) => ({ id, userName: id, active })),
        query,
        quirks,
      ),
    '/Groups': () => {
      const member = /^members\.value eq "(.*)"$/.exec(query.get('filter') ?? '')?.[1];
      if (!member || quirks.filter === 'ignored')
        return listReply(groups.map(toGroup), query, quirks);
      if (quirks.awsLimits && !users.some(({ id }) => id === member)) return NOT_FOUND;
      return listReply(directGroups(population, member).map(toGroup), query, quirks);
    },
    '/Groups/*': (id) => {
      const group = groups.find((candidate) => candidate.id === id);
      return group && { body: toGroup(group) };
    },
  });
}

function listReply(all: object[], query: URLSearchParams, quirks: ScimQuirks): FakeReply {
  const requestedCount = Number(query.get('count') ?? MAX_PAGE_SIZE);
  if (quirks.awsLimits && requestedCount > MAX_PAGE_SIZE) return REFUSED;
  const count = Math.min(requestedCount, MAX_PAGE_SIZE);
  if (quirks.cursors && query.has('cursor')) {
    const end = Number(query.get('cursor')) + count;
    const nextCursor = end < all.length ? String(end) : undefined;
    return { body: { schemas, Resources: all.slice(end - count, end), nextCursor } };
  }
  if (quirks.startIndex === 'refused' && query.has('startIndex')) return REFUSED;
  const offset = quirks.startIndex === 'ignored' ? 0 : Number(query.get('startIndex') ?? 1) - 1;
  if (quirks.startIndex === 'refused past the end' && offset > 0 && offset >= all.length)
    return REFUSED;
  const Resources = all.slice(offset, offset + count);
  const totalResults = quirks.totalIsPageSize ? Resources.length : all.length;
  return { body: { schemas, totalResults, Resources } };
}
