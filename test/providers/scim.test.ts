import { describe, expect, it } from 'vitest';
import type { FakeReply } from '../support/providers/fake-server.ts';
import { AWS, startFakeScim, type ScimQuirks } from '../support/providers/fake-scim.ts';
import { generateUsers } from '../support/providers/population.ts';
import { startScim } from '../support/providers/scim-server.ts';
import { byId, connect, ids } from './connect.ts';

const acme = {
  users: generateUsers(3),
  groups: [
    { id: 'a', users: ['user-0'], groups: ['b'] },
    { id: 'b', groups: ['a'] },
    { id: 'c', users: ['user-1'] },
  ],
};
const schemas = ['urn:ietf:params:scim:api:messages:2.0:ListResponse'];
const listResponse = (Resources: object[], totalResults = Resources.length) => ({
  body: { schemas, totalResults, Resources },
});

/** Connects to scimmy, but overrides the replies for some paths to imitate other servers. */
async function scimWith(
  replies: Record<string, (query: URLSearchParams) => FakeReply | undefined>,
  settings = {},
) {
  const connected = await connect(startScim(acme), settings);
  connected.server.intercept = ({ url }) =>
    replies[url.pathname.replace('/scim', '')]?.(url.searchParams);
  return connected;
}

describe('SCIM', () => {
  it.each([
    ['publishes its capabilities', {}],
    ['does not publish its capabilities', { '/ServiceProviderConfig': () => ({ status: 404 }) }],
  ])('finds groups through a cycle on a service that %s', async (_, replies) => {
    expect(await (await scimWith(replies)).fetchGroupIds('user-0')).toEqual(['a', 'b']);
  });

  it.each([undefined, []])('reads a group whose members the list gives as %j', async (members) => {
    const { list } = await scimWith({ '/Groups': () => listResponse([{ id: 'c', members }]) });
    expect((await list()).groups).toMatchObject([{ id: 'c', users: ['user-1'] }]);
  });

  it('ignores the case of names, and links by an extension attribute', async () => {
    const urn = 'urn:ietf:params:scim:schemas:extension:enterprise:2.0:User';
    const resources = [{ ID: 'X', USERNAME: 'x', Active: true, [urn]: { EmployeeNumber: 'E7' } }];
    const link = { provider: `${urn}:employeeNumber`, directory: 'employeeNumber' };
    const { list } = await scimWith(
      { '/Users': () => ({ body: { totalresults: 1, resources } }) },
      { link },
    );
    expect((await list()).users).toMatchObject([{ id: 'X', active: true, linkValues: ['E7'] }]);
  });

  it.each([undefined, true])(
    'follows activeByDefault: %s where a user has no active',
    async (activeByDefault) => {
      const users = [
        { id: 'x', userName: 'x' },
        { id: 'y', userName: 'y', active: false },
      ];
      const { list } = await scimWith({ '/Users': () => listResponse(users) }, { activeByDefault });
      expect((await list()).users.map(({ active }) => active)).toEqual([
        activeByDefault ?? false,
        false,
      ]);
    },
  );

  it.each([
    [
      'gave 1 of 3',
      (query: URLSearchParams) =>
        listResponse(query.get('startIndex') === '1' ? [{ id: 'x', userName: 'x' }] : [], 3),
    ],
    ['gave 0 of 3', () => listResponse([], 3)],
    ['repeated a page', () => listResponse([{ id: 'x', userName: 'x' }], 3)],
    [
      'shrank',
      (query: URLSearchParams) =>
        listResponse(
          [{ id: query.get('startIndex'), userName: 'x' }],
          4 - Number(query.get('startIndex')),
        ),
    ],
  ])('fails on a list that %s', async (message, reply) => {
    await expect((await scimWith({ '/Users': reply })).list()).rejects.toThrow(`/Users ${message}`);
  });

  it('pages by cursor where that is offered, and starts again when one expires', async () => {
    let expired = false;
    const { list } = await scimWith({
      '/ServiceProviderConfig': () => ({ body: { pagination: { cursor: true, maxPageSize: 1 } } }),
      '/Groups': () => ({ body: { schemas } }),
      '/Users': (query) => {
        const position = Number(query.get('cursor'));
        if (query.get('count') !== '1') return { status: 400, body: { scimType: 'invalidCount' } };
        if (position === 1 && !expired) {
          expired = true;
          return { status: 400, body: { scimType: 'expiredCursor' } };
        }
        const Resources = [{ id: `u${position}`, userName: 'u' }];
        return {
          body: { schemas, Resources, nextCursor: position < 2 ? `${position + 1}` : undefined },
        };
      },
    });
    expect(ids((await list()).users)).toEqual(['u0', 'u1', 'u2']);
  });

  it('leaves out a member that is not listed, and logs it', async () => {
    const members = [{ value: 'user-0' }, { value: 'user-0' }, { value: 'ghost' }];
    const { list, logged } = await scimWith({
      '/Groups': () => listResponse([{ id: 'g', members }]),
    });
    expect(byId((await list()).groups, 'g')?.users).toEqual(['user-0']);
    expect(logged.join()).toContain('ghost');
  });

  it('does not guess whether a member is the user or the group of that id', async () => {
    let member: object = { value: 'user-0', $ref: '../Groups/user-0' };
    const { list, fetchGroupIds } = await scimWith({
      '/Groups': () => listResponse([{ id: 'user-0', members: [member] }]),
    });
    expect((await list()).groups).toMatchObject([{ users: [], groups: ['user-0'] }]);
    expect(await fetchGroupIds('user-0')).toEqual([]);
    member = { value: 'user-0' };
    await expect(list()).rejects.toThrow('matches both a user and a group');
    await expect(fetchGroupIds('user-0')).rejects.toThrow('matches both a user and a group');
  });

  it('refuses two ids that would have the same DN', async () => {
    const { list } = await connect(startScim({ users: [{ id: 'aB' }, { id: 'Ab' }] }));
    await expect(list()).rejects.toThrow('when case is ignored');
  });

  it('maps entitlements separately from roles', async () => {
    const roles = [
      { name: 'Reader', users: ['user-0'] },
      { name: 'Parking', users: ['user-1'], unmapped: true },
    ];
    const { list } = await connect(startScim({ ...acme, roles }), {
      systems: { entitlements: 'Site' },
      claims: {},
    });
    expect((await list()).roles).toMatchObject([
      { system: 'Site', name: 'Parking', holders: [{ id: 'user-1' }] },
    ]);
  });
});

