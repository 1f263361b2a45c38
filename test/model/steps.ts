import { apiId, MARKER, ROLES, type Item, type State } from './oracle.ts';
import { STAFF, type OutsideWriter } from './outside-writes.ts';

// Few names, so that they are often reused.
export const USERNAMES = ['ann', 'bob', 'cyd', 'dan', 'eve', 'fay'];
export const GROUP_NAMES = ['red', 'green', 'blue', 'gold', 'grey'];

export interface OutsideStep {
  text: string;
  write: () => Promise<unknown>;
}

export interface MutationStep {
  text: string;
  /** The entries that the mutation names. */
  items: Item[];
  /** Whether the mutation has taken effect. `dnsOf` gives every DN that an entry had meanwhile. */
  tookEffect: (state: State, dnsOf: (item: Item) => string[]) => boolean;
  /** True if the effect may need the refint overlay, which works a moment after a rename. */
  addsEdge?: boolean;
}

export type Step = OutsideStep | MutationStep;

/** Returns generators of random steps for one state. Each returns undefined if no entry fits. */
export function stepsFor(state: State, outside: OutsideWriter, random: () => number) {
  const pick = <T>(list: readonly T[]) => list[Math.floor(random() * list.length)];
  const items = state.items.filter(({ name }) => name !== MARKER);
  const users = items.filter(({ kind }) => kind === 'user');
  const lists = items.filter(({ kind, isChief }) => kind === 'group' && !isChief);
  const movable = items.filter(({ name }) => name !== STAFF);
  const itemAt = (dn: string) => items.find((item) => item.dn === dn);
  const itemWithId = (id: string) => items.find((item) => item.id === id);
  const edges = state.references.filter(({ member }) => itemAt(member));
  const freeName = (kind: Item['kind']) =>
    pick(
      (kind === 'user' ? USERNAMES : GROUP_NAMES).filter(
        (name) => !items.some((item) => item.name === name),
      ),
    );
  const write = (text: string, action: () => Promise<unknown>) => ({ text, write: action });
  const find = (after: State, { id }: Item) => after.items.find((item) => item.id === id);

  function ref(item: Item) {
    const name = `${item.kind === 'user' ? 'username' : 'name'}: "${item.name}"`;
    // The user filter may hide one of two users with the same name, so that the name means the other.
    const isShared = items.some((other) => other.name === item.name && other !== item);
    return `{${pick([`id: "${apiId(item)}"`, `dn: "${item.dn}"`, ...(isShared ? [] : [name])])}}`;
  }

  /** `to` is a group, or the name of a role. */
  function edgeMutation(member: Item, to: Item | string, adds: boolean): MutationStep {
    const kind = member.kind === 'user' ? 'User' : 'Group';
    const isRole = typeof to === 'string';
    const verb = adds ? `${isRole ? 'assign' : 'add'}${kind}To` : `remove${kind}From`;
    const subject = `${member.kind === 'group' && !isRole ? 'member' : member.kind}: ${ref(member)}`;
    return {
      text: isRole
        ? `${verb}Role(${subject}, system: "Shop", role: "${to}"`
        : `${verb}Group(${subject}, group: ${ref(to)}`,
      items: isRole ? [member] : [member, to],
      addsEdge: adds,
      tookEffect(after, dnsOf) {
        const dns = adds ? [find(after, member)?.dn] : dnsOf(member);
        const isEdge = (edge: State['references'][0]) =>
          edge.to === (isRole ? to : to.id) && dns.includes(edge.member);
        return after.references.some(isEdge) === adds;
      },
    };
  }

  function addEdge(
    member = pick(items),
    to = pick<Item | string>([...lists, ...ROLES]),
    byGateway = random() < 0.5,
  ) {
    if (!member || !to || member === to) return undefined;
    if (byGateway) return edgeMutation(member, to, true);
    return typeof to === 'string'
      ? write(`grant ${to} to ${member.dn}`, () => outside.grant(member.dn, to))
      : write(`add ${member.dn} to ${to.dn}`, () => outside.join(member.dn, to.dn));
  }

  function removeEdge(edge = pick(edges), byGateway = random() < 0.5) {
    if (!edge) return undefined;
    return byGateway
      ? edgeMutation(itemAt(edge.member)!, itemWithId(edge.to) ?? edge.to, false)
      : write(`remove ${edge.member} from ${edge.entryDn}`, () => outside.revoke(edge));
  }

  function create(kind = pick(['user', 'user', 'group'] as const)!, name = freeName(kind)) {
    if (!name) return undefined;
    if (kind === 'group') return write(`add the group ${name}`, () => outside.addGroup(name));
    if (random() < 0.7) return write(`add the user ${name}`, () => outside.addUser(name));
    const text = `createUser(username: "${name}", displayName: "${name}"`;
    return {
      text,
      items: [],
      tookEffect: (after: State) => after.items.some((item) => item.name === name),
    };
  }

  function remove(
    item = pick(movable.filter(({ isChief, kind }) => kind === 'user' || !isChief)),
  ): Step | undefined {
    if (!item) return undefined;
    if (random() < 0.6) return write(`delete ${item.dn}`, () => outside.remove(item.dn));
    const text = `delete${item.kind === 'user' ? 'User' : 'Group'}(${item.kind}: ${ref(item)}, recursive: true`;
    return { text, items: [item], tookEffect: (after) => !find(after, item) };
  }

  function renameOutside(item = pick(movable)): OutsideStep | undefined {
    const name = item && freeName(item.kind);
    if (item?.kind === 'user' && item.dn.includes(',ou=users,') && random() < 0.4) {
      const isInFolder = !/^[^,]+,ou=users,/.test(item.dn);
      if (isInFolder && random() < 0.6) return write('rename the folder', outside.renameFolder);
      return write(`move ${item.dn}`, () => outside.moveUser(item));
    }
    if (!item || !name || item.name === STAFF) return undefined;
    return write(`rename ${item.dn} to ${name}`, () => outside.rename(item, name));
  }

  function renameByGateway(item = pick(movable)): MutationStep | undefined {
    const name = item && freeName(item.kind);
    if (!item || !name || item.name === STAFF) return undefined;
    const text =
      item.kind === 'user'
        ? `updateUser(user: ${ref(item)}, username: "${name}"`
        : `updateGroup(group: ${ref(item)}, newName: "${name}"`;
    // It names no items, because an outside rename of the same entry could come last.
    return { text, items: [], tookEffect: (after) => find(after, item)?.name === name };
  }

  function toggleActive(user = pick(users)): Step | undefined {
    if (!user) return undefined;
    const isActive = random() < 0.7;
    if (random() < 0.5)
      return write(`set active of ${user.dn} to ${isActive}`, () =>
        outside.setActive(user, isActive),
      );
    const text = `updateUser(user: ${ref(user)}, active: ${isActive}`;
    return { text, items: [user], tookEffect: (after) => find(after, user)?.isActive === isActive };
  }

  function toggleChief(user = pick(users)) {
    return (
      user && write(`toggle the title of ${user.dn}`, () => outside.setChief(user, !user.isChief))
    );
  }

  /** Removes one edge of a path and then adds the other, so that the path is never complete. */
  function almostPath(edge = pick(edges)) {
    if (!edge) return [];
    const [group, member] = [itemWithId(edge.to), itemAt(edge.member)!];
    const other = group
      ? addEdge(group.name === STAFF ? member : group, pick(ROLES))
      : member.kind === 'group' && addEdge(pick(users), member);
    return [removeEdge(edge), other || undefined];
  }

  /** Gives the name of a deleted or renamed entry to a new one. */
  function reuseName(item = pick(movable.filter(({ isChief }) => !isChief))) {
    return item
      ? [random() < 0.5 ? remove(item) : renameOutside(item), create(item.kind, item.name)]
      : [];
  }

  const staff = lists.find(({ name }) => name === STAFF);
  const joinStaff = () => addEdge(pick(users.filter(({ isVisible }) => !isVisible)), staff, false);
  const makers: (() => (Step | undefined)[] | Step | undefined)[] = [
    ...[addEdge, addEdge, addEdge, removeEdge, removeEdge, almostPath, almostPath, joinStaff],
    ...[
      create,
      create,
      remove,
      reuseName,
      renameOutside,
      renameByGateway,
      toggleActive,
      toggleChief,
    ],
  ];
  return {
    /** One step, or two that belong together. */
    next: () => [pick(makers)!()].flat().filter((step) => step !== undefined),
    /** A rename that concerns the mutation, by another tool or by another gateway. */
    renameDuring: ({ items: named }: MutationStep) =>
      named.length > 0
        ? pick([renameOutside, renameOutside, renameByGateway])!(pick(named))
        : undefined,
  };
}
