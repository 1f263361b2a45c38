import { afterAll, describe, expect, it } from 'vitest';
import { LISTEN, startPosix } from '../posix/set-up.ts';
import { smallDirectory } from '../support/small-directory.ts';
import { codeOf, connectAs, ROLES, servedGroup, servedRole, servedUser } from './connect.ts';

const COMPANY = smallDirectory({
  users: ['alice', 'bob', 'mallory'],
  groups: { 'jenkins-admins': ['alice'], 'Shop:Buyer': ['alice'] },
  roles: {
    'Shop/jenkins-admins': ['mallory'],
    'Shop/Buyer': ['bob'],
    'a/b:c': ['mallory'],
    'a:b/c': ['bob'],
    'a%3Ab/c': ['mallory'],
    'x/y:z': ['bob'],
    'x：y/z': ['mallory'],
  },
});

const gateway = await startPosix(COMPANY, { ...LISTEN, LDAP_LISTEN_ROLE_NAMES: 'qualified' });
const client = await connectAs(gateway, 'reader');
afterAll(() => gateway.stop());

const ROLE = servedRole('Shop', 'Shop:jenkins-admins');
const dnsMatching = async (filter: string) => (await client.entries(filter)).map(({ dn }) => dn);

describe('a qualified role name', () => {
  it('is not taken for a group by an application that compares cn', async () => {
    expect(await dnsMatching('(cn=jenkins-admins)')).toEqual([servedGroup('jenkins-admins')]);
    expect(await dnsMatching('(&(cn=jenkins-admins)(memberUid=mallory))')).toEqual([]);
    expect((await client.read(servedUser('mallory'))).memberOf).toContain(ROLE);
  });

  it('cannot be taken by a group', async () => {
    expect(await dnsMatching('(cn=Shop:Buyer)')).toEqual([servedRole('Shop', 'Shop:Buyer')]);
  });

  it.each(['a:b:c', 'a%3Ab:c', 'a%253Ab:c', 'x:y:z', 'x%3Ay:z'])(
    'names one role only, as %s does, by index and by scan',
    async (cn) => {
      const [dn = '', ...others] = await dnsMatching(`(cn=${cn})`);
      expect(others).toEqual([]);
      expect(await dnsMatching(`(cn=${cn}*)`)).toEqual([dn]);
      expect((await client.read(dn)).cn).toBe(cn);
    },
  );

  it('works as a base, in memberOf and in a comparison, in any case', async () => {
    expect(await client.read(ROLE.toUpperCase())).toMatchObject({ dn: ROLE, memberUid: 'mallory' });
    expect(await client.names(`(memberOf=${ROLE.toLowerCase()})`)).toEqual(['mallory']);
    expect(await client.ldap.compare(servedUser('mallory'), 'memberOf', ROLE)).toBe(true);
  });

  it.each(['jenkins-admins', 'a:jenkins-admins', 'Shop:'])('has no alias %s', async (cn) => {
    const dn = servedRole('Shop', cn);
    expect(await codeOf(client.read(dn))).toBe(32);
    expect(await client.names(`(memberOf=${dn})`)).toEqual([]);
  });

  it('is no POSIX group', async () => {
    expect(await client.names('(|(objectClass=posixGroup)(gidNumber=*))', ROLES)).toEqual([]);
  });
});

it("gives a user's private group no name that a group has", async () => {
  const ldif = smallDirectory({ users: ['alice', 'ops'], lists: { ops: ['alice'] } });
  await using site = await startPosix(ldif, {
    ...LISTEN,
    POSIX_FEATURE_FLAGS: 'synthetic_primary_group',
  });
  await using reader = await connectAs(site, 'reader');
  expect(await reader.entries('(&(objectClass=posixGroup)(cn=ops))')).toMatchObject([
    { memberUid: 'alice' },
  ]);
});

it('refuses an unknown form of role names', async () => {
  const start = startPosix(COMPANY, { ...LISTEN, LDAP_LISTEN_ROLE_NAMES: 'long' });
  await expect(start).rejects.toThrow(/LDAP_LISTEN_ROLE_NAMES.*qualified/);
});
