import type { Logger } from 'pino';
import { currentMoment, type Moment } from '../common/clock.ts';
import { SerialQueue } from '../common/serial-queue.ts';
import type { DirectoryInfo, FeedEvent, Position } from '../directory/directory.ts';
import type { GraphDirectory } from '../directory/graph-directory.ts';
import { emptyFact, type Fact } from '../model/fact.ts';
import { FullChecks, type FullCheckOptions } from './full-checks.ts';
import { MovedBranches } from './moved-branches.ts';
import { assertNotLagging, lagsBehind, readPosition } from './position.ts';
import { ReadAhead } from './read-ahead.ts';
import type { Reloads } from './reloads.ts';
import { SideEffectTracker } from './side-effects/side-effect-tracker.ts';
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

/** The state of one connection of the feed. */
interface Connection {
  /** The server's position just before the connection opened. */
  readonly openedAt: Position | undefined;
  readonly onCurrent: () => void;
  draft: SnapshotDraft;
  readAhead: ReadAhead;
  /** The last event, if it said that the feed has caught up, and when it arrived. */
  current?: CurrentEvent & { readonly at: Moment };
}

/**
 * Turns a server's change feed into snapshots, and resumes the feed after a lost connection. The
 * feed's changes are collected in a draft, which is published when the feed has caught up. A
 * position says how far a server or a feed is in the history of writes.
 */
export class FeedFollower {
  readonly #dependencies: FollowDependencies;
  /** The feed for a persistent search sends all entries of a moved branch by itself. */
  readonly #moves: MovedBranches | undefined;
  readonly #checks: FullChecks;
  /** Only OpenLDAP's feed needs this. The other feeds find side effects by themselves. */
  readonly #sideEffects: SideEffectTracker | undefined;
  /** Whether the server has entries outside the base, so that a branch can move out of the base. */
  readonly #hasEntriesOutsideBase: boolean;
  /**
   * False for Active Directory's DirSync, which the gateway must ask for changes at intervals. A
   * draft that waited for that feed would be delayed by a full interval.
   */
  readonly #isPushed: boolean;
  readonly #listInterval: number;
  /** Keeps the feed's events and the timer from working on the draft at the same time. */
  readonly #serial = new SerialQueue();
  /** The server's marker for the point from which the feed can resume. */
  #cookie: string | undefined;

