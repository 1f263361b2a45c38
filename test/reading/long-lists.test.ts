import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { View } from '../../src/auth/view.ts';
import type { Viewer } from '../../src/auth/viewer.ts';
import { SYNCHRONOUS_STEPS } from '../../src/common/steps.ts';
import { Dn } from '../../src/ldap-syntax/dn.ts';
import type { Group, User } from '../../src/model/nodes.ts';
import { GraphStore } from '../../src/store/graph-store.ts';
import { StoreReader } from '../../src/store/store-reader.ts';
import {
  connect,
  connectAs,
  GROUPS,
  servedGroup,
  servedRole,
  servedUser,
  USERS,
} from '../ldap-listener/connect.ts';
import { LISTEN, startPosix } from '../posix/set-up.ts';
import {
  BASE,
  groupDn,
  listDn,
  organizationDn,
  person,
  record,
  smallDirectory,
  unit,
  userDn,
} from '../support/small-directory.ts';

// These lists are too long to be computed without a pause.

const COUNT = SYNCHRONOUS_STEPS + 100;
const NAMES = Array.from({ length: COUNT }, (_, index) => `u${String(index).padStart(4, '0')}`);
const SHUFFLED = NAMES.map((_, index) => NAMES[(index * 7919) % COUNT]!);
const LAST = NAMES.at(-1)!;

describe('a long list', () => {
  const node = (kind: string, name: string) => ({
    kind,
    id: name,
    name,
    nameKey: name,
    dn: Dn.parse(`cn=${name},${BASE}`),
  });
  const users = SHUFFLED.map((name) => node('user', name) as User);
  const group = node('group', 'all') as Group;
  const groupWith = (members: User[]) => ({
    id: group.id,
    node: group,
    relationships: members.map(({ dn }) => ({ from: dn, to: group.dn, detail: undefined })),
  });
  const open = () => {
    const store = new GraphStore();
    for (const user of users) store.put({ id: user.id, node: user, relationships: [] });
    store.put(groupWith(users));
    store.commit();
    const graph = new StoreReader(store.state, 0);
    return { store, view: () => new View(graph, { canSeeEverything: true } as Viewer) };
  };
  const lists = {
    members: (view: View) => view.membersOf(group),
    'effective members': (view: View) => view.activeUsersIn(group),
    edges: (view: View) => view.edgesInto(group),
    'found users': (view: View) => view.list('user', 'U'),
  };

  it.each(Object.entries(lists))(
    'of %s is shared by requests, and ignores a change during its calculation',
    async (_, read) => {
      const { store, view } = open();
      const list = read(view());
      expect(list).toBeInstanceOf(Promise);
      expect(read(view())).toBe(list);

      store.begin();
      store.put(groupWith(users.slice(0, 5)));
      store.put({ id: LAST, node: undefined, relationships: [] });
      store.commit();

      const rows = await list;
      expect(rows.map((row) => ('from' in row ? row.from : row).name)).toEqual(NAMES);
      expect(read(view())).toBe(rows);
    },
  );
});

describe('a gateway with a large group', () => {
  const ldif = smallDirectory({
    groups: { Staff: [], Team: ['bob'] },
    roles: { 'Shop/Buyer': ['Staff'] },
    more: [
      ...SHUFFLED.map((name) => person(userDn(name), { mail: `${name}@example.com` })),
      person(userDn('erin'), { userPassword: 'secret', mail: 'erin@example.com' }),
      person(userDn('bob')),
      unit(organizationDn()),
      record(listDn('all'), {
        objectClass: ['groupOfNames', 'extensibleObject'],
        member: [...SHUFFLED.map((name) => userDn(name)), groupDn('Team')],
        twakeLocalAdminLink: userDn('erin'),
      }),
      record(`cn=all,${groupDn('Staff')}`, { objectClass: 'groupOfNames', member: listDn('all') }),
    ].join(''),
  });
  const start = () =>
    startPosix(
      ldif,
      { ...LISTEN, POSIX_FEATURE_FLAGS: 'mirror_nested_groups' },
      { users: ['erin'], services: [{ service: 'shop', access: 'read', systems: ['Shop'] }] },
    );
  let gateway: Awaited<ReturnType<typeof start>>;
  beforeAll(async () => void (gateway = await start()));
  afterAll(() => gateway[Symbol.asyncDispose]());

  it('answers an LDAP search that has to wait for the members', async () => {
    await using client = await connectAs(gateway, 'reader');
    expect((await client.read(servedGroup('all'))).memberUid).toEqual(['bob', ...NAMES]);
    expect(await client.names(`(memberOf=${servedRole('Shop', 'Buyer')})`, USERS)).toEqual([
      'bob',
      ...NAMES,
    ]);
  });

  it('compares a substring filter with every member', async () => {
    await using client = await connectAs(gateway, 'reader');
    const filter = `(memberUid=${LAST}*)`;
    expect(await client.names(filter, GROUPS)).toEqual(['Staff', 'all']);
    expect(await client.names(`(&(memberUid=*)(!${filter}))`, GROUPS)).toEqual(['Team']);
  });

  it('lets the admin of the group compare its members', async () => {
    await using client = await connect(gateway, servedUser('erin'), 'secret');
    const members = [
      servedUser(LAST),
      servedGroup('Team'),
      servedUser('erin'),
      servedGroup('Staff'),
    ];
    const answers = members.map((dn) => client.ldap.compare(servedGroup('all'), 'member', dn));
    expect(await Promise.all(answers)).toEqual([true, true, false, false]);
  });

  it('gives each caller their own result of the same search', async () => {
    const countFor = async (caller: string, search: string) => {
      const query = 'query ($search: String) { users(search: $search) { totalCount } }';
      return (await gateway.as(caller).data(query, { search })).users.totalCount as number;
    };
    const callers = ['reader', 'shop', 'erin'];
    const counts = (search: string) =>
      Promise.all(callers.map((caller) => countFor(caller, search)));
    expect(await counts('@example.com')).toEqual([COUNT + 1, 0, 1]);
    expect(await counts('u0')).toEqual([1000, 1000, 0]);
  });
});
