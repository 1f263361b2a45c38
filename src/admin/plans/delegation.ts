import { hash } from 'node:crypto';
import { manages } from '../../auth/viewer.ts';
import { canReadDetails } from '../../auth/visibility.ts';
import { valuesOf } from '../../directory/entry.ts';
import { formatMark, markChanges, type Mark } from '../../directory/layout/marks.ts';
import { memberAddress } from '../../directory/layout/member-lists.ts';
import { sharedExclusions } from '../../graph/exclusion.ts';
import { Dn } from '../../ldap-syntax/dn.ts';
import { byDn, nodeNotFoundError, type NodeRef } from '../../model/node-ref.ts';
import type { GraphNode, Principal, Role, User } from '../../model/nodes.ts';
import { badInputError } from '../input.ts';
import {
  assertManagesDn,
  findNamed,
  forbiddenError,
  requireRoleAsSystemAdmin,
  resultAt,
  type MutationContext,
  type Plan,
} from '../mutation-context.ts';
import { findOtherNames } from '../other-names.ts';
import { stageAndCheck, waitForRewrittenReferences } from '../race-checks.ts';
import { requirePrincipal } from './edges.ts';
import { allowDelegationAttribute, entryToChange, valueChanges } from './entries.ts';
import { matchesPrincipals } from './members.ts';

interface RoleRef {
  readonly system: string;
  readonly role: string;
}

/** Adds or removes a user as a local admin of the entry at `dn`. */
export function setLocalAdmin(ref: NodeRef, dn: Dn, isAdmin: boolean): Plan<User> {
  return async (mutation) => {
    const node = await findNamed(mutation, 'entry', byDn(dn), async (current) => {
      const { graph, staging, source } = mutation;
      const at =
        current.by === 'id' ? (await staging.find(source.searches.byId([current.id])))[0]?.dn : dn;
      return at && (await graph.nodesAt([at])).find((found) => found.dn.equals(at));
    });
    if (!node) {
      assertManagesDn(mutation, dn);
      throw nodeNotFoundError('entry', byDn(dn));
    }
    if (!manages(mutation.viewer, node)) throw forbiddenError(mutation, dn);
    // A system's admins may grant its roles to any user, so the caller may also choose any user as
    // the admin of a system or role.
    const allowsAnyUser = node.kind === 'system' || node.kind === 'role';
    const user = await requirePrincipal(
      mutation,
      { kind: 'user', ref },
      (candidate) =>
        allowsAnyUser ||
        canReadDetails(mutation.viewer, candidate) ||
        mutation.named.versionsOf(candidate).length > 0 ||
        (node.admins ?? []).some((admin) => admin.equals(candidate.dn)),
    );
    await stageAndCheck(mutation, user, (context, current) =>
      (isAdmin ? addAdmin : removeAdmin)(context, node, current),
    );
    return resultAt('user', user.dn);
  };
}

async function addAdmin(
  mutation: MutationContext,
  node: GraphNode,
  user: Principal,
): Promise<void> {
  const { layout } = mutation.source;
  const attribute = layout.adminAttribute;
  const entry = await entryToChange(mutation, node);
  if (valuesOf(entry, attribute).some((value) => Dn.tryParse(value)?.equals(user.dn))) return;
  const changes = [
    ...allowDelegationAttribute(entry, attribute, layout),
    ...valueChanges(attribute, [], [user.dn.text]),
  ];
  await mutation.staging.modify(node.dn, changes, { isNewReference: true });
}

async function removeAdmin(
  mutation: MutationContext,
  { dn }: GraphNode,
  user: Principal,
): Promise<void> {
  const attribute = mutation.source.layout.adminAttribute;
  const readValues = async ({ staging }: MutationContext): Promise<readonly string[]> => {
    const entry = await staging.entryAt(dn);
    return entry ? valuesOf(entry, attribute) : [];
  };
  const namesUser = matchesPrincipals([user, ...(await findOtherNames(mutation, user))]);
  const values = (await readValues(mutation)).filter((value) =>
    namesUser(memberAddress(attribute, value)),
  );
  await mutation.staging.modify(dn, valueChanges(attribute, values, []));
  if (values.length > 0) return;
  waitForRewrittenReferences(mutation, user, async (current) =>
    (await readValues(current)).flatMap((value) => Dn.tryParse(value) ?? []),
  );
}

export function setProtected({ system, role: name }: RoleRef, isProtected: boolean): Plan<Role> {
  return async (mutation) => {
    const role = await requireRoleAsSystemAdmin(mutation, system, name);
    if (isProtected !== role.isProtected)
      await replaceMarks(mutation, role, 'protected', isProtected ? [undefined] : []);
    return resultAt('role', role.dn);
  };
}

/**
 * Adds or removes an exclusion. Two roles exclude each other if their marks contain the same token,
 * which is a hash. The token contains neither role's name. So the exclusion survives renames and
 * restores from a backup, and a later role with the same name does not inherit it.
 */
export function setExclusion(first: RoleRef, second: RoleRef, excludes: boolean): Plan<Role> {
  return async (mutation) => {
    const a = await requireRoleAsSystemAdmin(mutation, first.system, first.role);
    const b = await requireRoleAsSystemAdmin(mutation, second.system, second.role);
    if (a.id === b.id) throw badInputError('A role cannot exclude itself.');
    const shared = sharedExclusions(a, b);
    // The token is the same on every attempt. If a crash marked only one role, a retry marks the
    // other.
    const token = hash('sha256', [a.id, b.id].sort().join('\0')).slice(0, 32);
    for (const role of excludes && shared.length > 0 ? [] : [a, b]) {
      const others = role.exclusions.filter((other) => other !== token && !shared.includes(other));
      if (excludes || others.length < role.exclusions.length)
        await replaceMarks(mutation, role, 'excludes', excludes ? [...others, token] : others);
    }
    return resultAt('role', a.dn);
  };
}

async function replaceMarks(
  mutation: MutationContext,
  role: Role,
  mark: Mark,
  texts: readonly (string | undefined)[],
): Promise<void> {
  const values = texts.map((text) => formatMark(mark, text));
  await mutation.staging.modify(
    role.dn,
    markChanges(await entryToChange(mutation, role), mark, values),
  );
}
