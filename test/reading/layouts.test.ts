import { expect, it } from 'vitest';
import { READERS, startOn } from '../support/gateway.ts';
import {
  BASE,
  edge,
  person,
  record,
  roleDn,
  smallDirectory,
  unit,
  userDn,
} from '../support/small-directory.ts';
import { describeReading } from './readers.ts';

const TOP = record(BASE, { objectClass: ['dcObject', 'organization'], o: 'Example' });
const at = (rdns: string) => `${rdns},${BASE}`;
const units = (...dns: string[]) => dns.map((dn) => unit(at(dn))).join('');
const names = (dn: string, member: string) =>
  record(at(dn), { objectClass: 'groupOfNames', member: at(member) });

describeReading(
  'a directory of the Java library, with its settings',
  [
    record('dc=test', { objectClass: 'domain' }),
    ...['Users', 'Groups', 'Systems'].map((name) => unit(`ou=${name},dc=test`)),
    person('uid=tester,ou=Users,dc=test'),
    unit('ou=Administrators,ou=Groups,dc=test'),
    unit('ou=Guests,ou=Groups,dc=test'),
    edge('ou=Administrators,ou=Groups,dc=test', 'uid=tester,ou=Users,dc=test'),
    unit('ou=Unused,ou=Systems,dc=test'),
    ...['', 'ou=Roles,', 'ou=Reader,ou=Roles,', 'ou=Auditor,ou=Roles,'].map((rdns) =>
      unit(`${rdns}ou=Datastore,ou=Systems,dc=test`),
    ),
    edge('ou=Reader,ou=Roles,ou=Datastore,ou=Systems,dc=test', 'uid=tester,ou=Users,dc=test'),
    edge(
      'ou=Auditor,ou=Roles,ou=Datastore,ou=Systems,dc=test',
      'ou=Administrators,ou=Groups,dc=test',
    ),
  ].join(''),
  {
    slapd: { suffix: 'dc=test' },
    settings: {
      LDAP_USERS_CONTEXT: 'ou=Users,dc=test',
      LDAP_GROUPS_CONTEXT: 'ou=Groups,dc=test',
      LDAP_SYSTEMS_CONTEXT: 'ou=Systems,dc=test',
      LDAP_USER_SEARCH_FILTER: '(cn=*)',
      LDAP_USER_DN_TEMPLATE: 'uid=%s,ou=Users,dc=test',
      LDAP_GROUP_DN_TEMPLATE: 'ou=%s,ou=Groups,dc=test',
      LDAP_SYSTEM_DN_TEMPLATE: 'ou=%s,ou=Systems,dc=test',
      LDAP_ROLES_DN_TEMPLATE: 'ou=Roles,ou=%s,ou=Systems,dc=test',
      LDAP_ROLE_DN_TEMPLATE: 'ou=%s,ou=Roles,ou=%s,ou=Systems,dc=test',
      LDAP_USER_IN_GROUP_DN_TEMPLATE: 'cn=%s,ou=%s,ou=Groups,dc=test',
      LDAP_USER_IN_ROLE_DN_TEMPLATE: 'cn=%s,ou=%s,ou=Roles,ou=%s,ou=Systems,dc=test',
    },
  },
  (ask) => {
    it('is read as the library reads it', async () => {
      expect(await ask.paths('tester', 'Datastore')).toEqual([
        'Administrators > Auditor',
        'Reader',
      ]);
      expect(await ask.groups()).toEqual(['Administrators', 'Guests']);
      expect(await ask.systems()).toEqual(['Datastore', 'Unused']);
    });
  },
);

const ROLE = 'ou=role-Editor,ou=Access,ou=app-Wiki,ou=Apps';

