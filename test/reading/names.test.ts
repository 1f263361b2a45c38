import { expect, it } from 'vitest';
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
import { describeReading } from './readers.ts';

const USERS = `ou=Users,${BASE}`;
const AWKWARD = [
  'Jo (ext)',
  'a*',
  'back\\slash',
  '#hash',
  'a=b',
  '%s',
  '$&',
  'x+y',
  '"q"',
  'a;b<c>',
];
const list = (name: string, member: string[]) =>
  record(listDn(name), { objectClass: 'groupOfNames', member });

describeReading(
  'one DN in several spellings',
  smallDirectory({
    users: ['ann', 'two words', 'twowords', 'Åsa', 'Иван', 'Zoë'],
    lists: { admins: ['ann'] },
    roles: { 'Wiki/Admin': [] },
    more: [
      edge(roleDn('Wiki', 'Admin'), 'CN=Admins,OU=GROUPS,DC=Example,DC=com'),
      person(`cn=Doe\\, Jo,${USERS}`, { uid: 'jo' }),
      person(`cn=a+uid=b,${USERS}`, { cn: 'a' }),
      list('spaced', ['uid=ann, ou=Users , dc=example, dc=com', `uid=two  words,${USERS}`]),
      list('escaped', [`cn=Doe\\2C Jo,${USERS}`, `uid=b+cn=a,${USERS}`]),
      list('accented', [
        `uid=\\C3\\85sa,${USERS}`,
        `uid=иван,${USERS}`,
        `uid=${'Zoë'.normalize('NFD')},${USERS}`,
      ]),
    ].join(''),
  }),
  { settings: { LDAP_USER_ID: 'UID', LDAP_MEMBERSHIP_ATTRIBUTE: 'Member' } },
  (ask) => {
    it('ignores case, in a DN and in the name of an attribute', async () => {
      expect(await ask.roles('ANN')).toEqual(['Wiki/Admin']);
      expect(await ask.holders('wiki/ADMIN')).toEqual(['ann']);
    });

    it('ignores spaces around commas, and keeps those inside a value', async () => {
      expect(await ask.members('spaced')).toEqual(['ann', 'two words']);
      expect(await ask.groupsOf(' two   words ')).toEqual(['spaced']);
      expect(await ask.groupsOf('twowords')).toEqual([]);
    });

    it('reads either escape of a comma, and the parts of an RDN in either order', async () => {
      expect(await ask.members('escaped')).toEqual(['b', 'jo']);
      expect(await ask.groupsOf('jo')).toEqual(['escaped']);
      expect(await ask.groupsOf('b')).toEqual(['escaped']);
    });

    it('reads accents and other scripts as hex, composed or decomposed', async () => {
      expect(await ask.members('accented')).toEqual(['Zoë', 'Åsa', 'Иван']);
      for (const name of ['åsa', 'Åsa'.normalize('NFD'), 'ИВАН', 'zoË']) {
        expect(await ask.groupsOf(name)).toEqual(['accented']);
      }
    });
  },
);

describeReading(
  'names that are syntax elsewhere',
  smallDirectory({
    users: [...AWKWARD, 'ab'],
    groups: Object.fromEntries(AWKWARD.map((name) => [`${name} team`, [name]])),
    roles: Object.fromEntries(AWKWARD.map((name) => [`${name}/${name}`, [`${name} team`]])),
  }),
  {},
  (ask) => {
    it.each(AWKWARD)('takes %j as text, in a user, a group, a system and a role', async (name) => {
      expect(await ask.roles(name)).toEqual([`${name}/${name}`]);
      expect(await ask.holders(`${name}/${name}`)).toEqual([name]);
      expect(await ask.members(`${name} team`)).toEqual([name]);
      expect(await ask.users(name)).toEqual([name]);
    });

    it.each(['*', 'a*)(uid=*', '', ' ', '\0', 'ab,ou=Users'])(
      'finds nothing called %j',
      async (name) => {
        expect(await ask.user(name)).toBeUndefined();
        expect(await ask.group(name)).toBeUndefined();
        expect(await ask.check('ab', `${name}/${name}`)).toBe('UNKNOWN_SYSTEM');
      },
    );
  },
);

describeReading(
  'a search',
  smallDirectory({
    users: ['Åsa', 'ｗｉｄｅ'],
    groups: { 'Field  Sales': ['Åsa'] },
    roles: { 'Café/Guest': [] },
    more: person(userDn('mo'), {
      displayName: 'Mo van Zoë'.normalize('NFD'),
      mail: 'Box@example.org',
    }),
  }),
  {},
  (ask) => {
    it.each([
      ['ÅS'.normalize('NFD'), ['Åsa']],
      ['wid', ['ｗｉｄｅ']],
      ['  o VAN  zoë', ['mo']],
      ['ｂｏｘ@', ['mo']],
      ['van mo', []],
    ])('for %j folds case, width, spaces and accents', async (text, found) => {
      expect(await ask.users(text)).toEqual(found);
    });

    it('finds groups and systems, and never an edge entry', async () => {
      expect(await ask.groups('d s')).toEqual(['Field  Sales']);
      expect(await ask.groups('åsa')).toEqual([]);
      expect(await ask.systems('FÉ')).toEqual(['Café']);
    });
  },
);

describeReading(
  'two groups of one name',
  smallDirectory({
    users: ['a', 'b'],
    groups: { x: [], y: [] },
    roles: { 'Wiki/Admin': [] },
    more: [
      record(`cn=ops,${groupDn('x')}`, { objectClass: 'groupOfNames', member: userDn('a') }),
      record(`cn=ops,${groupDn('y')}`, { objectClass: 'groupOfNames', member: userDn('b') }),
      edge(roleDn('Wiki', 'Admin'), `cn=ops,${groupDn('x')}`),
    ].join(''),
  }),
  { settings: { LDAP_GROUP_LAYOUT: 'entries' } },
  (ask) => {
    it('keeps their roles apart, and takes their folders for no groups', async () => {
      expect(await ask.holders('Wiki/Admin')).toEqual(['a']);
      expect(await ask.roles('b')).toEqual([]);
      expect(await ask.groups()).toEqual(['ops', 'ops']);
    });

    it('refuses the name as ambiguous, and finds each by its DN', async () => {
      const byName = await ask.client().error('{ group(name: "ops") { id } }');
      expect(byName?.code).toBe('AMBIGUOUS_NAME');
      const query = `{ group(dn: "cn=ops,${groupDn('y')}") { effectiveMembers { nodes { username } } } }`;
      expect((await ask.client().data(query)).group.effectiveMembers.nodes).toEqual([
        { username: 'b' },
      ]);
    });
  },
);
