import { expect, it } from 'vitest';
import { tokenOf } from '../support/gateway.ts';
import { BASE, listDn, person, smallDirectory, userDn } from '../support/small-directory.ts';
import { BUYER, CLERK, names, NEVER_POLLING, onEmbedded, STAFF } from './site.ts';
import { TRANSPORTS, type Stream } from './subscribers.ts';

// The username is `sn`, so a user is renamed without a new DN.
const SETTINGS = { ...NEVER_POLLING, LDAP_USER_ID: 'sn' };
const SHOP = smallDirectory({
  users: ['alice', 'bob'],
  groups: { Staff: ['alice'] },
  roles: { 'Shop/Buyer': ['Staff'], 'Shop/Clerk': ['bob'] },
});

const changesIn = (stream: Stream) => stream.events.flatMap(({ changes }) => changes);
const textsIn = (stream: Stream): string[] =>
  changesIn(stream).map((it) => `${it.kind} ${it.username} ${it.systemName}/${it.roleName}`);
const expectChanges = (stream: Stream, ...expected: string[]) =>
  expect.poll(() => textsIn(stream), { interval: 5 }).toEqual(expected);

/** All the writes between two calls of `publish` arrive in one snapshot. */
async function start(ldif = SHOP, settings = {}) {
  const site = await onEmbedded({ ldif, users: ['alice'], settings: { ...SETTINGS, ...settings } });
  const { revision } = site.snapshots.latest!.info;
  async function open(filter = '', caller = 'reader') {
    const { waiting } = site.snapshots.changes;
    const query = `subscription { accessChanged(after: "${revision}", ${filter}) {
      changes { kind userId username systemName roleName } } }`;
    const stream = TRANSPORTS.sse(site.url, tokenOf(caller), query);
    await expect.poll(() => site.snapshots.changes.waiting, { interval: 5 }).toBe(waiting + 1);
    return stream;
  }
  return {
    ...site,
    open,
    rename: (user: string, name: string) => site.other.set(userDn(user), 'sn', name),
    publish: () => site.snapshots.refresh(),
    idOf: async (name: string): Promise<string> =>
      (await site.root.data(`{ user(username: "${name}") { id } }`)).user.id,
  };
}

it.each(['alicia', 'Alice'])('alice loses her roles to her new name %s', async (name) => {
  const { open, rename, publish, idOf } = await start();
  const [stream, id] = [await open(), await idOf('alice')];
  await rename('alice', name);
  await publish();
  await expectChanges(stream, 'LOST alice Shop/Buyer', `GAINED ${name} Shop/Buyer`);
  expect(changesIn(stream).map(({ userId }) => userId)).toEqual([id, id]);
});

it('a filter by username follows the name, and a filter by id follows the user', async () => {
  const { open, rename, publish, idOf } = await start();
  const byName = await open('user: { username: "ALICE" }');
  const byId = await open(`user: { id: "${await idOf('alice')}" }`);
  await rename('alice', 'alicia');
  await publish();
  await rename('bob', 'alice');
  await publish();
  await expectChanges(byName, 'LOST alice Shop/Buyer', 'GAINED alice Shop/Clerk');
  await expectChanges(byId, 'LOST alice Shop/Buyer', 'GAINED alicia Shop/Buyer');
});

it("a user's own stream ends when their name passes to another user", async () => {
  const { open, rename, publish } = await start();
  const stream = await open('', 'alice');
  await rename('alice', 'bob');
  await rename('bob', 'alice');
  await publish();
  await expect.poll(() => stream.ending).toBe('UNAUTHENTICATED');
  expect(stream.events).toEqual([]);
});

it('a cache by username ends right when many names pass on, in several events', async () => {
  const users = names('u', 210);
  const roles = Object.fromEntries(names('Shop/r', 5).map((role) => [role, ['All']]));
  const { open, rename, publish } = await start(
    smallDirectory({ users, lists: { All: users }, roles }),
  );
  const stream = await open();
  for (const [index, user] of users.entries()) await rename(user, `u${index + 1}`);
  await publish();
  await expect.poll(() => changesIn(stream)).toHaveLength(2100);

  const heldBy = (all: string[]) =>
    all.flatMap((user) => Object.keys(roles).map((role) => `${user} ${role}`));
  const cache = new Set(heldBy(users));
  for (const text of textsIn(stream)) {
    if (text.startsWith('LOST')) cache.delete(text.slice('LOST '.length));
    else cache.add(text.slice('GAINED '.length));
  }
  expect(cache).toEqual(new Set(heldBy(names('u', 211).slice(1))));
});

it('the loss of a deleted user comes before the gain of a new user with that name', async () => {
  const { open, other, publish } = await start();
  const stream = await open();
  await other.add(person(userDn('new'), { sn: 'alice' }));
  await other.join('new', STAFF);
  await other.remove(userDn('alice'));
  await publish();
  await expectChanges(stream, 'LOST alice Shop/Buyer', 'GAINED alice Shop/Buyer');
});

it('an ambiguous username holds no roles, but a stream that follows the user is exact', async () => {
  const { open, other, publish, idOf } = await start();
  const [all, byId] = [await open(), await open(`user: { id: "${await idOf('alice')}" }`)];
  await other.add(person(userDn('twin'), { sn: 'alice' }));
  await other.join('twin', BUYER);
  await publish();
  await other.join('alice', CLERK);
  await publish();
  await other.leave('alice', STAFF);
  await publish();
  await other.remove(userDn('twin'));
  await publish();
  const lost = 'LOST alice Shop/Buyer';
  await expectChanges(all, lost, lost, lost, 'GAINED alice Shop/Clerk');
  await expectChanges(byId, 'GAINED alice Shop/Clerk', lost);
});

it('a new spelling of a mapped role reaches the members of every group that gives it', async () => {
  const ldif = smallDirectory({
    users: ['alice', 'bob'],
    lists: { APP_wiki_reader: ['alice'], team: ['bob'] },
  });
  const ROLE_MAPPINGS = [{ under: `ou=Groups,${BASE}`, name: 'APP_{system}_{role}' }];
  const { open, other, publish } = await start(ldif, { ROLE_MAPPINGS });
  const stream = await open('user: { username: "alice" }');
  await other.move(listDn('team'), listDn('APP_Wiki_Editor'));
  await publish();
  await expectChanges(stream, 'LOST alice wiki/reader', 'GAINED alice Wiki/reader');
});
