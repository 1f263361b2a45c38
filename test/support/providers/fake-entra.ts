import type * as Graph from '@microsoft/microsoft-graph-types';
import { CLIENT, FakeServer, route, type FakeReply, type ProviderFixture } from './fake-server.ts';
import {
  allGroups,
  directGroups,
  roleNames,
  SYSTEM,
  type FakeGroup,
  type FakeUser,
  type Population,
} from './population.ts';

export const TENANT = '11111111-aaaa-4111-8111-111111111111';
export const APP_ID = '22222222-bbbb-4222-8222-222222222222';

const MAX_GROUPS_IN_TOKEN = 200;
/** Graph returns these properties of a user only on `$select` ("user"). */
const ONLY_IF_SELECTED = /^(accountEnabled|userType|onPremises)/;

type Permission =
  'User.Read.All' | 'GroupMember.Read.All' | 'Application.Read.All' | 'Member.Read.Hidden';

/**
 * The fake reads these at each request, so a test can change them. The comments in this file name
 * pages of the Microsoft Graph reference, and issues of github.com/microsoftgraph.
 */
export interface EntraQuirks {
  /** Without User.Read.All, the gateway has User.ReadBasic.All. */
  missingPermissions?: Permission[];
  /** The names of the app roles whose `isEnabled` is false. */
  disabledRoles?: string[];
  /** Fields of the service principals, by id. The mapped app's id is `shop-principal`. */
  servicePrincipals?: Record<string, Graph.ServicePrincipal>;
  /** The ids of the users whose type is agentUser, which derives from user ("agentUser"). */
  agentUsers?: string[];
}

/** Starts a fake Graph API and login host on one port. Mapped roles belong to the app APP_ID. */
export async function startEntra(
  population: Population,
  quirks: EntraQuirks = {},
): Promise<ProviderFixture> {
  const server = new FakeServer(population);
  server.throttleReply = {
    ...graphError(429, 'TooManyRequests'),
    headers: { 'retry-after': '0.05' },
  };
  await server.listen((request) => {
    if (request.url.pathname === `/${TENANT}/oauth2/v2.0/token`) {
      return server.handleTokenRequest(request, 'form', `${server.origin}/.default`);
    }
    return (
      server.rejectIfNotAllowed(request) ??
      graphApi(server.population, request.url, quirks) ??
      graphError(404, 'Request_ResourceNotFound')
    );
  });

  const settings = {
    name: 'entra',
    type: 'entra',
    url: server.origin,
    loginUrl: server.origin,
    tenant: TENANT,
    ...CLIENT,
    link: { provider: 'onPremisesDistinguishedName', directory: 'dn' },
    systems: { [`app:${APP_ID}`]: SYSTEM },
  };
  return server.fixture(settings, (oid) => {
    const current = server.population;
    const groups = allGroups(current, oid).map(({ id }) => id);
    const overage = {
      _claim_names: { groups: 'src1' },
      _claim_sources: { src1: { endpoint: `${server.origin}/never-follow` } },
    };
    const isApp = current.users.some(({ id, service }) => id === oid && service);
    return {
      iss: `${server.origin}/${TENANT}/v2.0`,
      aud: APP_ID,
      tid: TENANT,
      oid,
      sub: `pairwise-${oid}`,
      ...(isApp ? { idtyp: 'app' } : { scp: 'access' }),
      ...(groups.length > MAX_GROUPS_IN_TOKEN ? overage : { groups }),
      // A service principal gets no role through a group ("Add app roles to your application").
      // A disabled role stays in tokens (EntraIdAppRole in github.com/microsoft/aspire).
      roles: roleNames(current, [
        oid,
        ...(isApp ? [] : directGroups(current, oid).map(({ id }) => id)),
      ]),
    };
  });
}

export function graphError(status: number, code: string): FakeReply {
  return { status, body: { error: { code, message: 'See the code.', innerError: {} } } };
}

function withODataType<T extends object>(type: string, object: T) {
  return { '@odata.type': `#microsoft.graph.${type}`, ...object };
}

function toUser(user: FakeUser): Graph.User {
  return {
    id: user.id,
    userPrincipalName: user.username ?? user.id,
    displayName: user.displayName ?? null,
    mail: user.email ?? null,
    accountEnabled: user.active ?? true,
    userType: user.guest ? 'Guest' : 'Member',
    onPremisesDistinguishedName: user.link ?? null,
  };
}

function toServicePrincipal(user: FakeUser): Graph.ServicePrincipal {
  return {
    id: user.id,
    appId: user.username ?? user.id,
    displayName: user.displayName ?? null,
    accountEnabled: user.active ?? true,
    appOwnerOrganizationId: user.guest ? 'another-tenant' : TENANT,
  };
}

/** User.ReadBasic.All covers only the basic profile ("Microsoft Graph permissions reference"). */
function toBasicUser(user: FakeUser): Graph.User {
  return {
    ...toUser(user),
    accountEnabled: null,
    userType: null,
    onPremisesDistinguishedName: null,
  };
}

function toGroup({ id, name = id, hidesMembers }: FakeGroup): Graph.Group {
  return { id, displayName: name, visibility: hidesMembers ? 'HiddenMembership' : null };
}

