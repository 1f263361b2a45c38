import { describe, expect, it } from 'vitest';
import { DirectoryError } from '../../src/directory/directory-error.ts';
import type { Entry } from '../../src/directory/entry.ts';
import { edge, groupDn, listDn, smallDirectory, userDn } from '../support/small-directory.ts';
import { passTime } from '../support/clock.ts';
import { CLERK, names, NEVER_POLLING, onEmbedded, POLLING, STAFF } from './site.ts';

const USERS = names('u', 24);
const CROWD = smallDirectory({
  users: USERS,
  groups: { Staff: USERS, ...Object.fromEntries(names('Team', 3).map((name) => [name, USERS])) },
  roles: { 'Shop/Buyer': ['Staff'], 'Shop/Clerk': [] },
});
const STATUS = '{ snapshot { reloadHeld userCount freshness { stale } } }';
const isUser = ({ dn }: Entry) => dn.key.startsWith('uid=');
const isEdge = ({ dn }: Entry) => dn.key.startsWith('cn=');

type Site = Awaited<ReturnType<typeof onEmbedded>>;

/** The ways to make the gateway start a reload by itself, without `refreshSnapshot`. */
const ways = {
  polling: {
    settings: POLLING,
    reload: ({ control }: Site) => void (control.hasPositions = false),
  },
  'a feed that starts over': {
    settings: { SNAPSHOT_REFRESH_INTERVAL: '20ms' },
    reload({ control }: Site) {
      control.forgetsCookies = true;
      control.cutFeed();
    },
  },
};

describe.each(Object.entries(ways))('a reload by %s', (_, { settings, reload }) => {
  async function startWithBlockedReload(hides: (entry: Entry) => boolean) {
    const site = await onEmbedded({ ldif: CROWD, settings });
    site.control.hides = hides;
    reload(site);
    await expect.poll(() => site.snapshots.isReloadBlocked).toBe(true);
    return site;
  }

  it.each([
    ['everything', () => true],
    ['the users alone', isUser],
    ['the edges alone', isEdge],
  ])('that loses %s is blocked and reported, until the entries are back', async (_, hides) => {
    const { control, root, snapshots, receivedChanges, logged, metric, caughtUp } =
      await startWithBlockedReload(hides);
    expect((await root.data(STATUS)).snapshot).toMatchObject({ reloadHeld: true, userCount: 24 });
    expect(await root.check('u0', 'Shop', 'Buyer')).toBe('GRANTED');
    expect(logged('so it is blocked')).toBeGreaterThan(0);
    expect(await metric('reload_held')).toBe(1);
    expect(await metric('refresh_total{result="held"}')).toBeGreaterThan(0);

    control.hides = () => false;
    await expect.poll(() => snapshots.isReloadBlocked).toBe(false);
    control.hasPositions = true;
    await caughtUp();
    expect(receivedChanges()).toEqual([]);
  });

  it('that is blocked lets later changes through, and does not count as fresh', async () => {
    const { other, snapshots, receivedChanges } = await startWithBlockedReload(isUser);
    const { retrievedAt } = snapshots.freshness;
    await other.leave('u1', STAFF);
    await expect.poll(receivedChanges).toEqual(['LOST u1 Buyer']);
    expect([snapshots.isReloadBlocked, snapshots.freshness.retrievedAt]).toEqual([
      true,
      retrievedAt,
    ]);
  });

  it('that is blocked is published by refreshSnapshot', async () => {
    const { root, expectChanges } = await startWithBlockedReload(isUser);
    expect(await root.data('mutation { refreshSnapshot { reloadHeld userCount } }')).toEqual({
      refreshSnapshot: { reloadHeld: false, userCount: 0 },
    });
    await expectChanges(...USERS.map((name) => `LOST ${name} Buyer`));
  });

  it.each([
    ['a group of everybody', { groups: { All: USERS } }, groupDn('All'), 24],
    ['a list of everybody', { lists: { All: USERS } }, listDn('All'), 24],
    ['the only user', { users: ['u0'], groups: { All: ['u0'] } }, userDn('u0'), 1],
  ])('is never blocked for the deletion of %s', async (_, spec, dn, lost) => {
    const ldif = smallDirectory({ users: USERS, roles: { 'Shop/Buyer': ['All'] }, ...spec });
    const site = await onEmbedded({ ldif, settings });
    site.control.beforeFeed.close();
    site.control.beforeLoad.close();
    reload(site);
    await site.other.remove(dn);
    site.control.beforeFeed.open();
    site.control.beforeLoad.open();
    await expect.poll(site.receivedChanges).toHaveLength(lost);
    expect(site.logged('blocked')).toBe(0);
  });
});

