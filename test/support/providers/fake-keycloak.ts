import type ClientRepresentation from '@keycloak/keycloak-admin-client/lib/defs/clientRepresentation.js';
import type ComponentRepresentation from '@keycloak/keycloak-admin-client/lib/defs/componentRepresentation.js';
import type GroupRepresentation from '@keycloak/keycloak-admin-client/lib/defs/groupRepresentation.js';
import type RoleRepresentation from '@keycloak/keycloak-admin-client/lib/defs/roleRepresentation.js';
import type UserRepresentation from '@keycloak/keycloak-admin-client/lib/defs/userRepresentation.js';
import { CLIENT, FakeServer, route, type FakeReply, type ProviderFixture } from './fake-server.ts';
import {
  allGroups,
  directGroups,
  roleNames,
  SYSTEM,
  type FakeGroup,
  type FakeRole,
  type FakeUser,
  type Population,
} from './population.ts';

/** Keycloak lists the gateway's own service account in addition to the population. */
export const OWN_ACCOUNT = 'service-account-gateway';

/** The id of the user store from which the federated users come. */
export const LDAP_STORE = 'corp-ldap';

/**
 * The fake reads these at each request, so a test can change them. The comments in this file name
 * Java classes, issues and pull requests of github.com/keycloak/keycloak.
 */
export interface KeycloakQuirks {
  /** The roles of the client realm-management that the gateway's client does not have. */
  missingRoles?: ('view-users' | 'view-clients' | 'query-clients' | 'view-realm')[];
  /** The ids of users and groups that are removed from a page after it has been selected. */
  hidden?: string[];
  /** The client ids of disabled clients. A service's client id is its user id. */
  disabledClients?: string[];
  /**
   * `down`: Keycloak cannot reach its LDAP server. `down, users cached`: it also has the federated
   * users in its cache.
   */
  ldap?: 'down' | 'down, users cached';
  /** The role that an LDAP mapper gives to every federated user. */
  hardcodedRole?: string;
}

/** Starts a fake Keycloak. Mapped roles belong to the client `shop`, and others to the realm. */
export async function startKeycloak(
  population: Population,
  quirks: KeycloakQuirks = {},
): Promise<ProviderFixture> {
  const server = new FakeServer(population);
  server.throttleReply = { status: 503 };
  await server.listen((request) => {
    const { pathname, searchParams } = request.url;
    if (pathname === '/realms/acme/protocol/openid-connect/token') {
      return server.handleTokenRequest(request, 'form');
    }
    const path = /^\/admin\/realms\/acme(\/.*)/.exec(pathname)?.[1] ?? '';
    return (
      server.rejectIfNotAllowed(request) ??
      adminApi(server.population, path, searchParams, quirks) ?? {
        status: 404,
        body: { error: 'Could not find the resource' },
      }
    );
  });

  const settings = {
    name: 'keycloak',
    type: 'keycloak',
    url: server.origin,
    realm: 'acme',
    ...CLIENT,
    link: { provider: 'attributes.LDAP_ENTRY_DN', directory: 'dn' },
    systems: { 'client:shop': SYSTEM },
  };
  return server.fixture(settings, (sub) => {
    const current = server.population;
    const roles = roleNames(current, [sub, ...allGroups(current, sub).map(({ id }) => id)]);
    // A hardcoded mapper changes the loaded user, and no list (issue 26870, for groups).
    if (quirks.hardcodedRole && current.users.some(({ id, federated }) => id === sub && federated))
      roles.push(quirks.hardcodedRole);
    return {
      iss: `${server.origin}/realms/acme`,
      sub,
      groups: directGroups(current, sub).map((group) => groupPath(current, group)),
      resource_access: { shop: { roles } },
    };
  });
}

function groupPath(population: Population, group: FakeGroup): string {
  const [parent] = directGroups(population, group.id);
  return `${parent ? groupPath(population, parent) : ''}/${group.name ?? group.id}`;
}

