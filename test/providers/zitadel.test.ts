import { generateKeyPairSync } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { startWithProvider } from '../support/provider-gateway.ts';
import {
  ORGANIZATION,
  OTHER_ORGANIZATION,
  PROJECT,
  PROJECT_GRANT,
  startZitadel,
  VIEWER_PERMISSIONS,
} from '../support/providers/fake-zitadel.ts';
import { smallDirectory } from '../support/small-directory.ts';
import { byId, connect, ids, noClient } from './connect.ts';

const acme = {
  users: [
    { id: 'alice', link: 'uid=alice,dc=acme' },
    { id: 'bob' },
    { id: 'gus', guest: true, link: 'uid=admin,dc=acme' },
    { id: 'stranger', guest: true },
  ],
  groups: [
    { id: 'staff', users: ['bob'] },
    { id: 'board', users: ['alice'] },
  ],
  roles: [
    { name: 'Reader', users: ['bob', 'gus'] },
    { name: 'Reader', users: ['alice'], unmapped: true },
  ],
};

const without = (permission: string) => VIEWER_PERMISSIONS.filter((name) => name !== permission);

describe('Zitadel', () => {
  it.each([
    ['authorizations', false],
    ['userGrants', true],
  ])("counts only the organization's active grants in %s", async (origin, old) => {
    const { roles } = await (await connect(startZitadel(acme, { old }))).list();
    expect(roles).toMatchObject([{ name: 'Reader', origin }]);
    expect(ids(roles[0]!.holders)).toEqual(['bob', 'gus']);
  });

  it('gives the same answers when the server ignores every filter', async () => {
    const { list, fetchGroupIds, server } = await connect(startZitadel(acme));
    const filtered = await list();
    server.intercept = (request) => {
      request.body = request.body.replace(/"(filters|queries)":\[.*\]/, '"$1":[]');
      return undefined;
    };
    expect(await list()).toEqual(filtered);
    expect(await fetchGroupIds('bob')).toEqual(['staff']);
  });

  it("lists another organization's user only as a holder, and never links it", async () => {
    const { users } = await (await connect(startZitadel(acme))).list();
    expect(ids(users)).toEqual(['alice', 'bob', 'gus']);
    expect(byId(users, 'gus')).toMatchObject({ relation: 'guest', linkValues: [] });
  });

  it.each(['bob', 'gus'])('fails when %s is counted but hidden', async (id) => {
    const { list } = await connect(startZitadel(acme, { hidden: [id] }));
    await expect(list()).rejects.toMatchObject({ reason: 'incomplete' });
  });

  it('fails for an unknown organization, instead of reporting it as empty', async () => {
    const { list } = await connect(startZitadel(acme), { organization: '404' });
    await expect(list()).rejects.toThrow('lacks the permission user.read in the organization 404');
  });

  it('fails if the organization shows no users', async () => {
    const { list } = await connect(startZitadel({ users: [] }));
    await expect(list()).rejects.toThrow(`The organization ${ORGANIZATION} shows no user`);
  });

  it.each(['user.read', 'user.grant.read', 'project.role.read'])(
    'fails without the permission %s, although every search succeeds',
    async (name) => {
      const permissions = [...without(name), `${name}:another-project`];
      const { list } = await connect(startZitadel(acme, { permissions }));
      await expect(list()).rejects.toThrow(`lacks the permission ${name} in`);
    },
  );

  it('accepts a permission that is limited to the mapped project', async () => {
    const permissions = [...without('user.grant.read'), `user.grant.read:${PROJECT}`];
    const { roles, warnings } = await (await connect(startZitadel(acme, { permissions }))).list();
    expect([ids(roles[0]!.holders), warnings]).toEqual([['bob', 'gus'], []]);
  });

  it.each(['group.read', 'group.user.read'])('warns without the permission %s', async (name) => {
    const { list } = await connect(startZitadel(acme, { permissions: without(name) }));
    expect((await list()).warnings).toEqual([expect.stringContaining(`permission ${name},`)]);
  });

  describe.each([false, true])('with only the v1 routes: %s', (old) => {
    it('fails for an unknown project, instead of reporting no roles', async () => {
      const systems = { 'project:404': 'Shop' };
      const { list } = await connect(startZitadel(acme, { old }), { systems });
      await expect(list()).rejects.toThrow('The project 404 in systems was not found');
    });

    it("fails for another organization's project that is not granted", async () => {
      const { list } = await connect(startZitadel(acme, { old, grantedRoles: [] }));
      await expect(list()).rejects.toThrow(`is not granted to ${ORGANIZATION}`);
    });

    it('reads only the granted roles of a granted project', async () => {
      const roles = [...acme.roles, { name: 'Owner', users: ['bob'] }];
      const { list } = await connect(
        startZitadel({ ...acme, roles }, { old, grantedRoles: ['Reader'] }),
      );
      expect((await list()).roles).toMatchObject([
        { name: 'Reader', inactive: false, holders: [{ id: 'bob' }, { id: 'gus' }] },
      ]);
    });

    it.each([
      ['project', PROJECT, undefined],
      ['organization', ORGANIZATION, undefined],
      ['granted project', PROJECT, ['Reader']],
      ['project grant', PROJECT_GRANT, ['Reader']],
      ['owner of a granted project', OTHER_ORGANIZATION, ['Reader']],
    ])('gives no role through a deactivated %s', async (_, id, grantedRoles) => {
      const { list } = await connect(startZitadel(acme, { old, grantedRoles, deactivated: [id] }));
      expect(await list()).toMatchObject({
        roles: [{ name: 'Reader', inactive: true }],
        warnings: [expect.stringContaining(`Nobody holds the roles of the project ${PROJECT}`)],
      });
    });
  });

  it.each([
    [ORGANIZATION, ['alice', 'bob']],
    [OTHER_ORGANIZATION, ['gus']],
  ])('counts the users of the deactivated organization %s as inactive', async (id, inactive) => {
    const { users } = await (await connect(startZitadel(acme, { deactivated: [id] }))).list();
    expect(ids(users.filter(({ active }) => !active))).toEqual(inactive);
  });

  it.each([PROJECT, ORGANIZATION])(
    'revokes the roles with the next listing when %s is deactivated',
    async (id) => {
      const deactivated: string[] = [];
      const users = ['a', 'b', 'c', 'd'];
      await using gateway = await startWithProvider(
        (population) => startZitadel(population, { deactivated }),
        { users: users.map((name) => ({ id: name })), roles: [{ name: 'Reader', users }] },
        smallDirectory({}),
        { provider: { refreshInterval: '50ms', maxAge: '1h' } },
      );
      const holders = () => gateway.as('reader').holders('Shop', 'Reader');
      expect(await holders()).toEqual(users);
      deactivated.push(id);
      await expect.poll(holders).toEqual([]);
    },
  );

  it("fails if it cannot see the state of a granted project's owner", async () => {
    const quirks = { grantedRoles: ['Reader'], hidden: [OTHER_ORGANIZATION] };
    const { list } = await connect(startZitadel(acme, quirks));
    await expect(list()).rejects.toThrow(
      `whether the organization ${OTHER_ORGANIZATION} is active`,
    );
  });

  it('fails if the group service is missing, instead of reporting no groups', async () => {
    const { list } = await connect(startZitadel(acme, { old: true }), { groups: true });
    await expect(list()).rejects.toThrow('ListGroups answered 404');
  });

  it.each([
    ['metadata.dn', 'uid=alice,dc=acme'],
    ['userId', 'alice'],
  ])('links by %s', async (provider, value) => {
    const { list } = await connect(startZitadel(acme), { link: { provider, directory: 'uid' } });
    expect(byId((await list()).users, 'alice')?.linkValues).toEqual([value]);
  });

  it("signs in with a service account's PKCS#1 key", async () => {
    const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
    const pem = privateKey.export({ type: 'pkcs1', format: 'pem' });
    const key = JSON.stringify({
      type: 'serviceaccount',
      keyId: 'key-1',
      userId: 'gateway',
      key: pem,
    });
    const { fetchGroupIds } = await connect(startZitadel(acme, { publicKey }), {
      ...noClient,
      key,
    });
    expect(await fetchGroupIds('bob')).toEqual(['staff']);
  });

  it('signs in with a personal access token, and does not retry with a refused token', async () => {
    const { fetchGroupIds, server } = await connect(startZitadel(acme), {
      ...noClient,
      token: 'pat',
    });
    await expect(fetchGroupIds('bob')).rejects.toMatchObject({ reason: 'refused', status: 401 });
    expect(server.requests).toHaveLength(1);
    server.tokens.add('pat');
    expect(await fetchGroupIds('bob')).toEqual(['staff']);
  });
});
