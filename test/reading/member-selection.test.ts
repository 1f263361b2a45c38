import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { LiveReader } from '../../src/live/live-reader.ts';
import { byName } from '../../src/model/node-ref.ts';
import { startOn } from '../support/gateway.ts';
import { BASE, smallDirectory, userDn } from '../support/small-directory.ts';
import type { Site } from './readers.ts';

const users = Array.from({ length: 30 }, (_, index) => `user${index}`);
const lists = `
dn: cn=staff,ou=Groups,${BASE}
objectClass: groupOfNames
cn: staff
${users.map((name) => `member: ${userDn(name).toUpperCase()}`).join('\n')}

dn: cn=shell,ou=Groups,${BASE}
objectClass: posixGroup
cn: shell
gidNumber: 500
${users.map((name) => `memberUid: ${name}`).join('\n')}
`;

let site: Site;
beforeAll(async () => {
  const ldif = smallDirectory({ users, more: lists });
  site = await startOn('embedded', ldif, { settings: { CONSISTENCY: 'live' } });
});
afterAll(() => site?.stop());

const newReader = () => new LiveReader(site.sources.liveFacts('reads'));

async function groupsOf(reader: LiveReader, username: string) {
  const memberships = await reader.membershipsOf(await reader.find('user', byName(username)));
  return memberships.map(({ to }) => to.name).sort();
}

it('parses only the member values that name the user', async () => {
  using parse = vi.spyOn(site.sources.reads.reader, 'groupMembers');
  expect(await groupsOf(newReader(), 'user7')).toEqual(['shell', 'staff']);
  expect(parse.mock.results.flatMap(({ value }) => value)).toHaveLength(2);
});

it('finds each membership once for users who are read after their groups', async () => {
  const reader = newReader();
  for (const name of users) expect(await groupsOf(reader, name)).toEqual(['shell', 'staff']);
});

it.each(['staff', 'shell'])('lists each member of %s once after reading one user', async (name) => {
  const reader = newReader();
  await groupsOf(reader, 'user7');
  const edges = await reader.edgesTo(await reader.find('group', byName(name)));
  expect(edges.map(({ from }) => from.name).sort()).toEqual(users.toSorted());
});
