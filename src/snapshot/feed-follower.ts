import type { Logger } from 'pino';
import { currentMoment } from '../common/clock.ts';
import type { DirectoryInfo, FeedEvent, Position } from '../directory/directory.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import { emptyFact, type Fact } from '../model/fact.ts';
import { MovedBranches } from './moved-branches.ts';
import { assertNotLagging, lagsBehind, readPosition } from './position.ts';
import type { Reloads } from './reloads.ts';
import type { SnapshotDraft } from './snapshot-draft.ts';
import type { Updater } from './updater.ts';

export interface FollowDependencies {
  readonly source: GraphDirectory;
  readonly updater: Updater;
  readonly reloads: Reloads;
  readonly log: Logger;
  readonly signal: AbortSignal;
}

type CurrentEvent = Extract<FeedEvent, { type: 'current' }>;

/** How many milliseconds a draft may wait for the feed to catch up with a separate search. */
const MAX_CATCH_UP_WAIT = 500;

/**
 * Turns a server's change feed into snapshots, and resumes the feed after a lost connection. The
 * feed's changes are collected in a draft, which is published when the feed has caught up. A
 * position says how far a server or a feed is in the history of writes.
 */
export class FeedFollower {
  readonly #dependencies: FollowDependencies;
  readonly #verifyInterval: number;
  readonly #moves: MovedBranches;
  /** Whether the server has entries outside the base, so that a branch can move out of the base. */
  readonly #hasEntriesOutsideBase: boolean;
  /**
   * False for Active Directory's DirSync, which the gateway must ask for changes at intervals. A
   * draft that waited for that feed would be delayed by a full interval.
   */
  readonly #isPushed: boolean;
  /** The server's marker for the point from which the feed can resume. */
  #cookie: string | undefined;
  /**
   * The server's position after the reads that may be ahead of the feed (see `#completeDraft`), and
   * the time until which the draft waits for the feed to get there.
   */
  #readAhead: { readonly position: Position | undefined; readonly until: number } | undefined;
  /** When the next reload should verify the feed's result, or Infinity if no reload is planned. */
  #verifyAt = Infinity;
  /**
   * Counts the signs that the server's history differs from the snapshot's, as after a restore. The
   * snapshot is not confirmed as current until a reload has run after the latest sign.
   */
  #historyMismatches = 0;
  #verifiedMismatches = 0;

  constructor(dependencies: FollowDependencies, info: DirectoryInfo, verifyInterval: number) {
    const { base } = dependencies.source.layout;
    this.#dependencies = dependencies;
    this.#verifyInterval = verifyInterval;
    this.#moves = new MovedBranches(dependencies.source);
    this.#hasEntriesOutsideBase = !info.namingContexts.some((context) => context.equals(base));
    this.#isPushed = info.feed !== 'dirsync';
  }

  get canResume(): boolean {
    return this.#cookie !== undefined;
  }

  /** Makes the next connection read all entries, and not resume from the cookie. */
  startOver(): void {
    this.#cookie = undefined;
  }