it('keeps the last good snapshot when a reload times out, and announces nothing', async () => {
  const { control, root, receivedChanges, metric } = await onEmbedded({ settings: POLLING });
  control.searchError = new DirectoryError('timeout', 'too slow');
  control.hasPositions = false;
  await expect.poll(() => metric('refresh_total{result="failure"}')).toBeGreaterThan(1);
  expect(await root.holders('Shop', 'Buyer')).toEqual(['alice', 'bob']);
  expect(receivedChanges()).toEqual([]);
});

describe('a snapshot that is not confirmed', () => {
  const CHECK = `query ($deny: Boolean!) {
    check(user: { username: "alice" }, system: "Shop", role: "Buyer", denyStale: $deny) { allowed }
  }`;

  it('is marked stale after SNAPSHOT_MAX_AGE, and still served', async () => {
    const { root, metric } = await onEmbedded({ settings: NEVER_POLLING });
    expect((await root.data(STATUS)).snapshot.freshness.stale).toBe(false);
    passTime(6);
    expect((await root.data(STATUS)).snapshot.freshness.stale).toBe(true);
    expect((await root.data(CHECK, { deny: false })).check.allowed).toBe(true);
    expect((await root.data(CHECK, { deny: true })).check.allowed).toBe(false);
    expect(await metric('snapshot_age_seconds')).toBeGreaterThanOrEqual(360);
  });

  it('is refused after SNAPSHOT_MAX_STALE, to subscribers too, until it is confirmed', async () => {
    const { root, as, url, metric } = await onEmbedded({ settings: NEVER_POLLING });
    await using stream = root.subscribe('subscription { snapshotRefreshed { sequence } }');
    await expect.poll(() => metric('subscribers{transport="websocket"}')).toBe(1);
    passTime(61);
    expect(await root.error(CHECK, { deny: false })).toMatchObject({ code: 'STALE_DATA' });
    expect((await fetch(`${url}/readyz`)).status).toBe(503);
    expect(await as('root', 'live').roles('alice')).toEqual(['Shop/Buyer']);
    await expect.poll(() => stream.ending).toBe('STALE_DATA');

    await root.data('mutation { refreshSnapshot { sequence } }');
    expect((await root.data(CHECK, { deny: true })).check.allowed).toBe(true);
  });
});

it('counts age from the last confirmation, not from the last change', async () => {
  const { root, snapshots, caughtUp } = await onEmbedded({ settings: POLLING });
  passTime(6);
  await caughtUp();
  expect((await root.data(STATUS)).snapshot.freshness.stale).toBe(false);
  expect(snapshots.latest!.info.sequence).toBe(1);
});

it('announces the end of a grant that has expired, though its entry is still there', async () => {
  const { other, receivedChanges } = await onEmbedded({ settings: { READ_ONLY: true } });
  const soon = new Date(Date.now() + 600_000).toISOString();
  await other.add(
    edge(CLERK, userDn('carol'), { businessCategory: `authz-graph:expires=${soon}` }),
  );
  await expect.poll(receivedChanges).toEqual(['GAINED carol Clerk']);
  passTime(11);
  await other.set(STAFF, 'description', 'any new snapshot passes the deadline');
  await expect.poll(receivedChanges).toEqual(['GAINED carol Clerk', 'LOST carol Clerk']);
});
