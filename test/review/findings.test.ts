import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Dn } from '../../src/ldap-syntax/dn.ts';
import { startOn } from '../support/gateway.ts';
import {
  BASE,
  edge,
  groupDn,
  listDn,
  organizationDn,
  person,
  record,
  roleDn,
  smallDirectory,
  systemDn,
  unit,
  userDn,
} from '../support/small-directory.ts';

const inDays = (days: number) => new Date(Date.now() + days * 86_400_000).toISOString();
const [SOON, LATER] = [inDays(3).replace(/T.*/, 'T09:05:00Z'), inDays(30)];
const SOON_DAY = new Date(SOON).toLocaleDateString('en-GB', { dateStyle: 'long', timeZone: 'UTC' });
const until = (instant: string) => ({ businessCategory: `authz-graph:expires=${instant}` });
const inHr = { twakeDepartmentLink: organizationDn('HR') };
const exclusive = { businessCategory: 'authz-graph:excludes=pay' };
const [ORDER, PAY] = [roleDn('Shop', 'Order'), roleDn('Bank', 'Pay')];

const LDIF = smallDirectory({
  users: ['alice', 'bob', 'carol', 'hr-admin', 'shop-admin', 'twin'],
  groups: { A: ['B', 'alice'], B: ['A'], Temps: [] },
  lists: { Empty: [] },
  roles: {
    'Wiki/Reader': ['A', 'alice', 'ivan', 'Temps', 'bob'],
    'Wiki/Owner': ['Empty'],
    'Bank/Audit': ['ivan'],
  },
  more: [
    unit(organizationDn()),
    unit(organizationDn('HR'), { twakeLocalAdminLink: userDn('hr-admin') }),
    person(userDn('ivan'), { pwdAccountLockedTime: '000001010000Z' }),
    person(`cn=Other,ou=Users,${BASE}`, { uid: 'Twin', ...inHr }),
    unit(groupDn('Recruiters'), inHr),
    edge(groupDn('Recruiters'), `uid=gone,ou=Secret,${BASE}`),
    edge(groupDn('Recruiters'), systemDn('Bank')),
    edge(groupDn('Temps'), userDn('bob'), until(SOON)),
    edge(groupDn('Temps'), userDn('carol'), until(LATER)),
    record(listDn('Probe'), {
      objectClass: 'groupOfURLs',
      memberURL: 'ldap:///??sub?(userPassword=a*)',
    }),
    unit(systemDn('Shop'), { twakeLocalAdminLink: userDn('shop-admin') }),
    unit(`ou=Roles,${systemDn('Shop')}`),
    ...[ORDER, PAY].flatMap((role) => [unit(role, exclusive), edge(role, groupDn('B'))]),
    edge(ORDER, userDn('alice')),
  ].join(''),
});

const FINDINGS = `query ($kind: FindingKind, $days: Int, $first: Int, $after: String) {
  findings(kind: $kind, expiringWithinDays: $days, first: $first, after: $after) {
    nodes { kind message user { username } group { name } role { name } principals { ... on Group { name } } }
    pageInfo { hasNextPage endCursor }
  }
}`;

