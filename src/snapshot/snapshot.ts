import type { Fact } from '../model/fact.ts';
import type { Outage } from '../model/sources.ts';
import { createStoreReader } from '../store/outage-aware-reader.ts';
import type { StoreReader } from '../store/store-reader.ts';
import type { StoreState } from '../store/store-state.ts';

/** A description of a snapshot that does not keep the snapshot's data in memory. */
export interface SnapshotInfo {
  readonly sequence: number;
  readonly revision: string;
  readonly generatedAt: number;
  readonly userCount: number;
  readonly groupCount: number;
}

export interface Snapshot {
  readonly info: SnapshotInfo;
  readonly state: StoreState;
  /** Reads the state as of `generatedAt`. Its answers are valid until `nextDeadline`. */
  readonly graph: StoreReader;
  /** The next time at which an edge expires, or an account starts or ends. */
  readonly nextDeadline: number;
  readonly foreign: ForeignFacts;
}

/** The providers' part of the graph. */
export interface ForeignFacts {
  readonly facts: ReadonlyMap<string, Fact>;
  readonly outages: readonly Outage[];
}

/**
 * Returns a reader for the snapshot at the current time. An edge stops counting at its expiry time,
 * even if the next snapshot has not been published yet.
 */
export function snapshotReader(snapshot: Snapshot): StoreReader {
  const now = Date.now();
  const { outages } = snapshot.foreign;
  return now < snapshot.nextDeadline && outages.length === 0
    ? snapshot.graph
    : createStoreReader(snapshot.state, now, outages);
}
