import { binarySearchFirst, sortByKey, type SortedList } from '../common/sorting.ts';
import {
  changeKey,
  listAccessChanges,
  type AccessChange,
  type UserAccessChanges,
} from '../graph/impact.ts';
import { nodeKey } from '../model/order.ts';

/**
 * The changes of many users as one list, sorted by `changeKey`. A wide change can have millions of
 * items, so each item is created only when it is read.
 */
export class AccessChangeList implements SortedList<AccessChange> {
  readonly length: number = 0;
  readonly #users: readonly UserAccessChanges[];
  /** For each user, the index after that user's last change. */
  readonly #ends: number[] = [];

  constructor(changes: readonly UserAccessChanges[]) {
    this.#users = sortByKey(changes, ({ user }) => nodeKey(user));
    for (const { gained, lost } of this.#users)
      this.#ends.push((this.length += gained.length + lost.length));
  }

  at(index: number): AccessChange | undefined {
    return this.slice(index, index + 1)[0];
  }

  slice(start: number, end: number): AccessChange[] {
    const first = binarySearchFirst(this.#ends, (userEnd) => userEnd > start);
    const last = binarySearchFirst(this.#ends, (userEnd) => userEnd >= end);
    const offset = this.#ends[first - 1] ?? 0;
    return this.#users
      .slice(first, last + 1)
      .flatMap((changes) => sortByKey(listAccessChanges(changes), changeKey))
      .slice(start - offset, end - offset);
  }
}
