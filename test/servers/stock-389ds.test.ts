import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { questionsTo } from '../reading/readers.ts';
import { READERS } from '../support/gateway.ts';
import { startStock389, type OtherServer } from '../support/other-servers.ts';
import { BASE, record } from '../support/small-directory.ts';
import { change } from './domain.ts';
import { doctor, gatewayWith, warningsOf } from './first-run.ts';

const userDn = (uid: string) => `uid=${uid},ou=people,${BASE}`;
const groupDn = (cn: string) => `cn=${cn},ou=groups,${BASE}`;
const roleDn = (cn: string) => `cn=${cn},${BASE}`;

/** With the classes that `dsidm user create` gives. */
const user = (uid: string, number: number) =>
  record(userDn(uid), {
    objectClass: ['nsPerson', 'nsAccount', 'nsOrgPerson', 'posixAccount'],
    cn: `${uid} Doe`,
    displayName: `${uid} Doe`,
    uidNumber: String(number),
    gidNumber: String(number),
    homeDirectory: `/home/${uid}`,
  });
const group = (cn: string, member: string[]) =>
  record(groupDn(cn), { objectClass: ['groupOfNames', 'nsMemberOf'], member });

let server: OtherServer;
beforeAll(async () => {
  server = await startStock389(
    [
      ...['ann', 'bob', 'eve'].map((uid, at) => user(uid, 1000 + at)),
      group('ops', [userDn('bob')]),
      // The sample's own user is locked.
      group('wiki-admins', [userDn('ann'), userDn('demo_user'), groupDn('ops')]),
      group('wiki-viewers', [userDn('ann'), userDn('eve')]),
    ].join(''),
  );
});
afterAll(() => server?.stop());

describe('the sample tree of 389 DS, under its own ACIs', () => {
  let report: Awaited<ReturnType<typeof doctor>>;
  beforeAll(async () => {
    report = await doctor(server.settings);
  });
  const gateway = gatewayWith(() => ({ ...server.settings, ...report.settings }));

  it('passes doctor, which proposes only a mapping', () => {
    expect(report.failed).toEqual([]);
    expect(report.saw('Size limit')).toContain('4 users (1 inactive), 4 groups');
    expect(report.saw('Change feed')).toContain('The change feed works');
    expect(Object.keys(report.settings)).toEqual(['ROLE_MAPPINGS']);
    expect(warningsOf(gateway())).toEqual([]);
  });

  it('pushes a lock to an account that no ACI names', async () => {
    const ask = questionsTo(() => gateway().as('reader', 'snapshot'));
    await server.ldapmodify(change(userDn('eve'), 'add', 'nsAccountLock', 'true'));
    await expect.poll(() => ask.check('eve', 'wiki/viewers')).toBe('USER_INACTIVE');
    await server.ldapmodify(change(userDn('eve'), 'delete', 'nsAccountLock', 'true'));
    await expect.poll(() => ask.roles('eve')).toEqual(['wiki/viewers']);
  });

  describe.each(READERS)('%s reader', (reader) => {
    const ask = questionsTo(() => gateway().as('reader', reader));

    it('gives the roles of that mapping', async () => {
      expect(await ask.roles('ann')).toEqual(['wiki/admins', 'wiki/viewers']);
      expect(await ask.paths('bob', 'wiki')).toEqual(['ops > wiki-admins > admins']);
      expect(await ask.holders('wiki/admins')).toEqual(['ann', 'bob']);
      expect(await ask.check('eve', 'wiki/admins')).toBe('NO_GRANT');
      expect(await ask.check('demo_user', 'wiki/admins')).toBe('USER_INACTIVE');
    });

    it('finds users and groups by a part of their name, and by id', async () => {
      expect(await ask.users('ev')).toEqual(['eve']);
      expect(await ask.groups('wiki')).toEqual(['wiki-admins', 'wiki-viewers']);
      const query = 'query ($id: ID) { user(id: $id) { username } }';
      const { user } = await ask.client().data(query, await ask.user('bob', 'id'));
      expect(user.username).toBe('bob');
    });
  });
});

describe('the managed roles of 389 DS', () => {
  const objectClass = [
    'ldapSubEntry',
    'nsRoleDefinition',
    'nsSimpleRoleDefinition',
    'nsManagedRoleDefinition',
  ];
  const allow = (attributes: string, filter: string) =>
    `(targetattr="${attributes}")(targetfilter="${filter}")(version 3.0; acl "gateway reads ${filter.slice(13, -1)}"; allow (read, search) userdn="ldap:///${server.bindDn}";)`;
  beforeAll(() =>
    server.ldapmodify(
      [
        record(groupDn('shop-buyer'), { objectClass }),
        record(roleDn('Auditors'), { objectClass }),
        change(userDn('ann'), 'add', 'nsRoleDN', groupDn('shop-buyer')),
        change(userDn('demo_user'), 'add', 'nsRoleDN', groupDn('shop-buyer')),
        change(userDn('bob'), 'add', 'nsRoleDN', roleDn('Auditors')),
        // The sample's ACIs show neither the roles nor nsRoleDN.
        change(BASE, 'add', 'aci', allow('nsRoleDN', '(objectClass=posixAccount)')),
        change(
          BASE,
          'add',
          'aci',
          allow(
            'objectClass || cn || description || nsUniqueId',
            '(objectClass=nsManagedRoleDefinition)',
          ),
        ),
      ].join(''),
    ),
  );
  const gateway = gatewayWith(() => ({
    ...server.settings,
    LDAP_USER_GROUPS_ATTRIBUTE: 'nsRoleDN',
    ROLE_MAPPINGS: [
      { under: 'ou=groups', name: '{system}-{role}' },
      { system: 'books', role: 'auditor', groups: [roleDn('Auditors')] },
    ],
  }));

  it('are named by doctor, with the setting that reads them', async () => {
    const { settings } = await doctor(server.settings);
    expect(settings.LDAP_USER_GROUPS_ATTRIBUTE).toBe('nsRoleDN');
  });

  it.each(READERS)('are groups in the %s reader', async (reader) => {
    const ask = questionsTo(() => gateway().as('reader', reader));
    expect(await ask.roles('ann')).toEqual(['shop/buyer', 'wiki/admins', 'wiki/viewers']);
    expect(await ask.roles('bob')).toEqual(['books/auditor', 'wiki/admins']);
    expect(await ask.holders('shop/buyer')).toEqual(['ann']);
    expect(await ask.holders('books/auditor')).toEqual(['bob']);
    expect(await ask.members('shop-buyer')).toEqual(['ann', 'demo_user']);
    expect(await ask.check('eve', 'shop/buyer')).toBe('NO_GRANT');
  });
});
