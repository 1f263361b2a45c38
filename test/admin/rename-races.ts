import { expect, vi } from 'vitest';
import type { Directory } from '../../src/directory/directory.ts';
import { Dn } from '../../src/ldap-syntax/dn.ts';
import {
  BASE,
  edge,
  groupDn,
  listDn,
  organizationDn,
  person,
  record,
  roleDn,
  smallDirectory,
  systemDn,
  unit,
  userDn,
} from '../support/small-directory.ts';
import { delegationValues } from './company.ts';
import { group, role, user, type Replica, type Site } from './site.ts';

// Runs a mutation with a rename between two of its operations, and checks what the mutation did.

export const EAST = organizationDn('East');
export const ANN = `uid=ann,${EAST}`;
const LATE = '2090-01-01T00:00:00.000Z';

export const RACE_SETTINGS = { LDAP_USERS_CONTEXT: BASE, CONSISTENCY: 'live' };

/** Each role has a description that is its first name, by which a test finds it after a rename. */
export const RACE_DIRECTORY = smallDirectory({
  users: ['bob'],
  groups: { Team: [] },
  lists: { others: ['bob'] },
  more: [
    unit(organizationDn()),
    unit(EAST),
    person(ANN, { displayName: 'Ann' }),
    edge(groupDn('Team'), ANN),
    record(listDn('crowd'), { objectClass: 'groupOfNames', member: [ANN, userDn('bob')] }),
    record(listDn('unix'), { objectClass: 'posixGroup', gidNumber: '500', memberUid: 'ann' }),
    unit(systemDn('Shop'), {
      ...delegationValues('organizationalUnit'),
      twakeLocalAdminLink: ANN,
    }),
    unit(`ou=Roles,${systemDn('Shop')}`),
    ...Object.entries({
      Direct: [ANN],
      Team: [groupDn('Team')],
      Crowd: [listDn('crowd')],
      Unix: [listDn('unix')],
      Others: [listDn('others')],
      Free: [],
    }).flatMap(([name, holders]) => [
      unit(roleDn('Shop', name), { description: name }),
      ...holders.map((holder) => edge(roleDn('Shop', name), holder)),
    ]),
  ].join(''),
});

export const RENAMES = {
  user: [`updateUser(${user('ann')}, username: "anna")`, ANN, 'uid=anna'],
  organization: [`updateOrganization(dn: "${EAST}", newName: "Asia")`, EAST, 'ou=Asia'],
  system: ['updateSystem(name: "Shop", newName: "Store")', systemDn('Shop'), 'ou=Store'],
  role: [`updateRole(${role('Shop/Direct')}, newName: "Own")`, roleDn('Shop', 'Direct'), 'ou=Own'],
  crowd: [`updateGroup(${group('crowd')}, newName: "mob")`, listDn('crowd'), 'cn=mob'],
  team: [`updateGroup(${group('Team')}, newName: "Crew")`, groupDn('Team'), 'ou=Crew'],
} as const;
export type Rename = keyof typeof RENAMES;

const START = ['admin', 'Crowd', 'Direct', 'Team', 'Unix'];
const without = (name: string) => START.filter((other) => other !== name);

/** Each mutation, with what ann must have after it, and the renames that concern it. */
export const RACES = {
  'a revocation': [
    `removeUserFromRole(${user('ann')}, ${role('Shop/Direct')})`,
    without('Direct'),
    ['user', 'organization', 'role', 'system'],
  ],
  'a removal from a list': [
    `removeUserFromGroup(${user('ann')}, ${group('crowd')})`,
    without('Crowd'),
    ['user', 'organization', 'crowd'],
  ],
  'a removal from a list of usernames': [
    `removeUserFromGroup(${user('ann')}, ${group('unix')})`,
    without('Unix'),
    ['user'],
  ],
  'a removal of an edge entry': [
    `removeUserFromGroup(${user('ann')}, ${group('Team')})`,
    without('Team'),
    ['team'],
  ],
  "a group's revocation": [
    `removeGroupFromRole(${group('crowd')}, ${role('Shop/Crowd')})`,
    without('Crowd'),
    ['crowd'],
  ],
  'a removal of an admin': [
    `removeLocalAdmin(${user('ann')}, dn: "${systemDn('Shop')}")`,
    without('admin'),
    ['user', 'system'],
  ],
  'a new expiry time': [
    `assignUserToRole(${user('ann')}, ${role('Shop/Direct')}, expiresAt: "${LATE}")`,
    [...without('Direct'), `Direct until ${LATE}`],
    ['user', 'system'],
  ],
  'a grant': [
    `assignUserToRole(${user('ann')}, ${role('Shop/Free')})`,
    [...START, 'Free'],
    ['user', 'system'],
  ],
  'an addition to a list': [
    `addUserToGroup(${user('ann')}, ${group('others')})`,
    [...START, 'Others'],
    ['organization'],
  ],
  'a deactivation': [`updateUser(${user('ann')}, active: false)`, ['inactive'], ['user']],
  "a user's deletion": [`deleteUser(${user('ann')})`, ['deleted'], ['user', 'organization']],
  "a group's deletion": [
    `deleteGroup(${group('Team')}, recursive: true)`,
    without('Team'),
    ['team'],
  ],
  "a role's deletion": [
    `deleteRole(${role('Shop/Direct')}, recursive: true)`,
    without('Direct'),
    ['system'],
  ],
} satisfies Record<string, [string, string[], Rename[]]>;
export type Race = keyof typeof RACES;

