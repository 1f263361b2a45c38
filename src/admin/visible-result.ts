import { View } from '../auth/view.ts';
import { canInspect, forbidden, type Viewer } from '../auth/viewer.ts';
import { canReadDetails, canSeeRoleHolder } from '../auth/visibility.ts';
import type { Awaitable } from '../common/awaitable.ts';
import type { GraphReader } from '../graph/graph-reader.ts';
import { countRoles, type AccessChange, type UserAccessChanges } from '../graph/impact.ts';
import type { EffectiveRole } from '../model/effective-role.ts';
import type { GraphNode, Principal } from '../model/nodes.ts';
import { AccessChangeList } from './access-change-list.ts';

// A system's admin may grant a role to any group, and may see who holds the role. The users who
// gain or lose the role through such a change are the members of the group. The result of the
// change must not name them, unless the caller may see them anyway.

/** The gained and lost roles that the caller may see. */
export interface AccessImpact {
  readonly gainedCount: number;
  readonly lostCount: number;
  /** Sorted by `changeKey`. The hidden members of a group are counted, but are not in this list. */
  listChanges(): AccessChangeList;
}

/** `named` are the nodes that the mutation's arguments refer to. */
export function visibleImpact(
  viewer: Viewer,
  named: readonly GraphNode[],
  all: readonly UserAccessChanges[],
): AccessImpact {
  const select = (
    changes: readonly UserAccessChanges[],
    isShown: ReturnType<typeof mayNameHolder>,
  ) =>
    viewer.canSeeEverything
      ? changes
      : changes.map(({ user, gained, lost }) => ({
          user,
          gained: gained.filter((role) => isShown({ user, role })),
          lost: lost.filter((role) => isShown({ user, role })),
        }));
  const counted = select(all, (holder) => canSeeRoleHolder(viewer, holder));
  let list: AccessChangeList | undefined;
  return {
    gainedCount: countRoles(counted, 'gained'),
    lostCount: countRoles(counted, 'lost'),
    listChanges: () =>
      (list ??= new AccessChangeList(select(counted, mayNameHolder(viewer, named)))),
  };
}

export function dryRunView(graph: GraphReader, viewer: Viewer, named: readonly GraphNode[]): View {
  return includesHiddenGroup(viewer, named)
    ? new ViewWithoutHolders(graph, viewer)
    : new View(graph, viewer);
}

/** Whether any of the nodes is a group whose members the caller may not see. */
function includesHiddenGroup(viewer: Viewer, nodes: readonly GraphNode[]): boolean {
  return nodes.some((node) => node.kind === 'group' && !canInspect(viewer, node));
}

/** Whether the result of a mutation that names these nodes may say that a user holds a role. */
export function mayNameHolder(
  viewer: Viewer,
  named: readonly GraphNode[],
): (holder: Pick<AccessChange, 'user' | 'role'>) => boolean {
  return includesHiddenGroup(viewer, named)
    ? ({ user }) => canReadDetails(viewer, user)
    : (holder) => canSeeRoleHolder(viewer, holder);
}

/**
 * The view for a dry run that names a hidden group. It does not say who would hold a role, because
 * the difference from the present holders would be the members of the group.
 */
class ViewWithoutHolders extends View {
  override activeUsersIn(): never {
    throw this.#forbidden();
  }

  override check(): never {
    throw this.#forbidden();
  }

  override effectiveRoles(
    principal: Principal,
    systemName?: string,
  ): Awaitable<readonly EffectiveRole[]> {
    if (principal.kind === 'user' && !canReadDetails(this.viewer, principal))
      throw this.#forbidden();
    return super.effectiveRoles(principal, systemName);
  }

  #forbidden(): Error {
    return forbidden(
      this.viewer,
      'may not see the members of that group, and so may not see who would hold a role after this dry run',
    );
  }
}