describe('paging in SCIM', () => {
  const population = (size: number) => ({ users: generateUsers(size) });

  it.each<[string, ScimQuirks]>([
    ['is AWS', AWS],
    ['is AWS with a real total', { ...AWS, totalIsPageSize: false }],
    ['is AWS and refuses startIndex', { ...AWS, startIndex: 'refused' }],
    ["gives the page's size as the total", { totalIsPageSize: true }],
    ['refuses a page past the end', { startIndex: 'refused past the end' }],
  ])('reads all 150 users from a server that %s', async (_, quirks) => {
    const { users, warnings } = await (
      await connect(startFakeScim(population(150), quirks))
    ).list();
    expect([users.length, warnings]).toEqual([150, []]);
  });

  it('fails if the only page is full, and warns if it is not', async () => {
    const { list, setPopulation } = await connect(
      startFakeScim(population(150), { ...AWS, cursors: false }),
    );
    await expect(list()).rejects.toThrow('Only 50 items can be read');
    setPopulation(population(30));
    expect((await list()).warnings).toEqual([
      expect.stringContaining('/Users has no working paging'),
    ]);
  });

  it('trusts a server that ignores startIndex if its total is real, and all items fit', async () => {
    const { list, setPopulation } = await connect(
      startFakeScim(population(100), { startIndex: 'ignored' }),
    );
    expect((await list()).warnings).toEqual([]);
    setPopulation(population(101));
    await expect(list()).rejects.toThrow('/Users repeated a page');
  });

  it('does not count the request past the last page against maxPages', async () => {
    const { list } = await connect(startFakeScim(population(100)), { limits: { maxPages: 1 } });
    expect((await list()).users).toHaveLength(100);
  });
});

