import { describe, expect, it } from 'vitest';
import { READERS, startGateway, startOn } from '../support/gateway.ts';
import { startWithProvider } from '../support/provider-gateway.ts';
import { startEntra } from '../support/providers/fake-entra.ts';
import { startKeycloak, type KeycloakQuirks } from '../support/providers/fake-keycloak.ts';
import { startZitadel } from '../support/providers/fake-zitadel.ts';
import type { Population } from '../support/providers/population.ts';
import { startScim } from '../support/providers/scim-server.ts';
import {
  BASE,
  edge,
  groupDn,
  listDn,
  person,
  record,
  roleDn,
  smallDirectory,
  userDn,
} from '../support/small-directory.ts';

const foreignUser = (id: string) => `cn=${id},ou=idp,ou=ForeignUsers,${BASE}`;
const foreignGroup = (id: string) => `cn=${id},ou=idp,ou=ForeignGroups,${BASE}`;

const DIRECTORY = smallDirectory({
  users: ['alice', 'bob'],
  groups: { Staff: ['alice'] },
  roles: { 'Wiki/Reader': ['Staff'], 'Wiki/Editor': [], 'Shop/Viewer': ['bob'] },
  more:
    edge(groupDn('Staff'), foreignGroup('outer')) +
    edge(roleDn('Wiki', 'Editor'), foreignUser('p-alice')),
});

const POPULATION: Population = {
  users: [
    { id: 'p-alice', username: 'a.liddell', link: userDn('alice') },
    { id: 'p-carol', username: 'carol' },
  ],
  groups: [
    { id: 'inner', users: ['p-carol'] },
    { id: 'outer', groups: ['inner'] },
  ],
  roles: [
    { name: 'Viewer', users: ['p-carol'] },
    { name: 'Buyer', users: ['p-alice'] },
  ],
};

describe.each([
  ['Keycloak', startKeycloak],
  ['Entra', startEntra],
  ['SCIM', startScim],
])('%s beside a directory', (_, start) => {
  it.each(READERS)('makes one graph of both, read by %s', async (reader) => {
    await using gateway = await startWithProvider(start, POPULATION, DIRECTORY, {
      backend: 'slapd',
    });
    const service = gateway.as('reader', reader);

    expect(await service.roles('carol')).toEqual(['Shop/Viewer', 'Wiki/Reader']);
    expect(await service.roles('alice')).toEqual(['Shop/Buyer', 'Wiki/Editor', 'Wiki/Reader']);
    expect(await service.holders('Shop', 'Viewer')).toEqual(['bob', 'carol']);
    expect(await service.holders('Shop', 'Buyer')).toEqual(['alice']);
    expect(await service.holders('Wiki', 'Reader')).toEqual(['alice', 'carol']);
    expect(await service.roles('a.liddell')).toBeUndefined();
    expect(
      await service.data(`{
        linked: user(dn: "${foreignUser('p-alice')}") { username source }
        users(search: "l") { nodes { username source } }
        system(name: "Shop") { source roles { nodes { name source } } }
      }`),
    ).toEqual({
      linked: { username: 'alice', source: 'directory' },
      users: {
        nodes: expect.arrayContaining([
          { username: 'alice', source: 'directory' },
          { username: 'carol', source: 'idp' },
        ]),
      },
      system: {
        source: 'directory',
        roles: {
          nodes: [
            { name: 'Buyer', source: 'idp' },
            { name: 'Viewer', source: 'directory' },
          ],
        },
      },
    });
  });
});

