import { afterAll, describe, expect, it, onTestFinished, vi } from 'vitest';
import { searchAll } from '../../../src/directory/directory.ts';
import { valuesOf } from '../../../src/directory/entry.ts';
import { LDAP_OID } from '../../../src/directory/ldap/requests.ts';
import { valueExpiries } from '../../../src/directory/value-expiry.ts';
import { Dn } from '../../../src/ldap-syntax/dn.ts';
import { matchesFilter } from '../../../src/ldap-syntax/filter-match.ts';
import { questionsTo } from '../../reading/readers.ts';
import { READERS, startGateway } from '../../support/gateway.ts';
import {
  startImitatedServer,
  withRequestedAttributes,
  type PlainEntry,
} from '../../support/imitated-server.ts';
import { Mirror } from '../conformance-mirror.ts';
import { ALL_PEOPLE, connect, failure, started, SUFFIX } from './connect.ts';
import {
  ber,
  done,
  entry,
  NO_ROOT_DSE,
  startScriptedServer,
  type ScriptedReply,
} from './scripted-server.ts';

// What a Windows domain controller does and Samba does not. These servers only imitate it.

const HOUR = 3_600_000;
const ROOT_DSE = {
  supportedcapabilities: [LDAP_OID.activeDirectory],
  supportedcontrol: [LDAP_OID.linkTtl],
  namingcontexts: [SUFFIX.text],
};
const DIRSYNC_DONE = done(
  0,
  ber.control(LDAP_OID.dirSync, ber.integer(0), ber.integer(0), ber.octets('1')),
);
const dnOf = (name: string) => `cn=${name},cn=Users,${SUFFIX.text}`;

async function scripted(script: ScriptedReply[][]) {
  const server = await started(startScriptedServer(script));
  const directory = connect(server.settings);
  return { directory, requests: server.requests, search: () => searchAll(directory, ALL_PEOPLE) };
}

