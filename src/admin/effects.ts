import { setImmediate } from 'node:timers/promises';
import { findByTrustedRef } from '../auth/viewer.ts';
import { chunks } from '../common/chunks.ts';
import {
  affectedUsers,
  BATCH_SIZE,
  diffRolesOfBatch,
  userAccessChanges,
  type UserAccessChanges,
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
  readonly changes: readonly UserAccessChanges[];
  /** A key for each affected user and pair of roles that already broke an exclusion. */
  readonly conflicts: ReadonlySet<string>;
}

/**
 * Authorizes a change by its effects on access, no matter which mutation causes them. Throws
 * FORBIDDEN or CONFLICT, with a message that names only what the caller may see.
 *
 * When a change is checked again after its write, `earlier` is the result of the first check. Only
 * the first check can be stopped by a `signal`.
 */
export async function authorizeEffects(
  change: ProposedChange,
  providers: ProviderGraph,
  { earlier, signal }: { earlier?: EffectsResult; signal?: AbortSignal },
): Promise<EffectsResult> {
  const { viewer } = change;
  const mustCheckLinks = providers.linksAccounts && !viewer.isGlobalAdmin;
  if (mustCheckLinks) await checkLinkValues(change, providers);
  await checkPrincipals(change, signal);

  const changes: UserAccessChanges[] = [];
  const conflicts = new Set<string>();
  // The second check only looks for a reason to refuse, and a global admin may give any role.
  if (earlier && viewer.isGlobalAdmin && !change.mayHaveExclusions) return { changes, conflicts };
  for await (const [batch, diffs] of roleDiffBatches(change, signal)) {
    if (!viewer.isGlobalAdmin) await Promise.all(diffs.map((diff) => authorizeGains(batch, diff)));
    for (const diff of diffs) {
      for (const key of checkSeparationOfDuties(batch, diff, earlier?.conflicts))
        conflicts.add(key);
      const userChanges = userAccessChanges(diff);
      if (!earlier && userChanges.gained.length + userChanges.lost.length > 0)
        changes.push(userChanges);
    }
  }
  if (mustCheckLinks)
    await authorizeInactivePaths(await withProviderAccountsEnabled(change, providers), signal);
  return { changes, conflicts };
}

/** Checks the names of the changed principals, and the new edges of all touched principals. */
async function checkPrincipals(
  change: ProposedChange,
  signal: AbortSignal | undefined,
): Promise<void> {
  const changedIds = new Set(change.factChanges.map(({ after }) => after.node?.id));
  // A global admin may create any edge, and only an edge from a group can close a cycle.
  const mustCheckEdges = ({ kind }: Principal): boolean =>
    kind === 'group' || !change.viewer.isGlobalAdmin;
  const principals = (await touchedPrincipals(change)).filter(
    (principal) => changedIds.has(principal.id) || mustCheckEdges(principal),
  );
  for await (const [batch, somePrincipals] of inBatches(change, principals, signal)) {
    await Promise.all([
      ...somePrincipals
        .filter(({ id }) => changedIds.has(id))
        .map((principal) => checkNameIsUnique(batch, principal)),
      ...somePrincipals
        .filter(mustCheckEdges)
        .map((principal) => authorizeNewEdges(batch, principal)),
    ]);
  }
}

/**
 * Checks the paths through inactive linked accounts. Their edges appear in no graph today, but
 * those edges give access as soon as the provider enables the account.
 */
async function authorizeInactivePaths(
  change: ProposedChange,
  signal: AbortSignal | undefined,
): Promise<void> {
  for await (const [batch, principals] of inBatches(
    change,
    await touchedPrincipals(change),
    signal,
  ))
    await Promise.all(principals.map((principal) => authorizeNewEdges(batch, principal)));
  for await (const [batch, diffs] of roleDiffBatches(change, signal)) {
    await Promise.all(
      diffs.flatMap((diff) => [authorizeGains(batch, diff), authorizeUnlinking(batch, diff)]),
    );
  }
}

async function touchedPrincipals({ after, touched }: ProposedChange): Promise<Principal[]> {
  return (await after.nodesAt(touched)).filter(isPrincipal).filter(({ origin }) => !origin);
}

async function* roleDiffBatches(
  change: ProposedChange,
  signal: AbortSignal | undefined,
): AsyncGenerator<[ProposedChange, UserRoleDiff[]]> {
  const touched = change.touched.concat(await adminGroupsIfCountChanged(change));
  const users = await affectedUsers(change.before, change.after, touched);
  for await (const [batch, someUsers] of inBatches(change, users, signal))
    yield [batch, await diffRolesOfBatch(batch.before, batch.after, someUsers)];
}

/** Yields the items in batches, each with the change whose graphs the batch must read. */
async function* inBatches<T>(
  change: ProposedChange,
  items: readonly T[],
  signal: AbortSignal | undefined,
): AsyncGenerator<[ProposedChange, readonly T[]]> {
  for (const batch of chunks(items, BATCH_SIZE)) {
    if (items.length <= BATCH_SIZE) yield [change, batch];
    else {
      await setImmediate();
      signal?.throwIfAborted();
      yield [{ ...change, ...change.renewGraphs?.() }, batch];
    }
  }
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
