import type { Awaitable } from './awaitable.ts';
import { runSteps, SYNCHRONOUS_STEPS, type Steps } from './steps.ts';

type Compare<T> = (a: T, b: T) => number;

const ITEMS_PER_STEP = 16;

/** Like `Array.toSorted`. It returns a promise only if there are many items. */
export function sortInSteps<T>(items: readonly T[], compare: Compare<T>): Awaitable<T[]> {
  return runSteps(sortSteps(items, compare));
}

/** A stable merge sort. `Array.sort` cannot be paused, so it gets only short lists. */
export function* sortSteps<T>(items: readonly T[], compare: Compare<T>): Steps<T[]> {
  if (items.length <= SYNCHRONOUS_STEPS) return items.toSorted(compare);
  let runs: T[][] = [];
  for (let start = 0; start < items.length; start += ITEMS_PER_STEP) {
    runs.push(items.slice(start, start + ITEMS_PER_STEP).sort(compare));
    yield;
  }
  while (runs.length > 1) {
    const merged: T[][] = [];
    for (let index = 0; index < runs.length; index += 2)
      merged.push(yield* merge(runs[index] ?? [], runs[index + 1] ?? [], compare));
    runs = merged;
  }
  return runs[0] ?? [];
}

function* merge<T>(left: readonly T[], right: readonly T[], compare: Compare<T>): Steps<T[]> {
  const merged: T[] = [];
  let [leftIndex, rightIndex] = [0, 0];
  while (leftIndex < left.length && rightIndex < right.length) {
    const takesLeft = compare(left[leftIndex] as T, right[rightIndex] as T) <= 0;
    merged.push((takesLeft ? left[leftIndex++] : right[rightIndex++]) as T);
    if (merged.length % ITEMS_PER_STEP === 0) yield;
  }
  return merged.concat(left.slice(leftIndex), right.slice(rightIndex));
}
