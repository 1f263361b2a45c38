import { once } from 'node:events';
import { copyFile, readFile, rm, writeFile } from 'node:fs/promises';
import type { AddressInfo } from 'node:net';
import { createServer } from 'node:tls';
import { describe, expect, it, onTestFinished } from 'vitest';
import { FileAppendLog } from '../../src/posix/file-append-log.ts';
import { ReservationStore } from '../../src/posix/reservation-store.ts';
import { codeOf, connectAs } from '../ldap-listener/connect.ts';
import { startRedis } from '../support/redis.ts';
import { person, smallDirectory, userDn } from '../support/small-directory.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { account, add, LISTEN, newFile, passwd, startPosix, UID, uidOf } from './set-up.ts';

const fixture = (name: string) => new URL(`fixtures/${name}`, import.meta.url);
const ALICE = smallDirectory({ users: ['alice'] });
const UNAVAILABLE = { code: 'DIRECTORY_UNAVAILABLE' };

type Gateway = Awaited<ReturnType<typeof startPosix>>;

async function expectNoNumberFor(gateway: Gateway, username: string) {
  await add(gateway.directory, person(userDn(username)));
  await expect.poll(() => gateway.as('reader').error(UID, { username })).toMatchObject(UNAVAILABLE);
}

const errorsOf = ({ logs }: Gateway) =>
  logs.filter(({ level }) => level >= 50).map(({ msg }) => msg);

// Installations have stored these bytes. A later release may add a fixture, but never changes one.
describe('format 1', () => {
  const ldif = smallDirectory({
    more:
      account('alicia', 1) +
      account('bob', 2, { uidNumber: '1500', gidNumber: '100' }) +
      account('carol', 3),
  });
  const PASSWD = [
    'alicia:20001:30000:/home/alice',
    'bob:1500:100:/home/bob',
    'carol_1:20004:30000:/home/carol_1',
  ];

  it('is read from a file, with a duplicate sequence number and a partial line, and needs no write', async () => {
    const POSIX_STATE_FILE = newFile();
    await copyFile(fixture('format-1.jsonl'), POSIX_STATE_FILE);
    await using gateway = await startPosix(ldif, { ...LISTEN, POSIX_STATE_FILE });

    expect(await passwd(gateway)).toEqual(PASSWD);
    expect(await readFile(POSIX_STATE_FILE)).toEqual(await readFile(fixture('format-1.jsonl')));
  });

  it('is read from Redis', async () => {
    await using redis = await startRedis();
    await redis.command(...JSON.parse(await readFile(fixture('format-1.redis.json'), 'utf8')));
    await using gateway = await startPosix(ldif, { ...LISTEN, REDIS_URL: redis.url });

    expect(await passwd(gateway)).toEqual(PASSWD);
    expect(await redis.command('LLEN', 'authz-graph:posix')).toEqual(['2']);
  });
});

describe.each(['Redis', 'one file'])('two gateways racing on %s', (store) => {
  it('agree on every number and name, and give none twice', async () => {
    await using redis = store === 'Redis' ? await startRedis() : undefined;
    const shared = redis ? { REDIS_URL: redis.url } : { POSIX_STATE_FILE: newFile() };
    // The gateways have different salts and different users of the same name, so their results
    // would differ if either decided alone.
    const common = Array.from({ length: 2_500 }, (_, at) => account(`common${at}`, at));
    const start = (side: number) => {
      const own = Array.from({ length: 50 }, (_, at) => account(`both${at}`, side * 10_000 + at));
      const settings = { ...LISTEN, ...shared, POSIX_UID_SALT: `${side}`, POSIX_ID_FLOOR: 2 ** 30 };
      return startPosix(smallDirectory({ more: [...common, ...own].join('') }), settings);
    };
    const gateways = await Promise.all([start(1), start(2)]);
    await using first = gateways[0];
    await using second = gateways[1];

    const lines = new Set([...(await passwd(first)), ...(await passwd(second))]);
    const distinct = (field: number) =>
      new Set([...lines].map((line) => line.split(':')[field])).size;
    expect([lines.size, distinct(0), distinct(1)]).toEqual([2_600, 2_600, 2_600]);
  });
});

