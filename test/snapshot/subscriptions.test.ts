import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { describe, expect, it, vi } from 'vitest';
import { started } from '../directory/ldap/connect.ts';
import { tokenOf } from '../support/gateway.ts';
import { startOidc } from '../support/oidc.ts';
import {
  edge,
  organizationDn,
  smallDirectory,
  systemDn,
  unit,
  userDn,
} from '../support/small-directory.ts';
import { passTime } from '../support/clock.ts';
import { BUYER, CLERK, names, onEmbedded, onSlapd, SHOP, STAFF } from './site.ts';
import { TRANSPORTS, type Stream } from './subscribers.ts';

const HR = organizationDn('HR');
const ALICE = 'user: { username: "alice" }';
const changesOf = (args = '') =>
  `subscription { accessChanged${args && `(${args})`} { cursor changes { kind username roleName } } }`;
const receivedChanges = (stream: Stream) =>
  stream.events.flatMap(({ changes }) =>
    changes.map((change: object) => Object.values(change).join(' ')),
  );
const expectChanges = (stream: Stream, ...expected: string[]) =>
  expect.poll(() => receivedChanges(stream)).toEqual(expected);
const ends = (stream: Stream, code: string) => expect.poll(() => stream.ending).toBe(code);

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc') as () => void;

