import { GatewayError } from '../../common/errors.ts';
import type { Modification } from '../../directory/directory.ts';
import { entryId, type Entry } from '../../directory/entry.ts';
import { configuredBranches } from '../../directory/layout/layout.ts';
import { formatMark, markChanges, markTexts, type Mark } from '../../directory/layout/marks.ts';
import { Dn } from '../../ldap-syntax/dn.ts';
import { foldName } from '../../ldap-syntax/name.ts';
import { byId, byName, type NodeRef } from '../../model/node-ref.ts';
import { isPlaceholder, isPrincipal, type GraphNode, type Principal } from '../../model/nodes.ts';
import { conflictError, nameTakenError } from '../input.ts';
import type { MutationContext } from '../mutation-context.ts';
import { DN_MARKS, isUidUnused, USERNAME_MARKS } from '../other-names.ts';
import { checkNothingLeft } from '../race-checks.ts';
import { readNodes } from './entries.ts';
import {
  addReferencesToNewNames,
  removeReferencesToDn,
  removeReferencesToUsername,
  renameEdgeEntries,
  serverUpdatesReferences,
} from './references.ts';

interface Relocation {
  readonly to: Dn;
  /** A user's new username, and the modifications that store it in their entry. */
  readonly username?: {
    readonly name: string;
    readonly changes: readonly Modification[];
    /** Whether the name is also the user's `uid`, by which `memberUid` lists them. */
    readonly isUid: boolean;
  };
}

/**
 * Renames or moves an entry with its branch, and updates every reference to it.
 *
 * First each member list gets the new name, then the entry moves, and then the old name is removed.
 * So nobody loses access, even for a moment. Until the end, marks on the entry store both names, so
 * that the unused name can be found and cleaned up after a crash.
 */
export async function relocate(
  mutation: MutationContext,
  node: GraphNode,
  { to, username }: Relocation,
): Promise<void> {
  const { staging } = mutation;
  const from = node.dn;
  await finishRelocation(mutation, from);
  const entries = await staging.subtree(from);
  const nodes = readNodes(mutation, entries);
  const isMoved = !to.equals(from);
  if (isMoved) await checkDestination(mutation, node, entries, to);

  const mayBeReferenced =
    isMoved && nodes.some((moved) => isPrincipal(moved) || moved.kind === 'organization');
  const entry = await staging.existingEntry(from);
  const mark = (name: Mark, text: string): Modification[] =>
    markChanges(entry, name, [formatMark(name, text)]);
  const marks = [
    ...(mayBeReferenced ? [mark('moved-from', from.text), mark('moved-to', to.text)] : []),
    ...(username ? [mark('renamed-from', node.name), mark('renamed-to', username.name)] : []),
  ].flat();
  await staging.modify(from, marks, { isDoneByServer: serverUpdatesReferences(mutation) });
  if (marks.length > 0)
    await addReferencesToNewNames(
      mutation,
      node,
      nodes,
      to,
      username?.isUid ? username.name : undefined,
    );
  if (to.text !== from.text) await staging.stage({ type: 'rename', dn: from, to });
  await staging.modify(to, username?.changes ?? []);
  if (marks.length > 0) mutation.named.moves.set(node.id, await staging.existingEntry(to));
  await finishRelocation(mutation, to);
}

/**
 * Cleans up after a move or rename, which a crash may have interrupted. The entry's marks store its
 * old and new names. This removes the references to the names that no entry has: the old names if
 * the entry has moved, and the new names if it has not. A plan also calls this before it renames,
 * moves or deletes an entry.
 */
export async function finishRelocation(mutation: MutationContext, dn: Dn): Promise<void> {
  const { staging } = mutation;
  const entry = await staging.existingEntry(dn);
  const markRemovals = [...DN_MARKS, ...USERNAME_MARKS].flatMap((mark) =>
    markChanges(entry, mark, []),
  );
  const [node] = readNodes(mutation, [entry]);
  if (!node) return;
  // Another replica may have removed the marks of a move that this change is making.
  const plannedEntry = mutation.named.moves.get(node.id);
  const [planned] = readNodes(mutation, plannedEntry ? [plannedEntry] : []);
  const isOwnMove = planned !== undefined && planned.dn.equals(dn) && planned.name === node.name;
  const marked = (isOwnMove && plannedEntry) || entry;
  if (markRemovals.length === 0 && !isOwnMove) return;

  // Only this change's own marks may redirect a reference. Older marks may be wrong or forged.
  await removeUnusedNames(mutation, node, marked, isOwnMove);
  checkNothingLeft(mutation, (current) => removeUnusedNames(current, node, marked, isOwnMove));
  if (isPrincipal(node)) await renameEdgeEntries(mutation, node, formerName(mutation, marked));
  await staging.modify(dn, markRemovals, { isDoneByServer: serverUpdatesReferences(mutation) });
}