describe('Redis', () => {
  it('while it is down, known numbers are served and no new number is allocated', async () => {
    await using redis = await startRedis();
    await using gateway = await startPosix(ALICE, { ...LISTEN, REDIS_URL: redis.url });
    await using client = await connectAs(gateway, 'reader');
    const known = await uidOf(gateway, 'alice');
    await redis.kill();
    await expectNoNumberFor(gateway, 'bob');

    expect(await uidOf(gateway, 'alice')).toBe(known);
    expect(await client.names(`(|(uid=alice)(uid=nobody)(uidNumber=${known}))`)).toEqual(['alice']);
    expect(await codeOf(client.names('(uid=bob)'))).toBe(52);
    expect(await codeOf(client.names('(uid=*)'))).toBe(52);
    expect(await gateway.as('reader').roles('bob')).toEqual([]);
    expect(errorsOf(gateway)[0]).toMatch(/^REDIS_URL: POSIX numbers cannot be allocated: /);

    await redis.restart();
    await expect.poll(() => client.names('(uid=*)').catch(String)).toEqual(['alice', 'bob']);
    expect(await uidOf(gateway, 'alice')).toBe(known);
  });

  it('when it stops answering, a request fails and does not hang', async () => {
    await using redis = await startRedis();
    await using proxy = await startProxy(redis.url);
    await using gateway = await startPosix(ALICE, { REDIS_URL: proxy.url });
    proxy.silence();
    await expectNoNumberFor(gateway, 'bob');
    expect(await uidOf(gateway, 'alice')).toBeGreaterThan(10_000);
  });

  it('when it is down at the start, only the numbers are unavailable', async () => {
    await using redis = await startRedis();
    await redis.kill();
    await using gateway = await startPosix(ALICE, { ...LISTEN, REDIS_URL: redis.url });

    expect(await gateway.as('reader').roles('alice')).toEqual([]);
    expect(await gateway.as('reader').error(UID, { username: 'alice' })).toMatchObject(UNAVAILABLE);
    expect(await codeOf(passwd(gateway))).toBe(52);
    await redis.restart();
    await expect.poll(() => passwd(gateway).catch(() => [])).toHaveLength(1);
  });

  it('after it has lost its data, it gets the old numbers back before any new number', async () => {
    await using redis = await startRedis();
    await using gateway = await startPosix(ALICE, { REDIS_URL: redis.url });
    const lines = () => redis.command('LRANGE', 'authz-graph:posix', '0', '-1');
    const before = await lines();
    await redis.command('FLUSHALL');
    await add(gateway.directory, person(userDn('bob')));

    await expect.poll(lines).toEqual([...before, expect.stringContaining('"bob"')]);
    expect(gateway.logs.map(({ msg }) => msg)).toContainEqual(expect.stringContaining('restored'));
  });

  it('uses the database that the URL names, and never database 0 in its place', async () => {
    await using redis = await startRedis();
    for (const [database, problem] of [
      ['/99', 'its database 99 cannot be used (ERR DB index is out of range)'],
      ['/posix', 'its database must be a number'],
      ['?db=posix', 'its database must be a number'],
    ]) {
      const start = startPosix(ALICE, { REDIS_URL: redis.url + database });
      await expect(start).rejects.toThrow(`REDIS_URL: ${problem}`);
    }
    await using gateway = await startPosix(ALICE, { REDIS_URL: `${redis.url}/3` });
    expect(await uidOf(gateway, 'alice')).toBeGreaterThan(10_000);
    expect((await redis.command('INFO', 'keyspace')).join().match(/db\d+/g)).toEqual(['db3']);
  });

  it('gets the host name in the TLS handshake (SNI)', async () => {
    const names = new Set<string>();
    const server = createServer({
      SNICallback(name, done) {
        names.add(name);
        done(new Error('This server has no certificate.'));
      },
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    const { port } = server.address() as AddressInfo;
    await using gateway = await startPosix(ALICE, { REDIS_URL: `rediss://localhost:${port}` });
    expect([...names]).toEqual(['localhost']);
    expect(errorsOf(gateway)).toEqual([expect.stringContaining('it cannot be reached')]);
  });
});

describe('the state file', () => {
  async function reserve(path: string, ...names: string[]) {
    const reservationStore = new ReservationStore(await FileAppendLog.open(path));
    await reservationStore.catchUp();
    for (const [at, name] of names.entries()) {
      // If a line lacks only its line break, the next write completes it. That line then wins, and
      // the commit must be repeated.
      for (let isDone = false; !isDone;) {
        const draft = reservationStore.createDraft();
        draft.user.add({ owner: name, number: 20_000 + at, name });
        isDone = await reservationStore.commit(draft);
      }
    }
    return reservationStore.indexes.user.reservations.map(({ name }) => name);
  }

  it('survives a kill at any byte of a write', async () => {
    const path = newFile();
    await reserve(path, 'a', 'b');
    const bytes = await readFile(path);
    for (let length = 0; length <= bytes.length; length += length % 90 < 14 ? 1 : 19) {
      await writeFile(path, bytes.subarray(0, length));
      const completeLines = bytes.toString('utf8', 0, length).match(/\]\}/g)?.length ?? 0;
      const expected = [...['a', 'b'].slice(0, completeLines), 'c'];
      expect(await reserve(path, 'c')).toEqual(expected);
      expect(await reserve(path)).toEqual(expected);
    }
  });

  it.each([
    [
      'is something else',
      'root:x:0:0::/root:/bin/sh\n',
      'it contains something other than POSIX numbers',
    ],
    [
      'is of a later release',
      '{"version":2}\n',
      'it is in format 2, and this release reads format 1',
    ],
    [
      'has lost a line',
      '{"version":1,"seq#\n{"version":1,"sequence":1,"users":[],"groups":[]}\n',
      'its line of sequence 0 is damaged',
    ],
  ])('stops the start if it %s, and is left as it was', async (_, text, problem) => {
    const POSIX_STATE_FILE = newFile();
    await writeFile(POSIX_STATE_FILE, text);

    await expect(startPosix(ALICE, { POSIX_STATE_FILE })).rejects.toThrow(
      `POSIX_STATE_FILE: cannot be used: ${problem}`,
    );
    expect(await readFile(POSIX_STATE_FILE, 'utf8')).toBe(text);
  });

  it('is not created again when it is removed, and is used again when it is restored', async () => {
    const POSIX_STATE_FILE = newFile();
    await using gateway = await startPosix(ALICE, { POSIX_STATE_FILE });
    const backup = await readFile(POSIX_STATE_FILE);
    await rm(POSIX_STATE_FILE);
    await expectNoNumberFor(gateway, 'bob');

    await writeFile(POSIX_STATE_FILE, backup);
    await expect.poll(() => uidOf(gateway, 'bob').catch(() => 0)).toBeGreaterThan(10_000);
  });
});
