import { describe, expect, it } from 'vitest';
import { DirectoryError } from '../../src/directory/directory-error.ts';
import { listDn, roleDn, userDn } from '../support/small-directory.ts';
import {
  accessOfAnn,
  ANN,
  expectEffectDespiteRename,
  expectEffectDuringRename,
  interrupt,
  RACE_DIRECTORY,
  RACE_SETTINGS,
  RACES,
  RENAMES,
} from './rename-races.ts';
import { role, user, useSite } from './site.ts';

describe('a rename by another gateway', () => {
  const site = useSite('embedded', RACE_DIRECTORY, { settings: RACE_SETTINGS });

  // test/servers/rename-races.test.ts has all the combinations.
  it.each([
    ['a revocation', 'user'],
    ['a removal from a list of usernames', 'user'],
    ['a removal of an admin', 'user'],
    ["a role's deletion", 'system'],
  ] as const)('does not defeat %s, if it renames the %s at any step', async (race, name) => {
    const other = await site.replica();
    await expectEffectDespiteRename(site, race, () => other.run('root', RENAMES[name][0]));
  });

  it.each([
    ['a removal from a list', 'organization'],
    ['a new expiry time', 'user'],
  ] as const)('does not undo %s that is made at any step of renaming the %s', (race, name) =>
    expectEffectDuringRename(site, race, name),
  );

  it('does not undo a grant that is made between any two of its reads', () =>
    expectEffectDuringRename(site, 'a grant', 'user', false));

  it.each(['a revocation', 'a deactivation', 'a grant', "a user's deletion"] as const)(
    'does not turn %s against a new user with the old name',
    async (race) => {
      const other = await site.replica();
      const [mutation] = RACES[race];
      const reuseName = async () => {
        await other.run('root', RENAMES.user[0]);
        await site.add(ANN, { objectClass: 'inetOrgPerson', uid: 'ann', cn: 'New', sn: 'New' });
        await other.run('root', `assignUserToRole(${user('ann')}, ${role('Shop/Direct')})`);
      };
      const first = { at: 0, onlyWrites: true };
      const result = await interrupt(site, first, reuseName, () => site.run('root', mutation));
      expect(result).toMatchObject({ changed: true });
      expect(await site.as('reader').roles('ann')).toEqual(['Shop/Direct']);
      const unchanged = ['Shop/Crowd', 'Shop/Direct', 'Shop/Team', 'Shop/Unix'];
      expect(await site.as('reader').roles('anna')).not.toEqual(unchanged);
    },
  );

  it.each(['user', 'system'] as const)(
    'of the %s does not keep a refused grant from being undone',
    async (name) => {
      const other = await site.replica();
      const shared = `cn=shared,${roleDn('Shop', 'Free')}`;
      await site.add(shared, {
        objectClass: 'groupOfNames',
        cn: 'shared',
        member: [ANN, userDn('bob')],
      });
      // The grant adds an edge entry, and then fails to remove ann from the shared entry.
      site.intercept(async (operation, write) => {
        if (operation.type !== 'modify') return write(operation);
        await other.run('root', RENAMES[name][0]);
        throw new DirectoryError('readOnly', 'not this entry');
      });
      const grant = `assignUserToRole(${user('ann')}, ${role('Shop/Free')}, reason: "Undo me")`;
      expect((await site.run('root', grant)).code).toBe('READ_ONLY');
      expect(JSON.stringify(await site.entries())).not.toContain('Undo me');
      expect((await site.audit()).at(-1).outcome).toBe('refused');
    },
  );

  it('does not keep a refused deletion from restoring a membership', async () => {
    const other = await site.replica();
    await site.run('root', RACES['a revocation'][0]);
    await site.run('root', RACES['a removal of an edge entry'][0]);
    site.intercept(async (operation, write) => {
      if (operation.type !== 'delete') return write(operation);
      await other.run('root', RENAMES.user[0]);
      throw new DirectoryError('readOnly', 'not this entry');
    });
    expect((await site.run('root', RACES["a user's deletion"][0])).code).toBe('READ_ONLY');
    expect(await accessOfAnn(site)).toEqual(['Crowd', 'Unix', 'admin']);
    expect(JSON.stringify(await site.entries())).not.toContain(ANN);
  });

  it('does not bring back a removed member when it is undone itself', async () => {
    const other = await site.replica();
    const restore = other.intercept(async (operation, write) => {
      if (operation.type !== 'rename' || operation.dn.name !== 'ann' || operation.dn.text === ANN)
        return write(operation);
      restore();
      await site.run('root', RACES['a removal from a list'][0].replace('ann', 'anna'));
      throw new DirectoryError('denied', 'no right to rename an edge entry');
    });
    expect((await other.run('root', RENAMES.user[0])).code).toBe('DIRECTORY_UNAVAILABLE');
    expect(await site.entries()).toEqual({
      ...site.initial,
      [listDn('crowd')]: { ...site.initial[listDn('crowd')], member: [userDn('bob')] },
    });
  });

  it('makes the revocation of a role by its old name fail', async () => {
    await site.run('root', RENAMES.role[0]);
    expect(await site.run('root', RACES['a revocation'][0])).toEqual({
      code: 'NOT_FOUND',
      message: 'There is no role "Direct".',
    });
  });
});
