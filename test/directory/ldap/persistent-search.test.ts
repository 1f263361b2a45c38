import { expect, it } from 'vitest';
import { LDAP_OID } from '../../../src/directory/ldap/requests.ts';
import { startWatchedGateway } from '../../snapshot/site.ts';
import { startImitatedServer } from '../../support/imitated-server.ts';
import { Mirror } from '../conformance-mirror.ts';
import { ALL_PEOPLE, connect, started, SUFFIX } from './connect.ts';
import { ber, done, entry, startScriptedServer, type ScriptedReply } from './scripted-server.ts';

// What the real servers in test/servers cannot be made to do.

const ROOT_DSE = {
  vendorname: ['389 Project'],
  supportedcontrol: [LDAP_OID.persistentSearch],
  namingcontexts: [SUFFIX.text],
};
/** The feed reads the root DSE and the base before it sends the persistent search. */
const SEARCH_ID = 3;
const ANN = `cn=ann,${SUFFIX.text}`;

async function openFeed(...script: ScriptedReply[][]) {
  const server = await started(
    startScriptedServer([[entry('', ROOT_DSE), done()], [done()], ...script]),
  );
  return new Mirror(connect(server.settings), ALL_PEOPLE).open();
}

it.each([
  [0, 'unsupported'],
  [11, 'sizeLimit'],
  [12, 'unsupported'],
  [32, 'unsupported'],
  [50, 'denied'],
  [53, 'unsupported'],
])('takes result %i as a refusal', async (code, fault) => {
  const copy = await openFeed([done(code)], [done()]);
  expect(await copy.ended).toMatchObject({ fault });
  expect(copy.events).toEqual([]);
});

it('polls a server that advertises a persistent search, but does not run one', async () => {
  const suffix = { dn: SUFFIX.text, attributes: { objectclass: ['domain'] } };
  const server = await started(
    startImitatedServer(() => ({ base }) => [base ? suffix : { dn: '', attributes: ROOT_DSE }]),
  );
  const { snapshots, logged } = await startWatchedGateway({
    settings: { LDAP_URL: server.url, READ_ONLY: true },
  });
  expect(snapshots.mode).toBe('poll');
  expect(logged('refuses its change feed')).toBe(1);
});

it('is not current before it has read an entry that changed during the full read', async () => {
  const modified = ber.control(LDAP_OID.entryChange, ber.integer(4, 10));
  const notice = () => entry(ANN, { sn: ['From the notice'] }, modified)(SEARCH_ID);
  const copy = await openFeed(
    [],
    [done()],
    [notice, entry(ANN, { sn: ['Old'] }), done()],
    [entry(ANN, { sn: ['New'] }), done()],
    [done()],
  );
  await expect.poll(() => copy.count('current')).toBeGreaterThan(0);
  expect(copy.events.slice(0, 4).map(({ type }) => type)).toEqual([
    'entry',
    'prune',
    'entry',
    'current',
  ]);
  expect(copy.entry('ann')?.attributes.get('sn')).toEqual(['New']);
});
