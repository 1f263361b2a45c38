import { randomUUID } from 'node:crypto';
import type { Dn } from '../../ldap-syntax/dn.ts';
import { matchesFilter } from '../../ldap-syntax/filter-match.ts';
import { modifiedEntry, renamedEntry, withRdnValues } from '../apply-operation.ts';
import { DirectoryError } from '../directory-error.ts';
import type { Modification, WriteOperation } from '../directory.ts';
import type { Entry } from '../entry.ts';
import type { EntryTree } from './entry-tree.ts';
import { checkSchema } from './schema-check.ts';
import type { EntryChange } from './write-log.ts';

/**
 * Returns the changes that a write would make, without applying them. Throws the error that
 * OpenLDAP would return if the write is not allowed.
 */
export function computeEntryChanges(tree: EntryTree, operation: WriteOperation): EntryChange[] {
  if (operation.type === 'add') return [{ after: entryToAdd(tree, operation.entry) }];

  const { dn } = operation;
  const before = tree.get(dn);
  if (!before) throw new DirectoryError('noSuchEntry', `${dn.text} does not exist`);
  if (operation.type === 'rename') return moveChanges(tree, before, operation.to);
  if (operation.onlyIf && !matchesFilter(operation.onlyIf, before.attributes)) {
    throw new DirectoryError('changedMeanwhile', `${dn.text} has changed since it was read`);
  }
  if (operation.type === 'delete') {
    if (tree.hasChildren(dn))
      throw new DirectoryError('notLeaf', `${dn.text} has entries below it`);
    return [{ before }];
  }
  const after = modifiedEntry(before, operation.changes);
  checkSchema(before, after);
  return [{ before, after }];
}

function entryToAdd(tree: EntryTree, { dn, attributes }: Entry): Entry {
  const changes = Array.from(attributes, ([attribute, values]): Modification => ({
    type: 'add',
    attribute,
    values,
  }));
  const entry = withRdnValues(modifiedEntry({ dn, attributes: new Map() }, changes));
  checkSchema(undefined, entry);
  if (tree.get(dn)) throw new DirectoryError('entryExists', `${dn.text} already exists`);
  // The first entry of a directory is its top entry, which needs no parent.
  if (tree.size > 0 || dn.depth === 0) requireParent(tree, dn);
  return { dn, attributes: new Map(entry.attributes).set('entryuuid', [randomUUID()]) };
}

function moveChanges(tree: EntryTree, root: Entry, to: Dn): EntryChange[] {
  const from = root.dn;
  if (!to.equals(from)) {
    if (to.isWithin(from)) {
      throw new DirectoryError('unsupported', `${from.text} cannot be moved below itself`);
    }
    requireParent(tree, to);
    if (tree.hasBranch(to)) throw new DirectoryError('entryExists', `${to.text} already exists`);
  }
  const renamed = renamedEntry(root, to);
  checkSchema(root, renamed);
  return Array.from(tree.unpack(tree.inScope(from, 'sub')), (before) => ({
    before,
    after: before.dn.equals(from) ? renamed : { ...before, dn: before.dn.moved(from, to) },
  }));
}

function requireParent(tree: EntryTree, dn: Dn): void {
  if (dn.depth > 1 && tree.hasBranch(dn.parent)) return;
  throw new DirectoryError('noSuchEntry', `the parent of ${dn.text} does not exist`);
}
