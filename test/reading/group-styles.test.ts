import { expect, it } from 'vitest';
import {
  edge,
  groupDn,
  listDn,
  record,
  smallDirectory,
  unit,
  userDn,
} from '../support/small-directory.ts';
import { describeReading } from './readers.ts';

const posix = (dn: string, memberUid: string[] = []) =>
  record(dn, { objectClass: 'posixGroup', gidNumber: '500', memberUid });
const unique = (dn: string, uniqueMember: string[]) =>
  record(dn, { objectClass: 'groupOfUniqueNames', uniqueMember });
const names = (dn: string, member: string[]) => record(dn, { objectClass: 'groupOfNames', member });

describeReading(
  'every style of group',
  smallDirectory({
    users: ['ann', 'bob', 'cat', 'dan', 'eve', 'fay', 'gus'],
    groups: { Edges: ['ann'], All: ['Edges', 'Names'] },
    lists: { Names: ['bob'] },
    roles: { 'Wiki/Reader': ['All'] },
    more: [
      unique(listDn('Unique'), [userDn('cat'), `${userDn('dan')}#'0101'B`]),
      posix(listDn('Posix'), ['eve', 'GUS', 'gone']),
      posix(listDn('Both'), ['eve']),
      unique(`cn=members,${listDn('Both')}`, [userDn('fay'), listDn('Names')]),
      ...['Unique', 'Posix', 'Both'].map((name) => edge(groupDn('All'), listDn(name))),
    ].join(''),
  }),
  {},
  (ask) => {
    it.each([
      ['Edges', 'EDGE_ENTRIES', ['ann']],
      ['Names', 'GROUP_OF_NAMES', ['bob']],
      ['Unique', 'GROUP_OF_UNIQUE_NAMES', ['cat', 'dan']],
      ['Posix', 'POSIX_GROUP', ['eve']],
      ['Both', 'POSIX_GROUP', ['eve', 'fay', 'Names']],
    ])('reads the members of %s, a group of style %s', async (name, style, members) => {
      expect(await ask.group(name, 'style')).toEqual({ style });
      expect(await ask.members(name)).toEqual(members);
    });

    it('carries a role through each, in both directions', async () => {
      const holders = ['ann', 'bob', 'cat', 'dan', 'eve', 'fay'];
      expect(await ask.holders('Wiki/Reader')).toEqual(holders);
      for (const name of holders) expect(await ask.roles(name)).toEqual(['Wiki/Reader']);
    });

    it('matches memberUid with its case, as a Unix host does', async () => {
      expect(await ask.roles('gus')).toEqual([]);
    });

    it('lists neither edge entries nor a members child as groups', async () => {
      expect(await ask.groups()).toEqual(['All', 'Both', 'Edges', 'Names', 'Posix', 'Unique']);
    });
  },
);

describeReading(
  'member lists among groups of edge entries',
  smallDirectory({
    users: ['ann'],
    groups: { Edges: [] },
    lists: { Outer: [] },
    more: [
      names(`cn=Inner,${listDn('Outer')}`, [userDn('ann')]),
      record(listDn('Box'), { objectClass: 'organizationalRole' }),
      names(`cn=Boxed,${listDn('Box')}`, [userDn('ann')]),
      posix(`cn=Unix,${groupDn('Edges')}`, ['ann']),
      unit(`ou=Drafts,${groupDn('Edges')}`),
      names(`cn=Stray,ou=Drafts,${groupDn('Edges')}`, [userDn('ann')]),
    ].join(''),
  }),
  {},
  (ask) => {
    it('reads them at any depth, except where an edge entry could be meant', async () => {
      expect(await ask.groups()).toEqual(['Boxed', 'Edges', 'Inner', 'Outer', 'Unix']);
      expect(await ask.groupsOf('ann')).toEqual(['Boxed', 'Inner', 'Unix']);
    });
  },
);

const DOMAIN = 'S-1-5-21-1-2-3';
const account = (name: string, guid: string) =>
  `dn: CN=${name},DC=corp\nobjectClass: user\nsAMAccountName: ${name}\nobjectGUID:: ${guid}\n\n`;
const bytes = (value: number) => Buffer.alloc(16, value).toString('base64');
const sid = (rid: number) => {
  const parts = [...DOMAIN.split('-').slice(3).map(Number), rid];
  const encoded = Buffer.alloc(8 + 4 * parts.length);
  encoded.set([1, parts.length, 0, 0, 0, 0, 0, 5]);
  parts.forEach((part, at) => encoded.writeUInt32LE(part, 8 + 4 * at));
  return encoded.toString('base64');
};

describeReading(
  'an export of Active Directory',
  `dn: DC=corp\nobjectClass: domainDNS\n\n${account('text', bytes(0x41))}${account('high', bytes(0xff))}` +
    `dn: CN=Domain Users,DC=corp\nobjectClass: group\ngroupType: -2147483646\nobjectSid:: ${sid(513)}\n\n` +
    account('primary', bytes(1)).replace(
      '\n\n',
      `\nprimaryGroupID: 513\nobjectSid:: ${sid(1100)}\n`,
    ),
  { backends: ['embedded'] },
  (ask) => {
    it.each([
      ['text', '41414141-4141-4141-4141-414141414141'],
      ['high', 'ffffffff-ffff-ffff-ffff-ffffffffffff'],
    ])('makes an id of a GUID whose bytes are %s', async (name, guid) => {
      const { id } = await ask.user(name);
      expect(Buffer.from(id, 'base64url').toString()).toContain(guid);
      const { node } = await ask.client().data('query ($id: ID!) { node(id: $id) { id } }', { id });
      expect(node).toEqual({ id });
    });

    it('reads primary groups', async () => {
      expect(await ask.groupsOf('primary')).toEqual(['Domain Users']);
      expect(await ask.members('Domain Users')).toEqual(['primary']);
    });
  },
);
