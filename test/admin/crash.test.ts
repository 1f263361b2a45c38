import { describe, expect, it } from 'vitest';
import { DirectoryError } from '../../src/directory/directory-error.ts';
import { BASE, edge, listDn, record, roleDn, userDn } from '../support/small-directory.ts';
import { ENGINEERING, HR, RECRUITING, useCompany } from './company.ts';
import { crash, expectEachCrashSafe } from './crashes.ts';
import { group, role, user } from './site.ts';

// Adds a negated rule, which a half-finished move could make match the wrong users, and an edge
// entry that two users share.
const MORE = [
  record(listDn('Outsiders'), {
    objectClass: 'groupOfURLs',
    memberURL: `ldap:///ou=Users,${BASE}??sub?(!(twakeDepartmentLink=${RECRUITING}))`,
  }),
  edge(roleDn('Finance', 'Viewer'), listDn('Outsiders')),
  record(`cn=shared,${roleDn('Shop', 'Recruit')}`, {
    objectClass: 'groupOfNames',
    member: [userDn('ned'), userDn('cora')],
  }),
].join('');

const PAIR = `${role('Finance/Viewer')}, otherSystem: "Finance", otherRole: "Auditor"`;

const CHANGES = [
  ['hana', `assignUserToRole(${user('rex')}, ${role('People/New')})`],
  [
    'sam',
    `assignUserToRole(${user('ned')}, ${role('Shop/Recruit')}, expiresAt: "2090-01-01T00:00:00Z")`,
  ],
  ['hana', `updateUser(user: { dn: "${userDn('rita')}" }, username: "rika", displayName: "Rika")`],
  ['hana', `updateGroup(${group('Payroll')}, newName: "Wages", description: "Pays")`],
  ['hana', `updateSystem(name: "People", newName: "Folk", description: "All")`],
  ['hana', `updateOrganization(dn: "${RECRUITING}", newName: "Talent")`],
  ['hana', `deleteUser(${user('hugo')})`],
  ['hana', `deleteUser(${user('rita')})`],
  ['hana', `deleteGroup(${group('Payroll')}, recursive: true)`],
  ['sam', `deleteRole(${role('Shop/Editor')}, recursive: true)`],
  ['hana', `deleteSystem(name: "People", recursive: true)`],
  ['hana', `deleteOrganization(dn: "${RECRUITING}", recursive: true)`],
  ['fay', `addRoleExclusion(${PAIR})`],
] as const;

// The embedded directory is in the gateway's own process, so it cannot outlive a crash.
describe('a crash', () => {
  const site = useCompany('slapd', MORE);

  it.each(CHANGES)(
    "at any step of %s's %s grants nothing extra, and a retry finishes",
    (caller, mutation) => expectEachCrashSafe(site, caller, mutation),
  );

  it('at any step of removing an exclusion leaves no mark on either role after a retry', () =>
    expectEachCrashSafe(site, 'fay', `removeRoleExclusion(${PAIR})`, () =>
      site.run('fay', `addRoleExclusion(${PAIR})`),
    ));

  it('is audited as a failure, with the writes that were made', async () => {
    crash(site, 1, false);
    await site.run('hana', `assignUserToRole(${user('rex')}, ${role('People/New')})`);
    expect((await site.audit()).at(-1)).toMatchObject({
      outcome: 'failed',
      code: 'DIRECTORY_UNAVAILABLE',
      writes: [`add ${roleDn('People', 'New')}`],
    });
  });

  it('in a rename that is never retried leaves no reference once the user is deleted', async () => {
    const restore = crash(site, 4, true);
    await site.run('hana', `updateUser(${user('hugo')}, username: "hugh")`);
    restore();
    expect(JSON.stringify(await site.entries())).toContain(userDn('hugh'));
    await site.run('hana', `deleteUser(${user('hugo')})`);
    expect(JSON.stringify(await site.entries())).not.toMatch(/hug[oh]/);
  });

  it('lets an admin of just the two organizations finish a move', async () => {
    await site.run('ada', `addLocalAdmin(${user('rita')}, dn: "${ENGINEERING}")`);
    const move = `moveOrganization(dn: "${RECRUITING}", parent: "${ENGINEERING}")`;
    const restore = site.intercept(async (operation, write) => {
      await write(operation);
      if (operation.type === 'rename') throw new DirectoryError('timeout', 'no reply');
    });
    expect((await site.run('rita', move)).code).toBe('DIRECTORY_UNAVAILABLE');
    restore();
    expect(await site.run('rita', move)).toMatchObject({ changed: true });
    expect(JSON.stringify(await site.entries())).not.toContain(`ou=Recruiting,${HR}`);
  });

  it('differs from a write that the server refuses, after which the earlier steps are undone', async () => {
    site.intercept(async (operation, write) => {
      if (operation.type === 'rename') throw new DirectoryError('denied', 'no right to rename');
      await write(operation);
    });
    const result = await site.run(
      'hana',
      `updateUser(${user('hugo')}, username: "hugh", email: null)`,
    );
    expect(result.code).toBe('DIRECTORY_UNAVAILABLE');
    expect(await site.entries()).toEqual(site.initial);
  });
});
