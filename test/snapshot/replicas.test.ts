import { describe, expect, it } from 'vitest';
import { connect, started } from '../directory/ldap/connect.ts';
import type { Client } from '../support/client.ts';
import { startSlapd } from '../support/slapd.ts';
import { smallDirectory } from '../support/small-directory.ts';
import { startProxy } from '../support/tcp-proxy.ts';
import { CLERK, NEVER_POLLING, outsider, POLLING, SHOP, STAFF, watched } from './site.ts';

const UNAVAILABLE = { code: 'DIRECTORY_UNAVAILABLE' };
const ALICE = '{ user(username: "alice") { id } }';
const removal = (user: string) =>
  `mutation { removeUserFromGroup(user: { username: "${user}" }, group: { name: "Staff" }) { revision } }`;
const remove = async (client: Client, user: string): Promise<string> =>
  (await client.data(removal(user))).removeUserFromGroup.revision;

/** A provider, and a consumer that copies it over `link`. */
async function replicated() {
  const provider = await started(startSlapd({ ldif: smallDirectory(SHOP) }));
  const link = await started(startProxy(provider.url));
  const consumer = await started(startSlapd({ consumerOf: link }));
  const gateway = (settings: object = {}) =>
    watched({
      settings: {
        ...consumer.settings,
        LDAP_WRITE_URL: provider.url,
        LDAP_HEARTBEAT: '250ms',
        SNAPSHOT_REFRESH_INTERVAL: '100ms',
        ...settings,
      },
    });
  return { provider, link, consumer, gateway, other: outsider(connect(provider.settings)) };
}

describe('gateways that read a consumer and write to its provider', () => {
  it('read their writes on each other, while the consumer lags and after', async () => {
    const { link, gateway, other } = await replicated();
    const [one, two, polling] = [await gateway(), await gateway(), await gateway(POLLING)];
    await link.refuse();
    const revision = await remove(one.root, 'alice');
    const ownRevision = await remove(polling.root, 'bob');

    for (const { as, snapshots } of [one, two, polling]) {
      await snapshots.refresh();
      expect(await as('root', `at-least ${revision}`).roles('alice')).toEqual([]);
      expect(await as('root', `at-least ${ownRevision}`).roles('bob')).toEqual([]);
    }
    expect(await two.root.holders('Shop', 'Buyer')).toEqual(['alice', 'bob']);
    expect(await one.root.holders('Shop', 'Buyer')).toEqual(['bob']);
    expect(await polling.root.holders('Shop', 'Buyer')).toEqual(['alice']);

    await link.resume();
    await other.join('carol', CLERK);
    for (const { hears, caughtUp } of [one, two, polling]) {
      await caughtUp();
      await hears('LOST alice Buyer', 'LOST bob Buyer', 'GAINED carol Clerk');
    }
  });

  it('keep reading when the provider is lost, at-least a replicated write too', async () => {
    const { provider, gateway } = await replicated();
    const [one, slow] = [await gateway(), await gateway(NEVER_POLLING)];
    const revision = await remove(one.root, 'alice');
    await one.caughtUp();
    await provider.kill();

    for (const { as } of [one, slow]) {
      expect(await as('root', `at-least ${revision}`).roles('alice')).toEqual([]);
    }
    expect(await slow.root.roles('alice')).toEqual(['Shop/Buyer']);
    expect(await one.root.error(removal('bob'))).toMatchObject(UNAVAILABLE);
    expect(await one.root.roles('bob')).toEqual(['Shop/Buyer']);

    await provider.restart();
    await remove(slow.root, 'bob');
    await one.hears('LOST alice Buyer', 'LOST bob Buyer');
  });

  it('refuse at-least a write that only the lost provider has', async () => {
    const { provider, link, gateway } = await replicated();
    const [one, two] = [await gateway(), await gateway()];
    await link.refuse();
    const revision = await remove(one.root, 'alice');
    await provider.kill();
    expect(await two.as('root', `at-least ${revision}`).error(ALICE)).toMatchObject(UNAVAILABLE);
    expect(await one.root.roles('alice')).toEqual([]);
  });

  it('keep writing when the consumer is lost, and catch up when it is back', async () => {
    const { consumer, gateway } = await replicated();
    const [one, two] = [await gateway(), await gateway()];
    await consumer.kill();
    const revision = await remove(one.root, 'alice');
    expect(await one.root.roles('alice')).toEqual([]);
    expect(await two.as('root', `at-least ${revision}`).roles('alice')).toEqual([]);
    expect(await two.as('root', 'live').error(ALICE)).toMatchObject(UNAVAILABLE);

    await consumer.restart();
    for (const { hears, caughtUp } of [one, two]) {
      await caughtUp();
      await hears('LOST alice Buyer');
    }
  });
});

describe.each([
  ['a feed', {}],
  ['polling', POLLING],
])('after a failover to a server that is behind, %s', (_, settings) => {
  async function failedOver() {
    const site = await replicated();
    const front = await started(startProxy(site.provider.url));
    const LDAP_URL = `${front.url} ${site.consumer.url}`;
    const gateway = await site.gateway({ ...settings, LDAP_URL, LDAP_WRITE_URL: undefined });
    await site.link.refuse();
    await site.other.leave('alice', STAFF);
    await gateway.caughtUp();
    const revision = await gateway.snapshots.revisionNow();
    await front.refuse();
    await expect.poll(() => gateway.logged('is behind the snapshot')).toBeGreaterThan(0);
    return { ...site, ...gateway, another: site.gateway, revision };
  }

  it('does not go back in time, and goes on once the server has caught up', async () => {
    const { link, other, root, snapshots, hears, another, revision } = await failedOver();
    const { retrievedAt } = snapshots.freshness;
    const fresh = await another({ LDAP_WRITE_URL: undefined });
    expect(await fresh.as('root', `at-least ${revision}`).error(ALICE)).toMatchObject({
      code: 'STALE_DATA',
    });
    expect([await root.roles('alice'), snapshots.freshness.retrievedAt]).toEqual([[], retrievedAt]);

    await link.resume();
    await other.join('carol', CLERK);
    await hears('LOST alice Buyer', 'GAINED carol Clerk');
  });

  it('goes back when refreshSnapshot says so, and logs that', async () => {
    const { root, hears, logged, caughtUp } = await failedOver();
    await root.data('mutation { refreshSnapshot { sequence } }');
    await hears('LOST alice Buyer', 'GAINED alice Buyer');
    await caughtUp();
    expect(logged('gone back in time')).toBe(1);
  });
});
