import { describe, expect, it } from 'vitest';
import { parseRevision } from '../../src/snapshot/revision.ts';
import { connect, started } from '../directory/ldap/connect.ts';
import { questionsTo } from '../reading/readers.ts';
import { directClient, SHOP, startWatchedGateway } from '../snapshot/site.ts';
import type { OtherServer } from '../support/other-servers.ts';
import { BASE, edge, person, smallDirectory, unit } from '../support/small-directory.ts';
import { startProxy } from '../support/tcp-proxy.ts';

let siteCount = 0;

/**
 * Adds `SHOP` in a new branch, and starts a gateway on that branch. The gateway lists the entries
 * only once an hour, so every change must come from the persistent search.
 */
export async function startSite(server: OtherServer, settings: Record<string, string> = {}) {
  const base = `ou=site${siteCount++},${BASE}`;
  const shop = smallDirectory(SHOP).replaceAll(BASE, base);
  await server.ldapmodify(unit(base) + shop.slice(shop.indexOf('\n\n') + 2));
  const proxy = await started(startProxy(server.settings.LDAP_URL));
  const gateway = await startWatchedGateway({
    settings: {
      ...server.settings,
      LDAP_URL: proxy.url,
      LDAP_BASE_DN: base,
      SNAPSHOT_REFRESH_INTERVAL: '1h',
      ...settings,
    },
  });
  const ask = questionsTo(() => gateway.as('reader', 'snapshot'));
  const [alice, bob, carol] = await Promise.all(
    SHOP.users.map(async (name): Promise<string> => (await ask.user(name, 'dn')).dn),
  );
  return {
    ...gateway,
    ...{ base, proxy, ask, alice: alice!, bob: bob!, carol: carol! },
    staff: `ou=Staff,ou=Groups,${base}`,
    other: directClient(connect(server.settings)),
    /** The position of these servers never stands still, so it is read only once. */
    async caughtUp() {
      const revision = parseRevision(await gateway.snapshots.revisionNow())!;
      await expect.poll(() => gateway.snapshots.containing(revision)).toBeDefined();
    },
  };
}

export function describePushedChanges(server: () => OtherServer): void {
  describe('with a persistent search', () => {
    it('gets additions, changes and deletions, and reads no other entry', async () => {
      const site = await startSite(server(), { LDAP_USER_SEARCH_FILTER: '(!(title=former))' });
      const { snapshot } = await site.root.data('{ snapshot { mode } }');
      expect(snapshot.mode).toBe('PERSISTENT_SEARCH');
      const start = site.proxy.received().length;
      const expected: string[] = [];
      async function expectChange(write: Promise<unknown>, change: string) {
        await write;
        expected.push(change);
        await site.expectChanges(...expected);
      }
      await expectChange(site.other.add(edge(site.staff, site.carol)), 'GAINED carol Buyer');
      await expectChange(site.other.set(site.alice, 'title', 'former'), 'LOST alice Buyer');
      await expectChange(site.other.set(site.alice, 'title', 'back'), 'GAINED alice Buyer');
      await expectChange(site.other.remove(site.bob), 'LOST bob Buyer');
      expect(site.proxy.received().subarray(start).toString()).not.toContain('Clerk');
    });

    it('follows a branch that is renamed, leaves the base, and returns', async () => {
      const site = await startSite(server());
      const [east, west] = [`ou=East,ou=Users,${site.base}`, `ou=West,ou=Users,${site.base}`];
      const away = `ou=Away${siteCount},${BASE}`;
      await site.other.add(
        unit(east) + unit(`ou=Inner,${east}`) + person(`uid=dan,ou=Inner,${east}`),
      );
      await site.other.add(edge(site.staff, `uid=dan,ou=Inner,${east}`));
      const expectDn = async (dn: string | undefined) => {
        await expect.poll(async () => (await site.ask.user('dan', 'dn'))?.dn).toBe(dn);
        const isListed = dn?.endsWith(east);
        await expect.poll(() => site.ask.holders('Shop/Buyer')).toHaveLength(isListed ? 3 : 2);
      };
      await expectDn(`uid=dan,ou=Inner,${east}`);
      await site.other.move(east, west);
      await expectDn(`uid=dan,ou=Inner,${west}`);
      await site.other.move(west, away);
      await expectDn(undefined);
      await site.other.move(away, east);
      await expectDn(`uid=dan,ou=Inner,${east}`);
    });

    it('notices a dead connection, and finds what happened meanwhile', async () => {
      const site = await startSite(server(), { LDAP_TIMEOUT: '1s' });
      site.proxy.silence();
      await site.other.remove(site.alice);
      await site.other.add(edge(site.staff, site.carol));
      await expect.poll(() => site.logged('did not answer')).toBeGreaterThan(0);
      await site.proxy.resume();
      await site.expectChanges('LOST alice Buyer', 'GAINED carol Buyer');
      await site.other.remove(site.bob);
      await expect.poll(() => site.ask.holders('Shop/Buyer')).toEqual(['carol']);
    });

    it('loses no write that is made while it connects', async () => {
      const site = await startSite(server());
      const names = Array.from({ length: 60 }, (_, index) => `new${index}`);
      for (const [index, name] of names.entries()) {
        if (index % 20 === 0) site.proxy.cut();
        await site.other.add(person(`uid=${name},ou=Users,${site.base}`));
      }
      await site.caughtUp();
      expect(site.snapshots.latest?.info.userCount).toBe(names.length + 3);
    });

    it('shows its own write at once, and only with the writes before it', async () => {
      const site = await startSite(server());
      await site.other.remove(`cn=Staff,ou=Buyer,ou=Roles,ou=Shop,ou=Systems,${site.base}`);
      await site.root.data(`mutation {
        addUserToGroup(group: { name: "Staff" }, user: { username: "carol" }) { changed }
      }`);
      expect(await site.ask.members('Staff')).toEqual(['alice', 'bob', 'carol']);
      await site.expectChanges('LOST alice Buyer', 'LOST bob Buyer');
    });
  });
}
