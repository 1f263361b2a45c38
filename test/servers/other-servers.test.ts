import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Dn } from '../../src/ldap-syntax/dn.ts';
import { describeConformance } from '../directory/conformance.ts';
import { openDirectory, SUFFIX } from '../directory/ldap/connect.ts';
import { questionsTo } from '../reading/readers.ts';
import { READERS, startGateway, type TestGateway } from '../support/gateway.ts';
import { start389, startApacheDs } from '../support/other-servers.ts';
import {
  edge,
  groupDn,
  listDn,
  person,
  record,
  roleDn,
  smallDirectory,
  userDn,
} from '../support/small-directory.ts';
import { gatewayWith, warningsOf } from './first-run.ts';
import { describePushedChanges } from './pushed-changes.ts';
import { describeWriting } from './writing.ts';

const SERVERS = [
  ['389 Directory Server', '389ds', start389],
  ['ApacheDS', 'apacheds', startApacheDs],
] as const;

// 389 DS keeps `uid` to ASCII.
const ASA = `cn=Åsa,ou=Users,${SUFFIX.text}`;
const WITH_BASE = smallDirectory({
  users: ['ann', 'bob', 'Doe, Jo'],
  groups: { Staff: ['ann', 'Listed'] },
  lists: { Listed: ['Doe, Jo'] },
  roles: { 'Wiki/Editor': ['Staff'], 'Wiki/Reader': [] },
  more: [
    person(ASA),
    edge(groupDn('Staff'), ASA),
    person(userDn('zoe'), { displayName: 'Zoë'.normalize('NFD') }),
    record(listDn('Unique'), {
      objectClass: 'groupOfUniqueNames',
      uniqueMember: userDn('ann'),
    }),
    record(listDn('Numbered'), {
      objectClass: 'groupOfUniqueNames',
      uniqueMember: `${userDn('bob')}#'0101'B`,
    }),
    record(listDn('mail-Sender'), { objectClass: 'groupOfNames', member: userDn('ann') }),
    ...['Unique', 'Numbered'].map((name) => edge(roleDn('Wiki', 'Reader'), listDn(name))),
  ].join(''),
});
const COMPANY = WITH_BASE.slice(WITH_BASE.indexOf('\n\n') + 2);

describe.each(SERVERS)('%s', (name, product, start) => {
  let server: Awaited<ReturnType<typeof start>>;
  beforeAll(async () => {
    server = await start(COMPANY);
  });
  afterAll(() => server?.stop());

  describe('with role mappings', () => {
    const gateway = gatewayWith(() => ({
      ...server.settings,
      ROLE_MAPPINGS: [
        { system: 'Chat', role: 'User', groups: ['Staff', listDn('Numbered')] },
        { under: 'ou=Groups', system: 'Mail', name: 'mail-{role}' },
      ],
    }));

    it.each(READERS)('gives mapped roles beside stored ones, in the %s reader', async (reader) => {
      const ask = questionsTo(() => gateway().as('reader', reader));
      expect(await ask.roles('ann')).toEqual([
        'Chat/User',
        'Mail/Sender',
        'Wiki/Editor',
        'Wiki/Reader',
      ]);
      expect(await ask.roles('bob')).toEqual(['Chat/User', 'Wiki/Reader']);
      expect(await ask.holders('Chat/User')).toEqual(['ann', 'bob', 'Doe, Jo', 'Åsa']);
      expect(await ask.holders('Mail/Sender')).toEqual(['ann']);
      expect(await ask.check('zoe', 'Chat/User')).toBe('NO_GRANT');
      expect(warningsOf(gateway())).toEqual([]);
    });
  });

  describe('behind a gateway', () => {
    let gateway: TestGateway;
    beforeAll(async () => {
      gateway = await startGateway({ settings: { ...server.settings, SWEEP_INTERVAL: '200ms' } });
    });
    afterAll(() => gateway?.stop());

    describe.each(READERS)('%s reader', (reader) => {
      const ask = questionsTo(() => gateway.as('reader', reader));

      it('reads edge entries and member lists, in both directions', async () => {
        expect(await ask.holders('Wiki/Editor')).toEqual(['ann', 'Doe, Jo', 'Åsa']);
        expect(await ask.holders('Wiki/Reader')).toEqual(['ann', 'bob']);
        expect(await ask.roles('ann')).toEqual(['Wiki/Editor', 'Wiki/Reader']);
        expect(await ask.roles('bob')).toEqual(['Wiki/Reader']);
        expect(await ask.paths('doe, jo', 'Wiki')).toEqual(['Listed > Staff > Editor']);
        expect(await ask.groups()).toEqual([
          'Listed',
          'mail-Sender',
          'Numbered',
          'Staff',
          'Unique',
        ]);
      });

      it('finds a name in either Unicode form, and a user by id', async () => {
        expect(await ask.roles('åSA'.normalize('NFD'))).toEqual(['Wiki/Editor']);
        expect(await ask.users('ZOË')).toEqual(['zoe']);
        const query = 'query ($id: ID) { user(id: $id) { username } }';
        const { user } = await ask.client().data(query, await ask.user('bob', 'id'));
        expect(user.username).toBe('bob');
      });
    });

    describeWriting(() => gateway, { mayDisable: product !== 'apacheds' });
  });

  describePushedChanges(() => server);

  describeConformance(name, { product, feed: 'psearch', assertions: false }, () => ({
    directory: openDirectory(server.settings),
    suffix: SUFFIX,
    account: { dn: Dn.parse(server.bindDn), password: server.password },
  }));
});
