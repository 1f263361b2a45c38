import { canReadDetails } from '../../auth/visibility.ts';
import type { Edge } from '../../model/edge.ts';
import { byName, nodeNotFoundError, uniqueMatch, type NodeRef } from '../../model/node-ref.ts';
import type { Group, Principal } from '../../model/nodes.ts';
import { badInputError, checkName } from '../input.ts';
import {
  findNamed,
  notFoundError,
  requireManagedPrincipal,
  requireManagedRole,
  type MutationContext,
  type Plan,
} from '../mutation-context.ts';
import { stageAndCheck } from '../race-checks.ts';
import { putEdgeEntry, type RequestedEdgeMetadata } from './edge-entries.ts';
import { addEntry, containerClass } from './entries.ts';
import { addMember, findEntriesListing } from './members.ts';
import { edgeBetween, isStored, removeEdge } from './remove-edge.ts';

// The plans that add and remove grants and memberships.

export interface PrincipalRef {
  readonly kind: Principal['kind'];
  readonly ref: NodeRef;
}

export function grantRole(
  principalRef: PrincipalRef,
  systemName: string,
  roleName: string,
  metadata: RequestedEdgeMetadata,
): Plan<Edge> {
  return async (mutation) => {
    const { layout } = mutation.source;
    const { system, role, dn } = await requireManagedRole(mutation, systemName, roleName);
    const principal = await requirePrincipal(mutation, principalRef, () => true);
    if (!role) {
      checkName('role', roleName);
      await addEntry(mutation, dn, { objectClass: containerClass(dn, layout) });
    }
    const template = layout.templates[principal.kind === 'user' ? 'userInRole' : 'groupInRole'];
    await putEdgeEntry(mutation, principal, dn, metadata, (name) =>
      template.fill(name, role?.name ?? roleName, system.name),
    );
    return (after) => edgeBetween(after, principal, dn);
  };
}

export function revokeRole(
  principalRef: PrincipalRef,
  systemName: string,
  roleName: string,
): Plan<Edge> {
  return async (mutation) => {
    const { role } = await requireManagedRole(mutation, systemName, roleName);
    const principal = await requirePrincipal(mutation, principalRef, () => true);
    // The role may have been renamed, so a missing role does not mean that the grant is gone.
    if (!role) throw nodeNotFoundError('role', byName(roleName));
    return removeEdge(mutation, principal, role.dn);
  };
}

export function addToGroup(
  principalRef: PrincipalRef,
  groupRef: NodeRef,
  metadata: RequestedEdgeMetadata,
): Plan<Edge> {
  return async (mutation) => {
    const group = await requireManagedPrincipal(mutation, 'group', groupRef);
    // If group A is added to a group that the caller manages, the caller can see the members of A.
    // So the caller must already be allowed to see them, and being a member of A is not enough.
    // That is why `canReadDetails` is called without `ownKeys`.
    const principal = await requirePrincipal(mutation, principalRef, (candidate) =>
      canReadDetails(mutation.viewer, candidate),
    );
    if (group.style === 'edgeEntries') {
      const { userInGroup, group: template } = mutation.source.layout.templates;
      await putEdgeEntry(mutation, principal, group.dn, metadata, (name) =>
        template.match(group.dn) ? userInGroup.fill(name, group.name) : group.dn.child('cn', name),
      );
    } else {
      await stageAndCheck(mutation, principal, (context, current) =>
        addToMemberList(context, current, group, metadata),
      );
    }
    return (after) => edgeBetween(after, principal, group.dn);
  };
}

export function removeFromGroup(principalRef: PrincipalRef, groupRef: NodeRef): Plan<Edge> {
  return async (mutation) => {
    const group = await requireManagedPrincipal(mutation, 'group', groupRef);
    // If the change is planned again, its own first attempt may have removed the member.
    const isMember = async (candidate: Principal): Promise<boolean> =>
      mutation.named.versionsOf(candidate).length > 0 ||
      (await edgeBetween(mutation.graph, candidate, group.dn)) !== undefined;
    const principal = await requirePrincipal(
      mutation,
      principalRef,
      async (candidate) => canReadDetails(mutation.viewer, candidate) || isMember(candidate),
    );
    return removeEdge(mutation, principal, group.dn);
  };
}

/**
 * Finds the one principal that a reference means, among those that `mayName` lets the caller use.
 */
export async function requirePrincipal(
  mutation: MutationContext,
  { kind, ref }: PrincipalRef,
  mayName: (principal: Principal) => boolean | Promise<boolean>,
): Promise<Principal> {
  const principal = await findNamed(mutation, kind, ref, async (current) => {
    const candidates: Principal[] = [];
    for (const candidate of await mutation.graph.find(kind, current))
      if (await mayName(candidate)) candidates.push(candidate);
    return uniqueMatch(candidates, kind, ref);
  });
  if (!principal) throw notFoundError(mutation, kind, ref);
  return principal;
}

async function addToMemberList(
  mutation: MutationContext,
  principal: Principal,
  group: Group,
  metadata: RequestedEdgeMetadata,
): Promise<void> {
  const { reader } = mutation.source;
  if (metadata.expiresAt !== undefined) {
    throw badInputError(`${group.name} keeps its members in a list, which cannot store an expiry.`);
  }
  if ((await findEntriesListing(mutation, [principal], group.dn)).length > 0) return;
  const edge = await edgeBetween(mutation.graph, principal, group.dn);
  // A member value that was not found above is one that dynlist computes, so it does not count.
  const hasOtherEdge = edge && (edge.linkedAccount ?? !isStored(edge));
  if (hasOtherEdge && edge.declaration.detail?.rule === undefined) return;

  const child = await mutation.staging.entryAt(group.dn.child('cn', 'members'));
  const entry =
    child && reader.isMembersChild(child) ? child : await mutation.staging.existingEntry(group.dn);
  const [list] = reader.memberListsOf(entry);
  if (group.style === 'managedRole')
    throw badInputError(
      `${group.name} is a managed role. Add its DN to the user's nsRoleDN instead.`,
    );
  if (!list || list.style === 'dynamic')
    throw badInputError(`${group.name} is dynamic: its rules decide who is in it.`);
  if (list.attribute === 'memberuid' && (principal.kind === 'group' || principal.origin)) {
    throw badInputError(
      `${group.name} lists usernames, so it can contain only users of the directory.`,
    );
  }
  await addMember(mutation, entry, list, principal);
}
