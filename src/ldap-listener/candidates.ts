import { canInspect } from '../auth/viewer.ts';
import type { Filter } from '../ldap-syntax/filter.ts';
import { attributeKey } from '../ldap-syntax/name.ts';
import type { System } from '../model/nodes.ts';
import {
  DEFAULT_GROUP_ID,
  isSynthetic,
  ownerIdOf,
  privateGroupId,
} from '../posix/primary-group.ts';
import { ATTRIBUTE_KEYS, OBJECT_CLASSES } from './entries.ts';
import { isMembershipKey } from './matching.ts';
import { BRANCHES } from './naming.ts';
import type { SearchRequest } from './read-request.ts';
import { unwrapSync, type EntryRef, type ServedTree } from './served-tree.ts';

// Uses the indexes to find the entries that may match a search. Most searches then need no scan,
// which compares every entry with the filter.

type Kind = keyof typeof ATTRIBUTE_KEYS;

/**
 * The most candidates that an OR filter or one look-up may collect before the search becomes a scan. Unlike a
 * scan, index look-ups do not yield to the event loop.
 */
const MAX_CANDIDATES = 20_000;
const COST = { none: 0, lookUp: 1, traversal: 2 };

/** All entries that can match, and perhaps more. Undefined if no index can narrow the search. */
type Narrowed = readonly EntryRef[] | undefined;

/** The entries that a search has to compare with its filter. No entry appears twice. */
interface Candidates {
  readonly lists: Iterable<EntryRef>[];
  /** True if the lists contain all users, all groups or all roles, because no index applies. */
  isScan: boolean;
}

export function findCandidates(
  tree: ServedTree,
  base: EntryRef,
  request: SearchRequest,
): Candidates {
  const { scope, filter } = request;
  const candidates: Candidates = {
    lists: scope === 'base' || scope === 'sub' ? [[base]] : [],
    isScan: false,
  };
  const isDeep = scope !== 'one';
  const add = (kind: Kind, all: () => Iterable<EntryRef>): void => {
    const narrowed = narrow(tree, kind, filter);
    candidates.isScan ||= !narrowed;
    candidates.lists.push(narrowed ?? all());
  };
  const systems = (): readonly System[] => tree.list('system');
  const rolesOf = (system: System): readonly EntryRef[] => unwrapSync(tree.view.rolesOf(system));
  const addBelow = ({ kind, id }: EntryRef): void => {
    const system = kind === 'system' && tree.system(id);
    if (system) candidates.lists.push(rolesOf(system));
    if (kind !== 'container') return;
    if (id === 'users') add('user', () => tree.list('user'));
    if (id === 'groups') add('group', () => allGroups(tree));
    if (id === 'roles') add('system', systems);
    if (id === 'roles' && isDeep) add('role', () => systems().flatMap(rolesOf));
    for (const branch of id === 'base' ? BRANCHES : []) {
      candidates.lists.push([{ kind: 'container', id: branch }]);
      if (isDeep) addBelow({ kind: 'container', id: branch });
    }
  };
  if (scope !== 'base') addBelow(base);
  return candidates;
}

function allGroups(tree: ServedTree): Iterable<EntryRef> {
  const hasPrivateGroups = tree.posix.featureFlags.includes('synthetic_primary_group');
  return withSyntheticGroups(tree.list('group'), hasPrivateGroups ? tree.list('user') : []);
}

function* withSyntheticGroups(
  groups: readonly EntryRef[],
  owners: readonly EntryRef[],
): Iterable<EntryRef> {
  yield* groups;
  yield { kind: 'group', id: DEFAULT_GROUP_ID };
  for (const { id } of owners) yield { kind: 'group', id: privateGroupId(id) };
}

function narrow(tree: ServedTree, kind: Kind, filter: Filter): Narrowed {
  switch (filter.type) {
    case 'and':
      return narrowByBestPart(tree, kind, filter.filters);
    case 'or': {
      const all = new Map<string, EntryRef>();
      let count = 0;
      for (const part of filter.filters) {
        const matches = narrow(tree, kind, part);
        if (!matches || (count += matches.length) > MAX_CANDIDATES) return undefined;
        for (const ref of matches) all.set(ref.id, ref);
      }
      return [...all.values()];
    }
    case 'not':
      return undefined;
    default: {
      const key = attributeKey(filter.attribute ?? '');
      if (!ATTRIBUTE_KEYS[kind].includes(key)) return [];
      return filter.type === 'equal' ? lookUp(tree, kind, key, filter.value) : undefined;
    }
  }
}

