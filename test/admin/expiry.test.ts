import { describe, expect, it, onTestFinished, vi } from 'vitest';
import type { AuditRecord } from '../../src/admin/audit/audit-log.ts';
import { sweepExpired } from '../../src/admin/sweep.ts';
import { DirectoryError } from '../../src/directory/directory-error.ts';
import { BACKENDS, READERS } from '../support/gateway.ts';
import { roleDn, userDn } from '../support/small-directory.ts';
import { useCompany } from './company.ts';
import { group, role, user, type Replica } from './site.ts';

const EDGE = `cn=rex,${roleDn('Shop', 'Editor')}`;
const PAST = '2020-01-01T00:00:00.000Z';
const [EARLY, LATE] = ['2080-01-01T00:00:00.000Z', '2090-01-01T00:00:00.000Z'];
const assign = (metadata = '') =>
  `assignUserToRole(${user('rex')}, ${role('Shop/Editor')}, ${metadata})`;
const expiringAt = (instant: string) => `expiresAt: "${instant}"`;

describe.each(BACKENDS)('expiry on %s', (backend) => {
  const site = useCompany(backend);
  const expire = (name: string, expiry: string) =>
    site.add(`cn=${name},${roleDn('Shop', 'Editor')}`, {
      objectClass: 'groupOfNames',
      cn: name,
      member: userDn(name),
      businessCategory: `authz-graph:expires=${expiry}`,
    });

  async function editorOf(reader: string) {
    const { user: rex } = await site.as('reader', reader).data(`{ user(username: "rex") {
      effectiveRoles(system: "Shop") { role { name } expiresAt paths { edges { expiresAt reason grantedBy grantedAt } } } } }`);
    return rex.effectiveRoles.find(
      (held: { role: { name: string } }) => held.role.name === 'Editor',
    );
  }

  it.each(READERS)(
    'shows the metadata of an edge, and when the last path expires, in %s',
    async (reader) => {
      await site.run('sam', assign(`${expiringAt(EARLY)}, reason: "Holiday cover"`));
      const edge = {
        expiresAt: EARLY,
        reason: 'Holiday cover',
        grantedBy: 'sam',
        grantedAt: expect.any(String),
      };
      expect(await editorOf(reader)).toMatchObject({
        expiresAt: EARLY,
        paths: [{ edges: [edge] }],
      });
      await site.run(
        'ada',
        `addUserToGroup(${user('rex')}, ${group('Developers')}, ${expiringAt(LATE)})`,
      );
      expect((await editorOf(reader)).expiresAt).toBe(LATE);
    },
  );

  it('changes the expiry on assigning again, keeps the reason, and removes the expiry if none is given', async () => {
    await site.run('sam', assign(`${expiringAt(LATE)}, reason: "Cover"`));
    expect(await site.run('ada', assign(expiringAt(EARLY)))).toEqual({ changed: true, impact: [] });
    const edgeNow = async () => (await editorOf('snapshot')).paths[0].edges[0];
    expect(await edgeNow()).toMatchObject({ expiresAt: EARLY, reason: 'Cover', grantedBy: 'ada' });
    await site.run('sam', assign());
    expect(await edgeNow()).toMatchObject({ expiresAt: null, reason: 'Cover' });
  });

  it.each([PAST, '9999-12-31T23:59:59-05:00'])('refuses to end an edge at %s', async (instant) => {
    expect((await site.run('sam', assign(expiringAt(instant)))).code).toBe('BAD_USER_INPUT');
  });

  it('ends a grant and a membership everywhere at that instant, and notifies subscribers, even on a gateway that started later', async () => {
    const end = new Date(Date.now() + 120_000);
    await site.run('sam', assign(expiringAt(end.toISOString())));
    await site.run(
      'hana',
      `addUserToGroup(${user('rex')}, ${group('Payroll')}, ${expiringAt(end.toISOString())})`,
    );
    // The clock is frozen just before the expiry. A gateway that starts now has only the stored
    // marks.
    vi.setSystemTime(end.getTime() - 1);
    onTestFinished(() => void vi.useRealTimers());
    const restarted = await site.replica();
    const service = restarted.as('reader');
    const { snapshot } = await service.data('{ snapshot { revision } }');
    await using stream = service.subscribe(
      'subscription ($after: String) { accessChanged(after: $after) { changes { kind roleName } } }',
      { after: snapshot.revision },
    );
    expect(await service.check('rex', 'Shop', 'Editor')).toBe('GRANTED');

    vi.setSystemTime(end);
    for (const reader of READERS) {
      const caller = restarted.as('reader', reader);
      expect(await caller.check('rex', 'Shop', 'Editor')).toBe('NO_GRANT');
      expect(await caller.roles('rex')).toEqual(['People/Reader', 'Shop/Recruit']);
      expect(await caller.holders('Finance', 'Viewer')).toEqual(['hugo', 'ned']);
    }
    await expect
      .poll(() => stream.events.flatMap(({ changes }) => changes))
      .toEqual([
        { kind: 'LOST', roleName: 'Viewer' },
        { kind: 'LOST', roleName: 'Editor' },
      ]);
  });

  it('sweeps by itself, audits that, and leaves an expiry that it cannot read', async () => {
    await expire('rex', PAST);
    await expire('ned', 'soon');
    await expire('cora', LATE);
    const sweeper = await site.replica({ SWEEP_INTERVAL: '50ms' });
    await expect.poll(sweeper.audit).toMatchObject([
      {
        caller: { kind: 'gateway', name: 'sweep' },
        input: { dn: EDGE, members: [userDn('rex')], expiresAt: PAST },
      },
    ]);
    expect(await sweeper.intents()).toMatchObject([{ plannedWrites: [`delete ${EDGE}`] }]);
    const left = Object.keys(await site.entries()).filter((dn) => !site.initial[dn]);
    expect(left.map((dn) => dn.split(',')[0]).sort()).toEqual(['cn=cora', 'cn=ned']);
    expect(await sweeper.as('reader').check('ned', 'Shop', 'Editor')).toBe('NO_GRANT');
  });

  it('finishes the sweep of a replica that died, but only long after', async () => {
    await expire('rex', `swept ${PAST}`);
    await expire('ned', `swept ${new Date().toISOString()}`);
    await sweepExpired(site.sources.writes, site.sources.snapshots, { intent() {}, record() {} });
    const left = Object.keys(await site.entries()).filter((dn) => !site.initial[dn]);
    expect(left).toEqual([EDGE.replace('rex', 'ned')]);
    expect(await site.as('reader', 'live').check('ned', 'Shop', 'Editor')).toBe('NO_GRANT');
  });

  describe.each([true, false])('where the server has the assertion control: %s', (assertions) => {
    async function sweep({ sources: { writes, snapshots } }: Replica) {
      const info = { ...(await writes.directory.describe()), assertions };
      const spy = vi.spyOn(writes.directory, 'describe').mockResolvedValue(info);
      const records: AuditRecord[] = [];
      await sweepExpired(writes, snapshots, {
        intent() {},
        record: (record) => records.push(record),
      }).finally(() => spy.mockRestore());
      return records;
    }
    const check = () => site.as('reader', 'live').check('rex', 'Shop', 'Editor');

    it('deletes an edge once when two replicas sweep together', async () => {
      await expire('rex', PAST);
      const records = await Promise.all([site, await site.replica()].map(sweep));
      expect(records.flat().filter(({ outcome }) => outcome === 'changed')).toHaveLength(1);
      expect(await site.entries()).toEqual(site.initial);
    });

    it.each(assertions ? [0] : [0, 1])(
      'keeps a grant that another replica renews before its write %i',
      async (at) => {
        await expire('rex', PAST);
        const other = await site.replica();
        let step = 0;
        site.intercept(async (operation, write) => {
          if (step++ === at) await other.run('sam', assign(expiringAt(LATE)));
          await write(operation);
        });
        expect(await sweep(site)).toMatchObject([
          at === 0
            ? { outcome: 'refused', writes: [] }
            : { writes: expect.arrayContaining([`modify ${EDGE}`]) },
        ]);
        expect(step).toBeGreaterThan(at);
        expect(await check()).toBe('GRANTED');
      },
    );

    it('makes a renewal whose entry is swept between its plan and its write', async () => {
      await expire('rex', PAST);
      const other = await site.replica();
      const restore = site.intercept(async (operation, write) => {
        restore();
        expect(await sweep(other)).toHaveLength(1);
        await write(operation);
      });
      expect((await site.run('sam', assign(expiringAt(LATE)))).impact).toEqual([
        '+rex Shop/Editor',
      ]);
      expect(await check()).toBe('GRANTED');
    });

    it('does not report an entry as deleted if its system is renamed first', async () => {
      await expire('rex', PAST);
      const other = await site.replica();
      const restore = site.intercept(async (operation, write) => {
        restore();
        await other.run('root', 'updateSystem(name: "Shop", newName: "Store")');
        await write(operation);
      });
      expect(await sweep(site)).toMatchObject([{ outcome: 'refused', writes: [] }]);
      expect(await sweep(site)).toMatchObject([
        { outcome: 'changed', input: { dn: EDGE.replace('Shop', 'Store') } },
      ]);
    });

    it('continues past an entry that it may not delete, and then reports the error', async () => {
      await Promise.all(['rex', 'ned'].map((name) => expire(name, PAST)));
      const restore = site.intercept(() => {
        restore();
        throw new DirectoryError('denied', 'not this one');
      });
      await expect(sweep(site)).rejects.toMatchObject({ fault: 'denied' });
      expect(Object.keys(await site.entries()).filter((dn) => !site.initial[dn])).toHaveLength(1);
    });
  });
});