  constructor(dependencies: FollowDependencies, info: DirectoryInfo, options: FullCheckOptions) {
    const { source, reloads, updater, signal } = dependencies;
    const { base } = source.layout;
    this.#dependencies = dependencies;
    this.#moves = info.feed === 'psearch' ? undefined : new MovedBranches(source);
    this.#checks = new FullChecks(reloads, updater, options);
    this.#sideEffects = info.feed === 'sync' ? new SideEffectTracker(source, signal) : undefined;
    this.#hasEntriesOutsideBase = !info.namingContexts.some((context) => context.equals(base));
    this.#isPushed = info.feed !== 'dirsync';
    this.#listInterval = options.refreshInterval;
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
    const openedAt = await readPosition(source);
    if (updater.waitsForReplicas) assertNotLagging(openedAt, position);
    // A server that was restored from a backup may accept a cookie from a history that it has lost.
    if (this.canResume) this.#checks.request('unexpected');
    const search = this.#sideEffects?.feedSearch ?? source.searches.subtree(source.layout.base);
    // No variable here may keep the first draft, because its loader takes 16 MB.
    const connection: Connection = {
      openedAt,
      onCurrent,
      draft: updater.newDraft(this.canResume ? 'changes' : 'full'),
      readAhead: new ReadAhead(source),
    };
    let timer: NodeJS.Timeout | undefined;
    const run = (step: () => Promise<void>): Promise<void> =>
      this.#serial.run(async () => {
        clearTimeout(timer);
        await step();
        const delay = (this.#sideEffects?.nextReadAt ?? Infinity) - performance.now();
        // While a draft waits for the feed, the next event continues the work.
        if (delay < Infinity && connection.current && !connection.readAhead.isWaiting)
          timer = setTimeout(wake, Math.max(1, delay));
      });
    const wake = (): void => {
      run(() => this.#publishIfCurrent(connection)).catch(updater.reportFailure.bind(updater));
    };
    updater.awaitedWrites.on('wait', wake);
    reloads.onFeedOpening();
    try {
      const request = { ...search, cookie: this.#cookie, listInterval: this.#listInterval };
      const feed = source.directory.watch(request, signal);
      for await (const events of feed) await run(() => this.#onEvents(events, connection));
    } finally {
      updater.awaitedWrites.off('wait', wake);
      await run(() => Promise.resolve((connection.current = undefined)));
      reloads.onFeedClosed();
    }
  }

  async #onEvents(events: readonly FeedEvent[], connection: Connection): Promise<void> {
    const at = currentMoment();
    const replaced = await this.#sideEffects?.replaceComputedEntries(events);
    if (replaced) connection.readAhead.onRead();
    for (const event of replaced ?? events) {
      connection.current = event.type === 'current' ? { ...event, at } : undefined;
      if (connection.current?.needsFullCheck) this.#checks.request('expected');
      if (event.type === 'current') await this.#publishIfCurrent(connection);
      else this.#applyEvent(event, connection);
    }
  }

  #applyEvent(event: Exclude<FeedEvent, CurrentEvent>, { draft, readAhead }: Connection): void {
    if (event.type === 'entry') {
      const fact = this.#dependencies.source.reader.read(event.entry);
      this.#moves?.onEntry(fact, draft);
      draft.put(fact);
    } else if (event.type === 'deleted') {
      for (const id of event.ids) {
        this.#moves?.onDeleted(id, draft, this.#hasEntriesOutsideBase);
        draft.put(emptyFact(id));
      }
    } else if (event.type === 'present') {
      // If the feed reports an unknown entry as unchanged, a backup may have brought the entry
      // back.
      for (const id of event.ids) if (!draft.markSeen(id)) this.#checks.onHistoryMismatch();
    } else {
      draft.pruneUnseen();
      // The entries that a feed sends when it opens are the results of a search.
      readAhead.onRead();
    }
  }

  /** Completes the draft, and publishes it unless it must first wait for more of the feed. */
  async #publishIfCurrent(connection: Connection): Promise<void> {
    const { source, updater, reloads, signal } = this.#dependencies;
    const { draft, readAhead, current } = connection;
    if (!current) return;
    const { cookie, position, at } = current;
    const readAt = performance.now();
    if (updater.waitsForReplicas && draft.isFull)
      assertNotLagging(position, updater.confirmed.position);
    if (await this.#moves?.readAffectedBranches(draft, signal)) readAhead.onRead();
    if (await this.#sideEffects?.readInto(draft)) readAhead.onRead();
    if (this.#isPushed && (await readAhead.mustWaitForFeed(position))) return;

    const to = readAhead.position ?? position;
    const select = (facts: Fact[]): Fact[] => {
      reloads.onFeedFacts(facts);
      return facts;
    };
    const isServerBehind = lagsBehind(position, updater.confirmed.position);
    await updater.publish(draft, { from: position, to, isServerBehind, select });
    reloads.onFeedPublished(position);
    if (draft.deletesUnseen) this.#moves?.forgetPruned(draft);
    this.#cookie = cookie ?? this.#cookie;
    connection.draft = updater.newDraft('changes');
    connection.readAhead = new ReadAhead(source);
    // A full read does not show what was renamed or deleted while it ran.
    const mayLackSideEffects = draft.isFull && lagsBehind(connection.openedAt, to);
    if (this.#sideEffects && (this.#sideEffects.onPublished() || mayLackSideEffects))
      this.#checks.request('expected');
    if (this.#checks.isFeedTrusted) await updater.confirm({ at, position }, readAt);
    this.#checks.startIfDue();
    connection.onCurrent();
  }
}
