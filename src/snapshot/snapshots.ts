import { EventEmitter, once } from 'node:events';
import type { Logger } from 'pino';
import { ageOf } from '../common/clock.ts';
import { GatewayError } from '../common/errors.ts';
import { describeForOperator } from '../directory/directory-error.ts';
import { positionIncludes } from '../directory/directory.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import type { Fact } from '../model/fact.ts';
import { DIRECTORY } from '../model/origin.ts';
import type { Freshness } from '../model/sources.ts';
import type { StoreReader } from '../store/store-reader.ts';
import { ChangeLog, resyncRequiredError, type Cursor } from './change-log.ts';
import { DirectoryFollower, type FollowMode, type FollowOptions } from './directory-follower.ts';
import type { WrittenEntries } from './own-writes.ts';
import { readPosition } from './position.ts';
import { reachPresentState } from './present-state.ts';
import { Publisher } from './publisher.ts';
import type { ForeignFacts, Snapshot } from './snapshot.ts';
import { Reloads } from './reloads.ts';
import { formatRevision, parseRevision, type Revision } from './revision.ts';
import { Updater, type RefreshResult } from './updater.ts';

export interface SnapshotOptions extends FollowOptions {
  readonly maxAge: number;
  readonly maxStale: number;
  /** How many access changes are kept, so that a subscriber can resume without a gap. */
  readonly history: number;
  /**
   * Whether reads can fail over to another server. If so, a server that is behind the snapshot is
   * treated as a lagging LDAP replica, and not as restored from a backup.
   */
  readonly failsOver: boolean;
}

interface SnapshotDependencies {
  readonly reads: GraphDirectory;
  readonly writes: GraphDirectory;
  readonly foreign: ForeignFacts;
  readonly log: Logger;
  readonly countRefresh?: (result: RefreshResult) => void;
  readonly countDrift?: (entryCount: number) => void;
}

/** Keeps a current copy of the graph in memory. It reads nothing until `start` is called. */
export class Snapshots {
  readonly changes: ChangeLog;
  readonly #options: SnapshotOptions;
  readonly #dependencies: SnapshotDependencies;
  readonly #publisher: Publisher;
  readonly #updater: Updater;
  readonly #reloads: Reloads;
  readonly #follower: DirectoryFollower;
  readonly #stopping = new AbortController();
  readonly #attempts = new EventEmitter().setMaxListeners(0);
  #running: Promise<void> | undefined;
  #watchdog: NodeJS.Timeout | undefined;
  #hasFailed = false;

