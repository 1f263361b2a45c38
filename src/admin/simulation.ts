import type { GlobalAdminPolicy, Viewer } from '../auth/viewer.ts';
import { forEachYielding } from '../common/time-slicing.ts';
import type { GraphReader } from '../graph/graph-reader.ts';
import { BATCH_SIZE, type AccessChange } from '../graph/impact.ts';
import { usersReaching } from '../graph/traversal.ts';
import type { FactSource } from '../live/fact-source.ts';
import { LiveReader } from '../live/live-reader.ts';
import type { Address } from '../model/address.ts';
import { touchedAddresses, type Fact, type FactChange } from '../model/fact.ts';
import type { GraphNode, Role } from '../model/nodes.ts';
import type { ProviderGraph } from '../providers/provider-graph.ts';
import type { Snapshots } from '../snapshot/snapshots.ts';

/** The graph before and after a change. */
interface GraphPair {
  readonly before: GraphReader;
  readonly after: GraphReader;
}

/** The graph before and after a change, and the addresses (such as DNs) that the change touches. */
export interface SimulatedChange extends GraphPair {
  readonly factChanges: readonly FactChange[];
  readonly touched: readonly Address[];
  /** False if it is certain that no role excludes another after the change. */
  readonly mayHaveExclusions: boolean;
  /**
   * Set only if the graphs read the directory live. A live reader keeps all that it has read, so
   * each batch of users gets new graphs from this function.
   */
  readonly renewGraphs?: () => GraphPair;
  /** Simulates the same change again, as if the entries of these facts were different too. */
  readonly alsoWith: (facts: readonly Fact[]) => Promise<SimulatedChange>;
}

/** A simulated change, with the caller who wants to make it. */
export interface ProposedChange extends SimulatedChange {
  readonly viewer: Viewer;
  readonly policy: GlobalAdminPolicy;
  /** Whether an error may say that this user would hold this role. */
  readonly mayName: (holder: Pick<AccessChange, 'user' | 'role'>) => boolean;
}

/**
 * Builds the graphs before and after a change. Each graph shows the directory's present state, but
 * uses the given facts for the changed entries. That state comes from the snapshot if the snapshot
 * provably has it, and otherwise from `source`.
 */
export async function simulate(
  snapshots: Snapshots,
  source: FactSource,
  factChanges: readonly FactChange[],
  otherFacts: readonly Fact[] = [],
): Promise<SimulatedChange> {
  const touched = await touchedBy(factChanges);
  const [factsBefore = [], factsAfter = []] = (['before', 'after'] as const).map((side) =>
    factChanges.map((factChange) => factChange[side]).concat(otherFacts),
  );
  const alsoWith = (facts: readonly Fact[]) => simulate(snapshots, source, factChanges, facts);
  const isWide = async (graph: GraphReader): Promise<boolean> =>
    (await usersReaching(graph, await graph.nodesAt(touched))).length > BATCH_SIZE;
  const [before, after] =
    (factChanges.length > 0 && (await snapshots.simulate([factsBefore, factsAfter], isWide))) || [];
  if (before && after) {
    const roles = after.roleList.nodes as readonly Role[];
    const mayHaveExclusions = roles.some(({ exclusions }) => exclusions.length > 0);
    return { factChanges, touched, alsoWith, mayHaveExclusions, before, after };
  }

  const now = Date.now();
  const liveGraphs = (from: FactSource): GraphPair => ({
    before: new LiveReader(from, factsBefore, now),
    after: new LiveReader(from, factsAfter, now),
  });
  const renewGraphs = (): GraphPair => liveGraphs(source.renew());
  return {
    factChanges,
    touched,
    alsoWith,
    mayHaveExclusions: true,
    renewGraphs,
    ...liveGraphs(source),
  };
}

async function touchedBy(factChanges: readonly FactChange[]): Promise<Address[]> {
  const touched = new Map<string, Address>();
  await forEachYielding(factChanges, ({ before, after }) => {
    for (const address of [...touchedAddresses(before, after), ...(after.node?.admins ?? [])])
      touched.set(address.key, address);
  });
  return [...touched.values()];
}

/**
 * Simulates the same change as if every provider account were enabled. A provider can enable an
 * account at any time, and the gateway cannot refuse that.
 */
export async function withProviderAccountsEnabled(
  change: ProposedChange,
  providers: ProviderGraph,
): Promise<ProposedChange> {
  const enabled: Fact[] = [];
  await forEachYielding(providers.facts.values(), (fact) => {
    if (fact.node?.kind === 'user' && fact.node.deactivation)
      enabled.push({ ...fact, node: { ...fact.node, deactivation: undefined } });
  });
  if (enabled.length === 0) return change;
  const { viewer, policy, mayName } = change;
  return { viewer, policy, mayName, ...(await change.alsoWith(enabled)) };
}

/**
 * Compares by DN too, because a role gets a new id when it gets an entry, if only a mapping or a
 * provider named it before.
 */
export function isSameNode(a: GraphNode, b: GraphNode): boolean {
  return a.id === b.id || a.dn.equals(b.dn);
}
