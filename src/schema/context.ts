import type { ChangeOutcome, ChangeRequest } from '../admin/administration.ts';
import type { SignInMethods } from '../auth/sign-in/create-sign-in.ts';
import type { TokenEvidence } from '../auth/token-evidence.ts';
import type { View } from '../auth/view.ts';
import type { AccessChangeFilter, SubscriptionEvent } from '../auth/viewer-subscriptions.ts';
import type { Provenance } from '../graph/provenance.ts';
import type { Edge } from '../model/edge.ts';
import type { Freshness } from '../model/sources.ts';
import type { PosixIdentities } from '../posix/identities.ts';
import type { Finding } from '../review/finding.ts';
import type { FindingQuery } from '../review/findings.ts';
import type { FollowMode } from '../snapshot/directory-follower.ts';
import type { SnapshotInfo } from '../snapshot/snapshot.ts';

/**
 * The GraphQL context, which is everything that a resolver can use. Every member exposes only the
 * part of the graph that the caller may see.
 */
export interface Context {
  /**
   * The graph as the caller may see it. The view is replaced after each mutation and for each
   * event. Reading it throws UNAUTHENTICATED if the caller has no credentials.
   */
  readonly view: View;
  readonly sourceMetadata: SourceMetadata;
  /** This is undefined unless POSIX_ENABLED is set. */
  readonly posix: PosixIdentities | undefined;
  readonly isReadOnly: boolean;
  readonly signInOptions: OfferedSignInOptions;
  /** Counts result rows against LIMIT_ROWS. Throws if the operation has exceeded a limit. */
  countRows(rows: number): void;
  /**
   * Returns the status of the given snapshot, or by default of the one that the operation reads.
   */
  snapshot(info?: SnapshotInfo): Promise<SnapshotStatus>;
  /** Findings always come from the snapshot, even if the operation asks for a live read. */
  findings(query: FindingQuery): Promise<readonly Finding[]>;
  /** Only a caller who may see everything can read the layout warnings. */
  layoutWarnings(): Promise<readonly string[]>;
  change<T>(change: ChangeRequest<T>): Promise<ChangeOutcome<T>>;
  refreshSnapshot(): Promise<SnapshotStatus>;
  login(username: string, password: string): Promise<{ token: string; expiresAt: Date }>;
  watchSnapshots(): Promise<AsyncIterable<SubscriptionEvent>>;
  watchAccess(filter: AccessChangeFilter): Promise<AsyncIterable<SubscriptionEvent>>;
}

/**
 * Describes the sources of a result, such as the directory or a provider: where its data was read,
 * and how fresh that data is.
 */
export interface SourceMetadata {
  /** Returns the freshness of every source. The directory comes first. */
  readonly freshness: () => Freshness[];
  readonly freshnessOf: (source: string) => Freshness;
  /** Returns the `descriptor` value from a provider's settings. */
  readonly descriptorOf: (source: string) => unknown;
  readonly provenanceOf: (edge: Edge) => Provenance;
  /** Returns the groups and roles that the caller's token claims. */
  readonly tokenEvidence: () => Promise<TokenEvidence>;
}

export interface SnapshotStatus {
  readonly info: SnapshotInfo;
  /** The caller's view of the snapshot, which is used to count the visible users and groups. */
  readonly view: View;
  readonly freshness: Freshness;
  readonly mode: FollowMode;
  readonly isReloadBlocked: boolean;
}

export interface Persona {
  readonly name: string;
  readonly description: string;
  readonly token: string;
}

export interface OfferedSignInOptions extends SignInMethods {
  /** This list is empty except in the demo. */
  readonly personas: readonly Persona[];
}
