import type { Awaitable } from './awaitable.ts';

/**
 * A calculation that can be paused at each `yield`. A step should take microseconds. The data that
 * the calculation reads must not change while it is paused, which is true for a snapshot's reader.
 */
export type Steps<T> = Generator<undefined, T>;

/** A calculation with at most this many steps gives its result without a promise. */
export const SYNCHRONOUS_STEPS = 1_000;
const STEPS_BETWEEN_CLOCK_READS = 16;
const SLICE_MILLISECONDS = 8;

interface PausedCalculation {
  /** Runs some steps. Returns true if the calculation has ended, and its promise is settled. */
  advance(): boolean;
}

/** The oldest comes first. There is one list for the process, because it has one event loop. */
const paused: PausedCalculation[] = [];

export function countPausedCalculations(): number {
  return paused.length;
}

/** Returns the result of a short calculation at once, and continues a long one between requests. */
export function runSteps<T>(steps: Steps<T>): Awaitable<T> {
  const result = advance(steps, SYNCHRONOUS_STEPS);
  return result.done ? result.value : runStepsLater(steps);
}

/** Runs a calculation in time slices, which begin in the next turn of the event loop. */
export function runStepsLater<T>(steps: Steps<T>): Promise<T> {
  return new Promise((resolve, reject: (error: Error) => void) => {
    if (paused.length === 0) setImmediate(runSlice, true);
    paused.push({
      advance() {
        try {
          const result = advance(steps, STEPS_BETWEEN_CLOCK_READS);
          if (result.done) resolve(result.value);
          return result.done === true;
        } catch (error) {
          reject(error as Error);
          return true;
        }
      },
    });
  });
}

/** Runs a calculation to its end without a pause. */
export function finishSteps<T>(steps: Steps<T>): T {
  return advance(steps, Infinity).value as T;
}

/** Calls `visit` for every item. It returns a promise only if there are many items. */
export function visitInSteps<T>(items: Iterable<T>, visit: (item: T) => void): Awaitable<void> {
  return runSteps(visitSteps(items, visit));
}

/** Like `Array.filter`. It returns a promise only if there are many items. */
export function filterInSteps<T>(
  items: readonly T[],
  matches: (item: T) => boolean,
): Awaitable<T[]> {
  return runSteps(filterSteps(items, matches));
}

export function* visitSteps<T>(items: Iterable<T>, visit: (item: T) => void): Steps<void> {
  for (const item of items) {
    visit(item);
    yield;
  }
}

export function* filterSteps<T>(items: readonly T[], matches: (item: T) => boolean): Steps<T[]> {
  const found: T[] = [];
  for (const item of items) {
    if (matches(item)) found.push(item);
    yield;
  }
  return found;
}

function advance<T>(steps: Steps<T>, count: number): IteratorResult<undefined, T> {
  let result = steps.next();
  for (let step = 0; step < count && !result.done; step++) result = steps.next();
  return result;
}

/**
 * One turn of the event loop runs one slice, however many calculations are paused. The oldest and
 * the newest calculation take turns. So every calculation ends, a new one does not wait for all the
 * others, and few are half done and hold memory.
 */
function runSlice(isTurnOfOldest: boolean): void {
  const index = isTurnOfOldest ? 0 : paused.length - 1;
  const calculation = paused[index] as PausedCalculation;
  const sliceEnd = performance.now() + SLICE_MILLISECONDS;
  let hasEnded = false;
  while (!hasEnded && performance.now() < sliceEnd) hasEnded = calculation.advance();
  if (hasEnded) paused.splice(index, 1);
  if (paused.length > 0) setImmediate(runSlice, !isTurnOfOldest);
}