describe('a gateway on a domain controller', async () => {
  const state = { useraccountcontrol: ['512'], accountexpires: ['0'] };
  const user = (name: string, values: PlainEntry['attributes']) => ({
    dn: dnOf(name),
    attributes: { objectclass: ['user'], cn: [name], samaccountname: [name], ...values },
  });
  const group = (name: string, values: PlainEntry['attributes']) => ({
    dn: dnOf(name),
    attributes: { objectclass: ['group'], cn: [name], ...values },
  });
  const end = Date.now() + HOUR;
  const domain = (): PlainEntry[] => [
    { dn: SUFFIX.text, attributes: { objectclass: ['domain'] } },
    { dn: `cn=Users,${SUFFIX.text}`, attributes: { objectclass: ['container'] } },
    ...['permanent', 'limited', 'ended', 'reader'].map((name) => user(name, state)),
    // The global catalog shows a user like this.
    user('partial', { useraccountcontrol: ['512'] }),
    group('Ops', {
      grouptype: ['-2147483646'],
      member: [
        dnOf('permanent'),
        dnOf('partial'),
        `<TTL=${Math.floor((end - Date.now()) / 1000)}>,${dnOf('limited')}`,
        `<TTL=0>,${dnOf('ended')}`,
      ],
    }),
    group('Untyped', { objectsid: ['S-1-5-21-1-2-3-1100'], member: [dnOf('reader')] }),
  ];
  const server = await startImitatedServer(() => ({ base, scope, filter, attributes }) => {
    if (base === '') return [{ dn: '', attributes: ROOT_DSE }];
    const isInScope = (dn: Dn) =>
      scope === 'one'
        ? dn.isChildOf(Dn.parse(base))
        : scope === 'base'
          ? dn.equals(Dn.parse(base))
          : dn.isWithin(Dn.parse(base));
    const plainValues = ({ attributes: values }: PlainEntry) =>
      new Map(
        Object.entries(values).map(([key, list]) => [
          key,
          list.map((text) => text.replace(/^<.*>,/, '')),
        ]),
      );
    return domain()
      .filter((found) => isInScope(Dn.parse(found.dn)) && matchesFilter(filter, plainValues(found)))
      .map((found) => withRequestedAttributes(found, attributes));
  });
  const gateway = await startGateway({
    settings: {
      LDAP_URL: server.url,
      READ_ONLY: true,
      ROLE_MAPPINGS: [{ system: 'Shop', role: 'Admin', groups: ['Ops', 'Untyped'] }],
    },
  });
  afterAll(async () => {
    await gateway.stop();
    await server.stop();
  });

  describe.each(READERS)('%s reader', (reader) => {
    const ask = questionsTo(() => gateway.as('reader', reader));
    const expiryOf = async (name: string) =>
      (await ask.user(name, 'effectiveRoles { expiresAt }')).effectiveRoles[0].expiresAt;

    it('ends a time-limited membership at its time', async () => {
      expect(await ask.holders('Shop/Admin')).toEqual(['limited', 'permanent']);
      expect(await ask.check('ended', 'Shop/Admin')).toBe('NO_GRANT');
      expect(await expiryOf('permanent')).toBeNull();
      expect(Date.parse(await expiryOf('limited'))).toSatisfy(
        (time) => time <= end && time > end - HOUR / 2,
      );
    });

    it('gives no role to a user without accountExpires', async () => {
      expect(await ask.check('partial', 'Shop/Admin')).toBe('USER_INACTIVE');
      expect(await ask.user('partial', 'inactiveReason')).toEqual({
        inactiveReason: 'unknown (the bind account cannot read accountExpires)',
      });
    });

    it('gives no role through a group that may be a distribution group', async () => {
      expect(await ask.check('reader', 'Shop/Admin')).toBe('NO_GRANT');
    });
  });

  it('names the global catalog as a cause', () => {
    expect(gateway.logs.map(({ msg }) => msg).join()).toMatch(
      /accountExpires of 1 of 5.*global catalog/,
    );
  });
});

describe('the TTL of a link', () => {
  const [ann, bob] = [dnOf('ann'), dnOf('bob')];
  const rootDse = [entry('', ROOT_DSE), done()];
  const group = (values: Record<string, string[]>) => [entry(dnOf('Ops'), values), done()];

  it('gives the same time at each read, until someone changes it', async () => {
    const start = Date.now();
    const clock = vi.spyOn(Date, 'now');
    onTestFinished(() => clock.mockRestore());
    const reads = [
      [0, 600],
      [10_300, 590],
      [20_900, 579],
      [30_000, 60],
      [31_000, 900],
    ] as const;
    const { search, requests } = await scripted([
      rootDse,
      ...reads.map(([, ttl]) => group({ member: [`<TTL=${ttl}>,${ann}`] })),
    ]);
    const times = [];
    for (const [elapsed] of reads) {
      clock.mockReturnValue(start + elapsed);
      times.push(valueExpiries((await search())[0]!, 'member')!.get(ann)! - start);
    }
    expect(times).toEqual([600_000, 600_000, 600_000, 90_000, 931_000]);
    expect(requests[1]!.toString()).toContain(LDAP_OID.linkTtl);
  });

  it('is read from every range of a long list, and not from other text', async () => {
    const { search, requests } = await scripted([
      rootDse,
      group({ 'member;range=0-0': [`<TTL=600>,${ann}`], description: ['<TTL=5>, they say'] }),
      group({ 'member;range=0-*': [`<TTL=599>,${ann}`, `<TTL=60>,${bob}`] }),
    ]);
    const [found] = await search();
    expect(valuesOf(found!, 'member')).toEqual([ann, bob]);
    expect([...valueExpiries(found!, 'member')!.keys()]).toEqual([ann, bob]);
    expect(valuesOf(found!, 'description')).toEqual(['<TTL=5>, they say']);
    expect(requests[2]!.toString()).toContain(LDAP_OID.linkTtl);
  });
});

