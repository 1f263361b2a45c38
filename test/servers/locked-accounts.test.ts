import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { connect } from '../directory/ldap/connect.ts';
import { questionsTo } from '../reading/readers.ts';
import { directClient } from '../snapshot/site.ts';
import { READERS, startGateway, type TestGateway } from '../support/gateway.ts';
import { start389 } from '../support/other-servers.ts';
import { BASE, person, record, smallDirectory, userDn } from '../support/small-directory.ts';

const MANAGED_ROLE = `cn=nsManagedDisabledRole,${BASE}`;
const DISABLED_ROLE = `cn=nsDisabledRole,${BASE}`;
const TEMPLATES = `cn=nsAccountInactivationTmp,${BASE}`;
const ROLE = ['ldapSubEntry', 'nsRoleDefinition'];

const template = (name: string) =>
  record(`cn=${name},${TEMPLATES}`, {
    objectClass: ['ldapSubEntry', 'extensibleObject', 'cosTemplate'],
    cosPriority: '1',
    nsAccountLock: 'true',
  });
const classOfService = (name: string, cosSpecifier: string) =>
  record(`cn=${name},${BASE}`, {
    objectClass: ['ldapSubEntry', 'cosSuperDefinition', 'cosClassicDefinition'],
    cosTemplateDn: TEMPLATES,
    cosSpecifier,
    cosAttribute: 'nsAccountLock operational',
  });

const WITH_BASE = smallDirectory({
  more: [
    record(MANAGED_ROLE, {
      objectClass: [...ROLE, 'nsSimpleRoleDefinition', 'nsManagedRoleDefinition'],
    }),
    record(DISABLED_ROLE, {
      objectClass: [...ROLE, 'nsComplexRoleDefinition', 'nsNestedRoleDefinition'],
      nsRoleDN: MANAGED_ROLE,
    }),
    record(TEMPLATES, { objectClass: 'nsContainer' }),
    template(DISABLED_ROLE.replace(/[=,]/g, '\\$&')),
    template('former'),
    classOfService('byRole', 'nsRole'),
    classOfService('byType', 'employeeType'),
    person(userDn('byRole'), { nsRoleDN: MANAGED_ROLE }),
    person(userDn('byType'), { employeeType: 'former' }),
    person(userDn('expired'), {
      objectClass: ['inetOrgPerson', 'shadowAccount'],
      shadowExpire: '1',
    }),
  ].join(''),
});

describe('inactive accounts on 389 Directory Server', () => {
  let server: Awaited<ReturnType<typeof start389>>;
  let gateway: TestGateway;
  beforeAll(async () => {
    server = await start389(WITH_BASE.slice(WITH_BASE.indexOf('\n\n') + 2));
    gateway = await startGateway({ settings: server.settings });

    // The server caches classes of service in the background, and may miss one that was added
    // meanwhile. A write to a definition makes it build the cache again.
    const other = directClient(gateway.sources.writes.directory);
    const ask = questionsTo(() => gateway.as('reader', 'live'));
    const readLocked = async () => {
      const users = [await ask.user('byRole', 'active'), await ask.user('byType', 'active')];
      if (users.every(({ active }) => !active)) return true;
      await other.set(`cn=byType,${BASE}`, 'description', String(Date.now()));
      return false;
    };
    await vi.waitUntil(readLocked, { timeout: 20_000, interval: 200 });
    await gateway.sources.snapshots.refresh();
  });
  afterAll(async () => {
    await gateway?.stop();
    await server?.stop();
  });

  const setActive = (name: string, active: boolean) =>
    gateway
      .as('root')
      .error(
        `mutation { updateUser(user: { username: "${name}" }, active: ${active}) { changed } }`,
      );
  async function expectReason(name: string, inactiveReason: string | null) {
    for (const reader of READERS) {
      const ask = questionsTo(() => gateway.as('reader', reader));
      expect(await ask.user(name, 'inactiveReason')).toEqual({ inactiveReason });
    }
  }

  it('sees a lock that comes from a role, and refuses to lift it', async () => {
    await expectReason('byRole', 'locked (nsAccountLock)');
    expect((await setActive('byRole', true))?.message).toContain('nsDisabledRole');
  });

  it('sees at once that a user has joined the disabled role, or has left it', async () => {
    const other = directClient(connect(server.settings));
    const ask = questionsTo(() => gateway.as('reader', 'snapshot'));
    await other.set(userDn('byRole'), 'nsRoleDN');
    await expect.poll(() => ask.user('byRole', 'active')).toEqual({ active: true });
    await other.set(userDn('byRole'), 'nsRoleDN', MANAGED_ROLE);
    await expect.poll(() => ask.user('byRole', 'active')).toEqual({ active: false });
  });

  it('fails to lift a lock that comes from another class of service', async () => {
    await expectReason('byType', 'locked (nsAccountLock)');
    expect((await setActive('byType', true))?.code).toBe('CONFLICT');
  });

  it('disables with nsAccountLock, and lifts that together with an end date', async () => {
    await expectReason('expired', 'expired (shadowExpire)');
    expect(await setActive('expired', false)).toBeUndefined();
    await expectReason('expired', 'locked (nsAccountLock)');
    expect(await setActive('expired', true)).toBeUndefined();
    await expectReason('expired', null);
  });
});
