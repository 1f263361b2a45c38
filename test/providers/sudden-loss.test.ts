import { pino } from 'pino';
import { describe, expect, it, onTestFinished } from 'vitest';
import { Dn } from '../../src/ldap-syntax/dn.ts';
import { ProviderCache } from '../../src/providers/provider-cache.ts';
import { startEntra, type EntraQuirks } from '../support/providers/fake-entra.ts';
import {
  LDAP_STORE,
  startKeycloak,
  type KeycloakQuirks,
} from '../support/providers/fake-keycloak.ts';
import type { ProviderFixture } from '../support/providers/fake-server.ts';
import { startZitadel } from '../support/providers/fake-zitadel.ts';
import { generateUsers, type Population } from '../support/providers/population.ts';
import { startScim } from '../support/providers/scim-server.ts';
import { ids, parseProviderOptions } from './connect.ts';

const base = Dn.parse('dc=example');
const dnLayout = {
  base,
  systemDn: (system: string) => base.child('ou', system),
  roleDn: (system: string, role: string) => base.child('ou', system).child('cn', role),
};
const { signal } = new AbortController();

/** Starts a cache that has accepted its first listing. */
async function cacheOf(starting: Promise<ProviderFixture>) {
  const fixture = await starting;
  onTestFinished(() => fixture.stop());
  const messages: string[] = [];
  const log = pino({}, { write: (line) => void messages.push(JSON.parse(line).msg) });
  const options = parseProviderOptions({ ...fixture.settings, link: undefined });
  const cache = new ProviderCache(options, dnLayout, log);
  /** Returns whether the listing was accepted. */
  async function refresh(isForced = false) {
    const listing = await cache.read(signal, isForced);
    cache.lastListing = listing ?? cache.lastListing;
    return listing !== undefined;
  }
  expect(await refresh()).toBe(true);
  return { ...fixture, cache, refresh, messages };
}

const users = generateUsers(14);
const all = ids(users);
const company = {
  users,
  groups: [{ id: 'staff', users: all }],
  roles: [{ name: 'Reader', users: all }],
};

describe.each([
  ['Keycloak', startKeycloak],
  ['Entra', startEntra],
  ['Zitadel', startZitadel],
  ['SCIM', startScim],
])('a sudden loss at %s', (_, start) => {
  it('is refused for active users, memberships and grants, until it is confirmed', async () => {
    const { refresh, setPopulation, messages } = await cacheOf(start(company));
    const one = all.slice(0, 1);
    const losses: [Partial<Population>, RegExp][] = [
      [{ users: users.map((user) => ({ ...user, active: false })) }, / active users, down from 1/],
      [{ groups: [{ id: 'staff', users: one }] }, /lists 1 memberships, down from 14/],
      [{ roles: [{ name: 'Reader', users: one }] }, /lists 1 grants, down from 14/],
    ];
    for (const [change, message] of losses) {
      setPopulation({ ...company, ...change });
      expect(await refresh()).toBe(false);
      expect(messages.at(-1)).toMatch(message);
    }

    expect(await refresh(true)).toBe(true);
    expect(messages.at(-1)).toMatch(/^Accepted a listing with 1 grants, down from 14/);
    expect(await refresh()).toBe(true);
  });
});

describe('the guard on sudden loss', () => {
  const groupsOf = (members: string[], count: number) =>
    Array.from({ length: count }, (_, index) => ({ id: `g${index}`, users: members }));
  const team = { id: 'team', users: all.slice(0, 2) };

  it.each<[string, boolean, Partial<Population>, Partial<Population>]>([
    ['one large group is deleted', true, { groups: [...company.groups, team] }, { groups: [team] }],
    ['the only role is deleted', true, {}, { roles: [] }],
    [
      'a leaver loses every group',
      true,
      { groups: groupsOf(['user-0'], 12) },
      { groups: groupsOf([], 12) },
    ],
    ['half of the members leave', true, {}, { groups: [{ id: 'staff', users: all.slice(7) }] }],
    [
      'the members move to a new group',
      true,
      {},
      { groups: [{ id: 'staff' }, { id: 'new', users: all }] },
    ],
    [
      'most of a few members leave',
      true,
      { groups: groupsOf(all.slice(0, 9), 1) },
      { groups: groupsOf(['user-0'], 1) },
    ],
    [
      'all of a few members leave',
      false,
      { groups: groupsOf(all.slice(0, 3), 1) },
      { groups: groupsOf([], 1) },
    ],
    ['every group disappears', false, { groups: [...company.groups, team] }, { groups: [] }],
  ])('if %s, accepts the listing: %s', async (_, isAccepted, before, after) => {
    const { refresh, setPopulation } = await cacheOf(startEntra({ ...company, ...before }));
    setPopulation({ ...company, ...after });
    expect(await refresh()).toBe(isAccepted);
  });

  it.each([
    ['down', '0 active users'],
    ['down, users cached', '0 memberships'],
  ] as const)(
    "notices that Keycloak's LDAP is %s, if it has few of the users",
    async (ldap, loss) => {
      const quirks: KeycloakQuirks = {};
      const population = {
        ...company,
        users: users.map((user, index) => ({ ...user, federated: index < 3 })),
      };
      const { refresh, messages } = await cacheOf(startKeycloak(population, quirks));
      quirks.ldap = ldap;
      expect(await refresh()).toBe(false);
      expect(messages.at(-1)).toContain(`${loss} from the user store ${LDAP_STORE}, down from 3`);
      quirks.ldap = undefined;
      expect(await refresh()).toBe(true);
    },
  );

  it('does not delay the end of access to a disabled app, and warns of it once', async () => {
    const quirks: EntraQuirks = {};
    const { cache, refresh, messages } = await cacheOf(
      startEntra({ ...company, groups: [] }, quirks),
    );
    const grants = () => cache.lastListing?.facts.flatMap(({ relationships }) => relationships);
    expect(grants()).toHaveLength(14);
    quirks.servicePrincipals = { 'shop-principal': { accountEnabled: false } };
    expect([await refresh(), await refresh()]).toEqual([true, true]);
    expect(grants()).toEqual([]);
    expect(messages).toEqual([expect.stringContaining('because it is disabled')]);
  });

  it("refuses a lookup that has lost a user's groups, until a listing agrees", async () => {
    const { cache, refresh, setPopulation } = await cacheOf(
      startEntra({ users, groups: groupsOf(['user-0'], 12) }),
    );
    const lookUp = () => cache.provider.fetchGroupIds('user-0', signal, 'person');
    expect(await lookUp()).toHaveLength(12);
    setPopulation({ users, groups: groupsOf([], 12) });
    await expect(lookUp()).rejects.toThrow('0 groups for the user, down from 12');
    await refresh();
    expect(await lookUp()).toEqual([]);
  });
});
