import { searchAll, type Directory, type Search } from '../../src/directory/directory.ts';
import { entryId, ID_ATTRIBUTES, valuesOf, type Entry } from '../../src/directory/entry.ts';
import { Dn } from '../../src/ldap-syntax/dn.ts';
import { ANY_ENTRY } from '../../src/ldap-syntax/filter.ts';
import type { GraphNode } from '../../src/model/nodes.ts';
import { encodeNodeId } from '../../src/schema/global-id.ts';
import type { Dialect } from './dialects.ts';

// The oracle reads the server's entries, and works out the roles by itself. It
// shares the LDAP client with the gateway, but no layout, store or traversal.

export interface Item {
  id: string;
  kind: 'user' | 'group';
  /** In lower case, as all DNs here. */
  dn: string;
  name: string;
  isActive: boolean;
  /** Whether the user filter, if there is one, matches. */
  isVisible: boolean;
  /** A user's title is `chief`, or a group's rule selects that title. */
  isChief: boolean;
}

/** A member value. `to` is the id of a group, or the name of a role. */
export interface Reference {
  entryDn: string;
  member: string;
  to: string;
}

export interface State {
  items: Item[];
  references: Reference[];
}

export const ROLES = ['Buyer', 'Clerk', 'Owner'];
/** Only the test's own marker user holds this role, and no random step touches either. */
export const MARKER = 'marker';

export const apiId = ({ kind, id }: Item) => encodeNodeId({ kind, id } as GraphNode);

/** `requiredGroup` is the group that LDAP_USER_SEARCH_FILTER requires in `memberOf`. */
export async function readState(directory: Directory, dialect: Dialect, requiredGroup?: string) {
  const search: Search = {
    base: Dn.parse(dialect.base),
    scope: 'sub',
    filter: ANY_ENTRY,
    attributes: ['*', 'memberOf', 'pwdAccountLockedTime', 'nsAccountLock', ...ID_ATTRIBUTES],
  };
  // dynlist may compute `memberOf`, but the members that it adds to a list are not stored edges.
  const computed = requiredGroup ? await searchAll(directory, search) : [];
  const entries = await searchAll(directory, { ...search, isStoredOnly: true });
  const state: State = { items: [], references: [] };
  const lowerValues = (entry: Entry, name: string) =>
    valuesOf(entry, name).map((value) => value.toLowerCase());
  for (const entry of entries) {
    const [id, dn] = [entryId(entry), entry.dn.text.toLowerCase()];
    const [username] = valuesOf(entry, dialect.usernameAttribute);
    const common = { id, dn, isActive: true, isVisible: true };
    const addMembers = (to: string) =>
      state.references.push(
        ...lowerValues(entry, 'member').map((member) => ({ entryDn: dn, member, to })),
      );
    if (dn.includes(',ou=users,') && username) {
      state.items.push({
        ...common,
        kind: 'user',
        name: username,
        isActive: !dialect.isDisabled(entry),
        isVisible:
          !requiredGroup ||
          lowerValues(
            computed.find((other) => entryId(other) === id) ?? entry,
            'memberOf',
          ).includes(requiredGroup),
        isChief: lowerValues(entry, 'title').includes('chief'),
      });
    } else if (/^cn=[^,]+,ou=groups,/.test(dn)) {
      const isChief = entry.attributes.has('memberurl');
      state.items.push({ ...common, kind: 'group', name: entry.dn.name, isChief });
      if (!isChief) addMembers(id);
    } else if (dn.startsWith('cn=') && dn.includes(',ou=roles,')) {
      addMembers(entry.dn.parent.name);
    }
  }
  return state;
}

/**
 * Returns the roles that are held in a state. For several states, every entry and member value of any
 * of them counts, which covers what the server's overlays can pass through between them.
 */
export function heldRoles(...states: State[]) {
  const items = states.flatMap((state) => state.items);
  const references = states.flatMap((state) => state.references);
  const held: { user: Item; role: string }[] = [];
  for (const user of items.filter(({ kind }) => kind === 'user')) {
    const versions = items.filter(({ id }) => id === user.id);
    if (!versions.some((v) => v.isActive) || !versions.some((v) => v.isVisible)) continue;
    const ruleGroups = items.filter(
      ({ kind, isChief }) => kind === 'group' && isChief && user.isChief,
    );
    const reached = new Set([user.id, ...ruleGroups.map(({ id }) => id)]);
    for (const id of reached) {
      const dns = items.filter((item) => item.id === id).map(({ dn }) => dn);
      for (const { member, to } of references) if (dns.includes(member)) reached.add(to);
    }
    for (const role of [...ROLES, MARKER]) if (reached.has(role)) held.push({ user, role });
  }
  return held;
}