describe.each(Object.entries(TRANSPORTS))('over %s', (transport, subscribe) => {
  async function start(options: Parameters<typeof onEmbedded>[0] = {}, on = onEmbedded) {
    const site = await on({ users: ['alice', 'bob', 'carol'], ...options });
    const subscribers = () => site.metric(`subscribers{transport="${transport}"}`);
    const tryAs = (name: string, query: string) => subscribe(site.url, tokenOf(name), query);
    /** Resolves once the gateway has the subscription. */
    async function open(name: string, query = changesOf()) {
      const before = await subscribers();
      const stream = tryAs(name, query);
      await expect.poll(subscribers).toBe(before + 1);
      return stream;
    }
    const revision = async () =>
      (await site.root.data('{ snapshot { revision } }')).snapshot.revision;
    return { ...site, subscribers, tryAs, open, revision };
  }

  it('a role is lost with its last path, and each snapshot is announced', async () => {
    const { open, other, caughtUp } = await start({}, onSlapd);
    const stream = await open('reader');
    const snapshots = await open('reader', 'subscription { snapshotRefreshed { sequence mode } }');
    await other.join('alice', BUYER);
    await caughtUp();
    await other.leave('alice', STAFF);
    await caughtUp();
    await other.leave('alice', BUYER);
    await expectChanges(stream, 'LOST alice Buyer');
    await expect
      .poll(() => snapshots.events)
      .toEqual([2, 3, 4].map((sequence) => ({ sequence, mode: 'SYNC' })));
  });

  it('a stream starts after a revision, and resumes after a cursor, with no gap or repeat', async () => {
    const { tryAs, other, revision, expectChanges: announced } = await start();
    await other.leave('bob', STAFF);
    await announced('LOST bob Buyer');
    const after = await revision();
    await other.leave('alice', STAFF);
    const first = tryAs('reader', changesOf(`after: "${after}"`));
    await expectChanges(first, 'LOST alice Buyer');
    await first.leave();

    await other.join('carol', CLERK);
    const second = tryAs('reader', changesOf(`after: "${first.events[0].cursor}"`));
    await expectChanges(second, 'GAINED carol Clerk');
    await other.join('bob', STAFF);
    await expectChanges(second, 'GAINED carol Clerk', 'GAINED bob Buyer');
  });

  it('a cursor that is unknown, foreign or too old is RESYNC_REQUIRED', async () => {
    const {
      tryAs,
      other,
      revision,
      receivedChanges: announced,
    } = await start({ settings: { EVENT_HISTORY: 4 } });
    const cursors = ['nonsense', await (await start()).revision(), await revision()];
    for (const [index, name] of SHOP.users.entries()) {
      await other.join(name, CLERK);
      await expect.poll(announced).toHaveLength(index + 1);
    }
    for (const cursor of cursors) {
      await ends(tryAs('reader', changesOf(`after: "${cursor}"`)), 'RESYNC_REQUIRED');
    }
  });

  it('a large change comes in parts, and resumes after any of them', async () => {
    const users = names('u', 50);
    const roles = Object.fromEntries(names('Shop/r', 30).map((role) => [role, ['Outer']]));
    const ldif = smallDirectory({ users, groups: { Staff: users, Outer: ['Staff'] }, roles });
    const { open, tryAs, other } = await start({ ldif, users: [] });
    const fullStream = await open('reader');
    await other.remove(`cn=Staff,${STAFF.replace('Staff', 'Outer')}`);
    await expect
      .poll(() => fullStream.events.map(({ changes }) => changes.length))
      .toEqual([1000, 500]);
    expect(new Set(receivedChanges(fullStream)).size).toBe(1500);
    const rest = tryAs('reader', changesOf(`after: "${fullStream.events[0].cursor}"`));
    await expectChanges(rest, ...receivedChanges(fullStream).slice(1000));
  });

  it('each caller receives what they ask for and may see', async () => {
    const ldif = smallDirectory({ ...SHOP, roles: { ...SHOP.roles, 'Wiki/Editor': ['Staff'] } });
    const services = [{ service: 'wiki', access: 'read' as const, systems: ['Wiki'] }];
    const { url, open, tryAs, other } = await start({ ldif, services });
    const [own, limited] = [await open('bob'), await open('wiki')];
    const asked = await open('reader', changesOf('user: { username: "BOB" }, system: "shop"'));
    await other.leave('alice', STAFF);
    await expectChanges(limited, 'LOST alice Editor');
    await other.leave('bob', STAFF);
    await expectChanges(own, 'LOST bob Buyer', 'LOST bob Editor');
    await expectChanges(limited, 'LOST alice Editor', 'LOST bob Editor');
    await expectChanges(asked, 'LOST bob Buyer');

    await ends(tryAs('bob', changesOf('user: { username: "alice" }')), 'NOT_FOUND');
    await ends(tryAs('reader', changesOf('system: "Nowhere"')), 'NOT_FOUND');
    await ends(subscribe(url, undefined, changesOf()), 'UNAUTHENTICATED');
  });

  it("a local admin gets events about their users only while they are that branch's admin", async () => {
    const more = unit(organizationDn()) + unit(HR);
    const { open, other, root } = await start({ ldif: smallDirectory({ ...SHOP, more }) });
    const [stream, everything] = [await open('carol'), await open('reader')];
    /** Carol's own change shows that her stream has dealt with all before it. */
    async function mark(write: Promise<void>, ...expected: string[]) {
      await write;
      await expect.poll(() => receivedChanges(stream).slice(-expected.length)).toEqual(expected);
    }
    await other.set(userDn('alice'), 'twakeDepartmentLink', HR);
    await other.leave('alice', STAFF);
    await mark(other.join('carol', CLERK), 'GAINED carol Clerk');
    await other.set(HR, 'twakeLocalAdminLink', userDn('carol'));
    await other.leave('bob', STAFF);
    await mark(other.join('alice', STAFF), 'GAINED alice Buyer');
    await other.set(HR, 'twakeLocalAdminLink');
    await other.leave('alice', STAFF);
    await mark(other.leave('carol', CLERK), 'LOST carol Clerk');
    expect(receivedChanges(stream)).toEqual([
      'GAINED carol Clerk',
      'GAINED alice Buyer',
      'LOST carol Clerk',
    ]);
    await expect.poll(() => receivedChanges(everything)).toContain('LOST bob Buyer');
    expect(await root.roles('alice')).toEqual([]);
  });

  /** Carol manages HR, which alice and the Shop belong to. */
  async function startWithAdmin() {
    const more = unit(organizationDn()) + unit(HR, { twakeLocalAdminLink: userDn('carol') });
    const site = await start({ ldif: smallDirectory({ ...SHOP, more }) });
    await site.other.set(userDn('alice'), 'twakeDepartmentLink', HR);
    await site.other.set(systemDn('Shop'), 'twakeDepartmentLink', HR);
    await site.caughtUp();
    return site;
  }

  it.each([
    ['its user leaves the branch', ALICE, userDn('alice'), 'twakeDepartmentLink'],
    ['its system leaves the branch', 'system: "shop"', systemDn('Shop'), 'twakeDepartmentLink'],
    ["the caller loses its user's branch", ALICE, HR, 'twakeLocalAdminLink'],
    ["the caller loses its system's branch", 'system: "Shop"', HR, 'twakeLocalAdminLink'],
  ])('a filtered stream ends as soon as %s', async (_, filter, dn, attribute) => {
    const { open, other } = await startWithAdmin();
    const [filtered, unfiltered] = [await open('carol', changesOf(filter)), await open('carol')];
    await other.leave('alice', STAFF);
    await expectChanges(filtered, 'LOST alice Buyer');
    await other.set(dn, attribute);
    await ends(filtered, 'FORBIDDEN');

    await other.join('carol', CLERK);
    await expectChanges(unfiltered, 'LOST alice Buyer', 'GAINED carol Clerk');
    expect(unfiltered.ending).toBeUndefined();
  });

  it("an admin's stream of a user who is deleted reports the losses", async () => {
    const { open, other } = await startWithAdmin();
    const stream = await open('carol', changesOf(ALICE));
    await other.remove(userDn('alice'));
    await expectChanges(stream, 'LOST alice Buyer');
    expect(stream.ending).toBeUndefined();
  });

  it("a user's stream of their own roles in a system outlives the last of them", async () => {
    const { open, other } = await start();
    const stream = await open('bob', changesOf('system: "Shop"'));
    await other.leave('bob', STAFF);
    await expectChanges(stream, 'LOST bob Buyer');
    await other.join('bob', CLERK);
    await expectChanges(stream, 'LOST bob Buyer', 'GAINED bob Clerk');
  });

  it('a snapshot does not wake services, or users who watch themselves', async () => {
    const { open, other, snapshots } = await start();
    await open('alice', changesOf(ALICE));
    await open('reader', changesOf(ALICE));
    const bobs = await open('reader', changesOf('user: { username: "bob" }'));
    await expect.poll(() => snapshots.changes.waiting).toBe(4);
    const next = vi.spyOn(snapshots.changes, 'next');
    await other.leave('bob', STAFF);
    await expectChanges(bobs, 'LOST bob Buyer');
    // A woken subscriber waits again with the same signal. Here those are the site's listener and
    // bob's.
    await expect.poll(() => new Set(next.mock.calls.map(([, , signal]) => signal)).size).toBe(2);
  });

  it('the stream of a user who is disabled or deleted ends, though they held no role', async () => {
    const { open, other } = await start();
    const [disabled, deleted] = [await open('carol'), await open('bob')];
    await other.disable('carol');
    await ends(disabled, 'UNAUTHENTICATED');
    await other.remove(userDn('bob'));
    await ends(deleted, 'UNAUTHENTICATED');
    expect([disabled.events, deleted.events]).toEqual([[], []]);
  });

  it('a token that has expired gets no further event', async () => {
    const oidc = await started(startOidc());
    const { url, other, subscribers } = await start({ settings: oidc.settings });
    const stream = subscribe(url, await oidc.token('alice', { lifetime: 120 }), changesOf());
    await expect.poll(subscribers).toBe(1);
    passTime(4);
    await other.leave('alice', STAFF);
    await ends(stream, 'UNAUTHENTICATED');
    expect(stream.events).toEqual([]);
  });

  it('a quiet subscriber keeps no old snapshot alive, and one who leaves is forgotten', async () => {
    const { open, other, snapshots, subscribers } = await start();
    const stream = await open('alice');
    await other.leave('alice', STAFF);
    await expectChanges(stream, 'LOST alice Buyer');
    const version = new WeakRef(snapshots.latest!.state.version);
    await other.add(edge(CLERK, userDn('carol')));
    await expect
      .poll(() => {
        collectGarbage();
        return version.deref() === undefined;
      })
      .toBe(true);

    const waiting = snapshots.changes.waiting;
    await stream.leave();
    await expect.poll(subscribers).toBe(0);
    await expect.poll(() => snapshots.changes.waiting).toBe(waiting - 1);
  });
});
