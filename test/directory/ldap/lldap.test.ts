import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { searchAll, type Search } from '../../../src/directory/directory.ts';
import { ANY_ENTRY, equal } from '../../../src/ldap-syntax/filter.ts';
import { questionsTo } from '../../reading/readers.ts';
import { doctor, gatewayWith, warningsOf } from '../../servers/first-run.ts';
import { READERS } from '../../support/gateway.ts';
import { startLldap, type Lldap, type LldapData } from '../../support/lldap.ts';
import { connect, failure, SUFFIX } from './connect.ts';

const company = (): LldapData => ({
  users: { admin: {}, gateway: {}, ann: {}, bob: {}, left: { status: ['left'] } },
  groups: {
    lldap_admin: ['admin'],
    lldap_password_manager: [],
    lldap_strict_readonly: ['gateway'],
    'wiki-admins': ['ann', 'left'],
    'wiki-viewers': ['ann', 'bob', 'gateway'],
  },
});
const EVERYTHING: Search = { base: SUFFIX, scope: 'sub', filter: ANY_ENTRY, attributes: ['cn'] };

describe.each([
  ['a current', false],
  ['an older', true],
])('an imitation of %s lldap', (_, isOld) => {
  let lldap: Lldap;
  beforeAll(async () => {
    lldap = await startLldap({ ...company(), isOld });
  });
  afterAll(() => lldap?.stop());
  const gateway = gatewayWith(() => ({
    ...lldap.settings,
    LDAP_INACTIVE_FILTER: '(status=left)',
    ROLE_MAPPINGS: [{ under: 'ou=groups', name: '{system}-{role}' }],
  }));

  it('passes doctor, which proposes only a mapping', async () => {
    const report = await doctor(lldap.settings);
    expect(report.failed).toEqual([]);
    expect(report.saw('Size limit')).toContain('5 users (0 inactive), 5 groups');
    expect(Object.keys(report.settings)).toEqual(['ROLE_MAPPINGS']);
    expect(report.settings.ROLE_MAPPINGS).not.toContain('lldap');
  });

  describe.each(READERS)('%s reader', (reader) => {
    const ask = questionsTo(() => gateway().as('reader', reader));

    it('gives mapped roles, each by one path', async () => {
      expect(await ask.roles('ann')).toEqual(['wiki/admins', 'wiki/viewers']);
      expect(await ask.paths('bob', 'wiki')).toEqual(['wiki-viewers > viewers']);
      expect(await ask.members('wiki-admins')).toEqual(['ann', 'left']);
      expect(await ask.holders('wiki/admins')).toEqual(['ann']);
      expect(await ask.check('bob', 'wiki/admins')).toBe('NO_GRANT');
    });

    it('reads a custom attribute that a setting names', async () => {
      expect(await ask.check('left', 'wiki/admins')).toBe('USER_INACTIVE');
    });

    it('finds users and groups by a part of their name, and by id', async () => {
      expect(await ask.users('bo')).toEqual(['bob']);
      expect(await ask.groups('wiki')).toEqual(['wiki-admins', 'wiki-viewers']);
      const query = 'query ($id: ID!) { node(id: $id) { ... on Group { name } } }';
      const { node } = await ask.client().data(query, await ask.group('wiki-admins', 'id'));
      expect(node.name).toBe('wiki-admins');
    });
  });

  it('is never searched at its base, or for an attribute that it lacks', async () => {
    await gateway().as('reader', 'live').roles('ann');
    expect(lldap.searches.filter(({ base }) => base.toLowerCase() === SUFFIX.key)).toEqual([]);
    expect([...lldap.unknownAttributes]).toEqual([]);
    expect(warningsOf(gateway())).toEqual([]);
  });
});

describe('the adapter for lldap', () => {
  async function open(lldap: Lldap) {
    const directory = connect(lldap.settings);
    expect((await directory.describe()).product).toBe('lldap');
    return async (search: Partial<Search> = {}) =>
      (await searchAll(directory, { ...EVERYTHING, ...search })).map(({ dn }) => dn.name).sort();
  }

  it.each(['people', 'groups'] as const)('fails if the query for %s fails', async (branch) => {
    const data = company();
    await using lldap = await startLldap(data);
    const find = await open(lldap);
    expect(await find()).toHaveLength(13);
    data.broken = branch;
    await expect(find()).rejects.toMatchObject(failure('serverError', 'The query failed'));
  });

  it('keeps to the scope and the filter of a search', async () => {
    await using lldap = await startLldap(company());
    const find = await open(lldap);
    const ann = SUFFIX.below('uid=ann,ou=people');
    expect(await find({ scope: 'base' })).toEqual(['example']);
    expect(await find({ scope: 'one' })).toEqual(['groups', 'people']);
    expect(await find({ base: ann.parent, scope: 'base', filter: equal('uid', 'ann') })).toEqual(
      [],
    );
    expect(await find({ base: ann, scope: 'base' })).toEqual(['ann']);
    expect(await find({ base: ann, scope: 'one' })).toEqual([]);
    expect(await find({ base: ann.parent.child('cn', 'ann') })).toEqual([]);
    expect(await find({ filter: equal('entryUUID', '12345678-12345678') })).toEqual([]);
    await expect(find({ base: SUFFIX.child('ou', 'Systems') })).rejects.toMatchObject({
      fault: 'noSuchEntry',
    });
  });

  it('refuses an account that sees only itself, until it is in a group that may read', async () => {
    const data = company();
    data.groups.lldap_strict_readonly = [];
    await using lldap = await startLldap(data);
    expect((await doctor(lldap.settings)).failed).toEqual([
      expect.stringContaining('lldap_strict_readonly'),
    ]);
    const find = await open(lldap);
    await expect(find()).rejects.toMatchObject(failure('denied', 'lldap_strict_readonly'));
    data.groups.lldap_password_manager = ['gateway'];
    expect(await find()).toHaveLength(13);
  });

  it('refuses a new connection after the account has left that group', async () => {
    const data = company();
    await using lldap = await startLldap(data);
    const find = await open(lldap);
    expect(await find()).toHaveLength(13);
    data.groups.lldap_strict_readonly = [];
    lldap.closeConnections();
    await expect(find()).rejects.toMatchObject(failure('denied', 'lldap_strict_readonly'));
  });
});
