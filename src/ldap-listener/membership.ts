import { canInspect } from '../auth/viewer.ts';
import { binarySearchFirst, compareText } from '../common/sorting.ts';
import { foldName } from '../ldap-syntax/name.ts';
import type { EdgeTarget, Principal, User } from '../model/nodes.ts';
import { compareNodes } from '../model/order.ts';
import { isSynthetic } from '../posix/primary-group.ts';
import { unwrapSync, type ServedTree } from './served-tree.ts';

// These functions decide whether an entry's `memberOf`, `member` or `memberUid` contains a value.
// They query the graph, because the member list that a client gets may be cut at
// POSIX_MAX_GROUP_MEMBERS. If the caller may not know the answer, they return undefined and not
// false, because a NOT filter would turn false into a match.

export function isMemberOf(tree: ServedTree, user: User, dn: string): boolean | undefined {
  const entryName = tree.parseEntryName(dn);
  if (entryName?.kind !== 'group' && entryName?.kind !== 'role') return false;

  const groupId = entryName.kind === 'group' && tree.accounts.findIdByName('group', entryName.name);
  const [name, system] = [
    foldName(entryName.name),
    entryName.kind === 'role' && foldName(entryName.system),
  ];
  const isNamedTarget = (target: EdgeTarget): boolean =>
    target.kind === 'group'
      ? target.id === groupId
      : target.nameKey === name && target.systemNameKey === system;
  if (tree.groupsAndRolesOf(user).some(isNamedTarget)) return true;
  if (tree.canReadDetails(user)) return falseUnlessOutage(tree);
  const target =
    entryName.kind === 'role' ? tree.findRoleByName(entryName) : groupId && tree.group(groupId);
  return target ? isInMemberList(tree, target, 'user', user.id) : undefined;
}

export function hasMember(tree: ServedTree, target: EdgeTarget, dn: string): boolean | undefined {
  const entryName = tree.parseEntryName(dn);
  if (entryName?.kind !== 'user' && entryName?.kind !== 'group') return false;
  const id = tree.accounts.findIdByName(entryName.kind, entryName.name);
  return entryName.kind === 'user'
    ? hasUser(tree, target, id)
    : isInMemberList(tree, target, 'group', id);
}

/** Unlike a DN, a `memberUid` value is case-sensitive. */
export function hasMemberUid(
  tree: ServedTree,
  target: EdgeTarget,
  name: string,
): boolean | undefined {
  const id = tree.accounts.findIdByName('user', name);
  return hasUser(tree, target, id && tree.accounts.get(id).name === name ? id : undefined);
}

function hasUser(
  tree: ServedTree,
  target: EdgeTarget,
  id: string | undefined,
): boolean | undefined {
  const user = id === undefined ? undefined : tree.user(id);
  if (user && tree.groupsAndRolesOf(user).some((other) => other.id === target.id)) return true;
  return user && tree.canReadDetails(user)
    ? falseUnlessOutage(tree)
    : isInMemberList(tree, target, 'user', id);
}

/**
 * Searches the target's member list. It is used when the caller may not read the member's groups.
 */
function isInMemberList(
  tree: ServedTree,
  target: EdgeTarget,
  kind: Principal['kind'],
  id: string | undefined,
): boolean | undefined {
  if (isSynthetic(target)) return false;
  if (!canInspect(tree.view.viewer, target)) return undefined;
  if (id === undefined) return falseUnlessOutage(tree);
  const members = tree.membersOf(target);
  const member = unwrapSync(tree.view.findCurrent({ kind, id }));
  const isListed =
    member &&
    members[binarySearchFirst(members, (other) => compareMembers(other, member) >= 0)]?.id === id;
  return isListed || falseUnlessOutage(tree);
}

/** The order of `ServedTree.membersOf`, in which "user" comes before "group". */
function compareMembers(a: Principal, b: Principal): number {
  return compareText(b.kind, a.kind) || compareNodes(a, b);
}

/** While a provider is unavailable, "no" is not certain: its data might contain the membership. */
function falseUnlessOutage({ providerOutage }: ServedTree): false | undefined {
  return providerOutage ? undefined : false;
}
