import { describe, expect, test } from 'vitest';
import type { Overlay } from '../support/slapd-config.ts';
import {
  BASE,
  edge,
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
import { onSlapd, POLLING } from './site.ts';

const ADMIN = ['App/Admin'];
const STAFF_FILTER = { LDAP_USER_SEARCH_FILTER: `(memberOf=${listDn('staff')})` };

/** No full check runs, so the snapshot can only become right by reading the side effects. */
async function start(overlays: Overlay[], ldif: string, settings = {}, users: string[] = []) {
  const site = await onSlapd({
    ldif,
    users,
    slapd: { overlays },
    settings: { SNAPSHOT_VERIFY_INTERVAL: '0', ...settings },
  });
  async function expectRoles(username: string, roles: string[] | undefined) {
    await expect.poll(() => site.as('reader', 'live').roles(username)).toEqual(roles);
    await expect.poll(() => site.root.roles(username)).toEqual(roles);
  }
  const addList = (name: string, ...member: string[]) =>
    site.other.add(record(listDn(name), { objectClass: 'groupOfNames', member }));
  return { ...site, expectRoles, addList };
}

const OPS = {
  users: ['ann', 'bob', 'eve'],
  lists: { ops: ['ann', 'bob', 'eve'] },
  roles: { 'App/Admin': ['ops'] },
};

describe.each<[string, Overlay[]]>([
  ['refint before syncprov', ['refint', 'syncprov']],
  ['refint after syncprov', ['syncprov', 'refint']],
])('%s', (_, overlays) => {
  test("a new user does not get a deleted user's roles, and a renamed entry keeps its own", async () => {
    const { other, expectRoles, receivedChanges, control } = await start(
      overlays,
      smallDirectory(OPS),
    );
    await other.remove(userDn('ann'));
    await expect
      .poll(async () => (await other.list(listDn('ops')))[0]?.attributes.get('member'))
      .toHaveLength(2);
    await other.add(person(userDn('ann')));
    await expectRoles('ann', []);
    expect(receivedChanges()).not.toContain('GAINED ann Admin');

    await other.move(userDn('bob'), userDn('rob'));
    await expectRoles('rob', ADMIN);
    await other.move(listDn('ops'), listDn('operations'));
    await other.move(userDn('eve'), userDn('eva'));
    await expectRoles('eva', ADMIN);
    expect(control.loads).toBe(1);
  });
});

test("a new user does not get a deleted local admin's rights", async () => {
  const admins = {
    objectClass: ['organizationalUnit', 'authzGraphLinks'],
    twakeLocalAdminLink: userDn('ann'),
  };
  const ldif = smallDirectory({ ...OPS, more: unit(systemDn('Wiki'), admins) });
  const site = await onSlapd({
    ldif,
    slapd: {
      databaseConfig: 'overlay refint\nrefint_attributes twakeLocalAdminLink',
      overlays: [],
      globalConfig: 'moduleload refint',
    },
  });
  const adminsOf = async () =>
    (await site.root.data('{ system(name: "Wiki") { localAdmins { username } } }')).system
      .localAdmins;
  expect(await adminsOf()).toEqual([{ username: 'ann' }]);
  await site.other.remove(userDn('ann'));
  await expect
    .poll(async () =>
      (await site.other.list(systemDn('Wiki')))[0]?.attributes.has('twakelocaladminlink'),
    )
    .toBe(false);
  await site.other.add(person(userDn('ann')));
  await site.caughtUp();
  expect(await adminsOf()).toEqual([]);
});

test("a rule stops matching when refint rewrites the DN in a user's attribute", async () => {
  const [hr, people] = [organizationDn('HR'), organizationDn('People')];
  const more = [
    unit(organizationDn()) + unit(hr),
    person(userDn('ann'), { manager: hr }),
    record(listDn('team'), {
      objectClass: 'groupOfURLs',
      memberURL: `ldap:///${BASE}??sub?(manager=${hr})`,
    }),
    edge(roleDn('App', 'Admin'), listDn('team')),
  ].join('');
  const ldif = smallDirectory({ roles: { 'App/Admin': [] }, more });
  const { other, expectRoles, metric } = await start(['refint'], ldif, {
    LDAP_RULE_ATTRIBUTES: 'manager',
  });
  await expectRoles('ann', ADMIN);
  await other.move(hr, people);
  await expectRoles('ann', []);
  expect(await metric('snapshot_drift_total')).toBe(0);
});

test('a user who was renamed while the user filter hid her has her groups when she appears', async () => {
  const filter = { LDAP_USER_SEARCH_FILTER: '(!(sn=bob))' };
  const { other, expectRoles } = await start(['refint'], smallDirectory(OPS), filter);
  await other.move(userDn('bob'), userDn('rob'));
  await expect
    .poll(async () => (await other.list(listDn('ops')))[0]?.attributes.get('member'))
    .toContain(userDn('rob'));
  await other.set(userDn('rob'), 'sn', 'Roberts');
  await expectRoles('rob', ADMIN);
});

describe.each<[string, Overlay[], object]>([
  ['memberof before syncprov', ['memberof', 'syncprov'], {}],
  ['memberof after syncprov', ['syncprov', 'memberof'], {}],
  ['dynlist before syncprov', ['dynlist for memberOf', 'syncprov'], {}],
  ['dynlist after syncprov', ['syncprov', 'dynlist for memberOf'], {}],
  ['memberof with polling', ['memberof'], POLLING],
])('a filter on memberOf, with %s', (_, overlays, settings) => {
  test('follows the group, and the users themselves', async () => {
    const site = await start(overlays, smallDirectory(OPS), { ...STAFF_FILTER, ...settings });
    const { other, expectRoles, root } = site;
    await site.addList('staff', userDn('ann'), userDn('bob'), userDn('eve'));
    await expectRoles('ann', ADMIN);

    await other.set(listDn('staff'), 'member', userDn('bob'), userDn('eve'));
    await expectRoles('ann', undefined);
    await other.disable('eve');
    await expectRoles('eve', []);
    await other.set(userDn('ann'), 'sn', 'Still hidden');
    await site.caughtUp();
    await expectRoles('ann', undefined);

    await root.data(
      `mutation { removeUserFromGroup(group: {name: "staff"}, user: {username: "bob"}) { changed } }`,
    );
    expect(await root.roles('bob')).toBeUndefined();
    await other.remove(listDn('staff'));
    await expectRoles('eve', undefined);
  });
});

test('a filter on memberOf follows the nested groups that dynlist computes', async () => {
  const lists = { ...OPS.lists, team: ['ann'], staff: ['team', 'bob'] };
  const { other, expectRoles } = await start(
    ['dynlist for memberOf'],
    smallDirectory({ ...OPS, lists }),
    STAFF_FILTER,
  );
  await expectRoles('ann', ADMIN);
  await other.set(listDn('staff'), 'member', userDn('bob'));
  await expectRoles('ann', undefined);
  await other.set(listDn('staff'), 'member', userDn('bob'), listDn('team'));
  await expectRoles('ann', ADMIN);
});

test('a user leaves the lists into which dynlist has expanded a nested group', async () => {
  const lists = { team: ['ann', 'bob'], ops: ['team'] };
  const chiefs = record(listDn('chiefs'), {
    objectClass: 'groupOfURLs',
    memberURL: `ldap:///${BASE}??sub?(title=chief)`,
  });
  const more =
    chiefs +
    person(userDn('cyd'), { title: 'chief' }) +
    edge(roleDn('App', 'Admin'), listDn('chiefs'));
  const { other, expectRoles, root } = await start(
    ['dynlist for memberOf'],
    smallDirectory({ ...OPS, lists, more }),
  );
  await expectRoles('cyd', ADMIN);
  await other.set(userDn('cyd'), 'title', 'clerk');
  await expectRoles('cyd', []);
  const member = '(user: {username: "ann"}, group: {name: "ops"}) { changed }';
  for (const name of ['addUserToGroup', 'removeUserFromGroup'])
    expect((await root.data(`mutation { done: ${name}${member} }`)).done.changed).toBe(true);
  await other.set(listDn('team'), 'member', userDn('bob'));
  await expectRoles('ann', []);
  await root.data(
    'mutation { removeGroupFromRole(group: {name: "ops"}, system: "App", role: "Admin") { changed } }',
  );
  await expectRoles('bob', []);
  await root.data(
    'mutation { assignGroupToRole(group: {name: "ops"}, system: "App", role: "Admin", reason: "Back") { changed } }',
  );
  await expectRoles('bob', ADMIN);
  const again =
    'mutation { done: assignGroupToRole(group: {name: "ops"}, system: "App", role: "Admin", reason: "Back") { changed } }';
  expect((await root.data(again)).done.changed).toBe(false);
});

test('a filter on memberOf follows a group that is not in the groups context', async () => {
  const access = `cn=access,${BASE}`;
  const filter = { LDAP_USER_SEARCH_FILTER: `(memberOf=${access})` };
  const { other, expectRoles } = await start(['memberof'], smallDirectory(OPS), filter);
  await other.add(
    record(access, { objectClass: 'groupOfNames', member: [userDn('ann'), userDn('bob')] }),
  );
  await expectRoles('ann', ADMIN);
  await other.set(access, 'member', userDn('bob'));
  await expectRoles('ann', undefined);
});

test('memberships that are read from memberOf follow the group', async () => {
  const settings = { LDAP_USER_GROUPS_ATTRIBUTE: 'memberOf' };
  const site = await start(
    ['memberof'],
    smallDirectory({ ...OPS, roles: { 'App/Admin': [] } }),
    settings,
  );
  await site.addList('staff', userDn('ann'), userDn('bob'));
  await site.other.add(edge(roleDn('App', 'Admin'), listDn('staff')));
  await site.other.set(userDn('ann'), 'sn', 'Reported with memberOf');
  await site.expectRoles('ann', ADMIN);
  await site.other.set(listDn('staff'), 'member', userDn('bob'));
  await site.expectRoles('ann', []);
});

test('a member list that dynlist fills from a URL follows the attributes of the users', async () => {
  const group = record(listDn('chiefs'), {
    objectClass: ['groupOfNames', 'labeledURIObject'],
    member: userDn('eve'),
    labeledURI: `ldap:///${BASE}??sub?(carLicense=chief)`,
  });
  const more = group + edge(roleDn('App', 'Admin'), listDn('chiefs'));
  const { other, root, caughtUp } = await onSlapd({
    ldif: smallDirectory({ users: OPS.users, roles: { 'App/Admin': [] }, more }),
    slapd: {
      globalConfig: 'moduleload dynlist',
      databaseConfig: 'overlay dynlist\ndynlist-attrset groupOfNames labeledURI member',
    },
  });
  await other.set(userDn('ann'), 'carLicense', 'chief');
  await caughtUp();
  expect(await root.roles('ann')).toEqual(ADMIN);
  await other.set(userDn('ann'), 'carLicense');
  await caughtUp();
  expect(await root.roles('ann')).toEqual([]);
});
