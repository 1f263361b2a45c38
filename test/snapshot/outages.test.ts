import { describe, expect, it } from 'vitest';
import { DirectoryError } from '../../src/directory/directory-error.ts';
import { person, userDn } from '../support/small-directory.ts';
import { CLERK, onEmbedded, onSlapd, POLLING, STAFF, startWatchedGateway } from './site.ts';

const FAILURE = 'could not be refreshed';

describe.each([
  ['a present phase', {}],
  ['a delete phase', { slapd: { sessionLog: 100 } }],
  ['polling', { settings: POLLING }],
])('with %s, the gateway recovers alone', (_, options) => {
  it('from a crash, a restart, and a connection cut in the middle of a message', async () => {
    const { slapd, proxy, other, root, expectChanges, receivedChanges, logged, caughtUp } =
      await onSlapd(options);
    await slapd.kill();
    await expect.poll(() => logged(FAILURE)).toBeGreaterThan(0);
    expect(await root.check('alice', 'Shop', 'Buyer')).toBe('GRANTED');

    await proxy.refuse();
    await slapd.restart();
    await other.list(STAFF);
    await other.leave('alice', STAFF);
    await proxy.resume();
    await expectChanges('LOST alice Buyer');

    await caughtUp();
    proxy.cutAfter(30);
    await other.join('carol', CLERK);
    await slapd.restart();
    await caughtUp();
    await expect.poll(receivedChanges).toEqual(['LOST alice Buyer', 'GAINED carol Clerk']);
  });

  it.each([
    ['as it was', false],
    ['and written to', true],
  ])('from a backup that is restored %s', async (_, isWritten) => {
    const { slapd, proxy, other, root, expectChanges, caughtUp } = await onSlapd(options);
    await slapd.backup();
    await other.leave('alice', STAFF);
    await other.join('carol', CLERK);
    await expectChanges('LOST alice Buyer', 'GAINED carol Clerk');

    await proxy.refuse();
    await slapd.restore();
    if (isWritten) await slapd.ldapmodify(person(userDn('dave')));
    await proxy.resume();
    await expectChanges(
      'LOST alice Buyer',
      'GAINED carol Clerk',
      'GAINED alice Buyer',
      'LOST carol Clerk',
    );
    await caughtUp();
    expect(await root.roles('dave')).toEqual(isWritten ? [] : undefined);
    const { revision } = (await root.data('{ snapshot { revision } }')).snapshot;
    const another = await startWatchedGateway({ settings: slapd.settings });
    expect(await another.as('root', `at-least ${revision}`).roles('carol')).toEqual([]);
  });
});

it('notices a connection that has gone silent, and catches up over another', async () => {
  const { proxy, other, expectChanges } = await onSlapd({ settings: { LDAP_TIMEOUT: '2' } });
  proxy.silence();
  await proxy.resume();
  await other.leave('alice', STAFF);
  await expectChanges('LOST alice Buyer');
});

it('is not fresh until a reload, when the feed calls an unknown entry unchanged', async () => {
  const { proxy, other, control, snapshots, expectChanges, caughtUp } = await onSlapd();
  // The snapshot now lacks an entry that the cookie covers, as it may after a restore.
  control.hides = ({ dn }) => dn.key.startsWith('cn=carol,');
  await other.join('carol', CLERK);
  await caughtUp();
  await proxy.refuse();
  control.hides = () => false;
  control.beforeLoad.close();
  await other.leave('alice', STAFF);

  const resumedAt = Date.now();
  await proxy.resume();
  await expectChanges('LOST alice Buyer');
  await other.leave('bob', STAFF);
  await expectChanges('LOST alice Buyer', 'LOST bob Buyer');
  expect(snapshots.freshness.retrievedAt.epochTime).toBeLessThanOrEqual(resumedAt);
  control.beforeLoad.open();
  await expectChanges('LOST alice Buyer', 'LOST bob Buyer', 'GAINED carol Clerk');
  await caughtUp();
});

describe('a feed that is refused', () => {
  it('is replaced by polling, which the log and the snapshot show', async () => {
    const { control, other, root, logs, expectChanges } = await onEmbedded({
      settings: { SNAPSHOT_REFRESH_INTERVAL: '20ms' },
    });
    const mode = async () => (await root.data('{ snapshot { mode } }')).snapshot.mode;
    expect(await mode()).toBe('EMBEDDED');
    control.feedError = new DirectoryError('denied', 'no sync for this account');
    control.cutFeed();
    await other.leave('alice', STAFF);
    await expect.poll(mode).toBe('POLL');
    await other.leave('bob', STAFF);
    await expectChanges('LOST alice Buyer', 'LOST bob Buyer');
    expect(logs).toContainEqual(expect.objectContaining({ mode: 'poll' }));

    control.feedError = undefined;
    control.searchError = new DirectoryError('unreachable', 'restarting');
    await other.join('carol', CLERK);
    await expect.poll(mode, { message: 'it is tried again after an outage' }).toBe('EMBEDDED');
  });

  it('is never asked of a server that does not offer one', async () => {
    const { snapshots, control, other, expectChanges } = await onSlapd({ slapd: { sync: false } });
    await other.leave('alice', STAFF);
    await expectChanges('LOST alice Buyer');
    expect([snapshots.mode, control.feedEvents.size]).toEqual(['poll', 0]);
  });
});

it('keeps following after an error that nobody expected', async () => {
  const { control, other, logged, expectChanges } = await onEmbedded();
  control.feedError = new TypeError('a bug');
  control.cutFeed();
  await expect.poll(() => logged('a bug')).toBeGreaterThan(0);
  await other.leave('alice', STAFF);
  control.feedError = undefined;
  await expectChanges('LOST alice Buyer');
});

it.each([
  ['slapd', onSlapd],
  ['the embedded directory', onEmbedded],
])('polls %s without a reload until its position changes', async (_, start) => {
  const { control, other, expectChanges, caughtUp } = await start({ settings: POLLING });
  const threePolls = async () => {
    for (let poll = 0; poll < 3; poll++) await caughtUp();
  };
  await threePolls();
  // Each position is read twice, because the side effects of a write can come later.
  expect(control.loads).toBe(2);
  await other.leave('alice', STAFF);
  await expectChanges('LOST alice Buyer');
  await threePolls();
  expect(control.loads).toBe(4);
});

it.each([
  ['a feed', {}],
  ['polling', POLLING],
])('gives a user who is deleted and made again their roles back, by %s', async (_, settings) => {
  const { other, root, receivedChanges } = await onSlapd({ settings });
  const id = async () => (await root.data('{ user(username: "alice") { id } }')).user.id;
  const before = await id();
  await other.remove(userDn('alice'));
  await expect.poll(receivedChanges).toEqual(['LOST alice Buyer']);
  await other.add(person(userDn('alice')));
  await expect.poll(receivedChanges).toEqual(['LOST alice Buyer', 'GAINED alice Buyer']);
  expect(await id()).not.toBe(before);
  expect(await root.holders('Shop', 'Buyer')).toEqual(['alice', 'bob']);
});
