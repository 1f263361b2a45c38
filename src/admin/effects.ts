import { findTrusted } from '../auth/viewer.ts';
import type { Address } from '../graph/address.ts';
import { changesIn, shiftsBetween, type AccessChange, type Shift } from '../graph/impact.ts';
import { isPrincipal, type Principal } from '../graph/model.ts';
import type { ProviderGraph } from '../providers/provider-graph.ts';
import { judgeAddresses, judgeName } from './judges/addresses.ts';
import { judgeGains, judgeUnlinking } from './judges/gains.ts';
import { judgeNewEdges } from './judges/new-edges.ts';
import { judgeSeparation } from './judges/separation.ts';
import { withProvidersEnabled, type Trial } from './rehearsal.ts';

export interface Verdict {
  readonly changes: readonly AccessChange[];
  /** Each case of a touched user who already held two roles that exclude each other. */
  readonly conflicts: ReadonlySet<string>;
}

/**
 * Judges a change by what it does, whatever route it takes. It throws FORBIDDEN or CONFLICT, naming
 * only what the caller may see. `earlier` is its verdict on the same change before that was made.
 */
export async function judge(
  trial: Trial,
  providers: ProviderGraph,
  earlier?: Verdict,
): Promise<Verdict> {
  const { viewer } = trial;
  const guardsLinks = providers.links && !viewer.isGlobalAdmin;
  if (guardsLinks) await judgeAddresses(trial, providers);
  const principals = await touchedPrincipals(trial);
  await Promise.all(
    principals.flatMap((one) => [judgeName(trial, one), judgeNewEdges(trial, one)]),
  );

  const changes: AccessChange[][] = [];
  const conflicts = new Set<string>();
  for await (const shifts of shiftsIn(trial)) {
    if (!viewer.isGlobalAdmin) await Promise.all(shifts.map((shift) => judgeGains(trial, shift)));
    for (const key of shifts.flatMap((shift) => judgeSeparation(viewer, shift, earlier?.conflicts)))
      conflicts.add(key);
    changes.push(shifts.flatMap(changesIn));
  }
  if (guardsLinks) await judgeDormantPaths(withProvidersEnabled(trial));
  return { changes: changes.flat(), conflicts };
}

/** An inactive twin's edges show in no graph, yet they count from the day that it is enabled. */
async function judgeDormantPaths(trial: Trial): Promise<void> {
  await Promise.all((await touchedPrincipals(trial)).map((one) => judgeNewEdges(trial, one)));
  for await (const shifts of shiftsIn(trial)) {
    await Promise.all(
      shifts.flatMap((shift) => [judgeGains(trial, shift), judgeUnlinking(trial, shift)]),
    );
  }
}

async function touchedPrincipals({ after, touched }: Trial): Promise<Principal[]> {
  return (await after.at(touched)).filter(isPrincipal).filter(({ origin }) => !origin);
}

async function* shiftsIn(trial: Trial): AsyncGenerator<Shift[]> {
  const { before, after, touched } = trial;
  yield* shiftsBetween(before, after, [...touched, ...(await newAdminGroup(trial))]);
}

/** A group also becomes the admin group when a namesake that made the setting ambiguous goes. */
async function newAdminGroup({ before, after, policy: { adminGroup } }: Trial): Promise<Address[]> {
  if (!adminGroup) return [];
  const [was, is] = await Promise.all([
    findTrusted(before, 'group', adminGroup),
    findTrusted(after, 'group', adminGroup),
  ]);
  return was.length === is.length ? [] : is.map(({ dn }) => dn);
}
