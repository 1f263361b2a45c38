import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { searchAll } from '../../src/directory/directory.ts';
import { Dn } from '../../src/ldap-syntax/dn.ts';
import { ANY_ENTRY } from '../../src/ldap-syntax/filter.ts';
import { start389, type OtherServer } from '../support/other-servers.ts';
import { BASE, edge, person, record } from '../support/small-directory.ts';
import { change } from './domain.ts';
import { startSite } from './pushed-changes.ts';

// The changes for which the persistent search of 389 DS sends no notice, or only an indirect one.

let server: OtherServer;
beforeAll(async () => {
  server = await start389('', ['MemberOf Plugin', 'referential integrity postoperation']);
});
afterAll(() => server?.stop());

const OFTEN = { SNAPSHOT_REFRESH_INTERVAL: '200ms' };
type Site = Awaited<ReturnType<typeof startSite>>;

const deny = (target: string) =>
  `${target}(version 3.0; acl "hidden"; deny (all) userdn="ldap:///${server.bindDn}";)`;
const hideEntries = (filter: string) => deny(`(targetattr="*")(targetfilter="${filter}")`);

/** Waits for the full check that follows the first listing, so that it cannot find a later change. */
async function afterFirstCheck({ proxy, caughtUp }: Site) {
  const listingsSent = () => proxy.sent().toString().split('2.16.840.1.113730.3.4.19').length;
  const before = listingsSent();
  await expect.poll(listingsSent).toBeGreaterThan(before + 2);
  await caughtUp();
}

/** Adds a class of service that locks the users whose `employeeType` names a template. */
const lockingService = (base: string) =>
  record(`cn=templates,${base}`, { objectClass: 'nsContainer' }) +
  record(`cn=byType,${base}`, {
    objectClass: ['ldapSubEntry', 'cosSuperDefinition', 'cosClassicDefinition'],
    cosTemplateDn: `cn=templates,${base}`,
    cosSpecifier: 'employeeType',
    cosAttribute: 'nsAccountLock operational',
  }) +
  record(`cn=temp,cn=templates,${base}`, {
    objectClass: ['ldapSubEntry', 'extensibleObject', 'cosTemplate'],
    nsAccountLock: 'true',
  });

/** The server builds its cache of classes of service in the background, and may miss a write. */
async function untilServerLocks({ base, alice, other }: Site) {
  const search = { base: Dn.parse(alice), scope: 'base', filter: ANY_ENTRY } as const;
  const isLocked = async () => {
    const [user] = await searchAll(other.directory, { ...search, attributes: ['nsAccountLock'] });
    if (user!.attributes.size > 0) return true;
    await server.ldapmodify(change(`cn=byType,${base}`, 'replace', 'description', 'Again'));
    return false;
  };
  await expect.poll(isLocked, { interval: 200 }).toBe(true);
}

describe('a lock from a class of service', () => {
  it('is found without a regular listing if the account sees the definition', async () => {
    const site = await startSite(server);
    await site.other.set(site.alice, 'employeeType', 'temp');
    await site.caughtUp();
    await server.ldapmodify(lockingService(site.base));
    await untilServerLocks(site);
    // The listing that the first notice caused may have come before the server's cache was ready.
    await server.ldapmodify(change(`cn=byType,${site.base}`, 'replace', 'description', 'Ready'));
    await site.expectChanges('LOST alice Buyer');
  });

  it('is found by the listing if the definition is hidden, and so is its end', async () => {
    const site = await startSite(server, OFTEN);
    const aci = hideEntries('(objectClass=ldapSubEntry)');
    await server.ldapmodify(change(site.base, 'add', 'aci', aci));
    await site.other.set(site.alice, 'employeeType', 'temp');
    await afterFirstCheck(site);
    const start = site.proxy.received().length;
    await server.ldapmodify(lockingService(site.base));
    await untilServerLocks(site);
    await site.expectChanges('LOST alice Buyer');
    await server.ldapmodify(
      change(`cn=temp,cn=templates,${site.base}`, 'replace', 'nsAccountLock', 'false'),
    );
    await site.expectChanges('LOST alice Buyer', 'GAINED alice Buyer');
    // A full read would have fetched the member values.
    expect(site.proxy.received().subarray(start).toString()).not.toContain('member');
  });
});

