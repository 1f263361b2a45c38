import { LRUCache } from 'lru-cache';
import type { Awaitable } from '../common/awaitable.ts';
import type { GraphReader } from './graph-reader.ts';

const MAX_ROWS = 1_000_000;

type Lists<T> = LRUCache<string, Awaitable<readonly T[]>>;

/**
 * Caches long lists for the lifetime of their reader, so that the next page of a list costs only a
 * binary search. The state of a reader never changes, so the cache needs no invalidation. Requests
 * for a list that is still being computed share that calculation.
 */
export class ListCache<T> {
  readonly #byReader = new WeakMap<GraphReader, Lists<T>>();

  get(
    graph: GraphReader,
    key: string,
    compute: () => Awaitable<readonly T[]>,
  ): Awaitable<readonly T[]> {
    const lists = this.#cacheFor(graph);
    const cached = lists.get(key);
    if (cached) return cached;
    const list = compute();
    lists.set(key, list);
    if (list instanceof Promise) {
      list.then(
        (rows) => lists.set(key, rows),
        () => lists.delete(key),
      );
    }
    return list;
  }

  #cacheFor(graph: GraphReader): Lists<T> {
    const lists: Lists<T> =
      this.#byReader.get(graph) ??
      new LRUCache({
        maxSize: MAX_ROWS,
        sizeCalculation: (list, key) =>
          Math.min(MAX_ROWS, (list instanceof Promise ? 0 : list.length) + key.length + 50),
      });
    this.#byReader.set(graph, lists);
    return lists;
  }
}
