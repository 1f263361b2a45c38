import type { Entry } from '../../directory/entry.ts';
import type { Dn } from '../../ldap-syntax/dn.ts';
import type { NodeRef } from '../../model/node-ref.ts';
import {
  isPrincipal,
  type GraphNode,
  type NodeOf,
  type Organization,
  type Role,
  type System,
} from '../../model/nodes.ts';
import { conflictError } from '../input.ts';
import { withLinkedAccounts } from '../linked-accounts.ts';
import {
  assertManagesDn,
  assertNotMapped,
  assertStoredInDirectory,
  requireManagedOrganization,
  requireManagedPrincipal,
  requireManagedSystem,
  requireRoleAsSystemAdmin,
  type MutationContext,
  type Plan,
} from '../mutation-context.ts';
import { findOtherNames } from '../other-names.ts';
import { readNodes, setValues } from './entries.ts';
import { matchesPrincipals, memberCount, removeEverywhere } from './members.ts';
import { assertNotNamedInSettings, finishRelocation } from './relocate.ts';

export function deletePrincipal<K extends 'user' | 'group'>(
  kind: K,
  ref: NodeRef,
  recursive: boolean,
): Plan<NodeOf<K>> {
  return async (mutation) =>
    stageDeletion(mutation, await requireManagedPrincipal(mutation, kind, ref), recursive);
}

export function deleteSystem(name: string, recursive: boolean): Plan<System> {
  return async (mutation) => {
    const system = await requireManagedSystem(mutation, name);
    assertStoredInDirectory(system);
    // The DN templates may store a system's roles outside its entry. Those roles must be deleted
    // too, or a later system with the same name would inherit them.
    for (const role of await mutation.graph.rolesOf(system)) {
      if (role.origin || role.dn.isWithin(system.dn)) continue;
      if (!recursive) throw notEmptyError(system);
      await stageDeletion(mutation, role, true);
    }
    return stageDeletion(mutation, system, recursive);
  };
}

export function deleteRole(system: string, name: string, recursive: boolean): Plan<Role> {
  return async (mutation) =>
    stageDeletion(mutation, await requireRoleAsSystemAdmin(mutation, system, name), recursive);
}

export function deleteOrganization(dn: Dn, recursive: boolean): Plan<Organization> {
  return async (mutation) =>
    stageDeletion(mutation, await requireManagedOrganization(mutation, dn), recursive);
}

/**
 * Stages the deletion of a node: first the references to it, and its entry last. So a crash between
 * the steps gives nobody extra access, and a retry still finds the entry. No reference is left that
 * would give access to a later entry with the same DN.
 */
async function stageDeletion<T extends GraphNode>(
  mutation: MutationContext,
  node: T,
  recursive: boolean,
): ReturnType<Plan<T>> {
  const {
    staging,
    source: { searches, layout },
  } = mutation;
  assertStoredInDirectory(node);
  await assertNotMapped(mutation, node);
  assertNotNamedInSettings(mutation, node);
  await finishRelocation(mutation, node.dn);
  const entries = await staging.subtree(node.dn);
  const nodes = readNodes(mutation, entries);
  const organizations = nodes.filter(({ kind }) => kind === 'organization');
  const departmentEntries = await staging.find(
    searches.entriesReferencing(layout.departmentAttribute, organizations),
  );
  const entriesOutside = departmentEntries.filter(({ dn }) => !dn.isWithin(node.dn));
  if (
    !recursive &&
    (entriesOutside.length > 0 || entries.some((entry) => makesNonEmpty(mutation, entry, node)))
  ) {
    throw notEmptyError(node);
  }

  const withAccounts = await Promise.all(
    nodes.filter(isPrincipal).map((principal) => withLinkedAccounts(mutation.graph, principal)),
  );
  const otherNames = isPrincipal(node) ? await findOtherNames(mutation, node) : [];
  const principals = [...withAccounts.flat(), ...otherNames];
  await removeEverywhere(mutation, principals, matchesPrincipals(principals));
  // An entry that belongs to the organization only by its department attribute is not deleted. It
  // is assigned to the parent organization.
  if (entriesOutside.length > 0) assertManagesDn(mutation, node.dn.parent);
  for (const entry of entriesOutside) {
    await staging.modify(
      entry.dn,
      setValues(entry, layout.departmentAttribute, node.dn.parent.text),
    );
  }
  for (const { dn } of await staging.subtree(node.dn)) await staging.stage({ type: 'delete', dn });
  return () => node;
}

/**
 * Whether the entry makes `node` non-empty. Members, grants and entries below the node count. An
 * empty container, such as `ou=Roles`, does not.
 */
function makesNonEmpty(mutation: MutationContext, entry: Entry, node: GraphNode): boolean {
  if (memberCount(mutation, entry) > 0) return true;
  if (entry.dn.equals(node.dn) || mutation.source.reader.edgeTarget(entry)) return false;
  const { roles, userInGroup, userInRole, groupInRole } = mutation.source.layout.templates;
  const containers = [roles, userInGroup.parent, userInRole.parent, groupInRole.parent];
  const isFolder = readNodes(mutation, [entry])[0]?.kind === 'folder';
  return !(isFolder && containers.some((template) => template.match(entry.dn)));
}

function notEmptyError({ kind, name }: GraphNode): Error {
  return conflictError(
    `The ${kind} ${JSON.stringify(name)} is not empty. Pass recursive: true to delete it with its contents.`,
  );
}
