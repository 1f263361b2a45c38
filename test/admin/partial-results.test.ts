import { describe, expect, it } from 'vitest';
import {
  edge,
  listDn,
  record,
  roleDn,
  smallDirectory,
  userDn,
} from '../support/small-directory.ts';
import { dryRun, group, role, user, useSite } from './site.ts';

const LDIF = smallDirectory({
  users: ['ann'],
  lists: { ops: ['ann'] },
  roles: { 'Shop/Admin': ['ops'], 'Shop/Shell': [] },
  more:
    record(listDn('unix'), { objectClass: 'posixGroup', gidNumber: '500', memberUid: 'ann' }) +
    edge(roleDn('Shop', 'Shell'), listDn('unix')),
});

describe('a change that would leave its goal unmet', () => {
  const site = useSite('embedded', LDIF, {
    settings: {
      ROLE_MAPPINGS: [{ system: 'Shop', role: 'Admin', groups: ['ops'] }],
      LDAP_PRIMARY_GROUPS: true,
    },
  });

  it('removes a stored grant, and fails because a mapping gives the role too', async () => {
    const revocation = `removeGroupFromRole(${group('ops')}, ${role('Shop/Admin')})`;
    const error = {
      code: 'READ_ONLY',
      message: expect.stringMatching(/^This removes the stored grant, but .* ROLE_MAPPINGS/),
    };
    expect(await site.run('root', dryRun(revocation))).toEqual(error);
    expect(await site.entries()).toEqual(site.initial);
    expect(await site.run('root', revocation)).toEqual(error);
    const dn = `cn=ops,${roleDn('Shop', 'Admin')}`;
    expect(await site.entries()).not.toHaveProperty([dn]);
    expect((await site.audit()).at(-1)).toMatchObject({
      outcome: 'failed',
      writes: [`delete ${dn}`],
    });
  });

  it("removes a member value, and fails because the group is the user's primary group", async () => {
    await site.set(userDn('ann'), {
      objectClass: ['inetOrgPerson', 'extensibleObject'],
      gidNumber: ['500'],
    });
    expect(await site.run('root', `removeUserFromGroup(${user('ann')}, ${group('unix')})`)).toEqual(
      {
        code: 'CONFLICT',
        message: expect.stringMatching(/stored membership, but .* primary group/),
      },
    );
  });

  it('fails to enable an account that the server keeps inactive', async () => {
    await site.run('root', `updateUser(${user('ann')}, active: false)`);
    // This imitates a server that computes an attribute.
    site.intercept(async (operation, write) => {
      await write(operation);
      await site.set(userDn('ann'), {
        objectClass: ['inetOrgPerson', 'extensibleObject'],
        nsAccountLock: ['true'],
      });
    });
    expect(await site.run('root', `updateUser(${user('ann')}, active: true)`)).toEqual({
      code: 'CONFLICT',
      message: expect.stringContaining('it would still be locked (nsAccountLock)'),
    });
  });
});
