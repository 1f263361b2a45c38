import type { Modification, WriteOperation } from '../directory/directory.ts';
import { valuesOf, type Entry } from '../directory/entry.ts';
import { memberAddress } from '../directory/layout/member-lists.ts';
import { addressesOf } from '../model/address.ts';
import { byId } from '../model/node-ref.ts';
import { isPrincipal, type Principal } from '../model/nodes.ts';
import type { MutationContext } from './mutation-context.ts';
import { findOtherNames } from './other-names.ts';
import { memberValue } from './plans/members.ts';
import { requiringValues, type WriteStep } from './write-step.ts';

/**
 * Returns the write that undoes a step on `entry`, which is the step's entry as it is now. Since
 * the step, another writer may have renamed that entry, or the principal that a value names.
 */
export async function undoOperation(
  current: MutationContext,
  { requires }: WriteStep,
  undo: WriteOperation,
  entry: Entry,
): Promise<WriteOperation> {
  const { dn } = entry;
  if (undo.type === 'add') return undo;
  if (undo.type === 'delete') return { ...undo, dn };
  if (undo.type === 'rename') {
    const hasOnlyParentMoved =
      undo.to.parent.equals(undo.dn.parent) && dn.parent.below(undo.dn.rdnText).equals(dn);
    return hasOnlyParentMoved ? { ...undo, dn, to: dn.parent.below(undo.to.rdnText) } : undo;
  }
  if (requires) {
    // An old name comes back only beside the new name. Otherwise this would undo a revocation.
    const addsName = undo.changes.some(({ type }) => type === 'add');
    return requiringValues({ ...undo, dn }, addsName ? requires : undefined);
  }
  const changes: Modification[] = [];
  for (const change of undo.changes) changes.push(await withCurrentNames(current, entry, change));
  return { ...undo, dn, changes };
}

async function withCurrentNames(
  current: MutationContext,
  entry: Entry,
  change: Modification,
): Promise<Modification> {
  const { reader, layout } = current.source;
  const { type, attribute, values } = change;
  const references = [...reader.memberListsOf(entry), { attribute: layout.adminAttribute }];
  const [value, second] = values;
  if (value === undefined || second !== undefined || type === 'replace') return change;
  if (!references.some((list) => list.attribute === attribute)) return change;
  const keyOf = (text: string): string => memberAddress(attribute, text).key;
  const principal = await findNamedPrincipal(current, keyOf(value));
  if (!principal) return change;

  if (type === 'add') {
    const hasSameName = addressesOf(principal).some(({ key }) => key === keyOf(value));
    return hasSameName ? change : { ...change, values: [memberValue(attribute, principal)] };
  }
  const names = [principal, ...(await findOtherNames(current, principal))];
  const keys = new Set([keyOf(value), ...names.flatMap(addressesOf).map(({ key }) => key)]);
  const stored = valuesOf(entry, attribute).filter((text) => keys.has(keyOf(text)));
  return stored.length > 0 ? { ...change, values: stored } : change;
}

/** The current state of the principal that had this address when the mutation named it. */
async function findNamedPrincipal(
  { named, graph }: MutationContext,
  addressKey: string,
): Promise<Principal | undefined> {
  const principal = named.nodes
    .flatMap((node) => (named.moves.has(node.id) ? [] : named.versionsOf(node)))
    .filter(isPrincipal)
    .find((node) => addressesOf(node).some(({ key }) => key === addressKey));
  return principal && (await graph.find(principal.kind, byId(principal.id)))[0];
}
