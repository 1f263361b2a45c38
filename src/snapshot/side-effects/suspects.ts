import { forEachYielding } from '../../common/time-slicing.ts';
import type { GraphDirectory } from '../../directory/graph-directory.ts';
import { dnsIn } from '../../directory/layout/entry-dependencies.ts';
import { Dn } from '../../ldap-syntax/dn.ts';
import type { Address } from '../../model/address.ts';
import { diffFacts, type FactChange, type Relationship } from '../../model/fact.ts';
import type { GraphNode, Group, User } from '../../model/nodes.ts';
import { isNonDirectoryId } from '../../model/origin.ts';
import { isExact } from '../../model/rule.ts';
import { toList } from '../../store/one-or-many.ts';
import type { SnapshotDraft } from '../snapshot-draft.ts';

/**
 * The entries that some changes may have affected as a side effect. A side effect is a change that
 * the server makes or computes by itself, and that its feed does not report. For example, the refint
 * overlay removes a deleted user from all groups, and the memberof overlay updates a group's members.
 */
export interface Suspects {
  /** The keys of the DNs that a node has left. The server may rewrite references to them. */
  readonly vacatedKeys: Set<string>;
  /** The keys of the DNs that a node has taken. References to them may no longer exist. */
  readonly occupiedKeys: Set<string>;
  readonly ids: Set<string>;
  /** The members that are not in the snapshot, but may match LDAP_USER_SEARCH_FILTER now. */
  readonly dns: Dn[];
  /** The users who began to match that filter. They may have been renamed while they were hidden. */
  readonly unhiddenUsers: User[];
  /** The changed groups whose members name them in LDAP_USER_GROUPS_ATTRIBUTE. */
  readonly groups: Group[];
  /** True if any user may be affected, so that only a full read can find them all. */
  needsFullRead: boolean;
}

/**
 * Predicts which entries the changes may affect. It does not depend on how the server is set up,
 * because the bind account usually cannot read that.
 */
export async function findSuspects(
  source: GraphDirectory,
  changes: readonly FactChange[],
  draft: SnapshotDraft,
): Promise<Suspects> {
  const suspects: Suspects = {
    vacatedKeys: new Set(),
    occupiedKeys: new Set(),
    ids: new Set(),
    dns: [],
    unhiddenUsers: [],
    groups: [],
    needsFullRead: false,
  };
  const changedMembers: Relationship[][] = [];
  await forEachYielding(changes, (change) => {
    addMove(source, change, suspects);
    addExpandedLists(change, draft, suspects);
    if (source.entryDependencies.usesMemberOf)
      changedMembers.push(addGroupChange(source, change, suspects));
  });
  await addMembers(changedMembers.flat(), draft, suspects);
  suspects.needsFullRead ||= isComparedDnVacated(source, draft, suspects);
  return suspects;
}

/** Whether the server may still be working on the side effects, so that they can appear later. */
export function mayChangeLater(suspects: Suspects): boolean {
  const { vacatedKeys, ids, dns, groups, needsFullRead } = suspects;
  return needsFullRead || vacatedKeys.size + ids.size + dns.length + groups.length > 0;
}

function addMove({ layout }: GraphDirectory, change: FactChange, suspects: Suspects): void {
  const [before, after] = [change.before.node, change.after.node];
  // The users' attributes may still have a DN that no rule compared with until now.
  if (ruleDns(after).length > 0 && diffFacts(change.before, change.after).nodeChanged)
    suspects.needsFullRead = true;
  if (before?.dn.key === after?.dn.key) return;
  if (before) suspects.vacatedKeys.add(before.dn.key);
  if (after) suspects.occupiedKeys.add(after.dn.key);
  // Any entry can name an organization as its department, and the store has no index for that.
  if (before?.kind === 'organization') suspects.needsFullRead = true;
  if (layout.userFilter && !before && after?.kind === 'user') suspects.unhiddenUsers.push(after);
}

/**
 * With nesting turned on, dynlist adds the members of a group to every list that names the group.
 * So when a member may have left a group, each entry that lists both of them is a suspect.
 */
