import { andThen, andThenBoth, type Awaitable } from '../common/awaitable.ts';
import { evidenceForGroups, evidenceForRoles, readConfirmedAbout } from '../graph/confirmation.ts';
import type { GraphReader } from '../graph/graph-reader.ts';
import type { AccessChange } from '../graph/impact.ts';
import { ancestryOf, effectiveRoles } from '../graph/traversal.ts';
import type { GraphNode, User } from '../model/nodes.ts';
import { canInspect, type Viewer } from './viewer.ts';

// The rules for what a caller may read. There are three levels of access to a node:
//
// `canInspect` allows everything. `canReadDetails` allows the node's details (such as its DN or
// email address), groups and roles, but not its members or holders. `canReadIdentity` allows only
// its identity: the id, the name, the display name, and whether it is active.
//
// A caller with none of these cannot find out that the node exists.

/** The normalized DNs of a user's own groups and roles, and of those roles' systems. */
export type OwnNodeKeys = ReadonlySet<string>;

export function findOwnNodeKeys(graph: GraphReader, user: User): Awaitable<OwnNodeKeys> {
  const own = readConfirmedAbout(
    graph,
    user,
    (reader, member) =>
      andThenBoth(
        ancestryOf(reader, member),
        effectiveRoles(reader, member),
        (ancestry, roles) => ({ ancestry, roles }),
      ),
    ({ ancestry, roles }) => [...evidenceForGroups(ancestry), ...evidenceForRoles(roles)],
  );
  return andThen(own, ({ ancestry, roles }) => {
    const roleAndSystemDns = roles.flatMap(({ role }) => [role.dn, role.systemDn]);
    const dns = [...ancestry.principals.map(({ dn }) => dn), ...roleAndSystemDns];
    return new Set(dns.map(({ key }) => key));
  });
}

/** `ownKeys` is not needed if the node is a user. */
export function canReadDetails(viewer: Viewer, node: GraphNode, ownKeys?: OwnNodeKeys): boolean {
  if (canInspect(viewer, node)) return true;
  return node.kind === 'user' ? node.id === viewer.user?.id : (ownKeys?.has(node.dn.key) ?? false);
}

export function canReadIdentity(viewer: Viewer, node: GraphNode, ownKeys?: OwnNodeKeys): boolean {
  return (
    canReadDetails(viewer, node, ownKeys) ||
    (node.kind === 'user' && viewer.identity.kind === 'service')
  );
}

/** Whether the caller may learn that this user holds, gains or loses this role. */
export function canSeeRoleHolder(
  viewer: Viewer,
  { user, role }: Pick<AccessChange, 'user' | 'role'>,
): boolean {
  return canInspect(viewer, role) || canReadDetails(viewer, user);
}

/** A cache key that is equal for viewers who may see the same data. */
export function visibilityKey({
  canSeeEverything,
  user,
  managedBranches,
  systemKeys,
}: Viewer): string {
  return canSeeEverything ? '' : JSON.stringify([user?.id, managedBranches, [...systemKeys]]);
}
