/** The part of an array that is needed to search it, and to take a page from it. */
export interface SortedList<T> {
  readonly length: number;
  at(index: number): T | undefined;
  slice(start: number, end: number): T[];
}

export function compareText(a: string, b: string): number {
  return a === b ? 0 : a < b ? -1 : 1;
}

export function sortByKey<T>(items: readonly T[], keyOf: (item: T) => string): T[] {
  return items
    .map((item) => ({ item, key: keyOf(item) }))
    .sort((a, b) => compareText(a.key, b.key))
    .map(({ item }) => item);
}

/**
 * Finds by binary search the index of the first item that matches, or the length of the list if no
 * item matches. All items after a matching item must match too.
 */
export function binarySearchFirst<T>(items: SortedList<T>, matches: (item: T) => boolean): number {
  let [low, high] = [0, items.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (matches(items.at(middle) as T)) high = middle;
    else low = middle + 1;
  }
  return low;
}