describeReading(
  'relative contexts and templates',
  [
    TOP + units('ou=People', 'ou=Teams', 'ou=Active,ou=Teams', 'ou=Apps', 'ou=app-Wiki,ou=Apps'),
    units('ou=team-Red,ou=Active,ou=Teams', 'ou=Members,ou=team-Red,ou=Active,ou=Teams'),
    units(
      'ou=Access,ou=app-Wiki,ou=Apps',
      ROLE,
      `ou=Users,${ROLE}`,
      `ou=Groups,${ROLE}`,
      'ou=Junk,ou=Apps',
    ),
    person(at('uid=ann,ou=People')) + person(at('uid=bob,ou=People')),
    names('cn=ann,ou=Members,ou=team-Red,ou=Active,ou=Teams', 'uid=ann,ou=People'),
    names(`cn=bob,ou=Users,${ROLE}`, 'uid=bob,ou=People'),
    names(`cn=Red,ou=Groups,${ROLE}`, 'ou=team-Red,ou=Active,ou=Teams'),
    record(at('o=Acme'), { objectClass: 'organization' }) + units('ou=Sales,o=Acme'),
  ].join(''),
  {
    settings: {
      LDAP_USERS_CONTEXT: 'ou=People',
      LDAP_GROUPS_CONTEXT: 'ou=Teams',
      LDAP_SYSTEMS_CONTEXT: 'ou=Apps',
      LDAP_TOP_ORGANIZATION: 'o=Acme',
      LDAP_USER_DN_TEMPLATE: 'uid=%s,ou=People',
      LDAP_GROUP_DN_TEMPLATE: 'ou=team-%s,ou=Active',
      LDAP_SYSTEM_DN_TEMPLATE: 'ou=app-%s',
      LDAP_ROLES_DN_TEMPLATE: 'ou=Access,ou=app-%s',
      LDAP_ROLE_DN_TEMPLATE: 'ou=role-%s,ou=Access,ou=app-%s',
      LDAP_USER_IN_GROUP_DN_TEMPLATE: 'cn=%s,ou=Members,ou=team-%s,ou=Active',
      LDAP_USER_IN_ROLE_DN_TEMPLATE: 'cn=%s,ou=Users,ou=role-%s,ou=Access,ou=app-%s',
      LDAP_GROUP_IN_ROLE_DN_TEMPLATE: 'cn=%s,ou=Groups,ou=role-%s,ou=Access,ou=app-%s',
    },
  },
  (ask) => {
    it('find the edges', async () => {
      expect(await ask.paths('ann', 'Wiki')).toEqual(['Red > Editor']);
      expect(await ask.roles('bob')).toEqual(['Wiki/Editor']);
      expect(await ask.holders('Wiki/Editor')).toEqual(['ann', 'bob']);
    });

    it('name each thing by what fills its slot', async () => {
      expect(await ask.members('red')).toEqual(['ann']);
      expect(await ask.groups()).toEqual(['Red']);
      expect(await ask.systems()).toEqual(['Wiki']);
      expect(await ask.organizations()).toEqual(['Acme', 'Sales']);
      expect(await ask.organizations('acm')).toEqual(['Acme']);
    });
  },
);

describeReading(
  'users, groups and organizations in one tree',
  [
    TOP + units('ou=EU', 'ou=Paris,ou=EU', 'ou=Systems', 'ou=Wiki,ou=Systems'),
    unit(at('ou=Roles,ou=Wiki,ou=Systems')) + unit(roleDn('Wiki', 'Editor')),
    person(at('uid=ann,ou=Paris,ou=EU')) + names('cn=ops,ou=EU', 'uid=ann,ou=Paris,ou=EU'),
    edge(roleDn('Wiki', 'Editor'), at('cn=ops,ou=EU')),
  ].join(''),
  {
    settings: {
      LDAP_USERS_CONTEXT: BASE,
      LDAP_GROUPS_CONTEXT: BASE,
      LDAP_TOP_ORGANIZATION: 'ou=EU',
      LDAP_GROUP_LAYOUT: 'entries',
    },
  },
  (ask) => {
    it('are told apart by their classes', async () => {
      expect(await ask.paths('ann', 'Wiki')).toEqual(['ops > Editor']);
      expect(await ask.groups()).toEqual(['ops']);
      expect(await ask.organizations()).toEqual(['EU', 'Paris']);
    });
  },
);

describeReading(
  'a groups context that holds the other contexts',
  smallDirectory({
    users: ['ann'],
    roles: { 'Wiki/Editor': ['ann'] },
    more:
      names('cn=ops,ou=Users', 'uid=ann,ou=Users') +
      units('ou=Staff') +
      edge(at('ou=Staff'), userDn('ann')),
  }),
  { settings: { LDAP_GROUPS_CONTEXT: BASE } },
  (ask) => {
    it('takes none of them for a group', async () => {
      expect(await ask.groups()).toEqual(['Groups', 'ops', 'Staff']);
      expect(await ask.groupsOf('ann')).toEqual(['ops', 'Staff']);
    });
  },
);

