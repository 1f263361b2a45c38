import { setImmediate as nextTurn } from 'node:timers/promises';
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

/** The changes of an entry that make an event for this viewer; undefined for no event. */
type Select = (
  entry: LogEntry,
  view: View,
  graph: StoreReader,
) => readonly AccessChange[] | undefined;

/** A backlog that the caller may not see would otherwise be skipped without a pause. */
const ENTRIES_PER_TURN = 64;

/** One caller's subscriptions. Their rights are worked out afresh for every event. */
export class Watch {
  readonly #snapshots: Snapshots;
  readonly #identity: Identity;
  readonly #policy: Policy;
  readonly #onView: (view: View | undefined) => void;

  /**
   * Before each event, `onView` gets the view for whatever is asked under that event. Afterwards it
   * gets undefined, since a view that is kept keeps every later change of the store in memory.
   */
  constructor(
    snapshots: Snapshots,
    identity: Identity,
    policy: Policy,
    onView: (view: View | undefined) => void,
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
          // What has since left the caller's branch is judged by where it is now.
          const [userNow = user] = graph.find('user', byId(user.id));
          const [roleNow = role] = graph.find('role', byId(role.id));
          return seesHolding(viewer, { user: userNow, role: roleNow });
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
    select: Select,
  ): AsyncIterableIterator<WatchEvent> {
    const closing = new AbortController();
    const wakes = (entry: LogEntry): boolean => wants(entry) || this.#disablesCaller(entry);
    let cursor = start;
    // Not a generator: one that is waiting cannot be returned from until its next event.
    const stream: AsyncIterableIterator<WatchEvent> = {
      [Symbol.asyncIterator]: () => stream,
      next: async () => {
        this.#onView(undefined);
        for (let seen = 1; ; seen++) {
          const entry = await this.#snapshots.changes.next(cursor, wakes, closing.signal);
          if (!entry) return { done: true, value: undefined };
          cursor = { sequence: entry.sequence, part: entry.part };
          const value = await this.#eventOf(entry, wants(entry) ? select : undefined);
          if (value) return { value };
          if (seen % ENTRIES_PER_TURN === 0) await nextTurn();
        }
      },
      return: () => {
        closing.abort();
        return Promise.resolve({ done: true, value: undefined });
      },
    };
    return stream;
  }

  /** Throws if the caller may no longer watch, whether or not there is anything to select. */
  async #eventOf(entry: LogEntry, select: Select | undefined): Promise<WatchEvent | undefined> {
    const graph = this.#graph();
    const view = await this.#view(graph);
    const changes = select?.(entry, view, graph);
    if (!changes) return undefined;
    this.#onView(view);
    return { snapshot: entry.snapshot, changes, cursor: this.#snapshots.formatCursor(entry) };
  }

  /** Whether the entry announces the latest snapshot, and the caller is no active user in it. */
  #disablesCaller({ sequence, part }: LogEntry): boolean {
    const { latest } = this.#snapshots;
    if (this.#identity.kind === 'service' || part > 0 || sequence !== latest?.info.sequence) {
      return false;
    }
    return activeUserOf(latest.graph, this.#identity) === undefined;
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
