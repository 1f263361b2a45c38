import { valuesOf, type Entry } from '../../directory/entry.ts';
import {
  EMPTY_MEMBER,
  memberAddress,
  type MemberList,
} from '../../directory/layout/member-lists.ts';
import { Dn } from '../../ldap-syntax/dn.ts';
import { addressesOf, type Address } from '../../model/address.ts';
import { uidsOf, type Principal } from '../../model/nodes.ts';
import { badInputError } from '../input.ts';
import type { MutationContext } from '../mutation-context.ts';
import { sweepClaimTime } from '../sweep-claim.ts';
import type { StepOptions } from '../write-step.ts';
import { valueChanges } from './entries.ts';

// Changes to member lists. A list of any style is changed one value at a time, and never replaced.
// An address is a member value in the form in which it is compared: a DN or a username.

/**
 * The entries that list any of the principals as a member or grantee of `target`. Entries of
 * expired edges are included.
 */
export async function findEntriesListing(
  mutation: MutationContext,
  principals: readonly Principal[],
  target: Dn,
): Promise<Entry[]> {
  const found = await mutation.staging.find(
    mutation.source.searches.entriesListingMembers(target, principals),
  );
  return found.filter((entry) => listsPrincipal(mutation, entry, principals, target));
}

/**
 * Whether the entry lists a principal for `target`. An expired entry that a sweep has claimed for
 * deletion does not count.
 */
export function listsPrincipal(
  { staging }: MutationContext,
  entry: Entry,
  principals: readonly Principal[],
  target: Dn,
): boolean {
  if (sweepClaimTime(entry) !== undefined) return false;
  const isNamed = matchesPrincipals(principals);
  return staging
    .factOf(entry)
    .relationships.some(({ from, to }) => isNamed(from) && to.key === target.key);
}

/** The DNs that the entries of `target` list as its members or grantees. */
export async function readMemberDns({ source }: MutationContext, target: Dn): Promise<Dn[]> {
  return (await source.entries([source.searches.subtree(target)]))
    .flatMap((entry) => source.reader.read(entry).relationships)
    .flatMap(({ from, to }) => (from instanceof Dn && to.key === target.key ? from : []));
}

/** Returns a function that says whether an address names any of the principals. */
export function matchesPrincipals(principals: readonly Principal[]): (address: Address) => boolean {
  const keys = new Set(principals.flatMap(addressesOf).map(({ key }) => key));
  return ({ key }) => keys.has(key);
}

/** Whether the entry exists only to store edges, so that it can be deleted with its last edge. */
function isEdgeEntry({ source }: MutationContext, entry: Entry): boolean {
  return source.reader.edgeTarget(entry) !== undefined && !source.reader.isMembersChild(entry);
}

/** Whether the entry stores exactly one edge, so that its name and metadata belong to that edge. */
export function isSingleEdgeEntry(mutation: MutationContext, entry: Entry): boolean {
  return isEdgeEntry(mutation, entry) && memberCount(mutation, entry) === 1;
}

export function memberCount({ source }: MutationContext, entry: Entry): number {
  const values = source.reader
    .memberListsOf(entry)
    .flatMap(({ attribute }) => valuesOf(entry, attribute));
  return values.filter((value) => value !== EMPTY_MEMBER).length;
}

export async function addMember(
  mutation: MutationContext,
  entry: Entry,
  { attribute }: MemberList,
  principal: Principal,
): Promise<void> {
  const value = memberValue(attribute, principal);
  const emptyValues = valuesOf(entry, attribute).filter((stored) => stored === EMPTY_MEMBER);
  await mutation.staging.modify(entry.dn, valueChanges(attribute, emptyValues, [value]), {
    isNewReference: true,
  });
}

export function memberValue(attribute: string, principal: Principal): string {
  if (attribute !== 'memberuid') return principal.dn.text;
  const uids = principal.kind === 'user' ? uidsOf(principal) : [];
  const uid = uids.includes(principal.name) ? principal.name : uids[0];
  if (uid === undefined)
    throw badInputError(`${principal.name} has no uid, so memberUid cannot list them.`);
  return uid;
}

/**
 * Removes the matching member values. Each removal uses the spelling that the entry stores. An edge
 * entry is deleted with its last member. A group is kept, even if it becomes empty.
 */
export async function removeMembers(
  mutation: MutationContext,
  entry: Entry,
  shouldRemove: (address: Address) => boolean,
  options?: StepOptions,
): Promise<void> {
  const lists = mutation.source.reader.memberListsOf(entry).map((list) => {
    const values = valuesOf(entry, list.attribute);
    const removed = values.filter((value) => shouldRemove(memberAddress(list.attribute, value)));
    return { ...list, removed, isEmptied: removed.length === values.length };
  });
  const removedCount = lists.flatMap(({ removed }) => removed).length;
  if (
    removedCount > 0 &&
    removedCount === memberCount(mutation, entry) &&
    isEdgeEntry(mutation, entry)
  ) {
    await mutation.staging.stage({ type: 'delete', dn: entry.dn });
    return;
  }
  for (const { attribute, needsValue, removed, isEmptied } of lists) {
    for (const value of removed) {
      const added = needsValue && isEmptied && value === removed.at(-1) ? [EMPTY_MEMBER] : [];
      await mutation.staging.modify(entry.dn, valueChanges(attribute, [value], added), options);
    }
  }
}

/** Removes the principals from every member list and admin attribute in the directory. */
export async function removeEverywhere(
  mutation: MutationContext,
  principals: readonly Principal[],
  shouldRemove: (address: Address) => boolean,
  options?: StepOptions,
): Promise<void> {
  const { searches, layout } = mutation.source;
  for (const entry of await mutation.staging.find(
    searches.entriesListingMembers(layout.base, principals),
  )) {
    await removeMembers(mutation, entry, shouldRemove, options);
  }
  const attribute = layout.adminAttribute;
  for (const entry of await mutation.staging.find(
    searches.entriesReferencing(attribute, principals),
  )) {
    for (const value of valuesOf(entry, attribute)) {
      if (shouldRemove(memberAddress(attribute, value)))
        await mutation.staging.modify(entry.dn, valueChanges(attribute, [value], []), options);
    }
  }
}
