import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, it, onTestFinished, vi } from 'vitest';
import { sortInSteps } from '../../src/common/sort-steps.ts';
import {
  filterInSteps,
  runSteps,
  SYNCHRONOUS_STEPS,
  visitInSteps,
  type Steps,
} from '../../src/common/steps.ts';

const numbers = (count: number) => Array.from({ length: count }, (_, index) => index);

/** Lets a millisecond pass at each look at the clock, so that no test depends on real time. */
function useFastClock() {
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now++);
  onTestFinished(() => clock.mockRestore());
}

it('gives a short result without a promise', () => {
  const items = numbers(SYNCHRONOUS_STEPS);
  expect(filterInSteps(items, (item) => item < 2)).toEqual([0, 1]);
  expect(sortInSteps(items.toReversed(), (a, b) => a - b)).toEqual(items);
});

it('advances only one long calculation in each turn of the event loop', async () => {
  useFastClock();
  const items = numbers(3 * SYNCHRONOUS_STEPS);
  const advanced = new Set<number>();
  let [running, visits] = [5, 0];
  for (const calculation of numbers(running)) {
    const visited = visitInSteps(items, () => {
      advanced.add(calculation);
      visits++;
    });
    void Promise.resolve(visited).then(() => running--);
  }
  while (running > 0) {
    advanced.clear();
    await setImmediate();
    expect(advanced.size).toBe(1);
  }
  expect(visits).toBe(5 * items.length);
});

it('ends the oldest and the newest calculation, while those between them never end', async () => {
  useFastClock();
  let isStopped = false;
  function* untilStopped(): Steps<void> {
    while (!isStopped) yield;
  }
  const countUp = () => filterInSteps(numbers(3000), (item) => item === 2999);
  const [oldest, between, newest] = [countUp(), runSteps(untilStopped()), countUp()];
  expect([await oldest, await newest]).toEqual([[2999], [2999]]);
  isStopped = true;
  await between;
});

it('rejects with the error of a late step, and continues the other calculations', async () => {
  const failing = visitInSteps(numbers(3000), (item) => {
    if (item === 2000) throw new Error('A late step failed.');
  });
  const other = filterInSteps(numbers(3000), (item) => item === 2999);
  await expect(failing).rejects.toThrow('A late step failed.');
  expect(await other).toEqual([2999]);
});

it('sorts as Array.sort does, and keeps the order of equal items', async () => {
  const keyLists = fc.array(fc.nat(300), { maxLength: 3000, size: 'max' });
  const sorts = fc.asyncProperty(keyLists, async (keys) => {
    const compare = (a: number, b: number) => keys[a]! - keys[b]!;
    const indexes = numbers(keys.length);
    expect(await sortInSteps(indexes, compare)).toEqual(indexes.toSorted(compare));
  });
  await fc.assert(sorts, { seed: 1, numRuns: 20 });
});