describe.each(READERS)('linking, read by %s', (reader) => {
  it('never links two accounts because their names match', async () => {
    const posixGroup = record(listDn('unix'), {
      objectClass: 'posixGroup',
      gidNumber: '500',
      memberUid: ['bob', 'carol'],
    });
    const everyone = record(listDn('all'), {
      objectClass: 'groupOfURLs',
      memberURL: `ldap:///${BASE}??sub?(!(l=Paris))`,
    });
    const users = [
      { id: 'p-bob', username: 'bob' },
      { id: 'p-carol', username: 'carol' },
    ];
    await using gateway = await startWithProvider(
      startScim,
      { users, roles: [{ name: 'Buyer', users: ['p-bob'] }] },
      DIRECTORY + posixGroup + everyone,
      { users: ['bob', 'carol'] },
    );
    const service = gateway.as('reader', reader);

    expect(await service.error('{ user(username: "bob") { id } }')).toMatchObject({
      code: 'AMBIGUOUS_NAME',
    });
    expect(await gateway.as('bob', reader).roles('bob')).toEqual(['Shop/Viewer']);
    expect((await gateway.as('carol', reader).send('{ me { name } }')).status).toBe(401);
    const members = async (name: string) =>
      (await service.data(`{ group(name: "${name}") { effectiveMembers { nodes { dn } } } }`)).group
        .effectiveMembers.nodes;
    expect(await members('unix')).toEqual([{ dn: userDn('bob') }]);
    expect(await members('all')).toEqual([{ dn: userDn('alice') }, { dn: userDn('bob') }]);
  });

  it("does not treat a provider's group as the admin group of the same name", async () => {
    const population = {
      users: [{ id: 'p-alice', link: userDn('alice') }],
      groups: [{ id: 'g', name: 'Admins', users: ['p-alice'] }],
    };
    await using gateway = await startWithProvider(startScim, population, DIRECTORY, {
      users: ['alice'],
      settings: { AUTH_ADMIN_GROUP: 'Admins' },
    });
    expect(await gateway.as('alice', reader).data('{ me { isGlobalAdmin } }')).toEqual({
      me: { isGlobalAdmin: false },
    });
  });

  it('links nothing where either side is ambiguous', async () => {
    const more = [
      person(userDn('dan'), { mail: 'shared@example.com' }),
      person(userDn('dana'), { mail: 'shared@example.com' }),
      person(userDn('eve'), { mail: ['eve@example.com', 'eve@example.org'] }),
      person(userDn('fay'), { mail: 'Fay@example.com' }),
      person(userDn('gus'), { mail: 'gus@example.com' }),
    ].join('');
    const links = {
      p1: 'shared@example.com',
      p2: 'eve@example.com',
      p3: 'eve@example.org',
      p4: 'fay@example.com',
      p5: 'gus@example.com',
      p6: 'gus@example.com',
    };
    const population = {
      users: Object.entries(links).map(([id, link]) => ({ id, link })),
      roles: [{ name: 'Buyer', users: Object.keys(links) }],
    };
    await using gateway = await startWithProvider(startScim, population, DIRECTORY + more, {
      backend: 'slapd',
      provider: { link: { provider: 'externalId', directory: 'mail' } },
    });
    const service = gateway.as('reader', reader);

    expect(await service.holders('Shop', 'Buyer')).toEqual(['fay', 'p1', 'p2', 'p3', 'p5', 'p6']);
    for (const name of ['dan', 'dana', 'eve', 'gus']) expect(await service.roles(name)).toEqual([]);
    expect(await service.roles('fay')).toEqual(['Shop/Buyer']);
    const graph = gateway.sources.snapshots.latest!.graph;
    expect(
      graph
        .list('user')
        .filter((user) => graph.resolver.linkProblem(user))
        .map(({ name }) => name),
    ).toEqual(['p1', 'p2', 'p3', 'p5', 'p6']);
  });

  it('gives no access from a source at which the user is inactive', async () => {
    const users = POPULATION.users.map((user) => ({ ...user, active: false }));
    await using gateway = await startWithProvider(startScim, { ...POPULATION, users }, DIRECTORY);
    const service = gateway.as('reader', reader);

    expect(await service.roles('alice')).toEqual(['Wiki/Reader']);
    expect(await service.check('carol', 'Shop', 'Viewer')).toBe('USER_INACTIVE');
    expect(await service.holders('Shop', 'Buyer')).toEqual([]);
    expect(await service.holders('Wiki', 'Editor')).toEqual([]);
  });

  it("passes an Entra app role to a group's direct members only", async () => {
    const population = {
      users: [
        { id: 'u1', username: 'near' },
        { id: 'u2', username: 'far' },
      ],
      groups: [
        { id: 'outer', users: ['u1'], groups: ['inner'] },
        { id: 'inner', users: ['u2'] },
      ],
      roles: [{ name: 'Buyer', groups: ['outer'] }],
    };
    await using gateway = await startWithProvider(startEntra, population, DIRECTORY);
    const service = gateway.as('reader', reader);

    expect(await service.holders('Shop', 'Buyer')).toEqual(['near']);
    expect(
      await service.data(
        '{ user(username: "near") { effectiveRoles(system: "Shop") { direct provenance { through } } } }',
      ),
    ).toEqual({
      user: { effectiveRoles: [{ direct: false, provenance: [{ through: 'outer' }] }] },
    });
  });
});