function graphApi(
  population: Population,
  url: URL,
  { missingPermissions = [], disabledRoles, servicePrincipals, agentUsers }: EntraQuirks,
): FakeReply | undefined {
  const lacks = (permission: Permission) => missingPermissions.includes(permission);
  const isHidden = (group: FakeGroup) => group.hidesMembers && lacks('Member.Read.Hidden');
  const forbidden = graphError(403, 'Authorization_RequestDenied');
  if (url.pathname.startsWith('/v1.0/groups') && lacks('GroupMember.Read.All')) return forbidden;
  if (url.pathname.startsWith('/v1.0/servicePrincipals') && lacks('Application.Read.All'))
    return forbidden;

  const { users, groups = [] } = population;
  const people = users.filter(({ service }) => !service);
  const services = users.filter(({ service }) => service);
  const roles = population.roles?.filter(({ unmapped }) => !unmapped) ?? [];
  const query = url.searchParams;
  const selected = query.get('$select')?.split(',');

  const select = (object: object): object =>
    Object.fromEntries(
      Object.entries(object).filter(
        ([name]) =>
          name === '@odata.type' || (selected?.includes(name) ?? !ONLY_IF_SELECTED.test(name)),
      ),
    );

  /** The second page of a long list is empty, as any page may be ("Paging Microsoft Graph data"). */
  function page(items: object[]): FakeReply {
    const top = Number(query.get('$top') ?? 100);
    if (top > 999 || query.has('$skip')) return graphError(400, 'Request_UnsupportedQuery');
    const [number = 0, start = 0] = query.get('$skiptoken')?.split('_').map(Number) ?? [];
    const end = number === 1 ? start : start + top;
    const next = new URL(url);
    next.searchParams.set('$skiptoken', `${number + 1}_${end}`);
    const value = items.slice(start, end).map(select);
    return { body: { value, ...(end < items.length && { '@odata.nextLink': next.href }) } };
  }

  const memberOf = (candidates: FakeUser[], id: string, find: typeof allGroups) =>
    candidates.some((candidate) => candidate.id === id)
      ? page([
          withODataType('directoryRole', { id: 'global-reader' }),
          // Hidden groups are left out with no error (microsoft-graph-docs issue 12552).
          ...find(population, id)
            .filter((group) => !isHidden(group))
            .map((group) => withODataType('group', toGroup(group))),
        ])
      : undefined;

  function members(id: string): FakeReply | undefined {
    const group = groups.find((candidate) => candidate.id === id);
    if (!group) return undefined;
    // "List group members" requires the permission, but does not say how a request without it
    // fails. The fake gives an empty list, which is harder to notice than 403.
    if (isHidden(group)) return page([]);
    // Version 1.0 does not list the members that are service principals ("List group members").
    const userIds = new Set(group.users);
    return page([
      withODataType('device', { id: 'a-laptop' }),
      ...people
        .filter((candidate) => userIds.has(candidate.id))
        .map((candidate) =>
          withODataType(
            agentUsers?.includes(candidate.id) ? 'agentUser' : 'user',
            toUser(candidate),
          ),
        ),
      ...(group.groups ?? []).map((inner) => withODataType('group', { id: inner })),
    ]);
  }

  const app = (): Graph.ServicePrincipal => ({
    id: 'shop-principal',
    accountEnabled: true,
    appRoles: roles.map(({ name }) => ({
      id: `role-${name}`,
      value: name,
      isEnabled: !disabledRoles?.includes(name),
    })),
    ...servicePrincipals?.['shop-principal'],
  });
  const assignments = (): Graph.AppRoleAssignment[] => [
    // An assignment with this id gives access to the app, and no role ("appRoleAssignment").
    ...people.slice(0, 1).map(({ id }) => ({
      id: 'with-no-role',
      appRoleId: '00000000-0000-0000-0000-000000000000',
      principalId: id,
      principalType: 'User',
    })),
    ...roles.flatMap((role) =>
      [...(role.users ?? []), ...(role.groups ?? [])].map((id) => ({
        id: `${role.name} ${id}`,
        appRoleId: `role-${role.name}`,
        principalId: id,
        principalType: role.groups?.includes(id)
          ? 'Group'
          : services.some((service) => service.id === id)
            ? 'ServicePrincipal'
            : 'User',
      })),
    ),
  ];

  return route(url.pathname, {
    '/v1.0/users': () => page(people.map(lacks('User.Read.All') ? toBasicUser : toUser)),
    '/v1.0/users/*/transitiveMemberOf': (id) => memberOf(people, id, allGroups),
    '/v1.0/groups': () => page(groups.map(toGroup)),
    '/v1.0/groups/*/members': members,
    '/v1.0/servicePrincipals': () =>
      page(
        services.map((service) => ({
          ...toServicePrincipal(service),
          ...servicePrincipals?.[service.id],
        })),
      ),
    '/v1.0/servicePrincipals/*/memberOf': (id) => memberOf(services, id, directGroups),
    '/v1.0/servicePrincipals/*/transitiveMemberOf': (id) => memberOf(services, id, allGroups),
    [`/v1.0/servicePrincipals(appId='${APP_ID}')`]: () => ({ body: select(app()) }),
    '/v1.0/servicePrincipals/shop-principal/appRoleAssignedTo': () => page(assignments()),
  });
}