it('feeds the deletion of a dynamic object and the end of a link, which DirSync omits', async () => {
  const object = (name: string, serial: number, values: Record<string, string[]> = {}) =>
    entry(dnOf(name), { objectGUID: [Buffer.alloc(16, serial)], ...values });
  const { directory } = await scripted([
    [entry('', { ...ROOT_DSE, supportedcontrol: [LDAP_OID.dirSync, LDAP_OID.linkTtl] }), done()],
    [entry('', { dnsHostName: ['dc1'], highestCommittedUSN: ['7'] }), done()],
    // DirSync shows a tombstone, so the feed does not list the domain.
    [
      object('temp', 1),
      object('Ops', 2),
      object('old\\0ADEL:1', 3, { isDeleted: ['TRUE'] }),
      DIRSYNC_DONE,
    ],
    [
      object('temp', 1, { objectClass: ['dynamicObject'] }),
      object('Ops', 2, { member: [`<TTL=0>,${dnOf('ann')}`] }),
      done(),
    ],
    // DirSync has no changes, but the list of dynamic objects is empty.
    [DIRSYNC_DONE],
    [done()],
    [object('Ops', 2), done()],
    [entry('', { dnsHostName: ['dc1'], highestCommittedUSN: ['7'] }), done()],
  ]);
  const mirror = new Mirror(directory, ALL_PEOPLE).open();
  await expect.poll(() => mirror.count('current')).toBeGreaterThan(0);
  expect(mirror.names).toEqual(['Ops']);
  expect(valuesOf(mirror.entry('Ops')!, 'member')).toEqual([]);
});

describe('a cookie that the server has dropped', () => {
  const page = (cookie: string) =>
    done(0, ber.control(LDAP_OID.paging, ber.integer(0), ber.octets(cookie)));
  const [a, b, c] = [entry('cn=a', {}), entry('cn=b', {}), entry('cn=c', {})];
  const firstPage = [a, b, page('1')];

  it.each([12, 53])(
    'restarts a paged search after result %i, and repeats no entry',
    async (code) => {
      const { search } = await scripted([
        NO_ROOT_DSE,
        [a, done(4)],
        firstPage,
        [done(code)],
        firstPage,
        [c, page('')],
      ]);
      expect((await search()).map(({ dn }) => dn.name)).toEqual(['a', 'b', 'c']);
    },
  );

  it('fails a paged search the third time, as an error that may pass', async () => {
    const attempt = [firstPage, [done(12)]];
    const { search } = await scripted([NO_ROOT_DSE, [done(4)], ...attempt, ...attempt, ...attempt]);
    await expect(search()).rejects.toMatchObject(failure('busy', 'MaxResultSetSize'));
  });

  it('is not confused with a server that has no paging', async () => {
    const { search } = await scripted([NO_ROOT_DSE, [done(4)], [done(12)]]);
    await expect(search()).rejects.toMatchObject({ fault: 'unsupported' });
  });

  it('makes DirSync start again, and not count as unsupported', async () => {
    const { directory } = await scripted([
      [entry('', { ...ROOT_DSE, supportedcontrol: [LDAP_OID.dirSync] }), done()],
      [done()],
      [DIRSYNC_DONE],
      [done()],
      [done(2)],
    ]);
    const { ended } = new Mirror(directory, ALL_PEOPLE).open();
    expect(await ended).toMatchObject(failure('staleCookie', 'DirSync cookie'));
  });
});

it.each([
  [51, 'busy', 'The directory is too busy. Try again later.'],
  [80, 'serverError', 'The directory answered with an error.'],
])(
  'does not call a server unreachable that answers with result %i',
  async (code, fault, message) => {
    const { search } = await scripted([[done(code)]]);
    await expect(search()).rejects.toMatchObject({ fault, message, code: 'DIRECTORY_UNAVAILABLE' });
  },
);
