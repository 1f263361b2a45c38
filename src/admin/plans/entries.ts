import type { Modification } from '../../directory/directory.ts';
import { newEntry, valuesOf, type AttributeValues, type Entry } from '../../directory/entry.ts';
import type { Layout } from '../../directory/layout/layout.ts';
import { isMark } from '../../directory/layout/marks.ts';
import type { Dn } from '../../ldap-syntax/dn.ts';
import { attributeKey } from '../../ldap-syntax/name.ts';
import { isPlaceholder, type GraphNode } from '../../model/nodes.ts';
import { assertStoredInDirectory, type MutationContext } from '../mutation-context.ts';
import type { StepOptions } from '../write-step.ts';

// Small changes to single entries, which many plans share.

/** Stages a new entry, after any containers that are missing above it. */
export async function addEntry(
  mutation: MutationContext,
  dn: Dn,
  values: AttributeValues,
  options?: StepOptions,
): Promise<void> {
  const { layout } = mutation.source;
  const { parent } = dn;
  if (parent.isWithin(layout.base) && !(await mutation.staging.entryAt(parent))) {
    await addEntry(mutation, parent, { objectClass: containerClass(parent, layout) });
  }
  const rdnValues = Object.fromEntries(dn.rdn.map(({ type, value }) => [type, value]));
  await mutation.staging.stage(
    { type: 'add', entry: newEntry(dn, { ...values, ...rdnValues }) },
    options,
  );
}

/**
 * Returns the entry of a node so that it can be modified. A system or role that only a mapping or a
 * provider names is a placeholder, and has no entry yet. For such a node, a new entry is staged.
 */
export async function entryToChange(mutation: MutationContext, node: GraphNode): Promise<Entry> {
  const { dn } = node;
  if (!isPlaceholder(node)) assertStoredInDirectory(node);
  else if (!(await mutation.staging.entryAt(dn)))
    await addEntry(mutation, dn, { objectClass: containerClass(dn, mutation.source.layout) });
  return mutation.staging.existingEntry(dn);
}

export function readNodes({ staging }: MutationContext, entries: readonly Entry[]): GraphNode[] {
  return entries.flatMap((entry) => staging.factOf(entry).node ?? []);
}

/** The simplest object class that allows the naming attribute of this DN. */
export function containerClass(dn: Dn, { product }: Layout): string {
  if (attributeKey(dn.rdn[0]?.type ?? '') === 'ou') return 'organizationalUnit';
  return product === 'active-directory' ? 'container' : 'organizationalRole';
}

/** The modification that sets an attribute. Undefined leaves it unchanged, and null removes it. */
export function setValues(
  entry: Entry,
  attribute: string,
  wanted: string | readonly string[] | null | undefined,
): Modification[] {
  if (wanted === undefined) return [];
  const values = [wanted ?? []].flat();
  const current = valuesOf(entry, attribute);
  const isSame =
    current.length === values.length && values.every((value) => current.includes(value));
  return isSame ? [] : [{ type: 'replace', attribute, values }];
}

/** Sets the description, but keeps the gateway's marks that are stored in the same attribute. */
export function setDescription(entry: Entry, wanted: string | null | undefined): Modification[] {
  const current = valuesOf(entry, 'description').filter((value) => !isMark(value));
  if (wanted === undefined || (current.length < 2 && current[0] === (wanted ?? undefined)))
    return [];
  return valueChanges('description', current, wanted === null ? [] : [wanted]);
}

/** Removes and adds single values, so that a concurrent change to other values is not lost. */
export function valueChanges(
  attribute: string,
  removed: readonly string[],
  added: readonly string[],
): Modification[] {
  const changes: Modification[] = [
    { type: 'delete', attribute, values: removed },
    { type: 'add', attribute, values: added },
  ];
  return changes.filter(({ values }) => values.length > 0);
}

/**
 * Adds the object class that allows the admin or department attribute, unless the entry already
 * allows that attribute.
 */
export function allowDelegationAttribute(
  entry: Entry,
  attribute: string,
  { delegationClass }: Layout,
): Modification[] {
  const allows = (name: string): boolean =>
    name.toLowerCase() === delegationClass.toLowerCase() ||
    /^(twake.*|extensibleObject)$/i.test(name);
  const isAllowed =
    valuesOf(entry, attribute).length > 0 || valuesOf(entry, 'objectClass').some(allows);
  return isAllowed ? [] : valueChanges('objectClass', [], [delegationClass]);
}
