import { setImmediate as nextTurn } from 'node:timers/promises';
import { GatewayError } from '../common/errors.ts';
import type { AccessChange } from '../graph/impact.ts';
import type { NodeRef } from '../model/node-ref.ts';
import type { User } from '../model/nodes.ts';
import type { Cursor, LogEntry } from '../snapshot/change-log.ts';
import type { SnapshotInfo } from '../snapshot/snapshot.ts';
import { snapshotReader } from '../snapshot/snapshot.ts';
import type { Snapshots } from '../snapshot/snapshots.ts';
import type { StoreReader } from '../store/store-reader.ts';
import type { Identity } from './identity.ts';
import { accessTopic, permissionLostError, type Topic } from './subscription-topic.ts';
import { View } from './view.ts';
import { findActiveUser, resolveViewer, type GlobalAdminPolicy, type Viewer } from './viewer.ts';

export interface AccessChangeFilter {
  readonly user?: NodeRef;
  readonly system?: string;
  readonly after?: string;
}

export interface SubscriptionEvent {
  readonly cursor: string;
  readonly snapshot: SnapshotInfo;
  readonly changes: readonly AccessChange[];
}

/**
 * A stream yields to the event loop after this many entries. Otherwise, skipping a long backlog
 * that the caller may not see would block other work.
 */
const ENTRIES_PER_TURN = 64;

/** Opens the subscriptions of one caller. The caller's rights are computed again for each event. */
export class ViewerSubscriptions {
  readonly #snapshots: Snapshots;
  readonly #identity: Identity;
  readonly #policy: GlobalAdminPolicy;
  readonly #onView: (view: View | undefined) => void;

  /**
   * Before each event, `onView` receives the view with which the event's fields are resolved.
   * Afterwards it receives undefined, because a view reads one version of the graph. While the view
   * is kept, the old values that every later change overwrites must stay in memory.
   */
  constructor(
    snapshots: Snapshots,
    identity: Identity,
    policy: GlobalAdminPolicy,
    onView: (view: View | undefined) => void,
  ) {
    this.#onView = onView;
    this.#snapshots = snapshots;
    this.#identity = identity;
    this.#policy = policy;
  }

  async snapshots(): Promise<AsyncIterableIterator<SubscriptionEvent>> {
    await this.#snapshots.ready();
    const { viewer } = await this.#createView(this.#currentGraph());
    return this.#openStream(viewer, this.#snapshots.cursorAfter(undefined), {
      matches: ({ part }) => part === 0,
      selectChanges: () => [],
    });
  }

  async accessChanges(
    filter: AccessChangeFilter,
  ): Promise<AsyncIterableIterator<SubscriptionEvent>> {
    await this.#snapshots.ready();
    const start = this.#snapshots.cursorAfter(filter.after);
    const view = await this.#createView(this.#currentGraph());
    return this.#openStream(
      view.viewer,
      start,
      await accessTopic(view, filter.user, filter.system),
    );
  }

  #openStream(
    subscriber: Viewer,
    start: Cursor,
    topic: Topic,
  ): AsyncIterableIterator<SubscriptionEvent> {
    const closing = new AbortController();
    const shouldWake = (entry: LogEntry): boolean =>
      topic.matches(entry) || this.#mayRevokeAccess(entry, topic, subscriber);
    let cursor = start;
    // This is not a generator, because a waiting generator cannot be closed before its next event.
    const stream: AsyncIterableIterator<SubscriptionEvent> = {
      [Symbol.asyncIterator]: () => stream,
      next: async () => {
        this.#onView(undefined);
        for (let entryCount = 1; ; entryCount++) {
          const entry = await this.#snapshots.changes.next(cursor, shouldWake, closing.signal);
          if (!entry) return { done: true, value: undefined };
          cursor = { sequence: entry.sequence, part: entry.part };
          const value = await this.#buildEvent(entry, topic, subscriber);
          if (value) return { value };
          if (entryCount % ENTRIES_PER_TURN === 0) await nextTurn();
        }
      },
      return: () => {
        closing.abort();
        return Promise.resolve({ done: true, value: undefined });
      },
    };
    return stream;
  }

  /** Throws if the caller has lost the permission to subscribe, even if there is no event. */
  async #buildEvent(
    entry: LogEntry,
    topic: Topic,
    subscriber: Viewer,
  ): Promise<SubscriptionEvent | undefined> {
    const graph = this.#currentGraph();
    const view = await this.#createView(graph);
    const { viewer } = view;
    if (viewer.user?.id !== subscriber.user?.id)
      throw new GatewayError('UNAUTHENTICATED', 'The credentials now belong to another user.');
    if (topic.isStillAllowed && !topic.isStillAllowed(viewer, graph))
      throw permissionLostError(viewer);
    const changes = topic.matches(entry) ? topic.selectChanges(entry, viewer, graph) : undefined;
    if (!changes) return undefined;
    this.#onView(view);
    return { snapshot: entry.snapshot, changes, cursor: this.#snapshots.formatCursor(entry) };
  }

  /** Whether the entry announces the latest snapshot, in which the caller may have lost access. */
  #mayRevokeAccess(
    { sequence, part }: LogEntry,
    { isStillAllowed }: Topic,
    subscriber: Viewer,
  ): boolean {
    const { latest } = this.#snapshots;
    if (this.#identity.kind === 'service' || part > 0 || sequence !== latest?.info.sequence) {
      return false;
    }
    if (isStillAllowed) return true;
    // A snapshot is in memory, so the look-up returns no promise.
    const user = findActiveUser(latest.graph, this.#identity) as User | undefined;
    return user?.id !== subscriber.user?.id;
  }

  #currentGraph(): StoreReader {
    const snapshot = this.#snapshots.current;
    if (snapshot) return snapshotReader(snapshot);
    throw new GatewayError(
      'STALE_DATA',
      'The snapshot is behind the directory. Subscribe again shortly.',
    );
  }

  async #createView(graph: StoreReader): Promise<View> {
    return new View(graph, await resolveViewer(graph, this.#identity, this.#policy));
  }
}