/** Tries the cheap parts first, so that a search for one user never lists all holders of a role. */
function narrowByBestPart(tree: ServedTree, kind: Kind, parts: readonly Filter[]): Narrowed {
  let best: Narrowed;
  for (const part of parts.toSorted((a, b) => costOf(a) - costOf(b))) {
    if (best && (best.length <= 1 || costOf(part) === COST.traversal)) break;
    const matches = narrow(tree, kind, part);
    if (matches && matches.length < (best?.length ?? Infinity)) best = matches;
  }
  return best;
}

function costOf(filter: Filter): number {
  if ('filters' in filter) return Math.max(COST.none, ...filter.filters.map(costOf));
  if (filter.type !== 'equal') return COST.none;
  const key = attributeKey(filter.attribute);
  return key === 'objectclass' ? COST.none : isMembershipKey(key) ? COST.traversal : COST.lookUp;
}

function lookUp(tree: ServedTree, kind: Kind, key: string, value: string): Narrowed {
  const { accounts, view } = tree;
  const toRefs = (ids: readonly (string | undefined)[]): Narrowed =>
    ids.length > MAX_CANDIDATES
      ? undefined
      : [...new Set(ids)].flatMap((id) => (id === undefined ? [] : { kind, id }));
  switch (`${kind} ${key}`) {
    case `${kind} objectclass`: {
      const name = value.trim().toLowerCase();
      return OBJECT_CLASSES[kind].some((other) => other.toLowerCase() === name) ? undefined : [];
    }
    case 'user uid':
      return toRefs([accounts.findIdByName('user', value)]);
    case 'user uidnumber':
      return toRefs(accounts.findIdsByNumber('user', Number(value)));
    case 'user cn':
    case 'user displayname':
    case 'user mail':
      return toRefs(accounts.findUserIdsByEmailOrDisplayName(value));
    case 'user gidnumber': {
      const groupIds = accounts.findIdsByNumber('group', Number(value));
      if (groupIds.includes(DEFAULT_GROUP_ID)) return undefined;
      return toRefs([...accounts.findUserIdsByGid(Number(value)), ...groupIds.map(ownerIdOf)]);
    }
    case 'user memberof':
      return candidatesInTarget(tree, value);
    case 'group cn':
      return toRefs([accounts.findIdByName('group', value)]);
    case 'group gidnumber':
      return toRefs(accounts.findIdsByNumber('group', Number(value)));
    case 'role cn':
      return tree.list('system').flatMap((system) => {
        const name = tree.naming.roleNameFromCn(system.name, value);
        return name === undefined ? [] : (unwrapSync(view.roleOf(system, name)) ?? []);
      });
    case `${kind} memberuid`:
      return candidatesWithUser(tree, kind, value);
    case `${kind} member`: {
      const entryName = tree.parseEntryName(value);
      if (!entryName) return [];
      if (entryName.kind === 'user') return candidatesWithUser(tree, kind, entryName.name);
      const isMirrored = tree.posix.featureFlags.includes('mirror_nested_groups');
      return entryName.kind === 'group' && kind === 'group' && isMirrored
        ? candidatesWithGroup(tree, entryName.name)
        : [];
    }
    default:
      return undefined;
  }
}

// A caller with limited rights may be allowed to list a user's groups but not a group's members, or
// the other way round. If the caller may not read that list for the node in the filter, the
// functions below return undefined. The search then scans every entry that the caller sees.

function candidatesInTarget(tree: ServedTree, dn: string): Narrowed {
  const entryName = tree.parseEntryName(dn);
  if (entryName?.kind !== 'group' && entryName?.kind !== 'role') return [];
  const id = tree.resolve(entryName)?.id;
  const target = id && (entryName.kind === 'group' ? tree.group(id) : tree.role(id));
  const { view } = tree;
  if (target && isSynthetic(target)) return [];
  if (target && canInspect(view.viewer, target))
    return tree.longList(`users ${target.id}`, () => view.activeUsersIn(target));
  return view.viewer.canSeeEverything ? [] : undefined;
}

function candidatesWithUser(tree: ServedTree, kind: Kind, username: string): Narrowed {
  const id = tree.accounts.findIdByName('user', username);
  const user = id && tree.user(id);
  if (user && tree.canReadDetails(user))
    return tree.groupsAndRolesOf(user).filter((target) => target.kind === kind);
  return tree.view.viewer.canSeeEverything ? [] : undefined;
}

function candidatesWithGroup(tree: ServedTree, name: string): Narrowed {
  const id = tree.accounts.findIdByName('group', name);
  const group = id && tree.group(id);
  if (group && tree.canReadDetails(group)) return unwrapSync(tree.view.groupsOf(group, false));
  return tree.view.viewer.canSeeEverything ? [] : undefined;
}
