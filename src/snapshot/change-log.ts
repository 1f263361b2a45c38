import type { Logger } from 'pino';
import { chunks } from '../common/chunks.ts';
import { GatewayError } from '../common/errors.ts';
import { SerialQueue } from '../common/serial-queue.ts';
import { binarySearchFirst } from '../common/sorting.ts';
import type { Address } from '../model/address.ts';
import { changesBetween, type ChangeBatch } from './access-events.ts';
import type { Snapshot, SnapshotInfo } from './snapshot.ts';

/** A place in the change log: a snapshot's sequence number, and one of its events. */
export interface Cursor {
  readonly sequence: number;
  /**
   * The number of the event. Event 0 announces the snapshot and has no changes. Infinity means
   * after all events of the snapshot.
   */
  readonly part: number;
}

export interface LogEntry extends Cursor, ChangeBatch {
  readonly snapshot: SnapshotInfo;
  /** The ids of the users in `changesByUserId`. */
  readonly userIds: ReadonlySet<string>;
  /** The folded names of the users in `changes`. */
  readonly usernameKeys: ReadonlySet<string>;
}

interface Waiter {
  readonly after: Cursor;
  readonly filter: (entry: LogEntry) => boolean;
  readonly resolve: (entry: LogEntry | undefined) => void;
  readonly reject: (error: Error) => void;
}

const CHANGES_PER_EVENT = 1_000;

/**
 * The recent changes of access, in order. Each subscriber keeps only a cursor into this log, so a
 * slow subscriber needs no queue and delays nobody. If its cursor becomes older than the log, it
 * gets RESYNC_REQUIRED.
 */
export class ChangeLog {
  readonly #capacity: number;
  readonly #log: Logger;
  readonly #serial = new SerialQueue();
  readonly #waiters = new Set<Waiter>();
  #entries: LogEntry[] = [];
  #size = 0;
  /** The cursor of the newest entry that has been dropped from the log. */
  #lastDropped: Cursor = { sequence: 0, part: 0 };

  /** `capacity` limits the log's size, which is the number of changes plus the number of events. */
  constructor(capacity: number, log: Logger) {
    this.#capacity = capacity;
    this.#log = log;
  }

  /** The number of subscribers that are waiting for the next entry. */
  get waiting(): number {
    return this.#waiters.size;
  }

  /**
   * Computes and appends the changes of a new snapshot. This runs in the background, so it does not
   * delay later snapshots.
   */
  record(before: Snapshot, after: Snapshot, touched: readonly Address[]): void {
    const { sequence } = after.info;
    let part = 0;
    const append = (batch: ChangeBatch): void => {
      this.#append({
        sequence,
        part: part++,
        snapshot: after.info,
        ...batch,
        userIds: new Set(batch.changesByUserId.map(({ user }) => user.id)),
        usernameKeys: new Set(batch.changes.map(({ user }) => user.nameKey)),
      });
    };
    this.#serial
      .run(async () => {
        append({ changes: [], changesByUserId: [] });
        for await (const batch of changesBetween(before.graph, after.graph, touched))
          splitIntoEvents(batch).forEach(append);
      })
      .catch((error: unknown) => {
        this.#log.error(
          { err: error },
          'The access changes of a new snapshot could not be computed',
        );
        [this.#entries, this.#size, this.#lastDropped] = [[], 0, { sequence, part }];
        this.interrupt(resyncRequiredError());
      });
  }

  /** Throws RESYNC_REQUIRED unless the log still has every entry after the cursor. */
  assertResumable(after: Cursor): void {
    if (isAfter(this.#lastDropped, after)) throw resyncRequiredError();
  }

  /**
   * Waits for the first entry after the cursor that passes the filter. Returns undefined if
   * `signal` aborts.
   */
  async next(
    after: Cursor,
    filter: Waiter['filter'],
    signal: AbortSignal,
  ): Promise<LogEntry | undefined> {
    if (signal.aborted) return undefined;
    this.assertResumable(after);
    const entries = this.#entries;
    const first = binarySearchFirst(entries, (entry) => isAfter(entry, after));
    for (let index = first; index < entries.length; index++) {
      const entry = entries[index];
      if (entry && filter(entry)) return entry;
    }
    let stopWaiting = (): void => undefined;
    try {
      return await new Promise((resolve, reject) => {
        const waiter = { after, filter, resolve, reject };
        stopWaiting = () => {
          this.#waiters.delete(waiter);
          resolve(undefined);
        };
        this.#waiters.add(waiter);
        signal.addEventListener('abort', stopWaiting);
      });
    } finally {
      signal.removeEventListener('abort', stopWaiting);
    }
  }

  /** Rejects every waiting call of `next` with this error. */
  interrupt(error: Error): void {
    for (const waiter of this.#waiters) waiter.reject(error);
    this.#waiters.clear();
  }

  #append(entry: LogEntry): void {
    this.#entries.push(entry);
    this.#size += entrySize(entry);
    if (this.#size > this.#capacity * 1.1) this.#dropOldest();
    for (const waiter of this.#waiters) {
      if (!isAfter(entry, waiter.after) || !waiter.filter(entry)) continue;
      this.#waiters.delete(waiter);
      waiter.resolve(entry);
    }
  }

  /** Drops the oldest entries, about a tenth of the log at once, so that copying is rare. */
  #dropOldest(): void {
    let count = 0;
    for (const entry of this.#entries) {
      if (this.#size - entrySize(entry) < this.#capacity) break;
      this.#size -= entrySize(entry);
      this.#lastDropped = { sequence: entry.sequence, part: entry.part };
      count++;
    }
    this.#entries = this.#entries.slice(count);
  }
}

export function resyncRequiredError(): GatewayError {
  return new GatewayError(
    'RESYNC_REQUIRED',
    "The cursor is unknown here, or older than the history kept. Query again, and subscribe after that snapshot's revision.",
  );
}

function isAfter(a: Cursor, b: Cursor): boolean {
  return a.sequence === b.sequence ? a.part > b.part : a.sequence > b.sequence;
}

function splitIntoEvents({ changes, changesByUserId }: ChangeBatch): ChangeBatch[] {
  if (changes === changesByUserId)
    return chunks(changes, CHANGES_PER_EVENT).map((part) => ({
      changes: part,
      changesByUserId: part,
    }));
  return [
    ...chunks(changes, CHANGES_PER_EVENT).map((part) => ({ changes: part, changesByUserId: [] })),
    ...chunks(changesByUserId, CHANGES_PER_EVENT).map((part) => ({
      changes: [],
      changesByUserId: part,
    })),
  ];
}

function entrySize({ changes, changesByUserId }: LogEntry): number {
  return Math.max(changes.length, changesByUserId.length) + 1;
}