  constructor(dependencies: SnapshotDependencies, options: SnapshotOptions) {
    const { reads, writes, foreign, log, countDrift } = dependencies;
    const { signal } = this.#stopping;
    const { failsOver } = options;
    const changes = new ChangeLog(options.history, log);
    const publisher = new Publisher(
      changes.record.bind(changes),
      foreign,
      reads.layout.mappings.facts,
    );
    const report = this.#report.bind(this);
    const updater = new Updater({ reads, writes, publisher, log, failsOver, report, countDrift });
    const reloads = new Reloads(reads, updater, signal);
    this.changes = changes;
    this.#dependencies = dependencies;
    this.#options = options;
    this.#publisher = publisher;
    this.#updater = updater;
    this.#reloads = reloads;
    this.#follower = new DirectoryFollower(
      { source: reads, updater, reloads, log, signal },
      options,
    );
  }

  /** Starts to load and follow the directory. Calling it again does nothing. */
  start(): void {
    this.#running ??= this.#follower.run();
    this.#watchdog ??= setInterval(
      () => {
        if (this.latest && this.isTooStale) this.changes.interrupt(this.#staleDataError());
      },
      Math.min(this.#options.maxStale, 1_000),
    ).unref();
  }

  /** Waits for the first load. Rejects if the current attempt fails, but the attempts continue. */
  async ready(): Promise<Snapshot> {
    this.start();
    if (this.latest) return this.latest;
    const { signal } = this.#stopping;
    const [error] = (await once(this.#attempts, 'ended', { signal }).catch(() => [
      new GatewayError('DIRECTORY_UNAVAILABLE', 'The gateway is stopping.'),
    ])) as [Error | undefined];
    if (error) throw error;
    return this.ready();
  }

  /** The newest snapshot, however old it is. It is undefined until the first load ends. */
  get latest(): Snapshot | undefined {
    return this.#publisher.latest;
  }

  /**
   * The snapshot that may answer requests. It is undefined before the first load, and while a
   * write of this process cannot be read into it. Throws STALE_DATA if the snapshot is too old.
   */
  get current(): Snapshot | undefined {
    const { latest } = this;
    if (!latest || this.#updater.lacksOwnWrite) return undefined;
    if (this.isTooStale) throw this.#staleDataError();
    return latest;
  }

  /** Returns the current snapshot if it certainly contains the revision. */
  containing(revision: Revision): Snapshot | undefined {
    const snapshot = this.isTooStale ? undefined : this.current;
    return snapshot && this.#contains(snapshot, revision) ? snapshot : undefined;
  }

  get mode(): FollowMode {
    return this.#follower.mode;
  }

  /** Whether a finished write of this process is missing, also if the feed is only late with it. */
  get lacksOwnWrite(): boolean {
    return this.#updater.lacksOwnWrite || this.#updater.awaitedWrites.isAnyOverdue;
  }

  get isReloadBlocked(): boolean {
    return this.#updater.isReloadBlocked;
  }

  get isTooStale(): boolean {
    return ageOf(this.#updater.confirmed.at) > this.#options.maxStale;
  }

  get freshness(): Freshness {
    return {
      source: DIRECTORY,
      retrievedAt: this.#updater.confirmed.at,
      maxAge: this.#options.maxAge,
    };
  }

  /** Whether the directory may still contain the entry of an expired edge. */
  get mayHaveExpiredEdges(): boolean {
    // A running first load will soon give the answer, and a search for expired edges would only
    // slow that load down.
    if (!this.latest) return !this.#running;
    for (const { at, isEdge } of this.#publisher.store.deadlines())
      if (isEdge && at <= Date.now()) return true;
    return false;
  }

  /** Reloads the directory and publishes the result, even if it loses most of the graph. */
  async refresh(): Promise<void> {
    await (this.latest ? this.#reloads.force() : this.ready());
  }

  /** Brings a write of this process into the snapshot, so that the next read sees it. */
  async includeOwnWrite(written: WrittenEntries): Promise<void> {
    const hasFeed = this.mode !== 'poll' && this.mode !== 'embedded';
    if (this.#running) await this.#updater.includeOwnWrite(written, hasFeed);
  }

  /**
   * Returns a reader for each list of facts, which shows the directory's present state with those
   * facts laid over it. Returns undefined if no snapshot provably has that state. `isWorthWaiting`
   * gets the latest graph, and says whether to wait for a snapshot that is behind.
   */
  async simulate(
    factLists: readonly (readonly Fact[])[],
    isWorthWaiting: (graph: StoreReader) => Promise<boolean>,
  ): Promise<StoreReader[] | undefined> {
    const { latest, mode } = this;
    if (!latest) return undefined;
    const parts = { ...this.#dependencies, updater: this.#updater, reloads: this.#reloads, mode };
    const isPresent = await reachPresentState(parts, () => isWorthWaiting(latest.graph));
    return isPresent ? this.#publisher.simulate(factLists) : undefined;
  }

  /** Publishes a change in the providers' facts. */
  publishProviderFacts(facts: readonly Fact[]): Promise<void> {
    return this.#publisher.publishProviderFacts(facts);
  }

  /** Returns a revision that includes every write that the directory has accepted so far. */
  async revisionNow(): Promise<string> {
    // A revision without a position still works: other gateways then answer with a live read.
    const position = await readPosition(this.#dependencies.writes).catch(() => undefined);
    const sequence = this.lacksOwnWrite ? undefined : this.latest?.info.sequence;
    const at = Math.ceil(performance.now());
    return formatRevision({ epoch: this.#publisher.epoch, sequence, position, at });
  }

  /** Where a subscription starts: after the given cursor or revision, or now if none is given. */
  cursorAfter(text: string | undefined): Cursor {
    const latest = this.latest?.info.sequence ?? 0;
    if (text === undefined) return { sequence: latest, part: Infinity };
    const { epoch, sequence = Infinity, part = Infinity } = parseRevision(text) ?? {};
    if (epoch !== this.#publisher.epoch || sequence > latest || sequence < 1)
      throw resyncRequiredError();
    this.changes.assertResumable({ sequence, part });
    return { sequence, part };
  }

  formatCursor({ sequence, part }: Cursor): string {
    return formatRevision({ epoch: this.#publisher.epoch, sequence, part });
  }

  async stop(): Promise<void> {
    this.#stopping.abort();
    clearInterval(this.#watchdog);
    await this.#running;
    this.#publisher.stop();
  }

  #contains({ info }: Snapshot, { epoch, sequence = Infinity, position, at }: Revision): boolean {
    const { confirmed } = this.#updater;
    const isFromThisProcess = epoch === this.#publisher.epoch;
    if (isFromThisProcess && at === undefined) return sequence <= info.sequence;
    if (this.isReloadBlocked) return false;
    if (position) return positionIncludes(confirmed.position, position);
    // Without positions, the snapshot certainly has the write only if it was confirmed by a later
    // poll of the server that took the write.
    const pollsWriteServer =
      this.mode === 'poll' && this.#dependencies.reads === this.#dependencies.writes;
    return isFromThisProcess && pollsWriteServer && confirmed.at.monotonicTime > (at ?? Infinity);
  }

  #report(result: RefreshResult, error?: unknown): void {
    const { log, countRefresh } = this.#dependencies;
    if (this.#stopping.signal.aborted) return;
    if (result === 'failure') {
      // At startup, the caller of `ready` reports the first failure, so it is not logged here.
      const isReportedByCaller = !this.#hasFailed && this.#attempts.listenerCount('ended') > 0;
      if (!isReportedByCaller)
        log.error(`The snapshot could not be refreshed: ${describeForOperator(error)}`);
      this.#hasFailed = true;
    } else if (result === 'held') {
      log.error(
        'A reload would remove most of the graph, so it is blocked. If the removal is intended, call refreshSnapshot.',
      );
    }
    countRefresh?.(result);
    this.#attempts.emit('ended', error);
  }

  #staleDataError(): GatewayError {
    const since = new Date(this.#updater.confirmed.at.epochTime).toISOString();
    return new GatewayError(
      'STALE_DATA',
      `The directory last confirmed the snapshot at ${since}, which is longer ago than SNAPSHOT_MAX_STALE.`,
    );
  }
}
