import { setTimeout as delay } from 'node:timers/promises';
import { times } from './random.ts';

/** No timed loop does more than this, however long its round. */
export const MOST_OPERATIONS = 50_000_000;

/** Fails if the work takes longer. */
export function within<T>(seconds: number, what: string, work: Promise<T>) {
  return new Promise<T>((resolve, reject) => {
    const late = () => reject(new Error(`${what} took more than ${seconds} s.`));
    const timer = setTimeout(late, seconds * 1000);
    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

export async function until(what: string, holds: () => Promise<boolean>, seconds = 120) {
  const deadline = performance.now() + seconds * 1000;
  while (!(await holds())) {
    if (performance.now() > deadline) throw new Error(`${what} took more than ${seconds} s.`);
    await delay(100);
  }
}

export async function milliseconds(work: () => Promise<unknown>) {
  const startedAt = performance.now();
  await work();
  return performance.now() - startedAt;
}

/** Operations a second of `lanes` loops side by side. Work in hand at the end is finished. */
export async function rateOf(seconds: number, lanes: number, operate: (lane: number) => unknown) {
  const startedAt = performance.now();
  let deadline = startedAt + seconds * 1000;
  let count = 0;
  async function loop(lane: number) {
    try {
      do await operate(lane);
      while (++count < MOST_OPERATIONS && performance.now() < deadline);
    } finally {
      deadline = 0;
    }
  }
  await within(seconds + 120, 'A round', Promise.all(times(lanes, loop)));
  return (count * 1000) / (performance.now() - startedAt);
}

/** Gives the items in turn, for ever. */
export function cycle<T>(items: readonly T[]) {
  let turn = 0;
  return () => items[turn++ % items.length]!;
}

/** Answers a second, one at a time. It reads the clock rarely, and awaits only a promise. */
export async function rateInProcess<Q>(seconds: number, next: () => Q, ask: (one: Q) => unknown) {
  const batch = 100;
  const batches = await rateOf(seconds, 1, async () => {
    for (let count = 0; count < batch; count++) {
      const answer = ask(next());
      if (answer instanceof Promise) await answer;
    }
  });
  return batch * batches;
}
