import KeycloakAdminClient from '@keycloak/keycloak-admin-client';
import { describe, expect, it } from 'vitest';
import {
  LDAP_STORE,
  startKeycloak,
  type KeycloakQuirks,
} from '../support/providers/fake-keycloak.ts';
import { CLIENT } from '../support/providers/fake-server.ts';
import { generateUsers } from '../support/providers/population.ts';
import { byId, connect, ids } from './connect.ts';

const children = Array.from({ length: 25 }, (_, index) => ({ id: `team-${index}` }));
const largeRealm = {
  users: generateUsers(120),
  groups: [{ id: 'top', groups: ids(children) }, ...children],
};

const mixedRealm = {
  users: [
    { id: 'local' },
    { id: 'ann', federated: true, link: 'uid=ann' },
    { id: 'robot', service: true },
  ],
  groups: [{ id: 'staff', users: ['ann', 'robot'] }],
  roles: [
    { name: 'Reader', users: ['robot'] },
    { name: 'employee', unmapped: true, users: ['ann'] },
  ],
};
const listMixedRealm = async (quirks: KeycloakQuirks, settings: object = {}) =>
  (await connect(startKeycloak(mixedRealm, quirks), settings)).list();

describe('Keycloak', () => {
  it("has a fake that the vendor's client can read, with the vendor's page sizes", async () => {
    const { server } = await connect(startKeycloak(largeRealm));
    const admin = new KeycloakAdminClient({ baseUrl: server.origin, realmName: 'acme' });
    server.tokens.add('for-the-admin-client');
    admin.registerTokenProvider({ getAccessToken: async () => 'for-the-admin-client' });
    expect(await admin.users.find()).toHaveLength(100);
    expect(await admin.users.count()).toBe(120);
    expect(await admin.groups.listSubGroups({ parentId: 'top' })).toHaveLength(10);
    expect(await admin.groups.count()).toEqual({ count: 26 });
    const ownClient = (await admin.clients.find()).find(
      ({ clientId }) => clientId === CLIENT.clientId,
    );
    expect(await admin.clients.getServiceAccountUser({ id: ownClient!.id! })).toHaveProperty(
      'username',
    );
  });

  it('reads more sub-groups than the default page of ten', async () => {
    const { groups } = await (await connect(startKeycloak(largeRealm))).list();
    expect(byId(groups, 'top')?.groups).toHaveLength(25);
  });

  it('resolves composites through unmapped roles and cycles, and prefers a direct grant', async () => {
    const roles = [
      { name: 'Read/all', users: ['user-0'] },
      {
        name: 'staff',
        unmapped: true,
        includes: ['Read/all', 'boss'],
        users: ['user-0'],
        groups: ['g'],
      },
      { name: 'boss', unmapped: true, includes: ['staff'], users: ['user-1'] },
    ];
    const { list } = await connect(
      startKeycloak({ users: generateUsers(3), groups: [{ id: 'g' }], roles }),
    );
    expect((await list()).roles).toEqual([
      {
        system: 'Shop',
        name: 'Read/all',
        scope: 'client:shop',
        inactive: false,
        directMembersOnly: false,
        origin: 'clientMappings',
        holders: [
          { kind: 'user', id: 'user-0' },
          { kind: 'group', id: 'g', composite: 'staff' },
          { kind: 'user', id: 'user-1', composite: 'boss' },
        ],
      },
    ]);
  });

  it('maps realm roles', async () => {
    const population = { users: generateUsers(1), roles: [{ name: 'staff', unmapped: true }] };
    const { list } = await connect(startKeycloak(population), { systems: { realm: 'Intranet' } });
    expect((await list()).roles).toMatchObject([{ system: 'Intranet', name: 'staff' }]);
  });

  it('fails on a mapped client that does not exist', async () => {
    const { list } = await connect(startKeycloak(largeRealm), {
      systems: { 'client:shpo': 'Shop' },
    });
    await expect(list()).rejects.toThrow('The realm has no client:shpo');
  });

  it.each<[KeycloakQuirks['missingRoles'], object, string]>([
    [['view-users'], {}, 'view-users'],
    [['view-users', 'view-clients'], { systems: {} }, 'view-users'],
    [['view-clients'], {}, 'view-clients'],
    [['view-clients', 'query-clients'], {}, 'view-clients'],
    [['view-realm'], { systems: { realm: 'Intranet' } }, 'view-realm'],
  ])('fails without %j for %j, and names the role', async (missingRoles, settings, role) => {
    await expect(listMixedRealm({ missingRoles }, settings)).rejects.toMatchObject({
      reason: 'refused',
      message: expect.stringContaining(`the role ${role}`),
    });
  });

  it.each<[KeycloakQuirks['missingRoles']]>([
    [['view-clients']],
    [['view-clients', 'query-clients']],
  ])('reads people and realm roles without %j, and says what is left out', async (missingRoles) => {
    const listing = await listMixedRealm({ missingRoles }, { systems: { realm: 'Intranet' } });
    expect(ids(listing.users)).toEqual(['ann', 'local']);
    expect(listing.groups).toMatchObject([{ users: ['ann'] }]);
    expect(listing.roles).toMatchObject([{ name: 'employee', holders: [{ id: 'ann' }] }]);
    expect(listing.warnings).toEqual([
      expect.stringMatching(/^Service accounts.*composite role.*view-clients/),
    ]);
  });

  it('needs only view-users if no roles are mapped', async () => {
    const listing = await listMixedRealm(
      { missingRoles: ['view-clients', 'query-clients', 'view-realm'] },
      { systems: {} },
    );
    expect(listing.groups).toMatchObject([{ id: 'staff', users: ['ann'] }]);
  });

  it('has no warning about a healthy realm, and keeps no client secret', async () => {
    const { list, logged } = await connect(startKeycloak(mixedRealm));
    const listing = await list();
    expect(listing.warnings).toEqual([]);
    expect(JSON.stringify([listing, logged])).not.toContain('secret-of-');
  });

  it('treats the service account of a disabled client as inactive', async () => {
    const { users } = await listMixedRealm({ disabledClients: ['robot'] });
    expect(byId(users, 'robot')?.active).toBe(false);
  });

  it('marks the roles of a disabled client as inactive', async () => {
    expect(await listMixedRealm({ disabledClients: ['shop'] })).toMatchObject({
      roles: [{ name: 'Reader', inactive: true }],
      warnings: ['The roles of client:shop give no access, because it is disabled.'],
    });
  });

  it('warns if every user from a user store is disabled', async () => {
    expect((await listMixedRealm({ ldap: 'down' })).warnings).toEqual([
      expect.stringContaining(`Every user from the user store ${LDAP_STORE} is disabled`),
    ]);
  });

  it('finds the user store of a user who is not imported', async () => {
    const { list } = await connect(startKeycloak({ users: [{ id: 'f:other-ldap:cn=a:b' }] }));
    expect((await list()).users[0]?.userStore).toBe('other-ldap');
  });

  it('warns of a hardcoded mapper, whose role is in tokens and in no list', async () => {
    const { list, claimsOf } = await connect(
      startKeycloak(mixedRealm, { hardcodedRole: 'Reader' }),
    );
    expect(claimsOf('ann')).toMatchObject({ resource_access: { shop: { roles: ['Reader'] } } });
    expect(await list()).toMatchObject({
      roles: [{ holders: [{ id: 'robot' }] }],
      warnings: [expect.stringContaining('hardcoded-ldap-role-mapper "everyone"')],
    });
  });

  it('warns if no user shows the link attribute', async () => {
    const link = { provider: 'attributes.LDAP_ID', directory: 'id' };
    expect((await listMixedRealm({}, { link })).warnings).toEqual([
      expect.stringContaining('no user has a value in attributes.LDAP_ID'),
    ]);
  });

  it.each([
    ['user-7', '/users gave 119 of 120'],
    ['team-7', '/groups gave 25 of 26'],
  ])('fails when %s is hidden from it', async (id, message) => {
    const { list } = await connect(startKeycloak(largeRealm, { hidden: [id] }));
    await expect(list()).rejects.toThrow(message);
  });

  it.each(['/acme/users', '/members', '/Reader/users'])(
    'reads %s again when a deletion moves a user onto a page already read',
    async (path) => {
      const realmOf = (users: { id: string }[]) => ({
        users,
        groups: [{ id: 'g', users: ids(users) }],
        roles: [{ name: 'Reader', users: ids(users) }],
      });
      const { list, server } = await connect(startKeycloak(realmOf(generateUsers(4))), {
        limits: { pageSize: 2 },
      });
      server.intercept = ({ url }) => {
        if (url.pathname.endsWith(path) && url.searchParams.get('first') !== '0')
          server.population = realmOf(generateUsers(4).slice(1));
        return undefined;
      };
      const { users, groups, roles } = await list();
      for (const found of [ids(users), groups[0]!.users, ids(roles[0]!.holders)])
        expect(found).toEqual(expect.arrayContaining(['user-1', 'user-2', 'user-3']));
    },
  );

  it('gives no claim value to two groups that have the same path', async () => {
    const groups = [{ id: 'a', groups: ['b'] }, { id: 'b' }, { id: 'fake', name: 'a/b' }];
    const listing = await (await connect(startKeycloak({ users: [], groups }))).list();
    expect(listing.groups.map(({ claimValue }) => claimValue)).toEqual([
      '/a',
      undefined,
      undefined,
    ]);
  });
});
