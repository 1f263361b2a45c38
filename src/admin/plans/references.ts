import { valuesOf } from '../../directory/entry.ts';
import { memberAddress } from '../../directory/layout/member-lists.ts';
import { Dn } from '../../ldap-syntax/dn.ts';
import { foldName } from '../../ldap-syntax/name.ts';
import { usernameAddress } from '../../model/address.ts';
import { byId } from '../../model/node-ref.ts';
import {
  isPrincipal,
  uidsOf,
  type GraphNode,
  type Principal,
  type User,
} from '../../model/nodes.ts';
import type { MutationContext } from '../mutation-context.ts';
import { readNodes, valueChanges } from './entries.ts';
import { isSingleEdgeEntry, removeEverywhere } from './members.ts';
import { redirectRules } from './rule-references.ts';

// Updates the references to an entry that is renamed or moved: member values, the admin and
// department attributes, and the rules of dynamic groups.

/**
 * Whether the server updates DN references by itself. Active Directory stores a reference by the
 * target's identity, so the reference follows a move. Active Directory also refuses a reference to
 * a DN that does not exist.
 */
export function serverUpdatesReferences({ source }: MutationContext): boolean {
  return source.layout.product === 'active-directory';
}

/** A stored value, and the value that names the same principal by its other DN or username. */
interface Reference {
  readonly value: string;
  readonly other: string;
  /** The spelling in which the same attribute stores `other`, if it does. */
  readonly storedOther: string | undefined;
}

function isUpdatedByServer(mutation: MutationContext, attribute: string): boolean {
  return serverUpdatesReferences(mutation) && attribute !== 'memberuid';
}

/** Finds the member and admin values whose address is a key of `otherValues`. */
async function findReferences(
  { staging, source: { searches, layout, reader } }: MutationContext,
  principals: readonly Principal[],
  otherValues: ReadonlyMap<string, string>,
): Promise<{ dn: Dn; attribute: string; references: Reference[] }[]> {
  const entries = await staging.find([
    ...searches.entriesListingMembers(layout.base, principals),
    ...searches.entriesReferencing(layout.adminAttribute, principals),
  ]);
  return entries.flatMap((entry) => {
    const lists = reader.memberListsOf(entry).map((list) => list.attribute);
    return [...new Set([...lists, layout.adminAttribute])].map((attribute) => {
      const keyOf = (value: string): string => memberAddress(attribute, value).key;
      const stored = new Map(valuesOf(entry, attribute).map((value) => [keyOf(value), value]));
      const references = [...stored].flatMap(([key, value]) => {
        const other = otherValues.get(key);
        return other === undefined ? [] : { value, other, storedOther: stored.get(keyOf(other)) };
      });
      return { dn: entry.dn, attribute, references };
    });
  });
}

/**
 * Removes each unused name that stands beside the name in use. With `redirects`, an unused name
 * that stands alone is replaced with the name in use: it was written while the entry moved.
 */
async function removeDuplicateNames(
  mutation: MutationContext,
  principals: readonly Principal[],
  valuesInUse: ReadonlyMap<string, string>,
  redirects: boolean,
): Promise<void> {
  const { staging } = mutation;
  for (const { dn, attribute, references } of await findReferences(
    mutation,
    principals,
    valuesInUse,
  )) {
    const isDoneByServer = isUpdatedByServer(mutation, attribute);
    for (const { value, other, storedOther } of references) {
      if (storedOther !== undefined) {
        // Another replica may be removing the other name. Only one of the two writes may succeed.
        const requires = { attribute, values: [storedOther] };
        await staging.modify(dn, valueChanges(attribute, [value], []), {
          isDoneByServer,
          requires,
        });
      } else if (redirects) {
        await staging.modify(dn, valueChanges(attribute, [value], [other]), { isDoneByServer });
      }
    }
  }
}

/**
 * Adds the future DN or username beside the current one, in every member list, admin attribute and
 * rule that refers to one of `nodes`. `nodes` are `root` and all nodes below it.
 */