export const EVERY_RACE = Object.entries(RACES).flatMap(([race, [, , renames]]) =>
  renames.map((rename) => [race as Race, rename] as const),
);

/** Renames an entry as `ldapmodrdn` does, without updating any reference. */
export function modifyDn(directory: Directory, rename: Rename) {
  const [, text, rdn] = RENAMES[rename];
  const dn = Dn.parse(text);
  return directory.write({ type: 'rename', dn, to: dn.parent.below(rdn) });
}

/** What ann has now, whatever she and the roles are called. */
export async function accessOfAnn(site: Site) {
  const { users } = await site.as('reader').data(`{
    users(search: "ann") { nodes { dn active effectiveRoles { expiresAt role { description } } } }
  }`);
  const [ann] = users.nodes;
  if (!ann?.active) return [ann ? 'inactive' : 'deleted'];
  const held = ann.effectiveRoles.map(
    (one: { expiresAt: string | null; role: { description: string } }) =>
      one.role.description + (one.expiresAt ? ` until ${one.expiresAt}` : ''),
  );
  const admins = Object.values(await site.entries()).flatMap((entry) => entry.twakelocaladminlink);
  return [...held, ...(admins.includes(ann.dn) ? ['admin'] : [])].sort();
}

async function danglingMembers(site: Site) {
  const entries = await site.entries();
  const members = Object.values(entries).flatMap(({ member }) => member ?? []);
  return members.filter((dn) => dn !== '' && !entries[dn]);
}

/**
 * Runs `work`, and runs `action` before the gateway's operation number `at`. Searches that run at
 * the same time count as one operation. Returns undefined if there are fewer operations.
 */
export async function interrupt<T>(
  { sources }: Replica,
  { at, onlyWrites = false }: { at: number; onlyWrites?: boolean },
  action: () => Promise<unknown>,
  work: () => Promise<T>,
): Promise<T | undefined> {
  const { directory } = sources.writes;
  const [search, write] = [directory.search.bind(directory), directory.write.bind(directory)];
  let [count, running] = [0, 0];
  let done: Promise<unknown> | undefined;
  const next = () => count++ === at && (done = action());
  const spies = [
    vi.spyOn(directory, 'write').mockImplementation(async (operation) => {
      await next();
      await write(operation);
    }),
    vi.spyOn(directory, 'search').mockImplementation(async function* (request, signal) {
      if (running++ === 0 && !onlyWrites) void next();
      try {
        await done;
        yield* search(request, signal);
      } finally {
        running--;
      }
    }),
  ];
  try {
    const result = await work();
    return done && result;
  } finally {
    for (const spy of spies) spy.mockRestore();
  }
}

/** Calls `run` with 0, 1, 2 and so on, on the initial directory, until it returns false. */
async function atEachStep(site: Site, run: (at: number) => Promise<boolean>) {
  let at = 0;
  for (; await run(at); at++) await site.reset();
  expect(at).toBeGreaterThan(0);
}

/**
 * Runs the rename before each operation of the mutation in turn. The mutation may fail only if the
 * rename came before it found its entries, and must otherwise have its effect.
 */
export async function expectEffectDespiteRename(
  site: Site,
  race: Race,
  rename: () => Promise<unknown>,
  ignored: string[] = [],
) {
  const [mutation, expected] = RACES[race];
  const relevant = (access: string[]) => access.filter((name) => !ignored.includes(name)).sort();
  const codes: (string | undefined)[] = [];
  await atEachStep(site, async (at) => {
    const result = await interrupt(site, { at }, rename, () => site.run('root', mutation));
    if (!result) return false;
    codes.push(result.code);
    const message = `before operation ${at}`;
    // This also waits until the refint overlay has finished.
    await expect.poll(() => danglingMembers(site), { message }).toEqual([]);
    expect(relevant(await accessOfAnn(site)), message).toEqual(
      relevant(result.code ? START : expected),
    );
    return true;
  });
  expect(codes.join(' ')).toMatch(/^(NOT_FOUND )* +$/);
}

/**
 * Runs the mutation before each write of another gateway's rename in turn, or before each read too.
 * Both must take effect.
 */
export async function expectEffectDuringRename(
  site: Site,
  race: Race,
  name: Rename,
  onlyWrites = true,
) {
  const other = await site.replica();
  const [mutation, expected] = RACES[race];
  async function send() {
    const { code } = await site.run('root', mutation);
    if (code !== 'NOT_FOUND') return expect(code).toBeUndefined();
    const byNewName =
      name === 'user' ? mutation.replace('"ann"', '"anna"') : mutation.replace('"crowd"', '"mob"');
    expect(await site.run('root', byNewName)).toMatchObject({ changed: true });
  }
  await atEachStep(site, async (at) => {
    const rename = () => other.run('root', RENAMES[name][0]);
    const result = await interrupt(other, { at, onlyWrites }, send, rename);
    if (!result) return false;
    const message = `before operation ${at}`;
    await expect.poll(() => danglingMembers(site), { message }).toEqual([]);
    expect(await accessOfAnn(site), message).toEqual(expected.toSorted());
    if (race !== "a user's deletion") expect(result, message).toMatchObject({ changed: true });
    return true;
  });
}