it('writes groups as entries, and grants as the Java library would', async () => {
  const settings = {
    LDAP_USERS_CONTEXT: 'ou=People',
    LDAP_USER_DN_TEMPLATE: 'uid=%s',
    LDAP_GROUP_LAYOUT: 'entries',
  };
  await using site = await startOn('slapd', TOP + units('ou=People'), { settings });
  const data = await site.as('root').data(`mutation {
    createUser(username: "ann", displayName: "Ann") { user { dn } }
    createGroup(name: "Staff") { group { dn style } }
    addUserToGroup(user: { username: "ann" }, group: { name: "Staff" }) { changed }
    createSystem(name: "Wiki") { changed }
    assignGroupToRole(group: { name: "Staff" }, system: "Wiki", role: "Editor") { edge { dn } }
  }`);
  expect(data).toMatchObject({
    createUser: { user: { dn: at('uid=ann,ou=People') } },
    createGroup: { group: { dn: at('cn=Staff,ou=Groups'), style: 'GROUP_OF_NAMES' } },
    assignGroupToRole: { edge: { dn: at('cn=Staff,ou=Editor,ou=Roles,ou=Wiki,ou=Systems') } },
  });
  for (const reader of READERS)
    expect(await site.as('reader', reader).roles('ann')).toEqual(['Wiki/Editor']);
});

const granted = (dn: string, values = {}) =>
  person(dn, values) + edge(roleDn('Wiki', 'Editor'), dn);

describeReading(
  'who is a user',
  smallDirectory({
    roles: { 'Wiki/Editor': [] },
    more: [
      granted(at('cn=No Id,ou=Users')),
      granted(at('mail=m@example.com,ou=Users'), { cn: 'M', sn: 'M' }),
      granted(at('cn=Many,ou=Users'), { uid: ['zed', 'abe'] }),
      granted(userDn('former'), { employeeType: 'former' }),
      granted(at('uid=outside')),
    ].join(''),
  }),
  { settings: { LDAP_USER_SEARCH_FILTER: '!(employeeType=former)' } },
  (ask) => {
    it.each(['no id', 'M@example.com', 'abe'])(
      '%s is, by RDN or by the least of several ids',
      async (name) => {
        expect(await ask.roles(name)).toEqual(['Wiki/Editor']);
        expect(await ask.users(name)).toHaveLength(1);
      },
    );

    it('nobody is whom the filter rejects, or who lies outside the context', async () => {
      expect(await ask.holders('Wiki/Editor')).toEqual(['abe', 'm@example.com', 'No Id']);
      expect(await ask.check('former', 'Wiki/Editor')).toBe('UNKNOWN_USER');
      expect(await ask.check('outside', 'Wiki/Editor')).toBe('UNKNOWN_USER');
      expect(await ask.client().data(`{ user(dn: "${userDn('former')}") { id } }`)).toEqual({
        user: null,
      });
    });
  },
);

describeReading(
  'other classes and attributes',
  smallDirectory({
    users: ['person'],
    groups: { Staff: [] },
    roles: { 'Wiki/Editor': [] },
    more: [
      record(userDn('ann'), {
        objectClass: ['account', 'posixAccount'],
        ...{ cn: 'Ann', uidNumber: '1042', gidNumber: '1', homeDirectory: '/home/ann' },
      }),
      record(at('cn=ann,ou=Staff,ou=Groups'), {
        objectClass: 'organizationalRole',
        roleOccupant: userDn('ann'),
      }),
      record(`cn=Staff,${roleDn('Wiki', 'Editor')}`, {
        objectClass: 'organizationalRole',
        roleOccupant: at('ou=Staff,ou=Groups'),
      }),
    ].join(''),
  }),
  {
    settings: {
      LDAP_USER_OBJECT_CLASS: 'posixAccount',
      LDAP_USER_ID: 'uidNumber',
      LDAP_MEMBERSHIP_OBJECTCLASS: 'organizationalRole',
      LDAP_MEMBERSHIP_ATTRIBUTE: 'roleOccupant',
    },
  },
  (ask) => {
    it('make users and edges', async () => {
      expect(await ask.paths('1042', 'Wiki')).toEqual(['Staff > Editor']);
      expect(await ask.holders('Wiki/Editor')).toEqual(['1042']);
    });

    it('are searched even where the server matches no substrings', async () => {
      expect(await ask.users('04')).toEqual(['1042']);
    });
  },
);
