import {
  administersSystem,
  forbidden,
  globalAdminUntil,
  manages,
  type GlobalAdminPolicy,
} from '../../auth/viewer.ts';
import { lookUpEffectiveRoles } from '../../graph/effective-role-lookup.ts';
import type { GraphReader } from '../../graph/graph-reader.ts';
import type { UserRoleDiff } from '../../graph/impact.ts';
import { lastPathExpiry } from '../../graph/paths.ts';
import { rolesIgnoringAccountState } from '../../graph/traversal.ts';
import type { EffectiveRole } from '../../model/effective-role.ts';
import { isActive, type GraphNode, type User } from '../../model/nodes.ts';
import { findLinkedAccounts } from '../linked-accounts.ts';
import { isSameNode, type ProposedChange } from '../simulation.ts';

/** All the roles and admin rights that a user has, or would have if the account were active. */
interface Privileges {
  readonly roles: readonly EffectiveRole[];
  readonly branches: readonly GraphNode[];
  /** The time until which the user is a global admin, or 0 if the user is not one. */
  readonly globalAdminEnd: number;
  /** The same time, without the memberships that the user has through untrusted links. */
  readonly trustedAdminEnd: number;
}

const NO_PRIVILEGES: Privileges = {
  roles: [],
  branches: [],
  globalAdminEnd: 0,
  trustedAdminEnd: 0,
};

/**
 * Throws FORBIDDEN if a user gains a role or an admin right that the caller may not give.
 *
 * A later expiry time counts as a gain. So does a new path for a disabled account, because someone
 * may enable the account later. Enabling an account counts as gaining all its privileges. Renaming
 * an account counts as the same gain, because whoever has the new name can sign in as that account.
 */
export async function authorizeGains(
  change: ProposedChange,
  { before: { user: userBefore }, after: { user } }: UserRoleDiff,
): Promise<void> {
  if (!user) return;
  const { before, after, viewer, policy } = change;
  const becomesActive =
    userBefore && !isActive(userBefore, before.now) && isActive(user, after.now);
  const baseline = userBefore?.nameKey === user.nameKey && !becomesActive ? userBefore : undefined;
  const has = await loadPrivileges(after, user, policy);
  // Most users have no privilege that needs a special right, so their earlier privileges do not matter.
  if (!whyGainIsForbidden(change, user, NO_PRIVILEGES, has)) return;
  const had = baseline ? await loadPrivileges(before, baseline, policy) : NO_PRIVILEGES;
  const reason = whyGainIsForbidden(change, user, had, has);
  if (reason) throw forbidden(viewer, reason);
}

/**
 * While a user is disabled, their linked accounts hold no roles either. Such an account gets its
 * roles back when it is unlinked, so the caller needs the same rights as for enabling the user.
 */
export async function authorizeUnlinking(
  change: ProposedChange,
  { before: { user: userBefore }, after: { user } }: UserRoleDiff,
): Promise<void> {
  const { before, after, viewer, policy } = change;
  if (!userBefore || isActive(userBefore, before.now)) return;
  const [linkedBefore, linkedAfter] = await Promise.all([
    findLinkedAccounts(before, userBefore),
    user && findLinkedAccounts(after, user),
  ]);
  if (linkedBefore.every((account) => linkedAfter?.some(({ id }) => id === account.id))) return;
  const privileges = await loadPrivileges(before, userBefore, policy);
  if (!whyGainIsForbidden(change, userBefore, NO_PRIVILEGES, privileges)) return;
  throw forbidden(
    viewer,
    "could not enable that user, and so may not unlink them from their provider's account",
  );
}

async function loadPrivileges(
  graph: GraphReader,
  user: User,
  policy: GlobalAdminPolicy,
): Promise<Privileges> {
  const [roles, branches, globalAdminEnd] = await Promise.all([
    (isActive(user, graph.now) ? lookUpEffectiveRoles : rolesIgnoringAccountState)(graph, user),
    graph.administeredBy(user),
    globalAdminUntil(graph, user, policy),
  ]);
  const trustedAdminEnd =
    globalAdminEnd && (await globalAdminUntil(graph, user, policy, policy.untrustedLinks));
  return { roles, branches, globalAdminEnd, trustedAdminEnd };
}

/**
 * Returns the reason why the caller may not change a user's privileges from `had` to `has`, or
 * undefined if the caller may.
 */
function whyGainIsForbidden(
  { viewer, policy, mayName }: ProposedChange,
  user: User,
  had: Privileges,
  has: Privileges,
): string | undefined {
  if (has.globalAdminEnd > had.globalAdminEnd || has.trustedAdminEnd > had.trustedAdminEnd)
    return `does not manage ${policy.topOrganization.text}, and so may not make anyone a global admin`;
  const newBranches = has.branches.filter((node) => !had.branches.some(({ id }) => id === node.id));
  if (newBranches.some((node) => !manages(viewer, node)))
    return 'may not make anyone the admin of a branch that they do not manage themselves';

  const isSelf = user.id === viewer.user?.id;
  for (const effectiveRole of has.roles) {
    const { role } = effectiveRole;
    if (!(isSelf || role.isProtected) || administersSystem(viewer, role.systemNameKey)) continue;
    if (
      heldUntil(effectiveRole) <= heldUntil(had.roles.find((other) => isSameNode(other.role, role)))
    )
      continue;
    if (!mayName({ user, role }))
      return 'may not give anyone a protected role of a system that they do not manage';
    const recipientAndRole = isSelf ? 'themselves its role' : 'anyone its protected role';
    return `does not manage ${role.systemDn.text}, and so may not give ${recipientAndRole} ${JSON.stringify(role.name)}`;
  }
  return undefined;
}

/** The time at which the last path to a role expires, or 0 if there is no path. */
function heldUntil(effectiveRole: EffectiveRole | undefined): number {
  return effectiveRole
    ? lastPathExpiry(effectiveRole.ancestry, effectiveRole.role, effectiveRole.grants)
    : 0;
}