describe('findings', () => {
  let gateway: Awaited<ReturnType<typeof startOn>>;
  beforeAll(async () => {
    gateway = await startOn('embedded', LDIF, {
      users: ['hr-admin', 'shop-admin', 'bob', 'carol'],
    });
  });
  afterAll(() => gateway.stop());

  const ask = async (caller: string, variables = {}) =>
    (await gateway.as(caller).data(FINDINGS, variables)).findings;
  const messagesFor = async (caller: string, variables = {}): Promise<string[]> =>
    (await ask(caller, variables)).nodes.map(
      ({ kind, message }: Record<string, string>) => `${kind} ${message}`,
    );

  it('list each problem once, but not an empty member value or a grant that outlasts the group path', async () => {
    expect(await messagesFor('reader')).toEqual([
      'CONFLICT The user "alice" holds the role "Pay" of "Bank" and the role "Order" of "Shop", which exclude each other.',
      expect.stringMatching(/^SHARED_NAME 2 users are named "twin"/i),
      expect.stringMatching(/^REFUSED_RULE .* group "Probe" matches nobody.*LDAP_RULE_ATTRIBUTES/),
      expect.stringMatching(/^DANGLING_MEMBER The group "Recruiters" lists "(uid=gone|ou=bank),/),
      expect.stringMatching(/^DANGLING_MEMBER The group "Recruiters" lists "(uid=gone|ou=bank),/),
      'CYCLE The groups "A" and "B" contain one another, so each has the roles of all.',
      'INACTIVE_USER The user "ivan" is inactive, but is still granted the role "Audit" of "Bank".',
      'INACTIVE_USER The user "ivan" is inactive, but is still granted the role "Reader" of "Wiki".',
      `EXPIRING_GRANT The user "bob" is a member of the group "Temps" only until ${SOON_DAY} at 09:05 UTC.`,
      'REDUNDANT_GRANT The user "alice" is granted the role "Order" of "Shop" directly, and also holds it through the group "B".',
      'REDUNDANT_GRANT The user "alice" is granted the role "Reader" of "Wiki" directly, and also holds it through the group "A".',
      'UNHELD_ROLE No active user holds the role "Audit" of "Bank".',
      'UNHELD_ROLE No active user holds the role "Owner" of "Wiki".',
    ]);
  });

  it('point at their nodes', async () => {
    expect((await ask('reader', { kind: 'CYCLE' })).nodes).toMatchObject([
      { user: null, group: { name: 'A' }, role: null, principals: [{ name: 'A' }, { name: 'B' }] },
    ]);
  });

  it('look as far ahead as they are asked to', async () => {
    const within = async (days: number) =>
      (await messagesFor('reader', { kind: 'EXPIRING_GRANT', days })).length;
    expect([await within(2), await within(4), await within(31)]).toEqual([0, 1, 2]);
    expect(await gateway.as('reader').error(FINDINGS, { days: -1 })).toMatchObject({
      code: 'BAD_USER_INPUT',
    });
  });

  it('come in the same order page by page', async () => {
    const messages = [];
    for (let page = await ask('reader', { first: 2 }); ;) {
      messages.push(...page.nodes);
      if (!page.pageInfo.hasNextPage) break;
      page = await ask('reader', { first: 2, after: page.pageInfo.endCursor });
    }
    expect(messages).toEqual((await ask('reader')).nodes);
  });

  it('show a local admin no hidden DN, entry or duplicate name', async () => {
    expect((await messagesFor('hr-admin')).sort()).toEqual([
      'DANGLING_MEMBER The group "Recruiters" lists "gone", which is not one user or group.',
      'DANGLING_MEMBER The group "Recruiters" lists an entry, which is not one user or group.',
    ]);
  });

  it("show a system's admin neither a user's groups nor roles of other systems", async () => {
    expect(await messagesFor('shop-admin')).toEqual([
      'REDUNDANT_GRANT The user "alice" is granted the role "Order" of "Shop" directly, and also holds it through a group.',
    ]);
    expect((await ask('shop-admin')).nodes[0].group).toBeNull();
  });

  it('show a user only their own', async () => {
    expect(await messagesFor('bob')).toEqual([
      expect.stringMatching(/^EXPIRING_GRANT The user "bob"/),
    ]);
    expect(await messagesFor('carol')).toEqual([]);
  });

  it('follow the directory', async () => {
    const dn = Dn.parse(`cn=A,${groupDn('B')}`);
    await gateway.directory.write({ type: 'delete', dn });
    await expect.poll(() => messagesFor('reader', { kind: 'CYCLE' })).toEqual([]);
  });
});

it('reports a local admin who does not exist, only to callers who see everything', async () => {
  const admins = { twakeLocalAdminLink: [userDn('gone'), userDn('hana')] };
  const more = unit(organizationDn()) + unit(organizationDn('HR'), admins);
  await using site = await startOn('embedded', smallDirectory({ users: ['hana'], more }), {
    users: ['hana'],
  });
  const ask = async (caller: string) =>
    (await site.as(caller).data('{ findings(kind: DANGLING_ADMIN) { nodes { message } } }'))
      .findings.nodes;
  expect(await ask('root')).toEqual([
    { message: expect.stringContaining(`names "${userDn('gone')}" as a local admin`) },
  ]);
  expect(await ask('hana')).toEqual([]);
});
