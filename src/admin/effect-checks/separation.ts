import { conflictsAmong } from '../../graph/exclusion.ts';
import type { UserRoleDiff } from '../../graph/impact.ts';
import type { Role, User } from '../../model/nodes.ts';
import { conflictError } from '../input.ts';
import { isSameNode, type ProposedChange } from '../simulation.ts';

/**
 * Throws CONFLICT if the change gives a user two roles that exclude each other. A conflict that
 * existed before the change is allowed, and a key that identifies its user and roles is returned.
 *
 * The check after the write passes those keys as `knownConflicts`, and allows only them. Otherwise,
 * if two replicas add paths to the same role at once, each would see the other's path and treat the
 * conflict as an old one.
 */
export function checkSeparationOfDuties(
  change: ProposedChange,
  { user, before, after }: UserRoleDiff,
  knownConflicts?: ReadonlySet<string>,
): string[] {
  const wasHeld = (role: Role): boolean => before.roles.some((other) => isSameNode(other, role));
  return conflictsAmong(after.roles).map((pair) => {
    // A role's id changes when a placeholder gets an entry. A user's id survives a rename.
    const key = [user.id, ...pair.map(({ dn }) => dn.key).sort()].join('\0');
    if (knownConflicts ? knownConflicts.has(key) : pair.every(wasHeld)) return key;
    throw conflictError(describeConflict(change, user, pair));
  });
}

function describeConflict({ mayName }: ProposedChange, user: User, pair: readonly Role[]): string {
  const [first, second = 'a role of another system'] = pair
    .filter((role) => mayName({ user, role }))
    .map((role) => `${role.name} in ${role.systemName}`);
  return first === undefined
    ? 'That would give someone two roles that exclude each other.'
    : `That would give ${user.name} both ${first} and ${second}, which exclude each other.`;
}
