import { describe, expect, it } from 'vitest';
import { startOn } from '../support/gateway.ts';
import { BASE, person, record, smallDirectory, unit, userDn } from '../support/small-directory.ts';
import { describeReading } from './readers.ts';

const USERS_ONLY = [
  record(BASE, { objectClass: 'domain' }),
  unit(`ou=Users,${BASE}`),
  person(userDn('ann')),
].join('');

describeReading('a directory without the default contexts', USERS_ONLY, {}, (ask, site) => {
  it('has no groups and no systems, and warns of it', async () => {
    expect([await ask.roles('ann'), await ask.groups(), await ask.systems()]).toEqual([[], [], []]);
    expect(site().logs.map(({ msg }) => msg)).toContainEqual(
      expect.stringMatching(/^LDAP_GROUPS_CONTEXT/),
    );
  });
});

describe('a layout that cannot be right', () => {
  it.each([
    ['LDAP_USER_ID', 'uid'],
    ['LDAP_MEMBERSHIP_ATTRIBUTE', 'member'],
  ])('stops the start where %s may be read but not searched', async (key, attribute) => {
    const ldif = smallDirectory({ users: ['ann'], groups: { Staff: ['ann'] } });
    const slapd = { databaseConfig: `access to attrs=${attribute} by * =r` };
    await expect(startOn('slapd', ldif, { slapd })).rejects.toThrow(
      `${key}: the server cannot search`,
    );
  });

  it.each([
    ['LDAP_BASE_DN', 'dc=other', 'does not exist'],
    ['LDAP_GROUPS_CONTEXT', 'ou=Teams', 'does not exist'],
    ['LDAP_USERS_CONTEXT', 'ou=Users,dc=other', 'must lie within'],
    ['LDAP_USER_DN_TEMPLATE', `uid=%s,ou=People,${BASE}`, 'must lie within'],
    ['LDAP_GROUP_DN_TEMPLATE', 'ou=Staff', 'needs 1 %s'],
    ['LDAP_SYSTEM_DN_TEMPLATE', 'ou=Main,ou=%s', 'first RDN'],
    ['LDAP_ROLE_DN_TEMPLATE', 'ou=%s-%s', 'one value with one %s'],
    ['LDAP_USER_IN_ROLE_DN_TEMPLATE', 'cn=%s,ou=%s,ou=Other,ou=%s', 'must lie within'],
    ['LDAP_USER_SEARCH_FILTER', '(uid=%s)', 'no placeholder'],
    ['LDAP_USER_ID', 'uid)(x', 'one attribute'],
    ['LDAP_RULE_ATTRIBUTES', 'title userPassword', 'secret'],
  ])('stops the start, and names %s', async (key, value, why) => {
    const start = startOn('embedded', USERS_ONLY, { settings: { [key]: value } });
    await expect(start).rejects.toThrow(key);
    await expect(start).rejects.toThrow(why);
  });
});
