import { EventEmitter, once } from 'node:events';
import type { Logger } from 'pino';
import { covers } from '../directory/directory.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import { GatewayError } from '../graph/errors.ts';
import type { Fact } from '../graph/fact.ts';
import { DIRECTORY, type Freshness } from '../graph/origin.ts';
import { readerOf } from '../graph/store/guarded-reader.ts';
import type { StoreReader } from '../graph/store/store-reader.ts';
import { ChangeLog, resyncRequired, type Cursor } from './change-log.ts';
import { Follower, type FollowMode, type FollowOptions } from './follower.ts';
import type { Written } from './own-writes.ts';
import { Publisher, type ForeignFacts, type Snapshot } from './publisher.ts';
import { formatRevision, parseRevision, type Revision } from './revision.ts';
import { Updater, type RefreshResult } from './updater.ts';

export interface SnapshotOptions extends FollowOptions {
  readonly maxAge: number;
  readonly maxStale: number;
  /** How many changes of access a subscriber can resume over. */
  readonly history: number;
}

export interface SnapshotParts {
  readonly reads: GraphDirectory;
  readonly writes: GraphDirectory;
  readonly foreign: ForeignFacts;
  readonly log: Logger;
  readonly countRefresh?: (result: RefreshResult) => void;
}

/** The graph in memory, kept current. Nothing is read until it is started. */
export class Snapshots {
  readonly changes: ChangeLog;
  readonly #options: SnapshotOptions;
  readonly #writes: GraphDirectory;
  readonly #publisher: Publisher;
  readonly #updater: Updater;
  readonly #follower: Follower;
  readonly #stopping = new AbortController();
  readonly #attempts = new EventEmitter().setMaxListeners(0);
  #running: Promise<void> | undefined;
  #watchdog: NodeJS.Timeout | undefined;

  constructor(
    { reads, writes, foreign, log, countRefresh }: SnapshotParts,
    options: SnapshotOptions,
  ) {
    this.#options = options;
    this.#writes = writes;
    this.changes = new ChangeLog(options.history, log);
    const publisher = new Publisher((...published) => this.changes.record(...published), foreign);
    const onResult = (result: RefreshResult, error?: unknown): void => {
      countRefresh?.(result);
      this.#attempts.emit('ended', error);
    };
    const { signal } = this.#stopping;
    this.#publisher = publisher;
    this.#updater = new Updater({ reads, writes, publisher, log, signal, onResult });
    this.#follower = new Follower(reads, this.#updater, options, log);
  }

  /** Begins to load and follow the directory, unless that has begun. */
  start(): void {
    this.#running ??= this.#follower.run(this.#stopping.signal);
    this.#watchdog ??= setInterval(
      () => {
        if (this.latest && this.isTooStale) this.changes.interrupt(this.#staleData());
      },
      Math.min(this.#options.maxStale, 1_000),
    ).unref();
  }

  /** Waits for the first load, and fails if the attempt in hand does. Attempts go on regardless. */
  async ready(): Promise<Snapshot> {
    this.start();
    if (this.latest) return this.latest;
    const { signal } = this.#stopping;
    const [error] = (await once(this.#attempts, 'ended', { signal })) as [Error | undefined];
    if (error) throw error;
    return this.ready();
  }

  /** Whatever its age. Undefined until the first load. */
  get latest(): Snapshot | undefined {
    return this.#publisher.latest;
  }

  /** Undefined while there is none, or while it lacks a write of this process. Throws STALE_DATA. */
  get current(): Snapshot | undefined {
    const { latest } = this;
    if (!latest || this.#updater.isBehind) return undefined;
    if (this.isTooStale) throw this.#staleData();
    return latest;
  }

  /** The current snapshot, if it provably holds the revision. */
  holding({ epoch, sequence = Infinity, position }: Revision): Snapshot | undefined {
    const snapshot = this.isTooStale ? undefined : this.current;
    const isOwn = epoch === this.#publisher.epoch && sequence <= (snapshot?.info.sequence ?? 0);
    const isCovered = !this.isHolding && covers(this.#updater.confirmed.position, position);
    return isOwn || isCovered ? snapshot : undefined;
  }

  get mode(): FollowMode {
    return this.#follower.mode;
  }

  get lacksOwnWrite(): boolean {
    return this.#updater.isBehind;
  }

  get isHolding(): boolean {
    return this.#updater.isHolding;
  }

  get isTooStale(): boolean {
    return Date.now() - this.#updater.confirmed.at > this.#options.maxStale;
  }

  get freshness(): Freshness {
    return {
      source: DIRECTORY,
      retrievedAt: this.#updater.confirmed.at,
      maxAge: this.#options.maxAge,
    };
  }

  /** Whether an edge may have expired and still be in the directory. */
  get mayHoldExpired(): boolean {
    if (!this.latest) return true;
    for (const { at, isEdge } of this.#publisher.store.deadlines())
      if (isEdge && at <= Date.now()) return true;
    return false;
  }

  /** Reloads, and publishes whatever it finds. */
  async refresh(): Promise<void> {
    await (this.latest ? this.#updater.reload({ isForced: true }) : this.ready());
  }

  /** Makes a write of this process visible to its next read. */
  async include(written: Written): Promise<void> {
    if (this.#running) await this.#updater.include(written);
  }

  /** Publishes a change in the providers' facts. The first snapshot takes all of them by itself. */
  async contribute(facts: readonly Fact[]): Promise<void> {
    if (this.latest) await this.#publisher.publish(() => ({ facts, position: null }));
  }

  /** A revision that holds all that the directory has taken so far. */
  async revisionNow(): Promise<string> {
    const { directory, layout } = this.#writes;
    // Without a position the revision still serves: other replicas then read live.
    const position = await directory.position(layout.base).catch(() => undefined);
    const sequence = this.#updater.isBehind ? undefined : this.latest?.info.sequence;
    return formatRevision({ epoch: this.#publisher.epoch, sequence, position });
  }

  /** Where a subscription starts: after an event's cursor, after a revision, or else now. */
  cursorAfter(text: string | undefined): Cursor {
    const latest = this.latest?.info.sequence ?? 0;
    if (text === undefined) return { sequence: latest, part: Infinity };
    const { epoch, sequence = Infinity, part = Infinity } = parseRevision(text) ?? {};
    if (epoch !== this.#publisher.epoch || sequence > latest || sequence < 1)
      throw resyncRequired();
    this.changes.check({ sequence, part });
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

  #staleData(): GatewayError {
    const since = new Date(this.#updater.confirmed.at).toISOString();
    return new GatewayError(
      'STALE_DATA',
      `The directory last confirmed the snapshot at ${since}, which is longer ago than SNAPSHOT_MAX_STALE.`,
    );
  }
}

/** An edge stops counting at its expiry, even in the moment before the next snapshot says so. */
export function graphOf(snapshot: Snapshot): StoreReader {
  const now = Date.now();
  const { outages } = snapshot.foreign;
  return now < snapshot.nextDeadline && outages.length === 0
    ? snapshot.graph
    : readerOf(snapshot.state, now, outages);
}
