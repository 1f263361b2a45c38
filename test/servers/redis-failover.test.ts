import { once } from 'node:events';
import { connect, createServer, type AddressInfo } from 'node:net';
import { pino } from 'pino';
import { expect, it, onTestFinished } from 'vitest';
import { RedisAppendLog } from '../../src/posix/redis-append-log.ts';
import { codeOf, connectAs } from '../ldap-listener/connect.ts';
import { account, add, LISTEN, startPosix, UID, uidOf } from '../posix/set-up.ts';
import { startRedis } from '../support/redis.ts';
import { person, smallDirectory, userDn } from '../support/small-directory.ts';

type Gateway = Awaited<ReturnType<typeof startPosix>>;

const KEY = 'authz-graph:posix';
const UNAVAILABLE = { code: 'DIRECTORY_UNAVAILABLE' };
const directoryWith = (more = '') => smallDirectory({ more: account('alice', 1) + more });
const logOf = ({ logs }: Gateway) => logs.map(({ msg }) => msg).join('\n');

/**
 * Starts a primary and its replica behind one address. Like a DNS name, the address sends new
 * connections to the replica after `moveAddress`, and leaves open connections as they are.
 */
async function startPair() {
  const primary = await startRedis();
  onTestFinished(primary.stop);
  const replica = await startRedis({ replicaOf: primary.url });
  onTestFinished(replica.stop);
  let target = primary;
  const address = createServer((client) => {
    const server = connect(Number(new URL(target.url).port), '127.0.0.1');
    client.on('error', () => server.destroy()).pipe(server);
    server.on('error', () => client.destroy()).pipe(client);
  });
  await once(address.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void address.close());
  return {
    primary,
    replica,
    REDIS_URL: `redis://127.0.0.1:${(address.address() as AddressInfo).port}`,
    moveAddress: () => void (target = replica),
    /** Waits until the replica has the first line, and then makes it a primary. */
    async promote() {
      await expect.poll(() => replica.command('LLEN', KEY)).toEqual(['1']);
      await replica.promote();
    },
  };
}

async function addUser(gateway: Gateway, name: string) {
  await add(gateway.directory, person(userDn(name)));
  await expect.poll(() => uidOf(gateway, name).catch(() => 0)).toBeGreaterThan(10_000);
  return (await uidOf(gateway, name))!;
}

it('allocates numbers on the new primary when the old one has become a replica', async () => {
  const { primary, replica, REDIS_URL, promote, moveAddress } = await startPair();
  await using gateway = await startPosix(directoryWith(), { REDIS_URL });
  expect(logOf(gateway)).toContain('Set REDIS_MIN_REPLICAS');
  await promote();
  await primary.follow(replica.url);
  moveAddress();

  await addUser(gateway, 'bob');
  expect(await replica.command('LINDEX', KEY, '1')).toEqual([expect.stringContaining('"bob"')]);
});

it('restores the numbers that the new primary lacks, so that nobody else gets them', async () => {
  const { primary, replica, REDIS_URL, promote, moveAddress } = await startPair();
  await using gateway = await startPosix(directoryWith(), { REDIS_URL });
  await promote();
  const lostUid = await addUser(gateway, 'bob');
  moveAddress();
  await primary.kill();

  await expect.poll(() => logOf(gateway)).toContain('this gateway has restored them');
  expect(await replica.command('LLEN', KEY)).toEqual(['2']);
  const carol = account('carol', 3, { uidNumber: `${lostUid}` });
  await using other = await startPosix(directoryWith(carol), { REDIS_URL });
  expect(await uidOf(other, 'carol')).not.toBe(lostUid);
});

it('stops serving a lost number if another gateway wrote first, and names it', async () => {
  const { primary, replica, REDIS_URL, promote, moveAddress } = await startPair();
  await using gateway = await startPosix(directoryWith(), { ...LISTEN, REDIS_URL });
  await promote();
  const lostUid = await addUser(gateway, 'bob');
  const keptUid = await addUser(gateway, 'dave');
  moveAddress();
  const carol = account('carol', 3, { uidNumber: `${lostUid}` });
  await using other = await startPosix(directoryWith(carol), { REDIS_URL });
  expect(await uidOf(other, 'carol')).toBe(lostUid);
  // The two lists end with the same line, and differ only before it.
  await replica.command('RPUSH', KEY, ...(await primary.command('LINDEX', KEY, '2')));
  await primary.kill();

  await expect.poll(() => logOf(gateway)).toContain(`the number ${lostUid} of user bob was lost`);
  expect(await gateway.as('reader').error(UID, { username: 'bob' })).toMatchObject(UNAVAILABLE);
  await using client = await connectAs(gateway, 'reader');
  expect(await codeOf(client.names(`(uidNumber=${lostUid})`))).toBe(52);
  expect(await codeOf(client.names('(uid=bob)'))).toBe(52);
  expect(await uidOf(gateway, 'dave')).toBe(keptUid);
  expect(await uidOf(gateway, 'alice')).toBe(await uidOf(other, 'alice'));
});

it('with a minimum of replicas, reads no new line until a replica has it', async () => {
  const { primary, replica, REDIS_URL } = await startPair();
  const open = () => RedisAppendLog.open({ redisUrl: REDIS_URL, minReplicas: 1 }, pino());
  const [writer, reader] = [await open(), await open()];
  onTestFinished(() => [writer, reader].forEach((log) => log.close()));
  await replica.promote();
  await writer.read();
  await reader.read();
  await writer.append('first');

  for (const log of [writer, reader])
    await expect(log.read()).rejects.toThrow('0 of its replicas confirmed the new numbers');
  const restarted = await open();
  onTestFinished(() => restarted.close());
  expect(await restarted.read()).toEqual(['first']);
  await replica.follow(primary.url);
  await expect.poll(() => reader.read().catch(String)).toEqual(['first']);
  expect(await replica.command('LRANGE', KEY, '0', '-1')).toEqual(['first']);
});

it('with REDIS_MIN_REPLICAS, gives out no number that a failover could lose', async () => {
  const { REDIS_URL, promote } = await startPair();
  await using gateway = await startPosix(directoryWith(), { REDIS_URL, REDIS_MIN_REPLICAS: 1 });
  await promote();
  await add(gateway.directory, person(userDn('bob')));

  await expect.poll(() => logOf(gateway)).toContain('0 of its replicas confirmed');
  expect(await gateway.as('reader').error(UID, { username: 'bob' })).toMatchObject(UNAVAILABLE);
  expect(await uidOf(gateway, 'alice')).toBeGreaterThan(10_000);
  expect(logOf(gateway)).not.toContain('Set REDIS_MIN_REPLICAS');
});

it('does not use database 0 when Redis starts later, and lacks the named database', async () => {
  await using redis = await startRedis();
  await redis.kill();
  await using gateway = await startPosix(directoryWith(), { REDIS_URL: `${redis.url}/99` });
  await redis.restart();

  await expect.poll(() => logOf(gateway)).toContain('its database 99 cannot be used');
  expect(await gateway.as('reader').error(UID, { username: 'alice' })).toMatchObject(UNAVAILABLE);
  expect(await redis.command('DBSIZE')).toEqual(['0']);
});