describe('following a provider', () => {
  it('notifies subscribers of its changes, and of a link that the directory breaks', async () => {
    await using gateway = await startWithProvider(startScim, POPULATION, DIRECTORY, {
      provider: { refreshInterval: '50ms', maxAge: '1h' },
    });
    const service = gateway.as('reader');
    const { snapshot } = await service.data('{ snapshot { revision } }');
    await using stream = service.subscribe(
      'subscription ($after: String) { accessChanged(after: $after) { changes { kind username roleName } } }',
      { after: snapshot.revision },
    );
    const receivedChanges = () =>
      stream.events
        .flatMap(({ changes }) => changes.map((change: object) => Object.values(change).join(' ')))
        .sort();

    gateway.provider.setPopulation({
      ...POPULATION,
      groups: [{ id: 'inner' }, { id: 'outer', groups: ['inner'] }],
    });
    await expect.poll(receivedChanges).toEqual(['LOST carol Reader']);

    await gateway
      .as('root')
      .data('mutation { deleteUser(user: { username: "alice" }) { changed } }');
    await expect
      .poll(receivedChanges)
      .toEqual([
        'GAINED a.liddell Buyer',
        'LOST alice Buyer',
        'LOST alice Editor',
        'LOST alice Reader',
        'LOST carol Reader',
      ]);
  });

  it('keeps its facts through a reload of the directory', async () => {
    await using gateway = await startWithProvider(startScim, POPULATION, DIRECTORY);
    await gateway.as('root').data('mutation { refreshSnapshot { sequence } }');
    expect(await gateway.as('reader').roles('carol')).toEqual(['Shop/Viewer', 'Wiki/Reader']);
  });

  it('audits a refreshSnapshot as failed when a provider is down', async () => {
    await using gateway = await startWithProvider(startScim, POPULATION, DIRECTORY);
    await gateway.provider.goDown();
    const error = await gateway.as('root').error('mutation { refreshSnapshot { sequence } }');
    expect(error).toMatchObject({
      code: 'DIRECTORY_UNAVAILABLE',
      message: 'Everything was refreshed except these providers: idp.',
    });
    expect(await gateway.audit()).toMatchObject([
      { action: 'refreshSnapshot', outcome: 'failed', code: 'DIRECTORY_UNAVAILABLE' },
    ]);
  });

  it('blocks a listing that has lost all users, until refreshSnapshot confirms it', async () => {
    await using gateway = await startWithProvider(startScim, POPULATION, DIRECTORY, {
      provider: { refreshInterval: '50ms', maxAge: '1h' },
    });
    gateway.provider.setPopulation({ users: [] });
    await expect
      .poll(() => gateway.logs.some(({ msg }) => msg.includes('0 users, down from 2')))
      .toBe(true);
    expect(await gateway.as('reader').check('carol', 'Shop', 'Viewer')).toBe('GRANTED');
    const metrics = async () => (await fetch(`${gateway.url}/metrics`)).text();
    expect(await metrics()).toContain('providers_blocked 1');

    await gateway.as('root').data('mutation { refreshSnapshot { sequence } }');
    expect(await gateway.as('reader').check('carol', 'Shop', 'Viewer')).toBe('UNKNOWN_USER');
    expect(await metrics()).toContain('providers_blocked 0');
  });

  it('revokes nothing, for any reader, while Keycloak cannot reach its own LDAP', async () => {
    const quirks: KeycloakQuirks = {};
    const users = POPULATION.users.map((user) => ({ ...user, federated: true }));
    await using gateway = await startWithProvider(
      (population) => startKeycloak(population, quirks),
      { ...POPULATION, users },
      DIRECTORY,
      { provider: { refreshInterval: '50ms', maxAge: '1h' } },
    );
    // The outage starts between two listings, so that no listing sees only a part of it.
    gateway.provider.server.intercept = ({ url }) => {
      if (url.pathname.endsWith('/clients')) quirks.ldap = 'down';
      return undefined;
    };
    await expect
      .poll(() =>
        gateway.logs.some(({ msg }) => msg.includes('0 active users from the user store')),
      )
      .toBe(true);
    for (const reader of READERS)
      expect(await gateway.as('reader', reader).roles('carol')).toEqual([
        'Shop/Viewer',
        'Wiki/Reader',
      ]);
  });

  it.each(READERS)(
    'refuses only the %s answers that need a provider past its maxStale, and recovers',
    async (reader) => {
      await using gateway = await startWithProvider(startScim, POPULATION, DIRECTORY, {
        provider: { refreshInterval: '50ms', maxAge: '300ms', maxStale: '600ms' },
      });
      const service = gateway.as('reader', reader);
      const carol = () =>
        service.error('{ user(username: "carol") { effectiveRoles { direct } } }');

      await gateway.provider.goDown();
      await expect
        .poll(carol)
        .toMatchObject({ code: 'STALE_DATA', message: expect.stringContaining('idp') });
      expect(
        await service.send('{ user(username: "bob") { effectiveRoles { role { name } } } }'),
      ).toMatchObject({
        data: { user: { effectiveRoles: [{ role: { name: 'Viewer' } }] } },
        extensions: { unavailableSources: ['idp'] },
      });

      await gateway.provider.comeBack();
      await expect.poll(carol).toBeUndefined();
    },
  );

  it.each(READERS)(
    'does not report a role as unknown, by %s, if an unread provider may have it',
    async (reader) => {
      const down = await startScim(POPULATION);
      await down.goDown();
      const PROVIDERS = [
        { ...down.settings, name: 'idp', systems: { roles: 'Bank' }, limits: { retries: 0 } },
      ];
      await using gateway = await startOn('embedded', DIRECTORY, { settings: { PROVIDERS } });
      const service = gateway.as('reader', reader);
      const unavailable = {
        code: 'DIRECTORY_UNAVAILABLE',
        message: expect.stringContaining('idp'),
      };

      await expect(service.check('alice', 'Bank', 'Buyer')).rejects.toThrow(unavailable.code);
      for (const field of ['role(name: "Buyer") { name }', 'roles { totalCount }']) {
        expect(await service.error(`{ system(name: "Bank") { ${field} } }`)).toMatchObject(
          unavailable,
        );
      }
      expect(await service.check('alice', 'Wiki', 'Buyer')).toBe('UNKNOWN_ROLE');
      await down.stop();
    },
  );

  it('serves other providers while one has never answered, and returns no incomplete list', async () => {
    const [down, up] = [
      await startScim(POPULATION),
      await startZitadel({
        users: [{ id: '1', username: 'zoe' }],
        roles: [{ name: 'Buyer', users: ['1'] }],
      }),
    ];
    await down.goDown();
    const PROVIDERS = [
      { ...down.settings, name: 'idp', systems: { roles: 'Bank' }, limits: { retries: 0 } },
      { ...up.settings, name: 'other' },
    ];
    await using gateway = await startOn('embedded', DIRECTORY, { settings: { PROVIDERS } });
    const service = gateway.as('reader');

    expect(await service.roles('zoe')).toEqual(['Shop/Buyer']);
    expect(await service.roles('alice', 'Wiki')).toEqual(['Wiki/Reader']);
    await expect(service.roles('alice', 'Bank')).rejects.toThrow('DIRECTORY_UNAVAILABLE');
    await expect(service.holders('Wiki', 'Reader')).rejects.toThrow('DIRECTORY_UNAVAILABLE');
    await Promise.all([down.stop(), up.stop()]);
  });
});

it.each(READERS)('runs read-only on providers alone, read by %s', async (reader) => {
  const provider = await startKeycloak(POPULATION);
  await using gateway = await startGateway({ settings: { PROVIDERS: [provider.settings] } });

  expect(await gateway.as('reader', reader).roles('carol', 'Shop')).toEqual(['Shop/Viewer']);
  expect(
    await gateway.as('root').error('mutation { createSystem(name: "Bank") { changed } }'),
  ).toMatchObject({ code: 'READ_ONLY' });
  await provider.stop();
});
