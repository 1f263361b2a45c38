import { findByTrustedRef } from '../auth/viewer.ts';
import {
  accessChangesIn,
  diffEffectiveRoles,
  type AccessChange,
  type UserRoleDiff,
} from '../graph/impact.ts';
import type { Address } from '../model/address.ts';
import { isPrincipal, type Principal } from '../model/nodes.ts';
import type { ProviderGraph } from '../providers/provider-graph.ts';
import { checkLinkValues, checkNameIsUnique } from './effect-checks/uniqueness.ts';
import { authorizeGains, authorizeUnlinking } from './effect-checks/gains.ts';
import { authorizeNewEdges } from './effect-checks/new-edges.ts';
import { checkSeparationOfDuties } from './effect-checks/separation.ts';
import { withProviderAccountsEnabled, type ProposedChange } from './simulation.ts';

export interface EffectsResult {
  readonly changes: readonly AccessChange[];
  /** A key for each affected user and pair of roles that already broke an exclusion. */
  readonly conflicts: ReadonlySet<string>;
}

/**
 * Authorizes a change by its effects on access, no matter which mutation causes them. Throws
 * FORBIDDEN or CONFLICT, with a message that names only what the caller may see.
 *
 * When a change is checked again after its write, `earlier` is the result of the first check.
 */
export async function authorizeEffects(
  change: ProposedChange,
  providers: ProviderGraph,
  earlier?: EffectsResult,
): Promise<EffectsResult> {
  const { viewer } = change;
  const mustCheckLinks = providers.linksAccounts && !viewer.isGlobalAdmin;
  if (mustCheckLinks) await checkLinkValues(change, providers);
  const principals = await touchedPrincipals(change);
  await Promise.all(
    principals.flatMap((principal) => [
      checkNameIsUnique(change, principal),
      authorizeNewEdges(change, principal),
    ]),
  );

  const changes: AccessChange[][] = [];
  const conflicts = new Set<string>();
  for await (const diffs of roleDiffBatches(change)) {
    if (!viewer.isGlobalAdmin) await Promise.all(diffs.map((diff) => authorizeGains(change, diff)));
    for (const key of diffs.flatMap((diff) =>
      checkSeparationOfDuties(change, diff, earlier?.conflicts),
    ))
      conflicts.add(key);
    changes.push(diffs.flatMap(accessChangesIn));
  }
  if (mustCheckLinks) await authorizeInactivePaths(withProviderAccountsEnabled(change));
  return { changes: changes.flat(), conflicts };
}

/**
 * Checks the paths through inactive linked accounts. Their edges appear in no graph today, but
 * those edges give access as soon as the provider enables the account.
 */
async function authorizeInactivePaths(change: ProposedChange): Promise<void> {
  await Promise.all(
    (await touchedPrincipals(change)).map((principal) => authorizeNewEdges(change, principal)),
  );
  for await (const diffs of roleDiffBatches(change)) {
    await Promise.all(
      diffs.flatMap((diff) => [authorizeGains(change, diff), authorizeUnlinking(change, diff)]),
    );
  }
}

async function touchedPrincipals({ after, touched }: ProposedChange): Promise<Principal[]> {
  return (await after.nodesAt(touched)).filter(isPrincipal).filter(({ origin }) => !origin);
}

async function* roleDiffBatches(change: ProposedChange): AsyncGenerator<UserRoleDiff[]> {
  const { before, after, touched } = change;
  yield* diffEffectiveRoles(before, after, [
    ...touched,
    ...(await adminGroupsIfCountChanged(change)),
  ]);
}

/**
 * The DNs of the groups that have the name of the admin group, if the change alters how many such
 * groups there are. While two groups have that name, neither is the admin group. So deleting one of
 * them makes the members of the other global admins.
 */
async function adminGroupsIfCountChanged({
  before,
  after,
  policy: { adminGroup },
}: ProposedChange): Promise<Address[]> {
  if (!adminGroup) return [];
  const [groupsBefore, groupsAfter] = await Promise.all([
    findByTrustedRef(before, 'group', adminGroup),
    findByTrustedRef(after, 'group', adminGroup),
  ]);
  return groupsBefore.length === groupsAfter.length ? [] : groupsAfter.map(({ dn }) => dn);
}