it('finds a user whom a write hides from the account, and a newly hidden attribute', async () => {
  const site = await startSite(server, OFTEN);
  await server.ldapmodify(change(site.base, 'add', 'aci', hideEntries('(title=secret)')));
  await afterFirstCheck(site);
  await server.ldapmodify(change(site.alice, 'add', 'title', 'secret'));
  await site.expectChanges('LOST alice Buyer');
  await afterFirstCheck(site);
  await server.ldapmodify(change(site.staff, 'add', 'aci', deny('(targetattr="member")')));
  await site.expectChanges('LOST alice Buyer', 'LOST bob Buyer');
});

it('blocks the loss of most entries through an access rule', async () => {
  const site = await startSite(server, OFTEN);
  const users = Array.from({ length: 12 }, (_, index) => `uid=u${index},ou=Users,${site.base}`);
  await site.other.add(users.map((dn) => person(dn)).join(''));
  await afterFirstCheck(site);
  await server.ldapmodify(change(`ou=Users,${site.base}`, 'add', 'aci', hideEntries('(cn=*)')));
  await expect.poll(() => site.snapshots.isReloadBlocked).toBe(true);
  expect(await site.ask.holders('Shop/Buyer')).toEqual(['alice', 'bob']);
});

it('follows what the memberOf and referential integrity plugins write', async () => {
  const allowed = `cn=allowed,${BASE}`;
  await server.ldapmodify(record(allowed, { objectClass: 'groupOfNames' }));
  const filter = `(|(!(uid=dan))(memberOf=${allowed}))`;
  const site = await startSite(server, { LDAP_USER_SEARCH_FILTER: filter });
  const dan = `uid=dan,ou=Users,${site.base}`;
  await site.other.add(person(dan) + edge(site.staff, dan));
  await site.other.set(allowed, 'member', dan);
  await site.expectChanges('GAINED dan Buyer');
  // A new user with the DN of a deleted user must not get the deleted user's roles.
  await site.other.remove(site.bob);
  await site.other.add(person(site.bob));
  await site.other.set(allowed, 'member');
  await expect.poll(() => site.ask.holders('Shop/Buyer')).toEqual(['alice']);
});

it('keeps both of two entries whose DNs differ only in the form of an accent', async () => {
  const site = await startSite(server);
  const dnOf = (form: string) => `cn=${'Åsa'.normalize(form)},ou=Users,${site.base}`;
  await site.other.add(person(dnOf('NFC')) + edge(site.staff, dnOf('NFC')));
  await site.expectChanges('GAINED Åsa Buyer');
  await site.other.add(person(dnOf('NFD')));
  await expect.poll(() => site.snapshots.latest?.info.userCount).toBe(5);
  await site.other.remove(dnOf('NFD'));
  await expect.poll(() => site.snapshots.latest?.info.userCount).toBe(4);
});

// This test replaces all entries, so it comes last.
it('finds what an import on the running server has changed', async () => {
  // The server may never answer a request that arrives during the import.
  const site = await startSite(server, { LDAP_TIMEOUT: '2s' });
  const folder = await mkdtemp(join(tmpdir(), 'import-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  const attributes = ['*', 'aci', 'nsUniqueId'];
  const search = { base: Dn.parse(BASE), scope: 'sub', filter: ANY_ENTRY, attributes } as const;
  const entries = (await searchAll(site.other.directory, search))
    .filter(({ dn }) => dn.isWithin(Dn.parse(site.base)) || dn.depth <= 3)
    .sort((a, b) => a.dn.depth - b.dn.depth);
  const ldif = entries.map(({ dn, attributes: values }) => {
    const lock = dn.text === site.alice ? ['nsAccountLock: true\n'] : [];
    const lines = [...values].flatMap(([name, list]) => list.map((text) => `${name}: ${text}\n`));
    return [`dn: ${dn.text}\n`, ...lines, ...lock].join('');
  });
  await writeFile(join(folder, 'all.ldif'), ldif.join('\n'));
  await server.ldapmodify(
    record('cn=all,cn=import,cn=tasks,cn=config', {
      objectClass: 'extensibleObject',
      nsFilename: join(folder, 'all.ldif'),
      nsInstance: 'userRoot',
    }),
  );
  await expect.poll(site.receivedChanges, { timeout: 30_000 }).toEqual(['LOST alice Buyer']);
  expect(site.snapshots.mode).toBe('psearch');
});
