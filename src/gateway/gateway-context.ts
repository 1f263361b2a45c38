import type {
  Administration,
  Caller,
  ChangeOutcome,
  ChangeRequest,
} from '../admin/administration.ts';
import type { Identity } from '../auth/identity.ts';
import type { SignIn } from '../auth/sign-in/create-sign-in.ts';
import type { TokenEvidenceReader } from '../auth/token-evidence.ts';
import { View } from '../auth/view.ts';
import {
  ViewerSubscriptions,
  type AccessChangeFilter,
  type SubscriptionEvent,
} from '../auth/viewer-subscriptions.ts';
import { forbidden, resolveViewer } from '../auth/viewer.ts';
import { andThen, type Awaitable } from '../common/awaitable.ts';
import { currentMoment, momentAt, type Moment } from '../common/clock.ts';
import { GatewayError } from '../common/errors.ts';
import { LiveReader } from '../live/live-reader.ts';
import type { PosixIdentities } from '../posix/identities.ts';
import type { Finding } from '../review/finding.ts';
import { findingsFor, type FindingQuery } from '../review/findings.ts';
import type {
  Context,
  OfferedSignInOptions,
  SnapshotStatus,
  SourceMetadata,
} from '../schema/context.ts';
import type { OperationRequest } from '../server/service.ts';
import type { Snapshot, SnapshotInfo } from '../snapshot/snapshot.ts';
import { snapshotReader } from '../snapshot/snapshot.ts';
import { selectReader } from './consistency.ts';
import type { DataSources } from './data-sources.ts';
import { createSourceMetadata } from './source-metadata.ts';

export interface GatewayContextDependencies {
  readonly sources: DataSources;
  readonly administration: Administration;
  readonly posix: PosixIdentities | undefined;
  readonly signIn: SignIn;
  readonly tokenEvidenceReader: TokenEvidenceReader;
  readonly signInOptions: OfferedSignInOptions;
  readonly defaultConsistency: string;
  readonly layoutWarnings: Promise<readonly string[]>;
}

/** The GraphQL context that the resolvers get. Each operation of each caller has its own. */
export class GatewayContext implements Context {
  readonly #dependencies: GatewayContextDependencies;
  readonly #request: OperationRequest;
  #view: View | undefined;
  /**
   * The latest snapshot when the operation began. A subscription that resumes from its revision
   * misses no change.
   */
  #snapshot: Snapshot | undefined;
  #liveReadTime: Moment | undefined;
  #sourceMetadata: SourceMetadata | undefined;

  private constructor(dependencies: GatewayContextDependencies, request: OperationRequest) {
    this.#dependencies = dependencies;
    this.#request = request;
  }

  /**
   * Creates the context, and for a query also finds the viewer: the caller, with the caller's
   * rights. A mutation or a subscription finds its viewer later, once for each change or event.
   */
  static open(
    dependencies: GatewayContextDependencies,
    request: OperationRequest,
  ): Awaitable<GatewayContext> {
    const context = new GatewayContext(dependencies, request);
    const { identity, operation, consistency = dependencies.defaultConsistency } = request;
    if (!identity || operation !== 'query') return context;
    context.#snapshot = dependencies.sources.snapshots.latest;
    const graph = selectReader(dependencies.sources, consistency, request.signal);
    if (graph instanceof LiveReader) context.#liveReadTime = momentAt(graph.now);
    return andThen(resolveViewer(graph, identity, dependencies.sources.policy), (viewer) => {
      context.#view = new View(graph, viewer);
      return context;
    });
  }

  get view(): View {
    if (!this.#view) throw unauthenticatedError();
    return this.#view;
  }

  get sourceMetadata(): SourceMetadata {
    const { sources, tokenEvidenceReader } = this.#dependencies;
    const { identity } = this.#request;
    return (this.#sourceMetadata ??= createSourceMetadata(
      sources,
      tokenEvidenceReader,
      identity,
      () => this.#liveReadTime,
    ));
  }

