import type { GlobalAdminPolicy, Viewer } from '../auth/viewer.ts';
import type { GraphReader } from '../graph/graph-reader.ts';
import type { AccessChange } from '../graph/impact.ts';
import type { FactBatch, FactSource } from '../live/fact-source.ts';
import { LiveReader } from '../live/live-reader.ts';
import type { Address } from '../model/address.ts';
import { touchedAddresses, type Fact } from '../model/fact.ts';
import type { GraphNode } from '../model/nodes.ts';

/** The fact of one entry (the node and relationships that it states), before and after a change. */
export interface FactChange {
  readonly before: Fact;
  readonly after: Fact;
}

/** The graph before and after a change, and the addresses (such as DNs) that the change touches. */
interface SimulatedChange {
  readonly source: FactSource;
  readonly factChanges: readonly FactChange[];
  readonly before: GraphReader;
  readonly after: GraphReader;
  readonly touched: readonly Address[];
}

/** A simulated change, with the caller who wants to make it. */
export interface ProposedChange extends SimulatedChange {
  readonly viewer: Viewer;
  readonly policy: GlobalAdminPolicy;
  /** Whether an error may say that this user would hold this role. */
  readonly mayName: (holder: Pick<AccessChange, 'user' | 'role'>) => boolean;
}

/**
 * Builds the graphs before and after a change. Each graph reads the directory live, but uses the
 * given facts for the changed entries.
 */
export function simulate(source: FactSource, factChanges: readonly FactChange[]): SimulatedChange {
  const now = Date.now();
  const graphAt = (side: keyof FactChange): GraphReader =>
    new LiveReader(
      source,
      factChanges.map((factChange) => factChange[side]),
      now,
    );
  const touched = factChanges.flatMap(({ before, after }) => [
    ...touchedAddresses(before, after),
    ...(after.node?.admins ?? []),
  ]);
  return {
    source,
    factChanges,
    before: graphAt('before'),
    after: graphAt('after'),
    touched: [...new Map(touched.map((address) => [address.key, address])).values()],
  };
}

/**
 * Simulates the same change as if every provider account were enabled. A provider can enable an
 * account at any time, and the gateway cannot refuse that.
 */
export function withProviderAccountsEnabled(change: ProposedChange): ProposedChange {
  const { source, factChanges } = change;
  const copies = new WeakMap<FactBatch, FactBatch>();
  const enabledCopy = (batch: FactBatch): FactBatch => {
    const copy = copies.get(batch) ?? batch.map(enabledAtProvider);
    copies.set(batch, copy);
    return copy;
  };
  const fetch: FactSource['fetch'] = async (requests) =>
    (await source.fetch(requests)).map(enabledCopy);
  return { ...change, ...simulate({ ...source, fetch }, factChanges) };
}

/**
 * Compares by DN too, because a role gets a new id when it gets an entry, if only a mapping or a
 * provider named it before.
 */
export function isSameNode(a: GraphNode, b: GraphNode): boolean {
  return a.id === b.id || a.dn.equals(b.dn);
}

function enabledAtProvider(fact: Fact): Fact {
  const { node } = fact;
  if (node?.kind !== 'user' || !node.origin || !node.deactivation) return fact;
  return { ...fact, node: { ...node, deactivation: undefined } };
}
