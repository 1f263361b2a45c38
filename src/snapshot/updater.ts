import { EventEmitter } from 'node:events';
import type { Logger } from 'pino';
import { laterMoment, NEVER, type Moment } from '../common/clock.ts';
import type { Position } from '../directory/directory.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import { addressText } from '../model/address.ts';
import type { Fact, FactChange } from '../model/fact.ts';
import { AwaitedWrites } from './awaited-writes.ts';
import { LossGuard } from './loss-guard.ts';
import { OwnWrites, type WrittenEntries } from './own-writes.ts';
import { lagsBehind } from './position.ts';
import type { Publisher } from './publisher.ts';
import { SnapshotDraft } from './snapshot-draft.ts';

/** These values are metric labels. `held` means that a reload was blocked. */
export type RefreshResult = 'success' | 'failure' | 'held';

interface UpdaterDependencies {
  readonly reads: GraphDirectory;
  readonly writes: GraphDirectory;
  readonly publisher: Publisher;
  readonly log: Logger;
  readonly failsOver: boolean;
  /** Reports the result of an update. `error` is set only for a failure. */
  readonly report: (result: RefreshResult, error?: unknown) => void;
  readonly countDrift?: (entryCount: number) => void;
}

const MAX_LOGGED_ENTRIES = 10;

/** A time at which the snapshot was current, and a position that it certainly includes. */
interface Confirmation {
  readonly at: Moment;
  readonly position?: Position;
}

/** Describes how a draft was read, and how to publish it. */
export interface PublishOptions {
  /** The draft includes every write up to this position. */
  readonly from: Position | undefined;
  /** The draft includes no write after this position. */
  readonly to: Position | undefined;
  /** If true, the draft is published even if it loses most of the graph or changes nothing. */
  readonly isForced?: boolean;
  /** Whether the server was behind the snapshot when the read began, as after a restore. */
  readonly isServerBehind: boolean;
  /** Selects the facts to publish. It is called while no other update runs. */
  readonly select: (facts: Fact[]) => Fact[];
}

/**
 * Publishes drafts (what the feed or a reload has read) and this process's own writes, so that none
 * of them undoes another.
 */
export class Updater {
  readonly events: EventEmitter<{ confirmed: [] }> = new EventEmitter<{
    confirmed: [];
  }>().setMaxListeners(0);
  readonly awaitedWrites: AwaitedWrites;
  readonly #dependencies: UpdaterDependencies;
  readonly #guard: LossGuard;
  readonly #ownWrites: OwnWrites;
  #confirmed: Confirmation = { at: NEVER };
  #lacksOwnWrite = false;

  constructor(dependencies: UpdaterDependencies) {
    const { reads, writes } = dependencies;
    this.awaitedWrites = new AwaitedWrites(writes, reads === writes);
    this.#dependencies = dependencies;
    this.#guard = new LossGuard(dependencies.publisher);
    this.#ownWrites = new OwnWrites(writes);
  }

  get confirmed(): Confirmation {
    return this.#confirmed;
  }

  get isReloadBlocked(): boolean {
    return this.#guard.isReloadBlocked;
  }

  /** Whether a finished write of this process could not be read into the snapshot. */
  get lacksOwnWrite(): boolean {
    return this.#lacksOwnWrite;
  }

  /**
   * Whether a server that is behind the snapshot is treated as a lagging LDAP replica, which the
   * gateway waits for. Otherwise it is treated as restored from a backup.
   */
  get waitsForReplicas(): boolean {
    return this.#dependencies.failsOver && this.#confirmed.position !== undefined;
  }

  newDraft(extent: 'full' | 'changes'): SnapshotDraft {
    return new SnapshotDraft(this.#dependencies.publisher, extent);
  }

  /** Returns how the draft has changed the previous snapshot. */
  async publish(draft: SnapshotDraft, options: PublishOptions): Promise<FactChange[]> {
    const { publisher, failsOver, report } = this.#dependencies;
    const { from, to, isForced = false, isServerBehind, select } = options;
    let changed: FactChange[] = [];
    if (draft.isEmpty) return changed;
    if (draft.firstLoad) {
      this.#confirmed = { at: draft.startedAt };
      await publisher.publishFirst(await draft.firstLoad.finish(), to);
    } else {
      changed = await publisher.publish(async () => {
        const selected = select(await draft.facts());
        let facts = await this.#ownWrites.replaceOutdated(selected, from, isForced || !failsOver);
        if (isForced) this.#guard.unblock();
        else if (draft.deletesUnseen)
          facts = await this.#guard.filterPublishable(facts, draft.isFull);
        return { facts, position: to, hasLostWrites: isServerBehind && !this.isReloadBlocked };
      }, isForced);
    }
    report(draft.deletesUnseen && this.isReloadBlocked ? 'held' : 'success');
    return changed;
  }

  /**
   * Records that the snapshot is current. While a reload is blocked, the snapshot does not count as
   * current. `readAt` is when the latest searches for the snapshot began, by the monotonic clock.
   */
  async confirm({ at, position }: Confirmation, readAt: number = at.monotonicTime): Promise<void> {
    this.#ownWrites.forgetUpTo(position);
    if (!this.isReloadBlocked) {
      if (lagsBehind(position, this.#confirmed.position)) {
        this.#dependencies.log.warn(
          'The directory has returned to an earlier state, as after a restore. The snapshot now shows that state.',
        );
      }
      this.#confirmed = { at: laterMoment(at, this.#confirmed.at), position };
      this.events.emit('confirmed');
    }
    await this.awaitedWrites.onPublished(position, readAt);
    if (this.#lacksOwnWrite) await this.#readOwnWrites();
  }

  /** Brings a write of this process into the snapshot. If that fails, sets `lacksOwnWrite`. */
  async includeOwnWrite(written: WrittenEntries, hasFeed: boolean): Promise<void> {
    const { latest } = this.#dependencies.publisher;
    const { position } = this.#confirmed;
    if (latest && hasFeed && (await this.awaitedWrites.waitForFeed(position))) return;
    this.#ownWrites.record(written);
    if (latest) await this.#readOwnWrites();
    else this.#lacksOwnWrite = true;
  }

  reportFailure(error: unknown): void {
    this.#dependencies.report('failure', error);
  }

  /** Reports the entries that a full check had to correct. */
  reportDrift(changes: readonly FactChange[]): void {
    if (changes.length === 0) return;
    const { log, countDrift } = this.#dependencies;
    const entries = changes.slice(0, MAX_LOGGED_ENTRIES).map(describeEntry);
    log.warn(
      { count: changes.length, entries },
      'A full check found changes that the directory had not reported. The snapshot now has them.',
    );
    countDrift?.(changes.length);
  }

  async #readOwnWrites(): Promise<void> {
    try {
      await this.#dependencies.publisher.publish(() =>
        this.#ownWrites.readPending(this.newDraft('changes')),
      );
      this.#lacksOwnWrite &&= this.#ownWrites.hasUnread;
    } catch (error) {
      this.#lacksOwnWrite = true;
      this.reportFailure(error);
    }
  }
}

/** An entry without a node is described by the first edge that it stores. */
function describeEntry({ before, after }: FactChange): string {
  const edge = after.relationships[0] ?? before.relationships[0];
  const edgeText = edge && `${addressText(edge.from)} in ${addressText(edge.to)}`;
  return (after.node ?? before.node)?.dn.text ?? edgeText ?? after.id;
}
