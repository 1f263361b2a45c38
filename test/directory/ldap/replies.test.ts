import { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import fc from 'fast-check';
import { BerReader } from 'ldapts';
import { describe, expect, it } from 'vitest';
import { searchAll, type Search } from '../../../src/directory/directory.ts';
import { entryId, valuesOf } from '../../../src/directory/entry.ts';
import { LdapClientConnection } from '../../../src/directory/ldap/connection.ts';
import type { LdapOptions } from '../../../src/directory/ldap/ldap-options.ts';
import { LDAP_OID, searchRequest } from '../../../src/directory/ldap/requests.ts';
import { equal } from '../../../src/ldap-syntax/filter.ts';
import { ALL_PEOPLE, connect, failure, started } from './connect.ts';
import {
  ber,
  done,
  entry,
  NO_ROOT_DSE,
  startScriptedServer,
  type ScriptedReply,
} from './scripted-server.ts';

async function searchScriptedServer(script: ScriptedReply[][], request: Partial<Search> = {}) {
  const server = await started(startScriptedServer([NO_ROOT_DSE, ...script]));
  const entries = await searchAll(connect(server.settings), { ...ALL_PEOPLE, ...request });
  return { entries, requests: server.requests.slice(1) };
}

const members = (from: number, to: number) =>
  Array.from({ length: to - from + 1 }, (_, index) => `cn=u${from + index}`);
const range = (name: string, values: string[]) => [
  entry('cn=all', { member: [], [`member;range=${name}`]: values }),
  done(),
];

describe('a ranged attribute', () => {
  it('is read to its end', async () => {
    const { entries, requests } = await searchScriptedServer([
      range('0-1499', members(0, 1499)),
      range('1499-2998', members(1499, 2998)),
      range('2998-*', members(2998, 3000)),
    ]);
    expect([...entries[0]!.attributes]).toEqual([['member', members(0, 3000)]]);
    expect(requests[1]!.toString()).toContain('member;range=1499-*');
  });

  it.each([
    ['loses an earlier value', range('1499-*', members(1500, 1501))],
    ['is emptied', [entry('cn=all', {}), done()]],
    ['loses its entry', [done(32)]],
  ])('fails the search if it %s meanwhile', async (_, second) => {
    const search = searchScriptedServer([range('0-1499', members(0, 1499)), second]);
    await expect(search).rejects.toMatchObject(failure('changedMeanwhile', 'cn=all'));
  });
});

it('continues paging after an empty page', async () => {
  const page = (cookie: string) =>
    done(0, ber.control(LDAP_OID.paging, ber.integer(0), ber.octets(cookie)));
  const [a, b] = [entry('cn=a', {}), entry('cn=b', {})];
  const { entries } = await searchScriptedServer([
    [a, done(4)],
    [a, page('1')],
    [page('2')],
    [b, page('')],
  ]);
  expect(entries.map(({ dn }) => dn.text)).toEqual(['cn=a', 'cn=b']);
});

it('sets no size or time limit of its own', () => {
  const reader = new BerReader(searchRequest(ALL_PEOPLE).write());
  reader.readSequence();
  reader.readInt();
  reader.readSequence();
  expect([reader.readString(), reader.readEnumeration(), reader.readEnumeration()]).toEqual([
    'dc=example,dc=com',
    2,
    0,
  ]);
  expect([reader.readInt(), reader.readInt()]).toEqual([0, 0]);
});

it.each([
  ['41'.repeat(16), '41414141-4141-4141-4141-414141414141'],
  ['ff'.repeat(16), 'ffffffff-ffff-ffff-ffff-ffffffffffff'],
  ['00112233445566778899aabbccddeeff', '33221100-5544-7766-8899-aabbccddeeff'],
])('reads and asks for the objectGUID %s as %s', async (hex, id) => {
  const bytes = Buffer.from(hex, 'hex');
  const script = [[entry('cn=a', { ObjectGuid: [bytes] }), done()]];
  const { entries, requests } = await searchScriptedServer(script, {
    filter: equal('objectguid', id),
  });
  expect(entryId(entries[0]!)).toBe(id);
  expect(requests[0]!.includes(bytes)).toBe(true);
});

it('gives one value as a list, and no values as no attribute', async () => {
  const { entries } = await searchScriptedServer([
    [entry('cn=a', { commonName: ['a'], sn: [] }), done()],
  ]);
  expect([...entries[0]!.attributes]).toEqual([['cn', ['a']]]);
});

it.each<[string, ScriptedReply, string, string]>([
  ['HTTP', () => Buffer.from('HTTP/1.1 400 Bad Request\r\n'), 'unreachable', 'not LDAP'],
  ['a message of gigabytes', () => Buffer.from('3084ffffffff', 'hex'), 'unreachable', 'not LDAP'],
  [
    'a value beyond its message',
    () => Buffer.from('30080201016403047f61', 'hex'),
    'unreachable',
    'not LDAP',
  ],
  ['the answer to another request', (id) => done()(id + 1), 'unreachable', 'not LDAP'],
  ['a notice of disconnection', () => done(52)(0), 'unreachable', 'notice of disconnection'],
  ['an entry without a valid DN', entry('no\ndn', {}), 'unsupported', 'Rename the entry'],
  ["the server's time limit", done(3), 'timeout', 'time limit'],
  ['a busy server', done(51), 'busy', 'result 51 (busy)'],
])('fails a search that meets %s', async (_, reply, kind, words) => {
  await expect(searchScriptedServer([[reply]])).rejects.toMatchObject(failure(kind, words));
});

it('decodes the same values wherever the stream is split', () => {
  const lists = fc.array(
    fc.array(fc.string({ unit: 'grapheme', maxLength: 300, size: 'max' }), {
      minLength: 1,
      maxLength: 3,
    }),
    { maxLength: 4 },
  );
  const sizes = fc.array(fc.integer({ min: 1, max: 200 }), { minLength: 1 });
  const property = fc.property(lists, sizes, (sent, steps) => {
    const socket = Object.assign(new EventEmitter(), { write() {} });
    const connection = new LdapClientConnection(socket as unknown as Socket, '', {} as LdapOptions);
    const id = connection.send(searchRequest(ALL_PEOPLE));
    const bytes = Buffer.concat(sent.map((title) => entry('cn=a', { title })(id)));
    const received = [];
    for (let at = 0, step = 0; at < bytes.length; step++) {
      socket.emit('data', bytes.subarray(at, (at += steps[step % steps.length]!)));
      for (let reply; (reply = connection.takeReply());) {
        received.push(valuesOf(connection.decoder.decode(reply.body), 'title'));
      }
    }
    expect(received).toEqual(sent);
  });
  fc.assert(property, { seed: 4511, numRuns: 60 });
});