  /** Follows one connection until it fails. Calls `onCurrent` each time the feed has caught up. */
  async follow(onCurrent: () => void): Promise<void> {
    const { source, updater, reloads, signal } = this.#dependencies;
    const { position } = updater.confirmed;
    if (updater.waitsForReplicas) assertNotLagging(await readPosition(source), position);
    // A server that was restored from a backup may accept a cookie from a history that it has lost.
    // So every resumed feed is verified by a reload.
    if (this.canResume) this.#verifyAt = 0;
    const watch = { ...source.searches.subtree(source.layout.base), cookie: this.#cookie };
    let draft = updater.newDraft(this.canResume ? 'changes' : 'full');
    reloads.onFeedOpening();
    try {
      for await (const events of source.directory.watch(watch, signal)) {
        for (const event of events) {
          if (event.type !== 'current') this.#applyEvent(event, draft);
          else if (await this.#publish(event, draft)) {
            draft = updater.newDraft('changes');
            onCurrent();
          }
        }
      }
    } finally {
      this.#readAhead = undefined;
      reloads.onFeedClosed();
    }
  }

  #applyEvent(event: Exclude<FeedEvent, CurrentEvent>, draft: SnapshotDraft): void {
    if (event.type === 'entry') {
      const fact = this.#dependencies.source.reader.read(event.entry);
      this.#moves.onEntry(fact, draft);
      draft.put(fact);
    } else if (event.type === 'deleted') {
      for (const id of event.ids) {
        this.#moves.onDeleted(id, draft, this.#hasEntriesOutsideBase);
        draft.put(emptyFact(id));
      }
    } else if (event.type === 'present') {
      // If the feed reports an unknown entry as unchanged, a backup may have brought the entry
      // back.
      for (const id of event.ids) if (!draft.markSeen(id)) this.#historyMismatches++;
    } else {
      draft.pruneUnseen();
    }
  }

  /** Publishes the draft. Returns false if the draft must first wait for more of the feed. */
  async #publish({ cookie, position }: CurrentEvent, draft: SnapshotDraft): Promise<boolean> {
    const { updater, reloads } = this.#dependencies;
    const at = currentMoment();
    if (updater.waitsForReplicas && draft.isFull)
      assertNotLagging(position, updater.confirmed.position);
    if (!(await this.#completeDraft(draft, position))) return false;

    const to = this.#readAhead?.position ?? position;
    const select = (facts: Fact[]): Fact[] => {
      reloads.onFeedFacts(facts);
      return facts;
    };
    const isServerBehind = lagsBehind(position, updater.confirmed.position);
    await updater.publish(draft, { from: position, to, isServerBehind, select });
    reloads.onFeedPublished(position);
    if (draft.deletesUnseen) this.#moves.forgetPruned(draft);
    this.#cookie = cookie ?? this.#cookie;
    this.#readAhead = undefined;
    if (this.#historyMismatches === this.#verifiedMismatches)
      await updater.confirm({ at, position });
    this.#verifyWhenDue();
    return true;
  }

  /**
   * Reads any moved branches, and returns whether the draft is ready to publish.
   *
   * A moved branch is read in its current state, which may be ahead of the feed. The same is true
   * of the entries that a feed sends when it opens. Mixing those newer entries with the feed's
   * older changes could publish a state that never existed, so the draft waits until the feed has
   * reached the position of those reads, or until `MAX_CATCH_UP_WAIT` ends.
   */
  async #completeDraft(draft: SnapshotDraft, position: Position | undefined): Promise<boolean> {
    const { source, signal } = this.#dependencies;
    const hasRead = await this.#moves.readAffectedBranches(draft, signal);
    if (this.#isPushed && (hasRead || (draft.deletesUnseen && !this.#readAhead))) {
      const until = this.#readAhead?.until ?? performance.now() + MAX_CATCH_UP_WAIT;
      this.#readAhead = { position: await readPosition(source), until };
      assertNotLagging(this.#readAhead.position, position);
    }
    const ahead = this.#readAhead;
    return !ahead || !lagsBehind(position, ahead.position) || performance.now() > ahead.until;
  }

  /**
   * Starts a reload in parallel with the feed, if the feed alone may have left the snapshot wrong.
   */
  #verifyWhenDue(): void {
    const { updater, reloads } = this.#dependencies;
    const verifyLater = (): void => {
      this.#verifyAt = Math.min(this.#verifyAt, performance.now() + this.#verifyInterval);
    };
    if (updater.isReloadBlocked) verifyLater();
    if (performance.now() < this.#verifyAt) return;
    this.#verifyAt = Infinity;
    const mismatches = this.#historyMismatches;
    reloads.request().then(
      () => (this.#verifiedMismatches = mismatches),
      (error: unknown) => {
        updater.reportFailure(error);
        verifyLater();
      },
    );
  }
}
