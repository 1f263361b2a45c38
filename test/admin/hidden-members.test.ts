import { describe, expect, it } from 'vitest';
import { useCompany } from './company.ts';
import { dryRun, group, role, user } from './site.ts';

// sam is the admin of Shop, and may not see the members of any group.
const GRANT = `assignGroupToRole(${group('Payroll')}, ${role('Shop/Recruit')})`;
const REVOCATION = `removeGroupFromRole(${group('Developers')}, ${role('Shop/Editor')})`;
const IMPACT = 'impact { gainedCount lostCount changes { totalCount nodes { username } } }';

describe('a change that names a group whose members the caller may not see', () => {
  const site = useCompany('embedded');
  const impactOf = async (caller: string, mutation: string) =>
    (await site.as(caller).data(`mutation { it: ${mutation} { ${IMPACT} } }`)).it.impact;

  describe.each(['sam', 'shop-writer'])('by %s', (caller) => {
    it.each([
      [dryRun(GRANT), 2, 0],
      [GRANT, 2, 0],
      [dryRun(REVOCATION), 0, 2],
      [REVOCATION, 0, 2],
    ])('has counts and no names in %s', async (mutation, gainedCount, lostCount) => {
      const changes = { totalCount: 0, nodes: [] };
      expect(await impactOf(caller, mutation)).toEqual({ gainedCount, lostCount, changes });
    });
  });

  it('names the members that the caller may see anyway', async () => {
    await site.run('ada', `addUserToGroup(${user('hugo')}, ${group('Developers')})`);
    await site.run('ada', `removeUserFromGroup(${user('rita')}, ${group('Developers')})`);
    const grant = `assignGroupToRole(${group('Developers')}, ${role('People/New')})`;
    expect(await impactOf('hana', dryRun(grant))).toMatchObject({
      gainedCount: 2,
      changes: { nodes: [{ username: 'hugo' }] },
    });
  });

  it.each([
    'holders { nodes { username } }',
    'grants { nodes { from { ... on User { effectiveRoles { role { name } } } } } }',
  ])('does not show %s of the role in a dry run', async (fields) => {
    const query = (mutation: string) =>
      `mutation { ${dryRun(mutation)} { edge { to { ... on Role { ${fields} } } } } }`;
    const editor = role('Shop/Editor');
    expect(
      await site.as('sam').error(query(`assignGroupToRole(${group('Payroll')}, ${editor})`)),
    ).toEqual({
      code: 'FORBIDDEN',
      message: expect.stringContaining('members of that group'),
    });
    expect(
      await site.as('sam').error(query(`assignUserToRole(${user('rex')}, ${editor})`)),
    ).toBeUndefined();
  });

  it('does not name a member in the error about an exclusion', async () => {
    const grant = dryRun(`assignGroupToRole(${group('Developers')}, ${role('Finance/Checker')})`);
    expect(await site.run('fay', grant)).toEqual({
      code: 'CONFLICT',
      message: 'That would give someone two roles that exclude each other.',
    });
    expect((await site.run('ada', grant)).message).toContain('eve');
  });
});
