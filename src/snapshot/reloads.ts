import { EventEmitter, once } from 'node:events';
import { isDeepStrictEqual } from 'node:util';
import { SerialQueue } from '../common/serial-queue.ts';
import { forEachYielding } from '../common/time-slicing.ts';
import type { Position } from '../directory/directory.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import type { Fact } from '../model/fact.ts';
import { assertNotLagging, lagsBehind, readPosition } from './position.ts';
import type { Updater } from './updater.ts';

interface Reload {
  /** Resolves to false if the reload was given up. */
  readonly done: Promise<boolean>;
  isForced: boolean;
  /** Whether the reload only checks a feed, so that it is given up if the feed closes. */
  isCheck: boolean;
  /** Whether the snapshot is expected to be right, so that each difference is reported as drift. */
  countsDrift: boolean;
}

/** One full read of the directory. A reload starts another pass if a pass becomes invalid. */
interface ReadPass {
  readonly reload: Reload;
  readonly from: Promise<Position | undefined>;
  /**
   * The ids of entries that the feed reported during this pass. The feed's version of them wins.
   */
  readonly reportedByFeed: Set<string>;
  /**
   * True if the feed reconnected, so that it may not have reported every change during the pass.
   */
  isInvalid: boolean;
  /** The feed's position, if the feed has published during the pass. */
  feedReached?: Position;
}

/** The state is `opening` until the feed's connection has published for the first time. */
type FeedState = 'closed' | 'opening' | { readonly position: Position | undefined };

/**
 * Runs full reads of the directory, one at a time.
 *
 * A full read takes a while, and sees each entry at a different moment. So while a feed is open, a
 * reload waits until the feed has reported every write up to the end of the read. The reload then
 * publishes only the entries that the feed did not report in the meantime.
 */
export class Reloads {
  readonly #source: GraphDirectory;
  readonly #updater: Updater;
  readonly #signal: AbortSignal;
  readonly #serial = new SerialQueue();
  readonly #feedEvents = new EventEmitter();
  #feed: FeedState = 'closed';
  #running: ReadPass | undefined;
  #waiting: Reload | undefined;

  constructor(source: GraphDirectory, updater: Updater, signal: AbortSignal) {
    this.#source = source;
    this.#updater = updater;
    this.#signal = signal;
  }

  /**
   * Requests a reload that starts after this call. Concurrent callers share one reload, and each
   * caller must report a failure itself.
   */
  async request(countsDrift: boolean): Promise<void> {
    await Object.assign(this.#nextReload(), { countsDrift }).done;
  }

  /** Like `request`, beside a feed. Returns false if the feed closed before the reload could end. */
  check(countsDrift: boolean): Promise<boolean> {
    return Object.assign(this.#nextReload(), { countsDrift, isCheck: true }).done;
  }

  get isFeedOpen(): boolean {
    return typeof this.#feed === 'object';
  }

  /**
   * Requests a reload that is never blocked, even if it loses most of the graph. A forced reload
   * that is already running is reused if nothing has been written since it started.
   */
  async force(): Promise<void> {
    const running = this.#running;
    if (running?.reload.isForced) {
      const [from, now] = await Promise.all([running.from, readPosition(this.#source)]);
      if (now && isDeepStrictEqual(from, now)) {
        await running.reload.done;
        return;
      }
    }
    await Object.assign(this.#nextReload(), { isForced: true }).done;
  }

  onFeedOpening(): void {
    this.#setFeed('opening');
  }

  /** Called just before the feed publishes these facts. */
  onFeedFacts(facts: readonly Fact[]): void {
    const reportedByFeed = this.#running?.reportedByFeed;
    if (reportedByFeed) for (const { id } of facts) reportedByFeed.add(id);
  }

  onFeedPublished(position: Position | undefined): void {
    const running = this.#running;
    if (running) {
      running.isInvalid ||= this.#feed === 'opening';
      running.feedReached = position;
    }
    this.#setFeed({ position });
  }

  onFeedClosed(): void {
    this.#setFeed('closed');
  }

  #setFeed(state: FeedState): void {
    this.#feed = state;
    this.#feedEvents.emit('change');
  }

  #nextReload(): Reload {
    if (this.#waiting) return this.#waiting;
    const reload: Reload = {
      isForced: false,
      isCheck: false,
      countsDrift: false,
      done: this.#serial.run(() => this.#run(reload)),
    };
    return (this.#waiting = reload);
  }

  async #run(reload: Reload): Promise<boolean> {
    this.#waiting = undefined;
    try {
      while (!this.#isGivenUp(reload)) if (await this.#runPass(reload)) return true;
      return false;
    } catch (error) {
      if (reload.isForced) this.#updater.reportFailure(error);
      throw error;
    } finally {
      this.#running = undefined;
    }
  }

  /** Returns false if the pass became invalid and published nothing. */
  async #runPass(reload: Reload): Promise<boolean> {
    const [source, updater] = [this.#source, this.#updater];
    const { directory, searches, reader, layout } = source;
    const { isForced } = reload;
    const minimumPosition = this.#minimumPosition(isForced);
    const confirmed = updater.confirmed.position;
    const draft = updater.newDraft('full');
    const pass: ReadPass = {
      reload,
      from: readPosition(source),
      reportedByFeed: new Set(),
      isInvalid: false,
    };
    this.#running = pass;

    const from = await pass.from;
    assertNotLagging(from, minimumPosition);
    for await (const page of directory.search(searches.subtree(layout.base), this.#signal)) {
      await forEachYielding(page, (entry) => draft.put(reader.read(entry)));
    }
    draft.pruneUnseen();
    const to = await readPosition(source);
    // The pool may have failed over to another server since the first position was read.
    assertNotLagging(to, from);
    await this.#waitForFeed(to);
    if (pass.isInvalid || this.#isGivenUp(reload)) return false;

    const select = (facts: Fact[]): Fact[] =>
      facts.filter(({ id }) => !pass.reportedByFeed.has(id));
    const changed = await updater.publish(draft, {
      from,
      to,
      isForced,
      isServerBehind: lagsBehind(from, confirmed),
      select,
    });
    // Without a feed, a write during the read explains a difference too.
    const isComparable = this.isFeedOpen || isDeepStrictEqual(confirmed, to);
    if (reload.countsDrift && isComparable) updater.reportDrift(changed);
    await updater.confirm({ at: draft.startedAt, position: pass.feedReached ?? from });
    return true;
  }

  /**
   * Without the feed, a read could mix entries from different times. The feed requests another check
   * when it resumes.
   */
  #isGivenUp({ isCheck, isForced }: Reload): boolean {
    return isCheck && !isForced && this.#feed === 'closed';
  }

  /**
   * The position that a server must have reached before it is read. While a feed is open, that is
   * the feed's position. Otherwise a minimum applies only if reads can fail over to another server.
   * If the only server is behind the snapshot, it has been restored from a backup, and waiting
   * would not help.
   */
  #minimumPosition(isForced: boolean): Position | undefined {
    if (typeof this.#feed === 'object') return this.#feed.position;
    const { waitsForReplicas, confirmed } = this.#updater;
    return waitsForReplicas && !isForced ? confirmed.position : undefined;
  }

  async #waitForFeed(position: Position | undefined): Promise<void> {
    const mustWait = (feed: FeedState): boolean =>
      feed !== 'closed' && (feed === 'opening' || lagsBehind(feed.position, position));
    // This wait ends: a stalled feed fails its heartbeat, and every feed closes at shutdown.
    while (mustWait(this.#feed)) await once(this.#feedEvents, 'change');
  }
}
