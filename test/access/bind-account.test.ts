import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { sweepExpired } from '../../src/admin/sweep.ts';
import { COMPANY, ENGINEERING, HR, RECRUITING } from '../admin/company.ts';
import { group, role, user, useSite } from '../admin/site.ts';
import { BASE, edge, person, roleDn, userDn } from '../support/small-directory.ts';

const THREAT_MODEL = readFileSync(new URL('../../docs/threat-model.md', import.meta.url), 'utf8');
const [ACL] = /^limits dn[^`]+/m.exec(THREAT_MODEL)!;
const LDIF = [
  COMPANY,
  person(userDn('pia'), { userPassword: 'secret' }),
  edge(roleDn('Shop', 'Editor'), userDn('pia'), {
    businessCategory: 'authz-graph:expires=2020-01-01T00:00:00Z',
  }),
].join('');

describe("the threat model's access rules, on slapd", () => {
  const site = useSite('slapd', LDIF, {
    settings: { AUTH_LOGIN_ENABLED: 'true', AUTH_LOGIN_SECRET: 's'.repeat(32) },
    slapd: { databaseConfig: ACL, sizeLimit: 5, access: 'read' },
  });

  it('allow each kind of change, and the sweep', async () => {
    for (const mutation of [
      `createUser(username: "jo", displayName: "Jo", email: "jo@example.com", organization: "${HR}")`,
      `updateUser(${user('hugo')}, username: "hugh", active: false, attributes: [{ name: "l", values: ["Rome"] }])`,
      `moveUser(${user('rex')}, organization: "${ENGINEERING}")`,
      `addLocalAdmin(${user('jo')}, dn: "${userDn('eve')}")`,
      'createGroup(name: "Rome", rules: [{ filter: "(l=Rome)" }])',
      `addUserToGroup(${user('jo')}, ${group('unix')})`,
      `assignGroupToRole(${group('Rome')}, ${role('Shop/New')})`,
      `setRoleProtected(${role('Shop/New')}, protected: true)`,
      `moveOrganization(dn: "${RECRUITING}", parent: "${ENGINEERING}")`,
      `deleteUser(${user('rita')})`,
      'deleteSystem(name: "People", recursive: true)',
    ]) {
      expect(await site.run('root', mutation), mutation).toMatchObject({ changed: true });
    }
    await sweepExpired(site.sources.writes, site.sources.snapshots, { intent() {}, record() {} });
    expect(await site.entries()).not.toHaveProperty([`cn=pia,${roleDn('Shop', 'Editor')}`]);
  });

  it('allow following the directory, and logging in', async () => {
    await site.set(userDn('pia'), { title: ['Auditor'] });
    await expect.poll(() => site.heldRoles()).toContain('pia Finance/Auditor');
    const { login } = await site
      .as()
      .data('mutation { login(username: "pia", password: "secret") { token } }');
    expect(login.token).toEqual(expect.any(String));
  });

  it('deny the gateway access to passwords, other attributes and other branches', async () => {
    const denied = { fault: 'denied' };
    expect(site.initial[userDn('pia')]).not.toHaveProperty('userpassword');
    await expect(site.set(userDn('pia'), { userPassword: ['mine'] })).rejects.toMatchObject(denied);
    await expect(site.set(userDn('pia'), { mobile: ['1'] })).rejects.toMatchObject(denied);
    await expect(site.set(BASE, { description: ['mine'] })).rejects.toMatchObject(denied);
  });
});