function adminApi(
  population: Population,
  path: string,
  query: URLSearchParams,
  { missingRoles = [], hidden = [], disabledClients = [], ldap, hardcodedRole }: KeycloakQuirks,
): FakeReply | undefined {
  const { groups = [], roles = [] } = population;
  const users: FakeUser[] = [...population.users, { id: OWN_ACCOUNT, service: true }];
  const lacks = (role: (typeof missingRoles)[number]) => missingRoles.includes(role);
  const forbiddenWithout = (role: (typeof missingRoles)[number]) =>
    lacks(role) ? { status: 403, body: { error: 'HTTP 403 Forbidden' } } : undefined;
  // With only query-users, lists are empty. Only a filtered list has service accounts (UsersResource).
  const viewableUsers = lacks('view-users') ? [] : users;
  const people = viewableUsers.filter(({ service }) => !service);
  // A failed query of a user store gives no rows and no error (UserStorageManager, PR 42589).
  const reachableUsers = users.filter(({ federated }) => !(federated && ldap));
  const clients = [
    { id: 'uuid-shop', clientId: 'shop' },
    ...users
      .filter(({ service }) => service)
      .map(({ id }) => ({
        id: `uuid-${id}`,
        clientId: id === OWN_ACCOUNT ? CLIENT.clientId : id,
        serviceAccountsEnabled: true,
      })),
  ].map((client): ClientRepresentation => ({
    ...client,
    // This does not change the service account (ClientIdAndSecretAuthenticator checks the client).
    enabled: !disabledClients.includes(client.clientId),
    // Before 26.8, view-clients shows every secret (issue 49220).
    secret: `secret-of-${client.clientId}`,
  }));
  const ldapMappers: ComponentRepresentation[] = [
    { name: 'email', providerId: 'user-attribute-ldap-mapper' },
    ...(hardcodedRole ? [{ name: 'everyone', providerId: 'hardcoded-ldap-role-mapper' }] : []),
  ];

  const toUser = (user: FakeUser): UserRepresentation => ({
    id: user.id,
    username: user.username ?? user.id,
    firstName: user.displayName?.split(' ')[0],
    lastName: user.displayName?.split(' ')[1],
    email: user.email,
    // A user whose store is down shows as disabled, unless it is cached (UserStorageManager).
    enabled: (user.active ?? true) && !(user.federated && ldap === 'down'),
    federationLink: user.federated ? LDAP_STORE : undefined,
    ...(user.link &&
      query.get('briefRepresentation') !== 'true' && {
        attributes: { LDAP_ENTRY_DN: [user.link] },
      }),
  });
  const toGroup = (group: FakeGroup): GroupRepresentation => ({
    id: group.id,
    name: group.name ?? group.id,
    path: groupPath(population, group),
    parentId: directGroups(population, group.id)[0]?.id,
    subGroupCount: group.groups?.length ?? 0,
    subGroups: [],
  });
  const toRole = ({ name, includes, unmapped }: FakeRole): RoleRepresentation => ({
    id: `role-${name}`,
    name,
    composite: includes !== undefined,
    clientRole: !unmapped,
  });

  /** Rows are hidden after the page is selected, so a page can be short (issue 37614). */
  function page<T>(items: T[], toJson: (item: T) => { id?: string }, size = Infinity): FakeReply {
    const first = Number(query.get('first') ?? 0);
    const rows = items.slice(first, first + Number(query.get('max') ?? size)).map(toJson);
    return { body: rows.filter(({ id = '' }) => !hidden.includes(id)) };
  }
  const withIds = <T extends { id: string }>(items: T[], ids: string[] = []): T[] => {
    const wanted = new Set(ids);
    return items.filter(({ id }) => wanted.has(id));
  };
  const user = (id: string) => users.find((candidate) => candidate.id === id);
  const group = (id: string) => groups.find((candidate) => candidate.id === id);
  const itemReply = <T>(item: T | undefined, toJson: (item: T) => unknown) =>
    item && { body: toJson(item) };
  const rolesInScope = (client?: string) =>
    roles.filter(({ unmapped }) => (unmapped ? !client : client === 'uuid-shop'));

  function roleSubresource(name: string, part: string, client?: string): FakeReply | undefined {
    const role = rolesInScope(client).find((candidate) => candidate.name === name);
    if (!role) return undefined;
    // A realm role's holders need view-realm, but the list of roles does not (RolePermissions).
    if (!client && lacks('view-realm')) return forbiddenWithout('view-realm');
    if (part === 'users') return page(withIds(reachableUsers, role.users), toUser, 100);
    if (part === 'groups') return page(withIds(groups, role.groups), toGroup, 100);
    return { body: roles.filter((inner) => role.includes?.includes(inner.name)).map(toRole) };
  }

  return route(path, {
    '/users': () => {
      const name = query.get('username');
      const named = viewableUsers.filter(({ id, username = id }) => username === name);
      return page(name === null ? people : named, toUser, 100);
    },
    '/users/count': () => ({ body: people.length }),
    '/users/*': (id) => forbiddenWithout('view-users') ?? itemReply(user(id), toUser),
    '/users/*/groups': (id) => user(id) && page(directGroups(population, id), toGroup),
    '/groups': () =>
      page(
        groups.filter(({ id }) => directGroups(population, id).length === 0),
        toGroup,
      ),
    '/groups/count': () => ({ body: { count: groups.length } }),
    '/groups/*': (id) => itemReply(group(id), toGroup),
    '/groups/*/children': (id) =>
      group(id) && page(withIds(groups, group(id)?.groups), toGroup, 10),
    '/groups/*/members': (id) =>
      group(id) && page(withIds(reachableUsers, group(id)?.users), toUser, 100),
    // An account that may query the clients, but not view them, gets none (ClientsResource).
    '/clients': () =>
      lacks('view-clients')
        ? (forbiddenWithout('query-clients') ?? { body: [] })
        : page(clients, (client) => client),
    '/clients/*/service-account-user': (id) => itemReply(user(id.replace('uuid-', '')), toUser),
    '/clients/*/roles': (client) => page(rolesInScope(client), toRole),
    '/clients/*/roles/*/*': (client, name, part) => roleSubresource(name, part, client),
    // Components need view-realm (ComponentResource).
    '/components': () =>
      forbiddenWithout('view-realm') ?? {
        body: query.get('parent') === LDAP_STORE ? ldapMappers : [],
      },
    '/roles': () => page(rolesInScope(), toRole),
    '/roles/*/*': (name, part) => roleSubresource(name, part),
  });
}
