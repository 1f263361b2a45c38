import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { questionsTo } from '../reading/readers.ts';
import { READERS } from '../support/gateway.ts';
import { startEmpty389, type OtherServer } from '../support/other-servers.ts';
import { change } from './domain.ts';
import { doctor, gatewayWith, warningsOf, type DoctorReport } from './first-run.ts';
import { FREEIPA_TREE, SYSTEM_ACCOUNT, userDn } from './freeipa-tree.ts';

let server: OtherServer;
beforeAll(async () => {
  server = await startEmpty389(FREEIPA_TREE);
});
afterAll(() => server?.stop());

describe("FreeIPA's tree, read by a system account", () => {
  const settings = () => ({ ...server.settings, ...SYSTEM_ACCOUNT });
  let report: DoctorReport;
  beforeAll(async () => {
    report = await doctor(settings());
  });
  const gateway = gatewayWith(() => ({ ...settings(), ...report.settings }));

  it('passes doctor, which proposes only a mapping', () => {
    expect(report.failed).toEqual([]);
    expect(report.saw('Size limit')).toContain('4 users (1 inactive), 4 groups');
    expect(Object.keys(report.settings)).toEqual(['ROLE_MAPPINGS']);
    expect(warningsOf(gateway())).toEqual([]);
  });

  describe.each(READERS)('%s reader', (reader) => {
    const ask = questionsTo(() => gateway().as('reader', reader));

    it('gives the roles of that mapping, also to admin', async () => {
      expect(await ask.roles('ann')).toEqual(['wiki/admins', 'wiki/viewers']);
      expect(await ask.roles('bob')).toEqual(['wiki/viewers']);
      expect(await ask.holders('wiki/admins')).toEqual(['admin', 'ann']);
      expect(await ask.check('left', 'wiki/admins')).toBe('USER_INACTIVE');
    });

    it('leaves out copies, staged users and system accounts', async () => {
      expect(await ask.users()).toEqual(['admin', 'ann', 'bob', 'left']);
      expect(await ask.groups()).toEqual(['admins', 'ipausers', 'wiki-admins', 'wiki-viewers']);
    });

    it('finds a user by an id that comes from the DN', async () => {
      const { id } = await ask.user('ann', 'id');
      expect(Buffer.from(id, 'base64url').toString()).toContain(userDn('ann'));
      const query = 'query ($id: ID) { user(id: $id) { username } }';
      expect(await ask.client().data(query, { id })).toEqual({ user: { username: 'ann' } });
    });
  });
});

describe("changes in FreeIPA's tree, where the ids come from the DNs", () => {
  const mapping = { system: 'wiki', role: 'viewers', groups: ['wiki-viewers'] };
  const gateway = gatewayWith(() => ({
    ...server.settings,
    ...SYSTEM_ACCOUNT,
    ROLE_MAPPINGS: [mapping],
  }));
  const ask = questionsTo(() => gateway().as('reader', 'snapshot'));
  const rename = (from: string, to: string) =>
    server.ldapmodify(
      `dn: ${userDn(from)}\nchangetype: modrdn\nnewrdn: uid=${to}\ndeleteoldrdn: 1\n`,
    );

  it('are pushed to a system account', async () => {
    await rename('bob', 'rob');
    await expect.poll(() => ask.users()).toEqual(['admin', 'ann', 'left', 'rob']);
    await rename('rob', 'bob');
    await expect.poll(() => ask.holders('wiki/viewers')).toEqual(['ann', 'bob']);
    await server.ldapmodify(change(userDn('bob'), 'add', 'nsAccountLock', 'TRUE'));
    await expect.poll(() => ask.check('bob', 'wiki/viewers')).toBe('USER_INACTIVE');
    expect(await ask.users()).toEqual(['admin', 'ann', 'bob', 'left']);
  });
});

describe("FreeIPA's tree, read without an account", () => {
  const settings = () => ({ LDAP_URL: server.settings.LDAP_URL });
  const gateway = gatewayWith(() => ({
    ...settings(),
    ROLE_MAPPINGS: [{ system: 'wiki', role: 'admins', groups: ['wiki-admins'] }],
  }));
  const namesMember = expect.stringContaining('any value of "member"');

  it('has the hidden attribute named by doctor and in the log', async () => {
    expect((await doctor(settings())).warned).toContainEqual(namesMember);
    await expect.poll(() => warningsOf(gateway())).toContainEqual(namesMember);
  });

  it.each(READERS)('gives no role through cn=compat, in the %s reader', async (reader) => {
    const ask = questionsTo(() => gateway().as('reader', reader));
    expect(await ask.roles('left')).toEqual([]);
    expect(await ask.holders('wiki/admins')).toEqual([]);
  });
});