describe('groups in SCIM', () => {
  it.each<[string, ScimQuirks]>([
    ['gives members only on request', { members: 'on request' }],
    ['refuses the parameter attributes', { attributes: 'refused' }],
    ['is AWS', AWS],
    ['is AWS and refuses the parameter attributes', { ...AWS, attributes: 'refused' }],
  ])('reads the members from a server that %s', async (_, quirks) => {
    const groups = [
      { id: 'a', users: ['user-0', 'user-1'] },
      { id: 'b', users: ['user-1'] },
      { id: 'empty', users: [] },
    ];
    const { list } = await connect(startFakeScim({ ...acme, groups }, quirks));
    expect(await list()).toMatchObject({ groups, warnings: [] });
  });

  it('finds nested groups by the filter too', async () => {
    const { list } = await connect(startFakeScim(acme, { members: 'never' }));
    expect((await list()).groups).toMatchObject(acme.groups);
  });

  it.each(['ignored', 'refused'] as const)(
    'warns, and adds nobody, if members are hidden and the filter is %s',
    async (filter) => {
      const { list } = await connect(startFakeScim(acme, { members: 'never', filter }));
      const { groups, warnings } = await list();
      expect(groups.flatMap((group) => [...group.users, ...group.groups])).toEqual([]);
      expect(warnings).toEqual([expect.stringContaining('No group shows a member')]);
    },
  );

  it('warns if the filter does not find a listed user', async () => {
    const { list, server } = await connect(startFakeScim(acme, { members: 'never' }));
    server.intercept = ({ url }) => (url.search.includes('user-1') ? { status: 404 } : undefined);
    expect((await list()).warnings).toEqual([expect.stringContaining('groups of some users')]);
  });

  it('reads the users of a server without /Groups, unless groups is true', async () => {
    const listWith = async (groups?: boolean) =>
      (await connect(startFakeScim(acme, { hasGroups: false }), { groups })).list();
    expect(await listWith()).toMatchObject({
      users: acme.users,
      groups: [],
      warnings: [expect.stringContaining('The server has no /Groups')],
    });
    expect(await listWith(false)).toMatchObject({ users: acme.users, warnings: [] });
    await expect(listWith(true)).rejects.toThrow('/Groups answered 404');
  });

  it('fails if /Groups goes away, or if only one group is not found', async () => {
    const { list, server } = await connect(startFakeScim({ ...acme, groups: [{ id: 'g' }] }));
    const answer404For = (path: string) => {
      server.intercept = ({ url }) => (url.pathname === path ? { status: 404 } : undefined);
    };
    answer404For('/Groups/g');
    await expect(list()).rejects.toThrow('/Groups/g answered 404');
    answer404For('/nothing');
    await list();
    answer404For('/Groups');
    await expect(list()).rejects.toThrow('/Groups answered 404');
  });

  it.each([{ type: 'Device' }, { $ref: '../Devices/user-1' }])(
    'does not take the member %j for the user with the same id',
    async (kind) => {
      const members = [{ value: 'user-0' }, { value: 'user-1', ...kind }];
      const { list } = await scimWith({ '/Groups': () => listResponse([{ id: 'g', members }]) });
      const { groups, warnings } = await list();
      expect(groups).toMatchObject([{ users: ['user-0'] }]);
      expect(warnings).toContainEqual(expect.stringContaining('type is not User or Group'));
    },
  );
});

describe('data that a SCIM server leaves out', () => {
  const user = { id: 'x', userName: 'x', active: true, externalId: 'e', roles: [{ value: 'R' }] };

  it.each([
    [[user], undefined],
    [[], 'The server lists no users'],
    [[{ ...user, active: undefined }], 'Some users have no attribute "active"'],
    [[{ ...user, externalId: undefined }], 'no user has a value in externalId'],
    [[{ ...user, roles: undefined }], 'No user has the attribute "roles"'],
    [[{ ...user, groups: [{ value: 'c' }] }], 'Some users name a group that does not list them'],
  ])('draws the right warning in case %#', async (users, warning) => {
    const { list } = await scimWith({ '/Users': () => listResponse(users) });
    expect((await list()).warnings).toEqual(warning ? [expect.stringContaining(warning)] : []);
  });
});