async function removeUnusedNames(
  mutation: MutationContext,
  node: GraphNode,
  marked: Entry,
  redirects: boolean,
): Promise<void> {
  for (const text of DN_MARKS.flatMap((mark) => markTexts(marked, mark))) {
    const other = Dn.tryParse(text);
    if (other?.isWithin(mutation.source.layout.base) && !(await mutation.staging.entryAt(other)))
      await removeReferencesToDn(mutation, other, node.dn, redirects);
  }
  if (node.kind !== 'user') return;
  for (const name of USERNAME_MARKS.flatMap((mark) => markTexts(marked, mark))) {
    if (await isUidUnused(mutation, node, name))
      await removeReferencesToUsername(mutation, node, name, redirects);
  }
}

/**
 * Finds the node that `ref` names now, or else the node that `ref` named before an interrupted move
 * or rename.
 */
export async function findByCurrentOrFormerName<T>(
  mutation: MutationContext,
  ref: NodeRef,
  find: (ref: NodeRef, dn?: Dn) => Promise<T>,
): Promise<T> {
  try {
    return await find(ref);
  } catch (error) {
    // FORBIDDEN can also mean that the entry has moved: a local admin of the entry itself no longer
    // manages its old DN.
    const mayHaveMoved =
      error instanceof GatewayError && ['NOT_FOUND', 'FORBIDDEN'].includes(error.code);
    if (ref.by === 'id' || !mayHaveMoved) throw error;
    const { searches, layout } = mutation.source;
    const entries = await mutation.staging.find(
      (['moved-from', 'renamed-from'] as const).map((mark) =>
        searches.entriesWithMark(layout.base, mark),
      ),
    );
    const [entry, duplicate] = entries.filter((candidate) => hadName(mutation, candidate, ref));
    if (!entry || duplicate) throw error;
    return find(byId(entryId(entry)), entry.dn).catch(() => Promise.reject(error));
  }
}

/**
 * Throws CONFLICT if a setting names this entry or an entry below it. Such an entry must not be
 * moved, renamed or deleted.
 */
export function assertNotNamedInSettings({ source }: MutationContext, node: GraphNode): void {
  if (configuredBranches(source.layout).some((branch) => branch.isWithin(node.dn))) {
    throw conflictError(
      `${node.dn.text} is or contains a branch that the gateway's settings name.`,
    );
  }
}

export async function assertNameIsFree(
  { graph }: MutationContext,
  node: Principal,
  name: string,
): Promise<void> {
  if (name === node.name) return;
  const others = (await graph.find(node.kind, byName(name))).filter(({ id }) => id !== node.id);
  if (others.length > 0) throw nameTakenError(name);
}

export function siblingDn(dn: Dn, name: string): Dn {
  return dn.parent.child(dn.rdn[0]?.type ?? 'cn', name);
}

async function checkDestination(
  mutation: MutationContext,
  node: GraphNode,
  entries: readonly Entry[],
  to: Dn,
): Promise<void> {
  assertNotNamedInSettings(mutation, node);
  if (to.isWithin(node.dn)) throw conflictError(`${node.name} cannot move into itself.`);
  const placeholders = (await mutation.graph.nodesAt([to])).filter(isPlaceholder);
  if (placeholders.length > 0 || (await mutation.staging.entryAt(to)))
    throw nameTakenError(to.name);
  const kindAt = (entry: Entry, dn: Dn): string | undefined =>
    readNodes(mutation, [{ ...entry, dn }])[0]?.kind;
  if (
    entries.some(
      (candidate) =>
        kindAt(candidate, candidate.dn) !== kindAt(candidate, candidate.dn.moved(node.dn, to)),
    )
  ) {
    throw conflictError(
      `At ${to.text}, ${node.name} or an entry in it would no longer be read as the same kind of node. Check the contexts, LDAP_GROUP_LAYOUT and ROLE_MAPPINGS.`,
    );
  }
}

function formerDn(entry: Entry): Dn | undefined {
  return markTexts(entry, 'moved-from').map((text) => Dn.tryParse(text))[0];
}

function formerName({ source }: MutationContext, entry: Entry): string | undefined {
  const dn = formerDn(entry);
  const asGroup = dn && source.layout.templates.group.match(dn)?.[0];
  return markTexts(entry, 'renamed-from')[0] ?? asGroup ?? dn?.name;
}

function hadName(
  mutation: MutationContext,
  entry: Entry,
  ref: Exclude<NodeRef, { by: 'id' }>,
): boolean {
  if (ref.by === 'dn') return formerDn(entry)?.equals(ref.dn) ?? false;
  const name = formerName(mutation, entry);
  return name !== undefined && foldName(name) === foldName(ref.name);
}
