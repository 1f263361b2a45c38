import { GatewayError } from '../graph/errors.ts';
import type { AccessChange } from '../graph/impact.ts';
import { foldName } from '../graph/name.ts';
import { byId, byName, notFound, type NodeRef } from '../graph/node-ref.ts';
import type { StoreReader } from '../graph/store/store-reader.ts';
import type { Cursor, LogEntry } from '../snapshot/change-log.ts';
import type { SnapshotInfo } from '../snapshot/publisher.ts';
import { graphOf, type Snapshots } from '../snapshot/snapshots.ts';
import type { Identity } from './identity.ts';
import { seesHolding } from './sight.ts';
import { View } from './view.ts';
import { activeUserOf, viewerOf, type Policy } from './viewer.ts';

export interface AccessFilter {
  readonly user?: NodeRef;
  readonly system?: string;
  readonly after?: string;
}

export interface WatchEvent {
  readonly cursor: string;
  readonly snapshot: SnapshotInfo;
  readonly changes: readonly AccessChange[];
}

/** One caller's subscriptions. Their rights are worked out afresh for every event. */
export class Watch {
  readonly #snapshots: Snapshots;
  readonly #identity: Identity;
  readonly #policy: Policy;
  readonly #onView: (view: View) => void;

  /** Before each event, `onView` gets the view for whatever is asked under that event. */
  constructor(
    snapshots: Snapshots,
    identity: Identity,
    policy: Policy,
    onView: (view: View) => void,
  ) {
    this.#onView = onView;
    this.#snapshots = snapshots;
    this.#identity = identity;
    this.#policy = policy;
  }

  async snapshots(): Promise<AsyncIterableIterator<WatchEvent>> {
    await this.#snapshots.ready();
    await this.#view(this.#graph());
    return this.#stream(
      this.#snapshots.cursorAfter(undefined),
      ({ part }) => part === 0,
      () => [],
    );
  }

  async accessChanges(filter: AccessFilter): Promise<AsyncIterableIterator<WatchEvent>> {
    await this.#snapshots.ready();
    const start = this.#snapshots.cursorAfter(filter.after);
    const userId = await this.#checkFilter(filter);
    const systemKey = filter.system === undefined ? undefined : foldName(filter.system);
    const isAsked = ({ user, role }: AccessChange): boolean =>
      (userId ?? user.id) === user.id && (systemKey ?? role.systemNameKey) === role.systemNameKey;

    return this.#stream(
      start,
      ({ userIds }) => (userId === undefined ? userIds.size > 0 : userIds.has(userId)),
      ({ changes }, { viewer }, graph) => {
        const visible = changes.filter(isAsked).filter(({ user, role }) => {
          // A user who has since left the caller's branch is judged by where they are now.
          const [moved] = graph.find('user', byId(user.id));
          return seesHolding(viewer, { user: moved ?? user, role });
        });
        return visible.length > 0 ? visible : undefined;
      },
    );
  }

  /** A stream that could never speak would look like "no changes", so it is refused. */
  async #checkFilter({ user: ref, system }: AccessFilter): Promise<string | undefined> {
    const view = await this.#view(this.#graph());
    const { viewer } = view;
    const user = ref && (await view.find('user', ref));
    if (ref && !user) throw notFound('user', ref);
    if (user) await view.effectiveRoles(user, system);
    else if (system !== undefined && viewer.user) await view.effectiveRoles(viewer.user, system);
    else if (system !== undefined && !(await view.find('system', byName(system)))) {
      throw notFound('system', byName(system));
    }
    return user?.id;
  }

  #stream(
    start: Cursor,
    wants: (entry: LogEntry) => boolean,
    select: (
      entry: LogEntry,
      view: View,
      graph: StoreReader,
    ) => readonly AccessChange[] | undefined,
  ): AsyncIterableIterator<WatchEvent> {
    const closing = new AbortController();
    const wakes = (entry: LogEntry): boolean =>
      wants(entry) || (entry.part === 0 && !this.#isStillActive());
    let cursor = start;
    // Not a generator: one that is waiting cannot be returned from until its next event.
    const stream: AsyncIterableIterator<WatchEvent> = {
      [Symbol.asyncIterator]: () => stream,
      next: async () => {
        for (;;) {
          const entry = await this.#snapshots.changes.next(cursor, wakes, closing.signal);
          if (!entry) return { done: true, value: undefined };
          cursor = entry;
          const graph = this.#graph();
          const view = await this.#view(graph);
          const changes = wants(entry) && select(entry, view, graph);
          if (!changes) continue;
          const { snapshot } = entry;
          this.#onView(view);
          return { value: { snapshot, changes, cursor: this.#snapshots.formatCursor(entry) } };
        }
      },
      return: () => {
        closing.abort();
        return Promise.resolve({ done: true, value: undefined });
      },
    };
    return stream;
  }

  #isStillActive(): boolean {
    const graph = this.#snapshots.latest?.graph;
    if (this.#identity.kind === 'service' || !graph) return true;
    return activeUserOf(graph, this.#identity) !== undefined;
  }

  #graph(): StoreReader {
    const snapshot = this.#snapshots.current;
    if (snapshot) return graphOf(snapshot);
    throw new GatewayError(
      'STALE_DATA',
      'The snapshot is behind the directory. Subscribe again shortly.',
    );
  }

  async #view(graph: StoreReader): Promise<View> {
    return new View(graph, await viewerOf(graph, this.#identity, this.#policy));
  }
}