export async function addReferencesToNewNames(
  mutation: MutationContext,
  root: GraphNode,
  nodes: readonly GraphNode[],
  to: Dn,
  username: string | undefined,
): Promise<void> {
  const principals = nodes.filter(isPrincipal);
  const newValues = new Map(principals.map(({ dn }) => [dn.key, dn.moved(root.dn, to).text]));
  if (username !== undefined) newValues.set(usernameAddress(root.name).key, username);
  for (const { dn, attribute, references } of await findReferences(
    mutation,
    principals,
    newValues,
  )) {
    const missing = references.filter(({ storedOther }) => storedOther === undefined);
    const added = [...new Set(missing.map(({ other }) => other))];
    await mutation.staging.modify(dn, valueChanges(attribute, [], added), {
      isDoneByServer: isUpdatedByServer(mutation, attribute),
      // Otherwise the new name would bring back a membership that was removed in the meantime.
      requires: { attribute, values: missing.map(({ value }) => value) },
    });
  }
  if (!to.equals(root.dn)) await redirectRules(mutation, root.dn, to, { keepsOld: true });
}

/**
 * Removes or redirects every reference into the branch `unusedDn`. No entry has that DN, because
 * the branch is at `dn`.
 */
export async function removeReferencesToDn(
  mutation: MutationContext,
  unusedDn: Dn,
  dn: Dn,
  redirects: boolean,
): Promise<void> {
  const { staging, source } = mutation;
  const nodesAtUnusedDn = readNodes(mutation, await staging.subtree(dn)).map((node) => ({
    ...node,
    dn: node.dn.moved(dn, unusedDn),
  }));
  const principals = nodesAtUnusedDn.filter(isPrincipal);
  const dnsInUse = new Map(
    principals.map((node) => [node.dn.key, node.dn.moved(unusedDn, dn).text]),
  );
  await removeDuplicateNames(mutation, principals, dnsInUse, redirects);
  const isDoneByServer = serverUpdatesReferences(mutation);
  // A second search could find a reference that was just written, and must be redirected too.
  if (!redirects)
    await removeEverywhere(mutation, principals, ({ key }) => dnsInUse.has(key), {
      isDoneByServer,
    });

  const attribute = source.layout.departmentAttribute;
  const organizations = nodesAtUnusedDn.filter(({ kind }) => kind === 'organization');
  for (const entry of await staging.find(
    source.searches.entriesReferencing(attribute, organizations),
  )) {
    const values = valuesOf(entry, attribute).map(
      (value) => Dn.tryParse(value)?.moved(unusedDn, dn).text ?? value,
    );
    await staging.modify(entry.dn, [{ type: 'replace', attribute, values }], { isDoneByServer });
  }
  await redirectRules(mutation, unusedDn, dn, { keepsOld: false });
}

export async function removeReferencesToUsername(
  mutation: MutationContext,
  user: User,
  unusedName: string,
  redirects: boolean,
): Promise<void> {
  const unused = { ...user, name: unusedName, uids: undefined };
  const address = usernameAddress(unusedName);
  const hasUidInUse = uidsOf(user).includes(user.name);
  if (hasUidInUse)
    await removeDuplicateNames(mutation, [unused], new Map([[address.key, user.name]]), redirects);
  if (!hasUidInUse || !redirects)
    await removeEverywhere(mutation, [unused], ({ key }) => key === address.key);
}

/**
 * Renames a principal's edge entries to match its new name. The gateway reads only the member
 * value, but other programs find an edge entry by its `cn`.
 */
export async function renameEdgeEntries(
  mutation: MutationContext,
  principal: Principal,
  formerName: string | undefined,
): Promise<void> {
  if (formerName === undefined || foldName(formerName) === principal.nameKey) return;
  const { staging, source } = mutation;
  const { userInGroup, userInRole, groupInRole } = source.layout.templates;
  // Nothing is written yet, so the directory still lists the principal under its old DN.
  const beforeChange = await mutation.graph.find(principal.kind, byId(principal.id));
  const listingSearches = source.searches.entriesListingMembers(source.layout.base, [
    principal,
    ...beforeChange,
  ]);
  for (const entry of await staging.find(listingSearches)) {
    const { dn } = entry;
    const template = [userInGroup, userInRole, groupInRole].find(
      (candidate) => foldName(candidate.leafValue(formerName)) === foldName(dn.name),
    );
    if (!template || !isSingleEdgeEntry(mutation, entry)) continue;
    const to = dn.parent.child(dn.rdn[0]?.type ?? 'cn', template.leafValue(principal.name));
    if (!(await staging.entryAt(to))) await staging.stage({ type: 'rename', dn, to });
  }
}
