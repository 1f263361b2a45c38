import { once } from 'node:events';
import { describe, expect, test, vi } from 'vitest';
import { DirectoryError } from '../../src/directory/directory-error.ts';
import { names, NEVER_POLLING, onEmbedded } from '../snapshot/site.ts';
import { groupDn, listDn, smallDirectory, userDn } from '../support/small-directory.ts';

// More users than one batch has.
const USERS = names('u', 450);
const LDIF = smallDirectory({
  users: USERS,
  lists: { All: USERS },
  roles: { 'Shop/Buyer': [], 'Shop/Clerk': ['u1'], 'Wiki/Editor': ['All'], 'Wiki/Reader': ['All'] },
});
const grantToAll = (more = '') =>
  `mutation { done: assignGroupToRole(group: {name: "All"}, system: "Shop", role: "Buyer" ${more}) { impact { gainedCount lostCount } } }`;

describe.each([
  ['a feed', {}, true],
  ['a snapshot that polling has left behind', NEVER_POLLING, true],
  ['no snapshot', { CONSISTENCY: 'live' }, false],
])('with %s', (_, settings, usesSnapshot) => {
  test("a wide change is worked out on the directory's present state", async () => {
    const { root, other, sources } = await onEmbedded({ ldif: LDIF, settings });
    await other.set(listDn('All'), 'member', ...USERS.slice(10).map(userDn));
    const search = vi.spyOn(sources.writes.directory, 'search');
    for (const more of [', dryRun: true', ''])
      expect((await root.data(grantToAll(more))).done.impact).toEqual({
        gainedCount: 440,
        lostCount: 0,
      });
    const readsUsers = search.mock.calls.some(([{ filter }]) =>
      JSON.stringify(filter).includes('u400'),
    );
    expect(readsUsers).toBe(!usesSnapshot);
  });
});

test('the changes of a wide dry run are paged in order, and the snapshot stays as it is', async () => {
  const { root } = await onEmbedded({ ldif: LDIF });
  const query = `mutation ($after: String) { deleteGroup(group: {name: "All"}, recursive: true, dryRun: true) {
    impact { changes(first: 333, after: $after) { totalCount nodes { username roleName } pageInfo { endCursor hasNextPage } } } } }`;
  const listed: string[] = [];
  for (let page; !page || page.pageInfo.hasNextPage;) {
    page = (await root.data(query, { after: page?.pageInfo.endCursor })).deleteGroup.impact.changes;
    for (const { username, roleName } of page.nodes) listed.push(`${username} ${roleName}`);
    expect(page.totalCount).toBe(900);
  }
  expect(listed).toEqual(USERS.toSorted().flatMap((name) => [`${name} Editor`, `${name} Reader`]));
  expect(await root.roles('u7')).toEqual(['Wiki/Editor', 'Wiki/Reader']);
});

test('a group with many edge entries is deleted completely', async () => {
  const ldif = smallDirectory({
    users: USERS,
    groups: { All: USERS },
    roles: { 'Shop/Buyer': ['All'] },
  });
  const { root, audit } = await onEmbedded({ ldif });
  const { deleteGroup } = await root.data(
    'mutation { deleteGroup(group: {name: "All"}, recursive: true) { impact { lostCount } } }',
  );
  expect([deleteGroup.impact.lostCount, await root.holders('Shop', 'Buyer')]).toEqual([450, []]);
  const [{ writes }] = await audit();
  expect([writes.length, writes.at(-1)]).toEqual([452, `delete ${groupDn('All')}`]);
});

test('a revocation and a disabling do not wait for another change', async () => {
  const { root, sources } = await onEmbedded({ ldif: LDIF });
  const { directory } = sources.writes;
  const [write, gate] = [directory.write, new EventTarget()];
  const spy = vi.spyOn(directory, 'write').mockImplementationOnce(async (operation) => {
    await once(gate, 'open');
    return write(operation);
  });
  const granting = root.data(grantToAll());
  await expect.poll(() => spy.mock.calls.length).toBe(1);
  await root.data(
    'mutation { removeUserFromRole(user: {username: "u1"}, system: "Shop", role: "Clerk") { changed } }',
  );
  await root.data('mutation { updateUser(user: {username: "u2"}, active: false) { changed } }');
  gate.dispatchEvent(new Event('open'));
  await granting;
  expect([await root.roles('u1', 'Shop'), await root.roles('u2')]).toEqual([['Shop/Buyer'], []]);
});

test('an error says whether anything was written, and a deadline does not blame the directory', async () => {
  const { root, sources, logs, audit } = await onEmbedded({
    ldif: LDIF,
    settings: { LIMIT_EXECUTION_TIME: '1s' },
  });
  const { directory } = sources.writes;
  // eslint-disable-next-line require-yield -- the search never answers
  vi.spyOn(directory, 'search').mockImplementationOnce(async function* (_, signal) {
    await once(signal!, 'abort');
    throw new DirectoryError('timeout', 'The search was cancelled.', signal!.reason);
  });
  expect(await root.error(grantToAll(', dryRun: true'))).toEqual({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringContaining('Nothing was written.'),
  });
  await expect.poll(audit).toMatchObject([{ outcome: 'refused', code: 'LIMIT_EXCEEDED' }]);
  expect(logs.filter(({ msg }) => msg.includes('directory did not'))).toEqual([]);

  vi.spyOn(directory, 'write').mockRejectedValueOnce(new DirectoryError('denied', 'no right'));
  await root.error(grantToAll());
  expect((await audit()).at(-1)).toMatchObject({ outcome: 'refused', writes: [] });

  vi.spyOn(directory, 'write').mockRejectedValueOnce(new DirectoryError('unreachable', 'no reply'));
  expect((await root.error(grantToAll()))?.message).toContain('the change may have been made');
});
