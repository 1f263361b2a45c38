import { valuesOf, type Entry } from '../../directory/entry.ts';
import {
  memberAddress,
  PLACEHOLDER,
  type MemberList,
} from '../../directory/layout/member-lists.ts';
import { addressesOf, type Address } from '../../graph/address.ts';
import type { Dn } from '../../graph/dn.ts';
import type { Principal } from '../../graph/model.ts';
import type { Desk } from '../desk.ts';
import { valueChanges } from './entries.ts';

// Member lists change one value at a time, whatever their style, and are never replaced.

/** The entries that list the principal for a group or role, even where the edge has expired. */
export async function listingsOf(desk: Desk, principal: Principal, target: Dn): Promise<Entry[]> {
  const { searches, reader } = desk.source;
  const isHers = namesAny([principal]);
  const found = await desk.staging.find(searches.listing(target, [principal]));
  return found.filter((entry) =>
    reader.read(entry).links.some(({ from, to }) => isHers(from) && to.key === target.key),
  );
}

export function namesAny(principals: readonly Principal[]): (address: Address) => boolean {
  const keys = new Set(principals.flatMap(addressesOf).map(({ key }) => key));
  return ({ key }) => keys.has(key);
}

/** Whether the entry exists only to hold an edge, and may go with it. */
export function isEdgeEntry({ source }: Desk, entry: Entry): boolean {
  return source.reader.edgeTarget(entry) !== undefined && !source.reader.isMembersChild(entry);
}

export function memberCount({ source }: Desk, entry: Entry): number {
  const values = source.reader
    .listsOf(entry)
    .flatMap(({ attribute }) => valuesOf(entry, attribute));
  return values.filter((value) => value !== PLACEHOLDER).length;
}

export async function addMember(
  desk: Desk,
  entry: Entry,
  { attribute }: MemberList,
  principal: Principal,
): Promise<void> {
  const value = attribute === 'memberuid' ? principal.name : principal.dn.text;
  const placeholders = valuesOf(entry, attribute).filter((held) => held === PLACEHOLDER);
  await desk.staging.modify(entry.dn, valueChanges(attribute, placeholders, [value]));
}

/** Deletes the values as they are stored. An edge entry goes with its last; a group stays, empty. */
export async function removeMembers(
  desk: Desk,
  entry: Entry,
  isGone: (address: Address) => boolean,
  isImplied: boolean = false,
): Promise<void> {
  const changes = desk.source.reader.listsOf(entry).flatMap(({ attribute, needsValue }) => {
    const held = valuesOf(entry, attribute);
    const gone = held.filter((value) => isGone(memberAddress(attribute, value)));
    const isEmptied = gone.length > 0 && gone.length === held.length;
    return valueChanges(attribute, gone, isEmptied && needsValue ? [PLACEHOLDER] : []);
  });
  const goneCount = changes.flatMap(({ type, values }) => (type === 'delete' ? values : [])).length;
  if (goneCount > 0 && goneCount === memberCount(desk, entry) && isEdgeEntry(desk, entry)) {
    await desk.staging.stage({ type: 'delete', dn: entry.dn });
  } else await desk.staging.modify(entry.dn, changes, isImplied);
}

/** Takes the principals out of every member list and list of local admins in the directory. */
export async function removeEverywhere(
  desk: Desk,
  principals: readonly Principal[],
  isGone: (address: Address) => boolean,
  isImplied: boolean = false,
): Promise<void> {
  const { searches, layout } = desk.source;
  for (const entry of await desk.staging.find(searches.listing(layout.base, principals))) {
    await removeMembers(desk, entry, isGone, isImplied);
  }
  const attribute = layout.adminAttribute;
  for (const entry of await desk.staging.find(searches.linking(attribute, principals))) {
    const gone = valuesOf(entry, attribute).filter((value) =>
      isGone(memberAddress(attribute, value)),
    );
    await desk.staging.modify(entry.dn, valueChanges(attribute, gone, []), isImplied);
  }
}
