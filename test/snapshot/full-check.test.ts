import { expect, test } from 'vitest';
import { checkOverlays } from '../../src/cli/doctor/overlay-check.ts';
import { readSettings } from '../../src/config/settings.ts';
import { setClock } from '../support/clock.ts';
import { BASE, edge, person, smallDirectory, unit, userDn } from '../support/small-directory.ts';
import { BUYER, CLERK, NEVER_POLLING, onEmbedded, onSlapd, POLLING, SHOP, STAFF } from './site.ts';

const OFTEN = { SNAPSHOT_VERIFY_INTERVAL: '50ms' };

test.for([
  ['a feed', {}],
  ['polling', POLLING],
] as const)(
  'with %s, a full check finds what the server changed in silence',
  async ([, settings]) => {
    // With collect, every user shows the title of the folder, and the feed reports only the folder.
    const folder = `ou=Temps,ou=Users,${BASE}`;
    const more =
      unit(folder, { l: 'Oslo' }) + person(`uid=tim,${folder}`) + edge(CLERK, `uid=tim,${folder}`);
    const { other, root, expectChanges, metric, logs, control, sources, snapshots, slapd } =
      await onSlapd({
        ldif: smallDirectory({ ...SHOP, more }),
        slapd: {
          globalConfig: 'moduleload collect',
          databaseConfig: `overlay collect\ncollectinfo "${folder}" l`,
        },
        settings: { ...OFTEN, ...settings, LDAP_INACTIVE_FILTER: '(l=Closed)' },
      });
    await expect.poll(() => control.loads).toBeGreaterThan(2);
    expect([await root.roles('tim'), await metric('snapshot_drift_total')]).toEqual([
      ['Shop/Clerk'],
      0,
    ]);
    const { details } = (await checkOverlays(sources.reads, readSettings(slapd.settings, [])))!;
    expect(details).toEqual([expect.stringMatching(/^collect .* only in a full check/)]);

    if (snapshots.mode === 'sync') await other.set(folder, 'l', 'Closed');
    // Every poll finds a change that moves the position. A new access rule does not move it.
    else control.hides = ({ dn }) => dn.name === 'tim' && dn.key.startsWith('uid=');
    await expectChanges('LOST tim Clerk');
    await expect.poll(() => metric('snapshot_drift_total')).toBe(1);
    expect(logs.filter(({ msg }) => msg.startsWith('A full check found'))).toMatchObject([
      { level: 40, count: 1, entries: [`uid=tim,${folder}`] },
    ]);
  },
);

test('a full check neither delays nor undoes the changes that arrive while it runs', async () => {
  const { other, root, control, expectChanges, metric } = await onSlapd({ settings: OFTEN });
  control.afterLoad.close();
  await expect.poll(() => control.afterLoad.waiting).toBe(1);
  await other.leave('alice', STAFF);
  await root.data(
    'mutation { removeUserFromGroup(user: {username: "bob"}, group: {name: "Staff"}) { changed } }',
  );
  await expectChanges('LOST alice Buyer', 'LOST bob Buyer');
  const { loads } = control;
  control.afterLoad.open();
  await expect.poll(() => control.loads).toBeGreaterThan(loads);
  await expectChanges('LOST alice Buyer', 'LOST bob Buyer');
  expect(await metric('snapshot_drift_total')).toBe(0);
});

test('SNAPSHOT_VERIFY_INTERVAL is 15 minutes by default, and 0 turns the full check off', () => {
  const interval = (value?: string) =>
    readSettings({ SNAPSHOT_VERIFY_INTERVAL: value }, []).snapshot.verifyInterval;
  expect([interval(), interval('0'), interval('0s'), interval('90')]).toEqual([
    900_000,
    Infinity,
    Infinity,
    90_000,
  ]);
  expect(() => interval('off')).toThrow('SNAPSHOT_VERIFY_INTERVAL');
});

test('doctor names the loaded overlays, and warns if the full check is off', async () => {
  const { sources } = await onSlapd({ slapd: { overlays: ['refint', 'memberof', 'dynlist'] } });
  expect(await checkOverlays(sources.reads, readSettings({}, []))).toMatchObject({
    status: 'ok',
    saw: expect.stringMatching(/feed: refint, memberof, dynlist\. .* every 900 s/),
  });
  const off = readSettings({ SNAPSHOT_VERIFY_INTERVAL: 0 }, []);
  expect(await checkOverlays(sources.reads, off)).toMatchObject({ status: 'warning' });
});

test('a write of the gateway does not overtake a revocation that the feed has not delivered', async () => {
  const { other, root, control, expectChanges, snapshots } = await onSlapd();
  await using stream = root.subscribe('subscription { snapshotRefreshed { sequence } }');
  await expect.poll(() => snapshots.changes.waiting).toBe(2);
  control.inFeed.close();
  await other.remove(`cn=Staff,${BUYER}`);
  await root.data(
    'mutation { addUserToGroup(user: {username: "carol"}, group: {name: "Staff"}) { changed } }',
  );
  const { user } = await root.data('{ user(username: "carol") { groups { nodes { name } } } }');
  expect([user.groups.nodes, await root.roles('carol')]).toEqual([[{ name: 'Staff' }], []]);
  control.inFeed.open();
  await expectChanges('LOST alice Buyer', 'LOST bob Buyer');
  await expect.poll(() => snapshots.lacksOwnWrite).toBe(false);
  await expect.poll(() => stream.events).not.toEqual([]);
  expect(stream.ending).toBeUndefined();
});

test('the snapshot becomes too old although the clock was set back', async () => {
  const { root, metric } = await onEmbedded({
    settings: { ...NEVER_POLLING, SNAPSHOT_MAX_STALE: '300ms' },
  });
  setClock(-60);
  await expect
    .poll(() => root.error('{ users { totalCount } }'))
    .toMatchObject({ code: 'STALE_DATA' });
  expect(await metric('snapshot_age_seconds')).toBeGreaterThan(0.3);
});

test('a clock that is set forwards sends the events of expiries, and does not age the snapshot', async () => {
  const { root, expectChanges } = await onEmbedded({ settings: NEVER_POLLING });
  const expiresAt = new Date(Date.now() + 2 * 3_600_000).toISOString();
  await root.data(
    `mutation { assignUserToRole(user: {dn: "${userDn('carol')}"}, system: "Shop", role: "Clerk", expiresAt: "${expiresAt}") { changed } }`,
  );
  setClock(3 * 60);
  await expectChanges('GAINED carol Clerk', 'LOST carol Clerk');
  expect(await root.roles('alice')).toEqual(['Shop/Buyer']);
});
