import { describe, expect, it, onTestFinished } from 'vitest';
import { parseTokenClaims } from '../../src/providers/token-claims.ts';
import { startEntra } from '../support/providers/fake-entra.ts';
import { OWN_ACCOUNT, startKeycloak } from '../support/providers/fake-keycloak.ts';
import { CLIENT, FakeServer } from '../support/providers/fake-server.ts';
import { startZitadel } from '../support/providers/fake-zitadel.ts';
import { generateUsers, type Population } from '../support/providers/population.ts';
import { startScim } from '../support/providers/scim-server.ts';
import { byId, connect, ids } from './connect.ts';

const ALICE_DN = 'uid=alice,ou=Users,dc=example,dc=com';
const ODD_ID = 'f:a/b?c#d %2e é';

const acme: Population = {
  users: [
    { id: 'alice', username: 'aa', displayName: 'Alice Å', email: 'a@acme.test', link: ALICE_DN },
    { id: 'bob', active: false },
    { id: 'gus', guest: true },
    { id: 'robot', service: true },
    { id: ODD_ID },
  ],
  groups: [
    { id: 'all', groups: ['staff'] },
    { id: 'staff', name: 'Staff', users: ['bob'], groups: ['ops'] },
    { id: 'ops', users: ['alice', 'robot', ODD_ID] },
    { id: `empty ${ODD_ID}` },
  ],
  roles: [
    { name: 'Reader', users: ['alice', 'gus', 'robot'] },
    { name: 'Writer', users: ['bob'] },
    { name: 'Elsewhere', users: ['alice'], unmapped: true },
  ],
};

