import { findByTrustedRef, forbidden } from '../../auth/viewer.ts';
import { addressesOf, usernameFromAddress, type Address } from '../../model/address.ts';
import type { FactChange } from '../../model/fact.ts';
import { byName } from '../../model/node-ref.ts';
import type { GraphNode, Principal } from '../../model/nodes.ts';
import type { ProviderGraph } from '../../providers/provider-graph.ts';
import { nameTakenError } from '../input.ts';
import type { ProposedChange } from '../simulation.ts';

/**
 * Throws CONFLICT if the change creates a duplicate name. Two replicas may both find a name unused,
 * and give it to entries in different branches, which the directory itself allows.
 */
export async function checkNameIsUnique(
  { before, after }: ProposedChange,
  { kind, name }: Principal,
): Promise<void> {
  const [namedBefore, namedAfter] = await Promise.all([
    findByTrustedRef(before, kind, byName(name)),
    findByTrustedRef(after, kind, byName(name)),
  ]);
  if (namedAfter.length > Math.max(1, namedBefore.length)) throw nameTakenError(name);
}

/**
 * Refuses to give a user a link value or DN that is already in use. A link value is the value of
 * the attribute that links a user to a provider's account. There are two dangers:
 *
 * If a provider's account has the value, the user becomes linked to that account and gets its
 * access. If another user has the value, that user's link becomes ambiguous and breaks.
 *
 * In both cases, the roles might change only later. So the value is refused even if the change has
 * no impact now.
 */
export async function checkLinkValues(
  { factChanges, after, viewer }: ProposedChange,
  providers: ProviderGraph,
): Promise<void> {
  const isTaken = async (address: Address): Promise<boolean> => {
    if (providers.hasLinkCandidate(address)) return true;
    const users = (await after.nodesAt([address])).filter((node) => hasAddress(node, address));
    return users.length > 1;
  };
  if (!(await Promise.all(factChanges.flatMap(newAddresses).map(isTaken))).includes(true)) return;
  throw forbidden(
    viewer,
    "is not a global admin, and so may not assign this link value or DN: another user or a provider's account already uses it",
  );
}

function newAddresses({ before, after }: FactChange): Address[] {
  return linkableAddresses(after.node).filter((address) => !hasAddress(before.node, address));
}

function hasAddress(node: GraphNode | undefined, address: Address): boolean {
  return linkableAddresses(node).some(({ key }) => key === address.key);
}

/** The addresses by which an account can be linked to a user: the DN and the link values. */
function linkableAddresses(node: GraphNode | undefined): Address[] {
  if (node?.kind !== 'user') return [];
  return addressesOf(node).filter((address) => usernameFromAddress(address) === undefined);
}