function addExpandedLists(
  { before, after }: FactChange,
  draft: SnapshotDraft,
  { ids }: Suspects,
): void {
  const { nodeChanged, removed } = diffFacts(before, after);
  const { vertices } = draft.publishedState.tables;
  const listing = ({ key }: Address): string[] =>
    vertices.findLatest(key)?.outgoing.map(({ entryId }) => entryId) ?? [];
  const addListingBoth = (member: Address, group: Address): void => {
    const listingMember = listing(member);
    for (const id of listing(group))
      if (listingMember.includes(id) && !isNonDirectoryId(id)) ids.add(id);
  };
  for (const { from, to } of removed) addListingBoth(from, to);
  const node = nodeChanged ? before.node : undefined;
  if (node?.kind === 'user')
    for (const { dn } of dynamicGroupsIn(draft)) addListingBoth(node.dn, dn);
  if (hasRules(node)) addListingBoth(node.dn, node.dn);
}

/** Returns the memberships whose members may have a different `memberOf` after the change. */
function addGroupChange(
  { layout, entryDependencies }: GraphDirectory,
  { before, after }: FactChange,
  suspects: Suspects,
): Relationship[] {
  const node = after.node ?? before.node;
  if (node?.kind === 'user') return [];
  const { nodeChanged, added, removed } = diffFacts(before, after);
  if (layout.userGroupsAttribute && node?.kind === 'group') suspects.groups.push(node);
  const all = [...before.relationships, ...after.relationships];
  const isInFilter = [before.node, after.node].some(
    (state) => state && entryDependencies.filterDns.some((dn) => dn.equals(state.dn)),
  );
  // The snapshot does not know the members of a group that it does not read, or whose members are
  // hidden from the bind account.
  if (isInFilter && all.length === 0) suspects.needsFullRead = true;
  if (nodeChanged && [before.node, after.node].some(hasRules)) suspects.needsFullRead = true;
  return before.node?.dn.key === after.node?.dn.key ? [...added, ...removed] : all;
}

/** Adds the members at every depth, because a server can compute `memberOf` for nested groups. */
async function addMembers(
  memberships: readonly Relationship[],
  draft: SnapshotDraft,
  suspects: Suspects,
): Promise<void> {
  const { vertices } = draft.publishedState.tables;
  const members = new Map(memberships.map(({ from }) => [from.key, from]));
  // The loop also visits the members that it adds to the map.
  await forEachYielding(members.values(), (address) => {
    const vertex = vertices.findLatest(address.key);
    const nodes = toList(vertex?.nodes);
    for (const { id } of nodes) suspects.ids.add(id);
    if (nodes.some(hasRules)) suspects.needsFullRead = true;
    for (const { from } of vertex?.incoming ?? []) members.set(from.key, from);
    const dn = address instanceof Dn ? address : Dn.tryParse(address.key);
    if (dn && nodes.length === 0) suspects.dns.push(dn);
  });
}

/** Whether a filter or a rule compares attributes with a DN that a node has just left. */
function isComparedDnVacated(
  { entryDependencies }: GraphDirectory,
  draft: SnapshotDraft,
  { vacatedKeys }: Suspects,
): boolean {
  if (vacatedKeys.size === 0) return false;
  const compared = [...entryDependencies.filterDns, ...dynamicGroupsIn(draft).flatMap(ruleDns)];
  return compared.some(({ key }) => vacatedKeys.has(key));
}

function dynamicGroupsIn(draft: SnapshotDraft): readonly GraphNode[] {
  return draft.publishedState.nodeLists.get('dynamicGroup')?.nodes ?? [];
}

function hasRules(node: GraphNode | undefined): node is Group {
  return node?.kind === 'group' && node.rules !== undefined;
}

function ruleDns(node: GraphNode | undefined): Dn[] {
  const rules = hasRules(node) ? (node.rules ?? []) : [];
  return rules.filter(isExact).flatMap(({ filter }) => dnsIn(filter));
}