describe.each([
  { type: 'keycloak', start: startKeycloak, nests: true, guest: 'member', many: 1100 },
  { type: 'entra', start: startEntra, nests: true, guest: 'guest', many: 1100 },
  { type: 'zitadel', start: startZitadel, nests: false, guest: 'guest', many: 1100 },
  { type: 'scim', start: startScim, nests: true, guest: 'guest', many: 110 },
])('the $type provider', ({ start, nests: hasNesting, guest, many: largeCount }) => {
  const isApi = ({ url }: { url: URL }) => !url.pathname.endsWith('/token');
  const listed = (users: readonly { id: string }[]) =>
    ids(users).filter((id) => id !== OWN_ACCOUNT);

  it('lists people, guests, services and inactive users', async () => {
    const { list, options } = await connect(start(acme));
    const { users, sourceAttributes: origins } = await list();
    expect(listed(users)).toEqual(ids(acme.users));
    expect(byId(users, 'alice')).toEqual({
      id: 'alice',
      username: 'aa',
      displayName: 'Alice Å',
      email: 'a@acme.test',
      active: true,
      subjectType: 'person',
      relation: 'member',
      linkValues: [ALICE_DN],
    });
    expect(byId(users, 'bob')).toMatchObject({ active: false, email: undefined, linkValues: [] });
    expect(byId(users, 'gus')).toMatchObject({ relation: guest });
    expect(byId(users, 'robot')).toMatchObject({ subjectType: 'service', active: true });
    expect(origins.link).toBe(options.link?.provider);
  });

  it('gives no link value unless a link is configured', async () => {
    const { list } = await connect(start(acme), { link: undefined });
    expect((await list()).users.flatMap(({ linkValues }) => linkValues)).toEqual([]);
  });

  it('lists groups with their direct members only', async () => {
    const { groups } = await (await connect(start(acme))).list();
    expect(ids(groups)).toEqual(ids(acme.groups!));
    const inner = hasNesting ? ['ops'] : [];
    expect(byId(groups, 'staff')).toMatchObject({ name: 'Staff', users: ['bob'], groups: inner });
    expect(byId(groups, 'ops')?.users.toSorted()).toEqual(['alice', ODD_ID, 'robot']);
  });

  it('lists the roles of mapped scopes and no others', async () => {
    const { list, options } = await connect(start(acme));
    const [scope] = options.systems.keys();
    expect(
      (await list()).roles.map((role) => ({ ...role, holders: ids(role.holders) })),
    ).toMatchObject([
      { system: 'Shop', name: 'Reader', scope, holders: ['alice', 'gus', 'robot'] },
      { system: 'Shop', name: 'Writer', scope, holders: ['bob'] },
    ]);
  });

  it('reads every page of users, members and holders', async () => {
    const users = generateUsers(largeCount);
    const all = ids(users);
    const population = {
      users,
      groups: [{ id: 'g', users: all }],
      roles: [{ name: 'R', users: all }],
    };
    const listing = await (await connect(start(population), { link: undefined })).list();
    expect(listed(listing.users)).toEqual(all);
    expect(listing.groups[0]?.users.toSorted()).toEqual(all);
    expect(ids(listing.roles[0]!.holders)).toEqual(all);
  });

  it('gives the same listing whatever the page size', async () => {
    const completeListing = await (await connect(start(acme))).list();
    expect(await (await connect(start(acme), { limits: { pageSize: 1 } })).list()).toEqual(
      completeListing,
    );
  });

  it("finds one user's groups at any depth", async () => {
    const { fetchGroupIds } = await connect(start(acme));
    for (const id of ['alice', 'robot', ODD_ID]) {
      expect(await fetchGroupIds(id)).toEqual(hasNesting ? ['all', 'ops', 'staff'] : ['ops']);
    }
    expect(await fetchGroupIds('gus')).toEqual([]);
  });

  it('never reports that an unknown user has no groups', async () => {
    const { fetchGroupIds } = await connect(start(acme));
    await expect(fetchGroupIds('nobody')).rejects.toMatchObject({ reason: 'not-found' });
    for (const id of ['', '.', '..', '\ud800']) {
      await expect(fetchGroupIds(id)).rejects.toMatchObject({ reason: 'invalid' });
    }
  });

  it('names in its tokens the users, groups and roles of its listing', async () => {
    const { list, options, claimsOf } = await connect(start(acme));
    const parsed = parseTokenClaims(options, claimsOf('alice'));
    expect(parsed).toMatchObject({ subject: 'alice', roles: [{ system: 'Shop', name: 'Reader' }] });
    const ops = byId((await list()).groups, 'ops');
    expect(parsed?.groups.map(({ value }) => value)).toContain(ops?.claimValue);
  });

  it('fails while it is down, and then shows what has changed', async () => {
    const { list, goDown, comeBack, setPopulation } = await connect(start(acme));
    await list();
    goDown();
    await expect(list()).rejects.toMatchObject({ reason: 'unavailable' });
    setPopulation({ users: [{ id: 'carol' }] });
    comeBack();
    const { users, groups, roles } = await list();
    expect([listed(users), groups, roles]).toEqual([['carol'], [], []]);
  });

  it.each([
    ['is refused', { status: 400 }],
    ['gets an empty object', { body: {} }],
    ["gets a proxy's page", { body: Buffer.from('<html>Sign in</html>') }],
  ])('throws or returns the complete listing if any single request %s', async (_, reply) => {
    const { list, server } = await connect(start(acme), { limits: { retries: 0, concurrency: 1 } });
    const completeListing = await list();
    const count = server.requests.filter(isApi).length;
    let failures = 0;
    for (let brokenIndex = 0; brokenIndex < count; brokenIndex++) {
      let seen = 0;
      server.intercept = () => (seen++ === brokenIndex ? reply : undefined);
      const outcome = await list().catch((error: Error) => error.name);
      if (outcome === 'ProviderError') failures++;
      else expect(outcome).toEqual(completeListing);
    }
    // Only the response with a SCIM server's capabilities may be empty. After a refusal, the SCIM
    // adapter can often ask in another way.
    const hasFallbacks = start === startScim && 'status' in reply;
    expect(failures).toBeGreaterThanOrEqual(hasFallbacks ? 1 : count - 1);
  });

  it('waits and retries when it is throttled', async () => {
    const { list, server } = await connect(start(acme));
    server.requestsToThrottle = 1;
    expect(listed((await list()).users)).toEqual(ids(acme.users));
    expect(server.requestsToThrottle).toBe(0);
  });

  it('shares one access token, and renews it once when it is revoked', async () => {
    const { list, fetchGroupIds, server, requestsTo } = await connect(start(acme));
    await Promise.all([list(), fetchGroupIds('alice')]);
    expect(requestsTo('/token')).toHaveLength(1);
    server.tokens.clear();
    await Promise.all([list(), fetchGroupIds('alice')]);
    expect(requestsTo('/token')).toHaveLength(2);
  });

  it('names a wrong secret as the cause, without showing it', async () => {
    const { list, logged } = await connect(start(acme), { clientSecret: 'hunter2' });
    const error = await list().catch((thrown) => thrown);
    expect(error).toMatchObject({ reason: 'refused', status: 401, code: 'invalid_client' });
    expect(error.message + logged.join()).not.toContain('hunter2');
  });

  it('logs neither its secret nor its token', async () => {
    const { list, server, logged } = await connect(start(acme));
    server.requestsToThrottle = 1;
    await list();
    expect(logged).not.toEqual([]);
    for (const secret of [CLIENT.clientSecret, ...server.tokens]) {
      expect(logged.join()).not.toContain(secret);
    }
  });

  it.each(['the API', 'the token endpoint'])('follows no redirect from %s', async (where) => {
    const { list, server } = await connect(start(acme));
    const other = await new FakeServer(acme).listen(() => ({ body: [] }));
    onTestFinished(() => other.stop());
    const redirect = { status: 307, headers: { location: other.origin } };
    server.intercept = (request) =>
      isApi(request) === (where === 'the API') ? redirect : undefined;
    await expect(list()).rejects.toThrow('redirects are not followed');
    expect(other.requests).toEqual([]);
  });

  it("stops with the signal's reason", async () => {
    const { provider, server } = await connect(start(acme));
    const stop = new AbortController();
    server.intercept = (request) =>
      isApi(request) ? new Promise(() => stop.abort(new Error('Shutting down'))) : undefined;
    await expect(provider.list(stop.signal)).rejects.toThrow('Shutting down');
  });
});