  /** Names the unavailable providers in the response, so that the answer never looks complete. */
  get extensions(): object | undefined {
    const { outages } = this.#dependencies.sources.providers;
    return this.#view && outages.length > 0
      ? { unavailableSources: outages.map(({ source }) => source) }
      : undefined;
  }

  get posix(): PosixIdentities | undefined {
    return this.#dependencies.posix;
  }

  get isReadOnly(): boolean {
    return this.#dependencies.administration.isReadOnly;
  }

  get signInOptions(): OfferedSignInOptions {
    return this.#dependencies.signInOptions;
  }

  countRows(rows: number): void {
    this.#request.countRows(rows);
  }

  /**
   * Answers even if the snapshot is older than SNAPSHOT_MAX_STALE, because clients use this field
   * to find out how old the snapshot is.
   */
  async snapshot(info?: SnapshotInfo): Promise<SnapshotStatus> {
    const { snapshots } = this.#dependencies.sources;
    const snapshot = this.#snapshot ?? (await snapshots.ready());
    const { freshness, mode, isReloadBlocked } = snapshots;
    const view = new View(snapshotReader(snapshot), this.view.viewer);
    return { info: info ?? snapshot.info, view, freshness, mode, isReloadBlocked };
  }

  async findings(query: FindingQuery): Promise<readonly Finding[]> {
    const { viewer } = this.view;
    const { snapshots } = this.#dependencies.sources;
    // Like other answers about access, findings must not come from a snapshot that is too stale.
    // Reading `current` throws in that case.
    const current = snapshots.current ?? (await snapshots.ready());
    return findingsFor(snapshotReader(this.#snapshot ?? current), viewer, query);
  }

  layoutWarnings(): Promise<readonly string[]> {
    const { viewer } = this.view;
    if (!viewer.canSeeEverything)
      throw forbidden(viewer, 'may not see the warnings about the layout');
    return this.#dependencies.layoutWarnings;
  }

  async change<T>(change: ChangeRequest<T>): Promise<ChangeOutcome<T>> {
    const outcome = await this.#dependencies.administration.change(this.#caller(), change);
    this.#view = outcome.view;
    this.#liveReadTime = currentMoment();
    return outcome;
  }

  async refreshSnapshot(): Promise<SnapshotStatus> {
    const viewer = await this.#dependencies.administration.refreshSnapshot(this.#caller());
    this.#view = new View(
      snapshotReader(await this.#dependencies.sources.snapshots.ready()),
      viewer,
    );
    return this.snapshot();
  }

  login(username: string, password: string): Promise<{ token: string; expiresAt: Date }> {
    return this.#dependencies.signIn.login(username, password, this.#request.remoteAddress);
  }

  watchSnapshots(): Promise<AsyncIterable<SubscriptionEvent>> {
    return this.#createSubscriptions().snapshots();
  }

  watchAccess(filter: AccessChangeFilter): Promise<AsyncIterable<SubscriptionEvent>> {
    return this.#createSubscriptions().accessChanges(filter);
  }

  #createSubscriptions(): ViewerSubscriptions {
    const { snapshots, policy } = this.#dependencies.sources;
    return new ViewerSubscriptions(
      snapshots,
      this.#requireIdentity(),
      policy,
      (view) => (this.#view = view),
    );
  }

  #caller(): Caller {
    const { remoteAddress, signal } = this.#request;
    const onWrite = (): void => this.#request.onWrite();
    return { identity: this.#requireIdentity(), remoteAddress, signal: signal(), onWrite };
  }

  #requireIdentity(): Identity {
    if (!this.#request.identity) throw unauthenticatedError();
    return this.#request.identity;
  }
}

function unauthenticatedError(): GatewayError {
  return new GatewayError(
    'UNAUTHENTICATED',
    'Send credentials, as "Authorization: Bearer <token>".',
  );
}
